"""The phase that minimizes the violation alone, when the main one can make no progress."""

from collections.abc import Generator

import numpy as np

from trustsolve.arrays import norm
from trustsolve.methods.interior.barrier import Barrier
from trustsolve.methods.interior.loop import Descent, Workspace
from trustsolve.methods.interior.phases import Restoration, relative_slope
from trustsolve.methods.interior.scaled import Site
from trustsolve.methods.iterate import Ending, Iterate
from trustsolve.nlp.violation import row_errors
from trustsolve.options import NEAR

_QUICK_REDUCTION = 0.1
_SLOW_REDUCTION = 0.9
_PATIENCE = 20
_STATIONARY_AT_A_STALL = 1e-4


def restore(
    site: Site, workspace: Workspace, previous_entry: float | None
) -> Generator[Iterate, None, Site | Ending]:
    """Returns a site that is clearly more feasible, or why there is none.

    `previous_entry` is the θ at which the last restoration began. With None, this phase is the
    whole run: it starts at a new point and never hands back.
    """
    problem, entry = site.problem, site.position.infeasibility
    goal = Restoration(site.position)
    per_bound = entry / max(1, problem.bounds.count)
    weight, floor = 0.05 * per_bound, 1e-7 * problem.tolerance * per_bound
    barrier = Barrier(problem.bounds, weight, floor, weight / site.position.gaps)
    no_multipliers, slope = np.zeros(problem.rows), np.inf
    descent = Descent(goal, site, no_multipliers, barrier, workspace)

    for number, (local, tangent) in enumerate(descent):
        came_far = local.site.magnitudes.is_long(
            local.site.derivatives.point.x - site.derivatives.point.x
        )
        site = local.site
        is_saddle = descent.saddle_gain(tangent) > problem.tolerance * local.value
        iterate = Iterate(
            site.derivatives,
            no_multipliers,
            descent.radius,
            descent.trial,
            may_be_saddle=is_saddle,
            is_restoring=True,
        )
        if number or previous_entry is None:
            yield iterate
        if number and previous_entry is not None:
            target = _QUICK_REDUCTION * entry
            if number >= _PATIENCE:
                target = max(target, _SLOW_REDUCTION * min(entry, previous_entry))
            if norm(problem.excess(site.position)) <= target:
                return site
        slope = relative_slope(local)
        may_go_further = goal.is_gauss_newton or is_saddle or came_far
        if slope <= problem.tolerance and not may_go_further:
            break

    violation = row_errors(
        problem.nlp.excess(site.derivatives.point), site.magnitudes.rows
    ).violation
    is_stuck = slope <= max(_STATIONARY_AT_A_STALL, problem.tolerance)
    return (
        Ending.INFEASIBLE if is_stuck and violation > NEAR * problem.tolerance else Ending.STALLED
    )
