"""One Newton step on the KKT conditions, and what it shows to be wrong with the active set."""

from dataclasses import dataclass, replace

import numpy as np

from trustsolve.arrays import Mask, Vector, all_finite, any_true, dot, max_norm, random_vector
from trustsolve.memory import cached_property
from trustsolve.solver.certificate.active_set import NEAR, ActiveSet, nearest_bounds
from trustsolve.solver.certificate.model import Direction, Model
from trustsolve.solver.certificate.point import KKTPoint
from trustsolve.solver.nlp.violation import ROUNDING

# A step that crosses a bound by less than these does not make it active: other rows may imply it.
_SOLVE_ERROR = 1e-12  # of the whole step
_OVERSHOOT = 1e-3  # of the entry's own change
_MULTIPLIER_BLOW_UP = 1e3


@dataclass
class Step:
    model: Model
    change: Vector
    y: Vector
    """The multipliers after it."""
    slopes: Vector
    """Those of the Lagrangian before the step, with these multipliers."""
    gain: float
    """The size of what it does to the objective, to first order."""
    value: float
    """What the model expects after it."""
    soft: list[Direction]

    @property
    def is_contradictory(self) -> bool:
        """If no step can meet the whole active set, the regularization makes y blow up."""
        point = self.model.point
        before, after = (max_norm(y * point.magnitudes.rows) for y in (point.y, self.y))
        return after > _MULTIPLIER_BLOW_UP * max(before, self.model.unit)

    @cached_property
    def length(self) -> float:
        return self.model.length(self.change)

    @cached_property
    def hidden_gain(self) -> float:
        """The gain of the step that the errors of differences alone would call for."""
        if (errors := self.model.point.lagrangian.slope_errors) is None:
            return 0.0
        samples = np.sign(random_vector(2 * len(errors))).reshape(2, -1) @ errors
        return max(abs(dot(each, self.model.solve(each, 0 * self.y)[0])) for each in samples)

    @cached_property
    def prices(self) -> tuple[Vector, Vector]:
        """What a move off each active bound and inequality costs; infinite for the others."""
        point, active = self.model.point, self.model.active
        nlp, scales = point.nlp, point.magnitudes.scales
        of_bounds, of_rows = np.full(len(scales), np.inf), np.full(len(self.y), np.inf)
        if any_true(active.variables):
            slopes = (self.slopes + self.model.hessian @ self.change) * scales
            is_lower = nearest_bounds(active.variable_bounds, nlp.lower, nlp.upper) == nlp.lower
            np.copyto(of_bounds, np.where(is_lower, slopes, -slopes), where=active.variables)
        if any_true(rows := active.rows & nlp.is_inequality):
            prices = self.y * (abs(point.derivatives.jacobian) @ scales)
            ends = nearest_bounds(active.row_bounds, nlp.row_lower, nlp.row_upper)
            np.copyto(of_rows, np.where(ends == nlp.row_upper, prices, -prices), where=rows)
        return of_bounds, of_rows


def newton_step(point: KKTPoint, active: ActiveSet, is_open: Mask | None = None) -> Step | None:
    """The bounds of the `is_open` variables can be approached but not reached."""
    nlp, here = point.nlp, point.derivatives
    barrier: Vector | float = 0.0
    if is_open is not None and any_true(is_open):  # Coleman & Li, SIAM J. Optim. 6 (1996)
        barrier = np.abs(point.slopes) / nlp.room_downhill(point.x, point.slopes) * is_open
    if not (model := Model(point, active, barrier)).is_factored:
        return None
    y = point.y * active.rows
    onto_bounds = np.where(active.variables, active.variable_bounds - point.x, 0.0)
    shortfall = np.where(active.rows, active.row_bounds - here.point.constraints, 0.0)
    slopes = here.gradient + y @ here.jacobian
    if any_true(onto_bounds != 0):
        curved, shifted = model.hessian @ onto_bounds, here.jacobian @ onto_bounds
        change, more = model.solve(slopes + curved, shortfall - shifted)
    else:
        change, more = model.solve(slopes, shortfall)
    change, y, slopes = change + onto_bounds, y + more, slopes + more @ here.jacobian
    along, across = dot(slopes, change), dot(y, shortfall)
    gain, value = abs(along) + abs(across), point.value + along / 2 - across
    return Step(model, change, y, slopes, gain, value, []) if all_finite(change) else None


