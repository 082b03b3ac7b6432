"""The phase that minimizes the violation alone, when the main one can make no progress."""

from collections.abc import Generator, Iterator

import numpy as np

from trustsolve.analysis.distance import is_only_distant
from trustsolve.arrays import norm
from trustsolve.methods.interior.barrier import Barrier
from trustsolve.methods.interior.loop import TrustRegionLoop, Workspace
from trustsolve.methods.interior.phases import RestorationPhase, relative_slope
from trustsolve.methods.interior.scaled import ScaledIterate
from trustsolve.methods.iterate import Failure, Iterate, Iterates
from trustsolve.nlp.violation import row_errors
from trustsolve.options import ACCEPTABLE

_QUICK_REDUCTION = 0.1  # of the θ at entry: enough to return to the main phase
_SLOW_REDUCTION = 0.9  # the same after _PATIENCE iterations
_PATIENCE = 20
_FIRST_MU = 0.05  # of θ, divided among the bounds
_LEAST_MU = 1e-7  # the same, times the tolerance
_STATIONARY_AT_A_STALL = 1e-4


def restore(
    start: ScaledIterate, workspace: Workspace, previous_infeasibility: float
) -> Generator[Iterate, None, ScaledIterate | Failure]:
    """Returns an iterate that is clearly more feasible, or why there is none.

    `previous_infeasibility` is the θ at which the last restoration began.
    """
    restoration, entry = _Restoration(start, workspace), start.point.infeasibility
    for number, reported in enumerate(restoration):
        if number == 0:
            continue  # the main phase has reported this point
        yield reported
        target = _QUICK_REDUCTION * entry
        if number >= _PATIENCE:
            target = max(target, _SLOW_REDUCTION * min(entry, previous_infeasibility))
        if norm(start.problem.excess(restoration.iterate.point)) <= target:
            return restoration.iterate
    return restoration.failure()


def solve_by_least_squares(start: ScaledIterate, workspace: Workspace) -> Iterates:
    """For more equations than unknowns and no objective, restoration is the whole method."""
    restoration = _Restoration(start, workspace)
    yield from restoration
    return restoration.failure()


class _Restoration:
    """Iterates until the violation is stationary, or no step reduces it."""

    def __init__(self, start: ScaledIterate, workspace: Workspace) -> None:
        self.iterate, self._problem = start, start.problem
        self._phase, self._no_multipliers = (
            RestorationPhase(start.point),
            np.zeros(start.problem.row_count),
        )
        self._slope = np.inf
        bounds = self._problem.bounds
        per_bound = start.point.infeasibility / max(1, bounds.count)
        mu, floor = _FIRST_MU * per_bound, _LEAST_MU * self._problem.tolerance * per_bound
        barrier = Barrier(bounds, mu, floor, mu / start.point.gaps)
        self._loop = TrustRegionLoop(self._phase, start, self._no_multipliers, barrier, workspace)

    def __iter__(self) -> Iterator[Iterate]:
        loop, tolerance = self._loop, self._problem.tolerance
        for model, tangential in loop:
            last_step = model.iterate.unscaled.point.x - self.iterate.unscaled.point.x
            self.iterate = model.iterate
            may_be_saddle = loop.saddle_gain(tangential) > tolerance * model.value
            yield Iterate(
                self.iterate.unscaled,
                self._no_multipliers,
                loop.radius,
                loop.trial,
                may_be_saddle=may_be_saddle,
                is_restoring=True,
            )
            self._slope = relative_slope(model)
            came_far = self.iterate.magnitudes.is_long(last_step)
            may_go_further = self._phase.is_gauss_newton or may_be_saddle or came_far
            if self._slope <= tolerance and not may_go_further:
                return

    def failure(self) -> Failure:
        """Why it has ended."""
        tolerance, excess = (
            self._problem.tolerance,
            self._problem.nlp.excess(self.iterate.unscaled.point),
        )
        violation = row_errors(excess, self.iterate.magnitudes.rows).violation
        is_stationary = self._slope <= max(_STATIONARY_AT_A_STALL, tolerance)
        is_infeasible = is_stationary and violation > ACCEPTABLE * tolerance
        return Failure.INFEASIBLE if is_infeasible and not self._is_distant() else Failure.STALLED

    def _is_distant(self) -> bool:
        nlp, derivatives = self._problem.nlp, self.iterate.unscaled
        rows = derivatives.point.constraints
        weights = (rows - rows.clip(nlp.row_lower, nlp.row_upper)) * self._problem.row_scales**2
        return is_only_distant(nlp, derivatives, weights)
