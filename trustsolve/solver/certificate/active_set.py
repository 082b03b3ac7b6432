"""Which bounds and inequalities hold a point in place, and Newton's system with those alone."""

from typing import NamedTuple

import numpy as np

from trustsolve.arrays import Mask, Vector, any_true, largest
from trustsolve.options import ACCEPTABLE
from trustsolve.solver.certificate.point import KKTPoint
from trustsolve.solver.linalg.factorization import new_kkt_matrix
from trustsolve.solver.linalg.hessian import Hessian, is_finite, scale_hessian
from trustsolve.solver.linalg.jacobian import Jacobian, scale_jacobian
from trustsolve.solver.linalg.kkt_matrix import EXACT
from trustsolve.solver.nlp.magnitudes import Magnitudes
from trustsolve.solver.nlp.nlp import NLP
from trustsolve.solver.nlp.violation import ROUNDING

NEAR = 1e-2
"""Of its size: anything further from its bound or its kink is not held by it."""
_REGULARIZATION = 1e-7  # of a sparse matrix: with less, rounding gives flat directions any sign


class ActiveSet(NamedTuple):
    variables: Mask
    """The variables that belong on a bound."""
    variable_bounds: Vector
    rows: Mask
    """The equations, and the inequalities that belong on a bound."""
    row_bounds: Vector
    negligible: float = 0.0
    """A variable that can gain less than this within its bounds stays active."""
    is_held_in_place: bool = False
    """Whether its bounds are present values, and not the problem's own."""

    @property
    def members(self) -> bytes:
        return np.packbits(np.append(self.variables, self.rows)).tobytes()

    @property
    def size(self) -> int:
        return int(self.variables.sum() + self.rows.sum())

    def with_those_on_bounds(self, point: KKTPoint) -> "ActiveSet":
        is_new = (point.x == point.nlp.lower) | (point.x == point.nlp.upper)
        bounds = np.where(is_new, point.x, self.variable_bounds)
        return self._replace(variables=self.variables | is_new, variable_bounds=bounds)

    def without(self, variables: Mask, rows: Mask | bool = False) -> "ActiveSet":
        return self._replace(variables=self.variables & ~variables, rows=self.rows > rows)


def active_set(point: KKTPoint, negligible: float = 0.0) -> ActiveSet:
    """By complementarity gap*multiplier tends to 0. A bound is active if the gap is the smaller.

    It also counts as active if the product of the two is below `negligible`.
    """
    nlp, magnitudes, values = point.nlp, point.magnitudes, point.derivatives.point.constraints

    def is_active(gaps: Vector, multipliers: Vector, sizes: Vector) -> Mask:
        prices = np.abs(multipliers) * sizes
        fractions = prices / max(magnitudes.objective_terms, largest(prices))
        return (gaps <= sizes * np.fmin(NEAR, fractions)) | (multipliers > 0) & (
            multipliers * gaps < negligible
        )

    variable_bounds = nearest_bounds(point.x, nlp.lower, nlp.upper)
    row_bounds = nearest_bounds(values, nlp.row_lower, nlp.row_upper)
    variables, rows = np.zeros(nlp.size, bool), ~nlp.is_inequality
    if nlp.has_bounds:
        sizes, gaps = (
            np.minimum(magnitudes.scales, nlp.scaling.box_sizes),
            point.x - variable_bounds,
        )
        variables = is_active(np.abs(gaps), np.copysign(1, gaps) * point.slopes, sizes)
    if any_true(nlp.is_inequality):
        room = np.minimum(values - nlp.row_lower, nlp.row_upper - values)
        multipliers = np.where(row_bounds == nlp.row_upper, point.y, -point.y)
        rows |= is_active(room, multipliers, magnitudes.rows)
    if nlp.row_count:
        # The slope of 0.1*x + 0.2*x - 0.3*x is rounding, and would balance any other slope.
        slopes = abs(point.derivatives.jacobian) @ magnitudes.scales
        rows &= slopes > ROUNDING * magnitudes.rows_at_scale()
    return ActiveSet(variables, variable_bounds, rows, row_bounds, negligible)


def held_in_place(point: KKTPoint, tolerance: float) -> ActiveSet:
    """Holds each bound and row with a negligible gap*multiplier at its present value."""
    each = point.negligible(tolerance / ACCEPTABLE) / (len(point.x) + len(point.y))
    active, values = active_set(point, each), point.derivatives.point
    return active._replace(
        variable_bounds=point.x, row_bounds=values.constraints, is_held_in_place=True
    )


class ActiveSystem:
    """(W + S) d + J'Δy = a and Jd = b, over the free variables and the binding rows.

    Inside, variables, rows and the objective are each divided by their size, and so is the
    diagonal shift S.
    """

    def __init__(
        self,
        nlp: NLP,
        jacobian: Jacobian,
        magnitudes: Magnitudes,
        hessian: Hessian | None,
        active: ActiveSet,
        unit: float,
        may_pivot: bool = False,
    ) -> None:
        """Pivoting gives more digits, and is slow if the active rows contradict each other."""
        self._unit, self._is_on_bound = unit, active.variables
        self.scales = magnitudes.scales * ~active.variables
        self._row_scales = active.rows / np.where(magnitudes.rows > 0, magnitudes.rows, 1.0)
        jacobian = scale_jacobian(jacobian, self._row_scales, self.scales)
        scaled = None if hessian is None else scale_hessian(hessian, self.scales / np.sqrt(unit))
        patterns = nlp.workspace.kkt_patterns
        self._matrix = new_kkt_matrix(patterns, scaled, jacobian, _REGULARIZATION, may_pivot)
        scaled = scaled if scaled is not None and is_finite(scaled) else None
        self._matrix.load(scaled, jacobian, np.where(active.rows, 0.0, 1.0))

    def factor(self, shift: float | Vector) -> bool:
        """Whether the shifted matrix is positive definite along the binding rows."""
        return self._matrix.factor(np.where(self._is_on_bound, 1.0, shift))

    def solve(self, a: Vector, b: Vector, tolerance: float = EXACT) -> tuple[Vector, Vector]:
        right_side = np.concatenate([a * self.scales / self._unit, b * self._row_scales])
        solution, n = self._matrix.solve(right_side, tolerance), len(a)
        return solution[:n] * self.scales, solution[n:] * self._row_scales * self._unit


def nearest_bounds(values: Vector, lower: Vector, upper: Vector) -> Vector:
    return np.where(values - lower <= upper - values, lower, upper)
