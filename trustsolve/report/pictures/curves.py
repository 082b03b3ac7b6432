"""The curves of a fit, with the errors from which a picture draws its bands."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from trustsolve.arrays import Indices, Matrix, Vector, finite_part
from trustsolve.errors import InvalidRequest, invalid
from trustsolve.modelling.compiler.compilation import Compilation
from trustsolve.modelling.compiler.compile import FitCompiler
from trustsolve.modelling.compiler.complex_values import parts_of
from trustsolve.modelling.compiler.core.frames import OUTSIDE
from trustsolve.modelling.compiler.core.labels import Label
from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.compiler.core.values import Complex, flat_of, layout_of, number
from trustsolve.modelling.compiler.expansion import Expansion
from trustsolve.modelling.compiler.fits.columns import columns_behind, works_row_by_row
from trustsolve.modelling.compiler.fits.models import sigma_of
from trustsolve.modelling.limits import Limits
from trustsolve.modelling.request.formulas import Model, parse_formulas
from trustsolve.modelling.request.schema import Request
from trustsolve.modelling.syntax.printer import print_expression
from trustsolve.report.pictures.curve import Banded, Curve, curve_of, fitted_curve
from trustsolve.report.pictures.thinning import MOST_POINTS, extremes
from trustsolve.report.residuals import changes_of_slots
from trustsolve.report.shapes import flattened
from trustsolve.result import Result

_LINE_POINTS = 600, MOST_POINTS  # at least and at most
_MOST_PROBED, _STEP = 12, 1e-3  # variables; of a standard error


@np.errstate(all="ignore")
def curve_at_the_start(request: Request, limits: Limits) -> Curve:
    """Of a fit's first model, and its first group."""
    _check_has_no_time(request)
    if not request.fit_form:
        return fitted_curve(request, limits).curve
    formulas = [*parse_formulas(request)]
    compiler = FitCompiler(request, limits, formulas)
    x, is_by_row = compiler.whole().variables.start, works_row_by_row(request, formulas)
    compilation = compiler.with_definitions(0 if compiler.groups else None)
    return next(_of_model(compilation, compiler.models[0], is_by_row, x, None)).curve


@np.errstate(all="ignore")
def curves_of(
    request: Request, result: Result, limits: Limits, most_groups: int = 3, most_models: int = 4
) -> Iterator[Banded]:
    """For the first few models and groups. Raises InvalidRequest if the request is no fit."""
    _check_has_no_time(request)
    covariance: Any = result.fit.covariance if result.fit else None
    if not request.fit_form:
        yield _of_an_objective(request, limits, result.variables, covariance)
        return
    formulas = [*parse_formulas(request)]
    compiler = FitCompiler(request, limits, formulas)
    is_by_row = works_row_by_row(request, formulas)
    labels = compiler.groups.labels.names[:most_groups] if compiler.groups else ()
    shown: list[tuple[int | None, str | None]] = [*enumerate(labels)] or [(None, None)]
    for group, label in shown:
        with suppress(InvalidRequest):
            compilation = compiler.with_definitions(group)
            values, own = result.variables, covariance
            if label is not None:
                values, own = {n: each[label] for n, each in values.items()}, covariance[label]
            if None in values.values():
                continue
            x = flattened(compilation.variables.blocks, values)
            for model in compiler.models[:most_models]:
                found = _of_model(compilation, model, is_by_row, x, _known(own))
                yield from (each._replace(group=label) for each in found)


def _check_has_no_time(request: Request) -> None:
    if request.time:
        raise invalid("time", "its functions have no values until it is solved")


def spans_decades(x: Vector) -> bool:
    """Whether an even axis would crowd half of these at its start, as it does doses."""
    return bool(x.size and x.min() > 0 and np.median(x) - x.min() < 0.05 * np.ptp(x))


def _known(covariance: Any) -> Matrix | None:
    """None if a variable lacks an error, since a band would then be too narrow."""
    matrix = np.array(covariance, float)
    return matrix if np.isfinite(matrix).all() else None


