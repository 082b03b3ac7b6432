"""The picture of a fit: its data, and the model through them.

A request names neither its model nor its observations, so they are found by experiment. The
observed column is the one whose effect on the residuals does not depend on the variables. The
model's value is the observation at which a residual would be 0.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeAlias

import numpy as np
from pydantic import BaseModel, Field

from trustsolve.arrays import Vector, max_norm, random_fractions
from trustsolve.errors import InvalidRequest, invalid
from trustsolve.modelling.compiler.compilation import Compilation
from trustsolve.modelling.compiler.core.values import Array
from trustsolve.modelling.limits import Limits
from trustsolve.modelling.request.formulas import parse_formulas
from trustsolve.modelling.request.schema import Request
from trustsolve.report.pictures.thinning import extremes
from trustsolve.report.residuals import Residuals
from trustsolve.report.shapes import listed
from trustsolve.result import Number

Columns: TypeAlias = Mapping[str, Vector]

_MOST_COLUMNS, _LARGEST_GRAPH = 16, 500_000
_LINE_POINTS, _MOST_PASSES = 150, 16
_STEP = 1e-3
_SAME = 1e-6
_SECANT_STEPS = 12


class Line(BaseModel):
    x: list[Number]
    y: list[Number]


class Curve(BaseModel):
    """Of more than 2,000 points, the lowest and highest data and residuals of each stretch."""

    x_name: str | None = Field(description="Null unless the model depends on just one column.")
    y_name: str
    x: list[Number] = Field(description="That column, or else the fitted values.")
    observed: list[Number]
    fitted: list[Number]
    count: int = Field(description="Of all the points, with those that are left out.")
    line: Line = Field(description="The model from left to right, also between the points.")


class Banded(NamedTuple):
    curve: Curve
    errors: Vector | None
    """Of its line."""
    sigma: Vector | None
    """Of its points."""
    points: Sequence[Vector]
    """The x, data and model of all of them."""
    group: str | None = None


@np.errstate(all="ignore")
def fitted_curve(request: Request, limits: Limits, x: Vector | None = None) -> Banded:
    """At these variables, or else at the start. Raises InvalidRequest if there is no such curve."""
    model = _Model(request, limits, x)
    columns, y_name = model.columns, model.observed_name()
    observed, fitted = columns[y_name], model.fitted(y_name, {})
    inputs = [
        name
        for name, values in columns.items()
        if name != y_name and not _agree(fitted, model.fitted(y_name, {name: _nudged(values)}))
    ]
    x_name = inputs[0] if len(inputs) == 1 else None
    across = columns[x_name] if x_name else fitted
    line = (model.between_the_points(y_name, x_name) if x_name else None) or (across, fitted)
    return curve_of(x_name, y_name, (across, observed, fitted), line)


def curve_of(
    x_name: str | None,
    y_name: str,
    points: Sequence[Vector],
    line: tuple[Vector, Vector],
    errors: Vector | None = None,
    sigma: Vector | None = None,
) -> Banded:
    """From the points' x, data and model."""
    x, observed, fitted = points
    shown, on_line = extremes(x, observed, observed - fitted), extremes(*line)
    on_line = on_line[np.argsort(line[0][on_line], kind="stable")]
    curve = Curve(
        x_name=x_name,
        y_name=y_name,
        x=listed(x[shown]),
        observed=listed(observed[shown]),
        fitted=listed(fitted[shown]),
        count=len(x),
        line=Line(x=listed(line[0][on_line]), y=listed(line[1][on_line])),
    )
    errors = None if errors is None else errors[on_line]
    return Banded(curve, errors, None if sigma is None else sigma[shown], points)