def with_soft_directions(step: Step) -> Step:
    """Adds what the shift of the Hessian has kept from the step."""
    model, change, gain = step.model, step.change, step.gain
    soft = model.soft_directions(change, step.y - model.point.y, step.slopes)
    for vector, slope, curvature in soft:
        if slope:  # at most one scale long, unless the curvature is positive
            reach = model.length(vector) * abs(slope)
            distance = -slope / (curvature if curvature > 0 else max(-curvature, reach))
            change, gain = change + distance * vector, gain - distance * slope
    return replace(step, change=change, gain=gain, soft=soft) if soft else step


def revised(step: Step, is_open: Mask) -> ActiveSet | None:
    """With what the step breaks; failing that, without what has a price of the wrong sign."""
    if not step.model.point.nlp.has_inequalities:
        return None
    return _with_blocking(step, is_open) or _without_wrong_signs(step)


def _with_blocking(step: Step, is_open: Mask) -> ActiveSet | None:
    point, active = step.model.point, step.model.active
    nlp, jacobian, values = (
        point.nlp,
        point.derivatives.jacobian,
        point.derivatives.point.constraints,
    )
    row_changes, may_block = jacobian @ step.change, nlp.is_inequality > active.rows
    after, rows_after = point.x + step.change, values + row_changes
    if not any_true((nlp.within_bounds(after) != after) > active.variables) and not (
        any_true(may_block & ((rows_after < nlp.row_lower) | (rows_after > nlp.row_upper)))
    ):
        return None
    error = _SOLVE_ERROR * step.length * point.magnitudes.scales + ROUNDING * np.abs(point.x)
    row_error = abs(jacobian) @ error + ROUNDING * point.magnitudes.rows
    variables, bounds = _crossings(point.x, step.change, nlp.lower, nlp.upper, error)
    rows, row_bounds = _crossings(values, row_changes, nlp.row_lower, nlp.row_upper, row_error)
    variables[active.variables | is_open] = rows[~may_block] = np.inf
    if (first := min(variables.min(initial=np.inf), rows.min(initial=np.inf))) == np.inf:
        return None
    # A long step says little of the bounds beyond the first that it meets.
    fraction = max(first, NEAR / max(NEAR, step.length))
    return active._replace(
        variables=active.variables | (variables <= fraction),
        variable_bounds=np.where(variables <= fraction, bounds, active.variable_bounds),
        rows=active.rows | (rows <= fraction),
        row_bounds=np.where(rows <= fraction, row_bounds, active.row_bounds),
    )


def _without_wrong_signs(step: Step) -> ActiveSet | None:
    point, active, (of_bounds, of_rows) = step.model.point, step.model.active, step.prices
    if not (any_true(of_bounds < 0) or any_true(of_rows < 0)):
        return None
    variables = of_bounds < -ROUNDING * point.lagrangian.slope_magnitudes * point.magnitudes.scales
    variables &= ~(np.abs(step.slopes) * (point.nlp.upper - point.nlp.lower) < active.negligible)
    rows = of_rows < -ROUNDING * point.magnitudes.steepest
    return active.without(variables, rows) if any_true(variables) or any_true(rows) else None


def _crossings(
    values: Vector, changes: Vector, lower: Vector, upper: Vector, error: Vector
) -> tuple[Vector, Vector]:
    """The fraction of the step at which each crosses a bound, or infinity; and that bound."""
    after = values + changes
    bounds = np.minimum(np.maximum(after, lower), upper)
    fractions = np.fmax((bounds - values) / changes, 0.0)
    does_cross = np.abs(after - bounds) > error + _OVERSHOOT * np.abs(changes)
    return np.where(does_cross, fractions * (fractions <= 1), np.inf), bounds