@np.errstate(all="ignore")
def _of_model(
    compilation: Compilation, model: Model, is_by_row: bool, x: Vector, covariance: Matrix | None
) -> Iterator[Banded]:
    """A complex model has two curves."""
    request, data, scope = compilation.request, compilation.tables.get("data"), compilation.scope
    places, across, x_name = columns_behind(model.sides[1:], request), None, None
    if data and request.table:
        rows: Indices = data.filled_rows(columns_behind(model.texts, request))
        scope = compilation.scope_on(data, rows, model.texts)
        with suppress(ValueError):  # unless it has one column, and that of numbers
            (place,) = places
            across = _numbers(scope.names[data.keys[place]])
            x_name = request.table.headers[place].lstrip("# ") or f"data[{place}]"
    observed = Expansion(scope, model.source).value_or_complex(model.parsed.sides[0], OUTSIDE)
    at_rows = _values(compilation, scope, model, x, covariance)
    grid, on_line = across, at_rows
    if data and across is not None and is_by_row:
        spaced = np.geomspace if spans_decades(across) else np.linspace
        grid = spaced(across.min(), across.max(), np.clip(8 * len(across), *_LINE_POINTS))
        if len(across) > MOST_POINTS:  # a narrow peak may lie between the points of the grid
            grid = np.union1d(grid, across[extremes(across, *(own for own, _ in at_rows))])
        with suppress(InvalidRequest), compilation.scope.arithmetic.lenient():
            on_grid = compilation.scope_on(data.column_as(places[0], grid), None, model.sides[1:])
            on_line = _values(compilation, on_grid, model, x, covariance)
        grid = across if on_line is at_rows else grid
    sigma = _numbers(sigma_of(model, scope))
    name = print_expression(model.parsed.sides[0])
    names = [f"real({name})", f"imag({name})"] if isinstance(observed, Complex) else [name]
    for y_name, own, (fitted, _), (line, errors) in zip(
        names, parts_of(observed), at_rows, on_line, strict=False
    ):
        points = fitted if across is None else across, _numbers(own), fitted
        drawn = line if grid is None else grid, line
        errors = None if across is None else errors
        yield curve_of(
            x_name, y_name, points, drawn, errors, sigma + 0 * fitted if model.sigma else None
        )


def _values(
    compilation: Compilation, scope: Scope, model: Model, x: Vector, covariance: Matrix | None
) -> list[tuple[Vector, Vector | None]]:
    """Of each part of the model, with their standard errors."""
    value = Expansion(scope, model.source).value_or_complex(model.parsed.sides[1], OUTSIDE)
    found = []
    for part in value if isinstance(value, Complex) else [value]:
        flat = scope.algebra.affine(number(flat_of(part)))
        compilation.builder.add_outputs(flat, layout_of(part).size)
        graph, errors = compilation.builder.finish(), None
        slots, outputs = graph.evaluate(x), graph.outputs.span
        if covariance is not None:
            slopes = changes_of_slots(graph, slots, np.arange(len(x)))[outputs].T
            errors = np.sqrt(((covariance @ slopes) * slopes).sum(axis=0).clip(0))
        found.append((slots[outputs], errors))
    return found


def _numbers(column: Any) -> Vector:
    """Raises ValueError for labels that are neither numbers nor dates."""
    flat = flat_of(column)
    if isinstance(flat, Label):
        if np.isnan(numbers := flat.labels.as_numbers()[flat.codes]).any():
            raise ValueError("these are labels")
        return numbers
    return np.asarray(flat, float)


def _of_an_objective(
    request: Request, limits: Limits, variables: Mapping[str, Any], covariance: Any
) -> Banded:
    """Its model is known only by experiment, and so are the errors."""
    x = flattened(Compilation(request, limits).variables.blocks, variables)
    found = fitted_curve(request, limits, x)
    curve, matrix = found.curve, _known(covariance)
    if matrix is None or len(x) > _MOST_PROBED or not curve.x_name or curve.count > MOST_POINTS:
        return found
    units = np.sqrt(matrix.diagonal())
    variances, directions = np.linalg.eigh(finite_part(matrix / units / units[:, None]))
    moves = _STEP * (directions * np.sqrt(variances.clip(0))).T * units
    lines = [fitted_curve(request, limits, x + move).curve.line.y for move in moves]
    if {*map(len, lines)} != {len(curve.line.y)}:
        return found
    changes = np.array(lines, float) - np.array(curve.line.y, float)
    return found._replace(errors=np.linalg.norm(changes, axis=0) / _STEP)
