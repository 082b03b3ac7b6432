"""A problem as the papers pose it: minimize f(z) subject to c(z) = 0."""

from math import isfinite
from typing import NamedTuple

import numpy as np

from trustsolve.arrays import Matrix, Vector, all_finite
from trustsolve.solver.methods.shared.units import Units
from trustsolve.solver.nlp.evaluation import Derivatives, Point
from trustsolve.solver.nlp.nlp import NLP


class Values(NamedTuple):
    z: Vector
    objective: float
    residual: Vector
    source: Point | Derivatives
    """What the NLP has given for them."""

    def is_finite(self) -> bool:
        return isfinite(self.objective) and all_finite(self.residual)


class Slopes(NamedTuple):
    gradient: Vector
    jacobian: Matrix
    source: Derivatives

    def is_finite(self) -> bool:
        return all_finite(self.gradient) and all_finite(self.jacobian)


class EqualityProblem:
    """An NLP without bounds and inequalities, in other units."""

    def __init__(self, nlp: NLP, units: Units) -> None:
        self.nlp, self.units = nlp, units

    def evaluate(self, z: Vector) -> Values:
        return self.values_from(self.nlp.evaluate(z * self.units.variables), z)

    def values_from(self, source: Point | Derivatives, z: Vector) -> Values:
        """For a point at which the NLP has been evaluated already."""
        point = source if isinstance(source, Point) else source.point
        residual = (point.constraints - self.nlp.row_lower) / self.units.rows
        return Values(z, point.objective / self.units.objective, residual, source)

    def differentiate(self, values: Values) -> Slopes:
        derivatives, units = self._derivatives(values), self.units
        return Slopes(
            derivatives.gradient * units.variables / units.objective,
            derivatives.dense_jacobian * units.variables / units.rows[:, None],
            derivatives,
        )

    def hessian(self, values: Values, slopes: Slopes, y: Vector) -> Matrix:
        """Of f + y'c."""
        hessian = self.nlp.hessian(slopes.source, 1.0, self.nlp_multipliers(values, y))
        matrix = hessian if isinstance(hessian, np.ndarray) else hessian.toarray()
        return matrix * np.outer(self.units.variables / self.units.objective, self.units.variables)

    def nlp_multipliers(self, values: Values, y: Vector) -> Vector:
        """Those of the NLP's rows, from those of c."""
        return self.on_nlp_rows(y) * self.units.objective

    def on_nlp_rows(self, weights: Vector) -> Vector:
        """The weights of the NLP's rows that give the same sum as these weights of c do."""
        return weights / self.units.rows

    def _derivatives(self, values: Values) -> Derivatives:
        source = values.source
        return self.nlp.differentiate(source) if isinstance(source, Point) else source
