"""The problem of one round: the augmented Lagrangian of Powell, Hestenes and Rockafellar.

With v the variables and the penalized rows, l and u their bounds, μ multipliers and ρ the penalty:

    f + μ'V + ρ‖V‖²/2,  where  V = v - clip(v + μ/ρ, l, u).

V is the violation of an active bound, and -μ/ρ for an inactive one. See Birgin & Martínez,
Practical Augmented Lagrangian Methods for Constrained Optimization (2014), chapter 4.
"""

from copy import copy
from typing import Self

import numpy as np

from trustsolve.arrays import Mask, Matrix, Vector, any_true, dot, max_norm
from trustsolve.problem.problem import ProblemClass
from trustsolve.solver.methods.outer.extension import Extension
from trustsolve.solver.methods.shared.equality_problem import EqualityProblem, Slopes, Values
from trustsolve.solver.methods.shared.units import Units
from trustsolve.solver.nlp.evaluation import Derivatives, Point
from trustsolve.solver.nlp.nlp import NLP


class AugmentedLagrangian(EqualityProblem):
    """Its constraints c are the rows that an algorithm for `own_class` can take."""

    def __init__(self, nlp: NLP, units: Units, own_class: ProblemClass, penalty: float) -> None:
        super().__init__(nlp, units)
        self._own_class = own_class
        self._kept = _kept_rows(nlp, own_class)
        self._penalized = ~self._kept
        self._extension = Extension(nlp, units.variables)
        self._lower = self._stacked(nlp.lower / units.variables, nlp.row_lower)
        self._upper = self._stacked(nlp.upper / units.variables, nlp.row_upper)
        self.multipliers, self.penalty = np.zeros(len(self._lower)), penalty

    def with_parameters(self, multipliers: Vector, penalty: float) -> Self:
        following = copy(self)
        following.multipliers, following.penalty = multipliers, penalty
        return following

    def in_units(self, units: Units, penalty: float) -> Self:
        """The multipliers are 0 again."""
        return type(self)(self.nlp, units, self._own_class, penalty)

    def warm_started(self, start: Derivatives, y: Vector) -> Self:
        """With these multipliers of the NLP's rows, and those that they imply for its bounds."""
        nlp, units = self.nlp, self.units
        slopes = start.gradient + y @ start.jacobian
        is_held = np.where(slopes > 0, nlp.start <= nlp.lower, nlp.start >= nlp.upper)
        scaled = np.append(-slopes * is_held * units.variables, (y * units.rows)[self._penalized])
        return self.with_parameters(scaled / units.objective, self.penalty)

    def excess(self, values: Values) -> float:
        """The most by which a bound or a row is broken."""
        v = self._penalized_values(values)
        return max(max_norm(v - v.clip(self._lower, self._upper)), max_norm(values.residual))

    def violations(self, values: Values) -> Vector:
        """V"""
        return self._violations(self._penalized_values(values))

    def next_multipliers(self, values: Values) -> Vector:
        """μ + ρV, in a form that is exactly 0 for an inactive bound."""
        shifted = self._penalized_values(values) + self.multipliers / self.penalty
        return self.penalty * (shifted - shifted.clip(self._lower, self._upper))

    def evaluate(self, z: Vector) -> Values:
        return self.values_from(self._extension.evaluate(z * self.units.variables), z)

    def values_from(self, source: Point | Derivatives, z: Vector) -> Values:
        objective, rows = self._extension.values(source, z * self.units.variables)
        violations = self._violations(self._stacked(z, rows))
        added = dot(self.multipliers + self.penalty / 2 * violations, violations)
        residual = ((rows - self.nlp.row_lower) / self.units.rows)[self._kept]
        return Values(z, objective / self.units.objective + added, residual, source)

    def differentiate(self, values: Values) -> Slopes:
        derivatives, units, kept = self._derivatives(values), self.units, self._kept
        multipliers = self.next_multipliers(values)
        y = self._on_penalized_rows(multipliers)

        def gradient_and_jacobian(at: Derivatives) -> Matrix:
            gradient = at.gradient / units.objective + y @ at.jacobian
            if not any_true(kept):
                return gradient[None]
            return np.vstack([gradient, at.dense_jacobian[kept] / units.rows[kept, None]])

        x = values.z * units.variables
        slopes = self._extension.slopes(derivatives, x, gradient_and_jacobian) * units.variables
        return Slopes(slopes[0] + multipliers[: len(x)], slopes[1:], derivatives)

    def hessian(self, values: Values, slopes: Slopes, y: Vector) -> Matrix:
        """It lacks the third derivatives that a tangent beyond a bound brings in."""
        matrix, units, size = super().hessian(values, slopes, y), self.units, self.nlp.size
        is_beyond = values.z * units.variables != slopes.source.point.x
        matrix[np.ix_(is_beyond, is_beyond)] = 0.0
        is_active = (self.next_multipliers(values) != 0) | (self._lower == self._upper)
        rows = self._penalized.nonzero()[0][is_active[size:]]
        normals = slopes.source.dense_jacobian[rows] * units.variables / units.rows[rows, None]
        return matrix + self.penalty * (normals.T @ normals + np.diag(is_active[:size]))

    def nlp_multipliers(self, values: Values, y: Vector) -> Vector:
        penalized = self._on_penalized_rows(self.next_multipliers(values))
        return (self.on_nlp_rows(y) + penalized) * self.units.objective

    def on_nlp_rows(self, weights: Vector) -> Vector:
        spread = np.zeros(self.nlp.row_count)
        spread[self._kept] = weights
        return spread / self.units.rows

    def _on_penalized_rows(self, multipliers: Vector) -> Vector:
        spread = np.zeros(self.nlp.row_count)
        spread[self._penalized] = multipliers[self.nlp.size :]
        return spread / self.units.rows

    def _violations(self, v: Vector) -> Vector:
        return v - (v + self.multipliers / self.penalty).clip(self._lower, self._upper)

    def _penalized_values(self, values: Values) -> Vector:
        _, rows = self._extension.values(values.source, values.z * self.units.variables)
        return self._stacked(values.z, rows)

    def _stacked(self, z: Vector, rows: Vector) -> Vector:
        return np.concatenate([z, (rows / self.units.rows)[self._penalized]])


def _kept_rows(nlp: NLP, own_class: ProblemClass) -> Mask:
    if own_class is ProblemClass.UNCONSTRAINED:
        return np.zeros(nlp.row_count, bool)
    if own_class is ProblemClass.LINEAR_EQUALITY:
        return ~nlp.is_inequality & nlp.problem.is_linear_row[nlp.rows]
    return ~nlp.is_inequality
