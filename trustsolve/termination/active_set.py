"""Which bounds and inequalities hold a point in place, and Newton's system with those alone."""

from typing import NamedTuple

import numpy as np

from trustsolve.arrays import Mask, Vector
from trustsolve.linalg.factorization import new_kkt_matrix
from trustsolve.linalg.hessian import Hessian, is_finite, scale_hessian
from trustsolve.linalg.jacobian import scale_jacobian
from trustsolve.nlp.nlp import NLP, Derivatives

_CLOSE = 1e-5  # of its size: anything further from its bound is not held by it


class ActiveSet(NamedTuple):
    variables: Mask
    """The variables that belong on a bound."""
    variable_bounds: Vector
    rows: Mask
    """The equations, and the inequalities that belong on a bound."""
    row_bounds: Vector


def active_set(nlp: NLP, derivatives: Derivatives, y: Vector, close: float = _CLOSE) -> ActiveSet:
    """Of a gap and its multiplier one tends to 0: a bound is active if that is the gap."""
    magnitudes, point = nlp.magnitudes(derivatives), derivatives.point
    residual = derivatives.gradient + y @ derivatives.jacobian

    def is_active(gaps: Vector, multipliers: Vector, sizes: Vector) -> Mask:
        shares = np.abs(multipliers) * sizes / magnitudes.objective_terms
        return gaps <= sizes * np.fmin(close, shares)

    variable_bounds = nearest_bounds(point.x, nlp.lower, nlp.upper)
    row_bounds = nearest_bounds(point.constraints, nlp.row_lower, nlp.row_upper)
    room = np.minimum(point.constraints - nlp.row_lower, nlp.row_upper - point.constraints)
    sizes = np.minimum(magnitudes.moves, nlp.box_sizes)
    variables = is_active(np.abs(point.x - variable_bounds), residual, sizes)
    return ActiveSet(variables, variable_bounds, is_active(room, y, magnitudes.rows), row_bounds)


class ActiveSystem:
    """(W + δI) d + J'Δy = a and Jd = b, over the free variables and the binding rows.

    Inside, variables, rows and the objective are each divided by their size.
    """

    def __init__(
        self,
        nlp: NLP,
        derivatives: Derivatives,
        hessian: Hessian,
        active: ActiveSet,
        unit: float,
        may_pivot: bool = False,
    ) -> None:
        magnitudes = nlp.magnitudes(derivatives)
        self._unit, self._is_on_bound = unit, active.variables
        self.moves = magnitudes.moves * ~active.variables
        self._row_scales = active.rows / np.where(magnitudes.rows > 0, magnitudes.rows, 1.0)
        jacobian = scale_jacobian(derivatives.jacobian, self._row_scales, self.moves)
        scaled = scale_hessian(hessian, self.moves / np.sqrt(unit))
        self._matrix = new_kkt_matrix(scaled, jacobian, may_pivot=may_pivot)
        self._matrix.load(
            scaled if is_finite(scaled) else None, jacobian, np.where(active.rows, 0.0, 1.0)
        )

    def factor(self, shift: float) -> bool:
        """Whether the shifted matrix is positive definite along the binding rows."""
        return self._matrix.factor(np.where(self._is_on_bound, 1.0, shift))

    def solve(self, a: Vector, b: Vector) -> tuple[Vector, Vector]:
        right_side = np.concatenate([a * self.moves / self._unit, b * self._row_scales])
        solution, n = self._matrix.solve(right_side), len(a)
        return solution[:n] * self.moves, solution[n:] * self._row_scales * self._unit


def nearest_bounds(values: Vector, lower: Vector, upper: Vector) -> Vector:
    return np.where(values - lower <= upper - values, lower, upper)