class _Model:
    def __init__(self, request: Request, limits: Limits, x: Vector | None) -> None:
        if request.nl is not None:
            raise _no_curve()
        self._request, self._limits, self._formulas = request, limits, [*parse_formulas(request)]
        compilation = Compilation(request, limits)
        self._x = compilation.variables.start if x is None else x
        vectors = {
            name: value.flat
            for name, value in compilation.scope.names.items()
            if isinstance(value, Array)
            and isinstance(value.flat, np.ndarray)
            and len(value.layout.shape) == 1
        }
        count = len(self._residuals({}, self._x)[0])
        self.columns = {name: each for name, each in vectors.items() if len(each) == count > 1}
        if not 0 < len(self.columns) <= _MOST_COLUMNS:
            raise _no_curve()

    def observed_name(self) -> str:
        """If several qualify, the last."""
        elsewhere = self._x + 0.1 * (np.abs(self._x) + _STEP) * (
            0.5 + random_fractions(len(self._x))
        )
        before = self._residuals({}, self._x, elsewhere)
        for name, values in reversed(self.columns.items()):
            here, there = self._residuals({name: _nudged(values)}, self._x, elsewhere) - before
            if here.all() and _agree(here, there) and not _agree(*before):
                return name
        raise _no_curve()

    def fitted(self, y_name: str, replaced: Columns) -> Vector:
        """By the secant method, which takes one step unless the observations are transformed."""
        y = replaced.get(y_name, self.columns[y_name])
        earlier, y = y, _nudged(y)
        before = self._residuals({**replaced, y_name: earlier}, self._x)[0]
        for _ in range(_SECANT_STEPS):
            now = self._residuals({**replaced, y_name: y}, self._x)[0]
            step = np.nan_to_num(now * (y - earlier) / (now - before), posinf=0, neginf=0)
            earlier, before, y = y, now, y - step
            if max_norm(step) <= _SAME * _STEP * max_norm(y):
                break
        return np.where(np.isfinite(now), y, np.nan)

    def between_the_points(self, y_name: str, x_name: str) -> tuple[Vector, Vector] | None:
        """None if there are points enough, or if each value builds on the one before."""
        across, fitted = self.columns[x_name], self.fitted(y_name, {})
        passes = min(_MOST_PASSES, math.ceil(_LINE_POINTS / len(across)))
        mirrored = {name: values[::-1].copy() for name, values in self.columns.items()}
        if passes == 1 or not _agree(fitted, self.fitted(y_name, mirrored)[::-1]):
            return None
        order = across.argsort()
        grid = np.linspace(across.min(), across.max(), passes * len(across)).reshape(passes, -1)
        guesses = np.interp(grid, across[order], fitted[order])
        values = [
            self.fitted(y_name, {x_name: x, y_name: y}) for x, y in zip(grid, guesses, strict=True)
        ]
        line = np.concatenate(values)
        return (grid.ravel(), line) if np.isfinite(line).any() else None

    def _residuals(self, replaced: Columns, *points: Vector) -> Vector:
        """A row for each point. NaN if the columns cannot have these values, as indices cannot."""
        compilation = Compilation(self._request, self._limits)
        names = compilation.scope.names
        names |= {name: Array(values, names[name].layout) for name, values in replaced.items()}
        compilation.declare(compilation.variables)
        residuals = None
        with suppress(*[InvalidRequest] * bool(replaced)):
            compilation.expand(self._formulas)
            problem = compilation.finish()
            if problem.graph.size > _LARGEST_GRAPH:
                raise invalid("minimize", "to draw so large a fit, write it in the field fit")
            residuals = Residuals.find(problem)
        if residuals is None and not replaced:
            raise _no_curve()
        count = len(next(iter(replaced.values()), ()))
        if residuals is None or (replaced and len(residuals.weights) != count):
            return np.full((len(points), count), np.nan)
        return np.array([residuals.values(problem.graph.evaluate(x)) for x in points])


def _nudged(values: Vector) -> Vector:
    sizes = np.where(values == 0, max_norm(values), np.abs(values))
    return values + _STEP * sizes * (1 + random_fractions(len(values)))


def _agree(one: Vector, other: Vector) -> bool:
    return max_norm(one - other) <= _SAME * max_norm(one)


def _no_curve() -> InvalidRequest:
    return invalid("minimize", "a curve needs a sum of losses of a model less one column of data")
