"""How well the model predicted a move, and the trust region that follows."""

from trustsolve.arrays import dot, norm
from trustsolve.methods.interior.filter import Accepted
from trustsolve.methods.interior.line_search import LineSearch, Move

_GOOD_RATIO = 0.5
_POOR_RATIO = 0.1
_SMALLEST_RADIUS = 1e-12


def agreement(search: LineSearch, move: Move) -> float:
    """ρ: actual over predicted reduction of the Lagrangian, or of θ if that was the step's aim."""
    merit, direction, length = search.merit, search.step.direction, move.length
    site, after = merit.local.site, move.site.position
    before = site.position
    actual = merit.value - merit.at(after) + merit.noise
    predicted = -length * (search.slope + length * search.curvature / 2) + merit.noise
    if not merit.goal.has_constraints:
        return actual / predicted if predicted > 0 else 0.0

    multipliers = merit.local.multipliers + direction.dual
    change = length * site.residual_change(direction.primal)
    actual += dot(multipliers, before.residual - after.residual)
    predicted -= dot(multipliers, change)
    ratio = actual / predicted if predicted > 0 else 0.0
    if move.reason is not Accepted.FOR_FEASIBILITY:
        return ratio
    promised = max(before.infeasibility - norm(before.residual + change), 1e-300)
    in_violation = (before.infeasibility - after.infeasibility) / promised
    return max(ratio if search.step.normal_share == 1 else 0.0, in_violation)


def resize(radius: float, ratio: float, search: LineSearch, move: Move) -> float:
    if move.reason in (Accepted.TINY, Accepted.ON_CREDIT):
        return radius
    site, step = search.merit.local.site, search.step
    if step.tangent.shift == 0 and step.normal_share == 1:
        used = move.length * site.length(step.direction.primal)
    else:
        used = move.length * max(site.length(step.tangent.direction.primal), step.normal_length)
    if move.was_halved:
        radius = max(used, radius / 10)
    elif ratio > _GOOD_RATIO:
        radius = max(radius, 2 * used)
    elif ratio < _POOR_RATIO and not search.merit.goal.has_constraints:
        radius = max(used / 2, radius / 10)
    return max(radius, _SMALLEST_RADIUS)
