"""How well the model predicted a step, and the trust region that follows."""

from trustsolve.arrays import dot, norm
from trustsolve.solver.methods.interior.filter import Acceptance
from trustsolve.solver.methods.interior.line_search import AcceptedStep

_GOOD_RATIO = 0.5
_POOR_RATIO = 0.1
_EXACT, _GROWTH_IF_EXACT = 0.05, 8  # a ratio this near 1 suggests that the problem is quadratic
_SMALLEST_RADIUS = 1e-12


def reduction_ratio(accepted: AcceptedStep) -> float:
    """ρ: actual over predicted reduction of the Lagrangian, or of θ if that was the step's aim."""
    merit, direction, step_size = accepted.merit, accepted.step.direction, accepted.step_size
    iterate, after = merit.model.iterate, accepted.iterate.point
    before = iterate.point
    actual = merit.value - merit.at(after) + merit.noise
    predicted = accepted.predicted + merit.noise
    if not merit.phase.enforces_constraints:
        return actual / predicted if predicted > 0 else 0.0

    multipliers = merit.model.multipliers + direction.dual
    change = step_size * iterate.residual_change(direction.primal)
    actual += dot(multipliers, before.residual - after.residual)
    predicted -= dot(multipliers, change)
    ratio = actual / predicted if predicted > 0 else 0.0
    if accepted.reason is not Acceptance.FOR_FEASIBILITY:
        return ratio
    promised = max(before.infeasibility - norm(before.residual + change), 1e-300)
    in_violation = (before.infeasibility - after.infeasibility) / promised
    return max(ratio if accepted.step.normal_share == 1 else 0.0, in_violation)


def update_radius(radius: float, ratio: float, accepted: AcceptedStep) -> float:
    if accepted.reason in (Acceptance.TINY, Acceptance.RELAXED):
        return radius
    iterate, step = accepted.merit.model.iterate, accepted.step
    if step.tangential.shift == 0 and step.normal_share == 1:
        used = accepted.step_size * iterate.scaled_norm(step.direction.primal)
    else:
        tangential_length = iterate.scaled_norm(step.tangential.direction.primal)
        used = accepted.step_size * max(tangential_length, step.normal_length)
    if accepted.was_halved:
        radius = max(used, radius / 10)
    elif ratio > _GOOD_RATIO:
        is_exact = abs(ratio - 1) < _EXACT and accepted.reason is Acceptance.FOR_MERIT
        radius = max(radius, (_GROWTH_IF_EXACT if is_exact else 2) * used)
    elif ratio < _POOR_RATIO and not accepted.merit.phase.enforces_constraints:
        radius = max(used / 2, radius / 10)
    return max(radius, _SMALLEST_RADIUS)
