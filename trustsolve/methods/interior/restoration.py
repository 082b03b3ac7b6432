"""The phase that minimizes the violation alone, when the main one can make no progress."""

from collections.abc import Generator

import numpy as np

from trustsolve.arrays import norm
from trustsolve.methods.interior.barrier import Barrier
from trustsolve.methods.interior.loop import TrustRegionLoop, Workspace
from trustsolve.methods.interior.phases import RestorationPhase, relative_slope
from trustsolve.methods.interior.scaled import ScaledIterate
from trustsolve.methods.iterate import Failure, Iterate
from trustsolve.nlp.violation import row_errors
from trustsolve.options import ACCEPTABLE

_QUICK_REDUCTION = 0.1
_SLOW_REDUCTION = 0.9
_PATIENCE = 20
_STATIONARY_AT_A_STALL = 1e-4


def restore(
    iterate: ScaledIterate, workspace: Workspace, previous_entry: float | None
) -> Generator[Iterate, None, ScaledIterate | Failure]:
    """Returns a site that is clearly more feasible, or why there is none.

    `previous_entry` is the θ at which the last restoration began. With None, this phase is the
    whole run: it starts at a new point and never hands back.
    """
    problem, entry = iterate.problem, iterate.point.infeasibility
    phase = RestorationPhase(iterate.point)
    per_bound = entry / max(1, problem.bounds.count)
    mu, floor = 0.05 * per_bound, 1e-7 * problem.tolerance * per_bound
    barrier = Barrier(problem.bounds, mu, floor, mu / iterate.point.gaps)
    no_multipliers, slope = np.zeros(problem.rows), np.inf
    loop = TrustRegionLoop(phase, iterate, no_multipliers, barrier, workspace)

    for number, (model, tangential) in enumerate(loop):
        came_far = model.iterate.magnitudes.is_long(
            model.iterate.unscaled.point.x - iterate.unscaled.point.x
        )
        iterate = model.iterate
        has_negative_curvature = loop.saddle_gain(tangential) > problem.tolerance * model.value
        report = Iterate(
            iterate.unscaled,
            no_multipliers,
            loop.radius,
            loop.trial,
            may_be_saddle=has_negative_curvature,
            is_restoring=True,
        )
        if number or previous_entry is None:
            yield report
        if number and previous_entry is not None:
            target = _QUICK_REDUCTION * entry
            if number >= _PATIENCE:
                target = max(target, _SLOW_REDUCTION * min(entry, previous_entry))
            if norm(problem.excess(iterate.point)) <= target:
                return iterate
        slope = relative_slope(model)
        may_go_further = phase.is_gauss_newton or has_negative_curvature or came_far
        if slope <= problem.tolerance and not may_go_further:
            break

    violation = row_errors(
        problem.nlp.excess(iterate.unscaled.point), iterate.magnitudes.rows
    ).violation
    is_stuck = slope <= max(_STATIONARY_AT_A_STALL, problem.tolerance)
    return (
        Failure.INFEASIBLE
        if is_stuck and violation > ACCEPTABLE * problem.tolerance
        else Failure.STALLED
    )
