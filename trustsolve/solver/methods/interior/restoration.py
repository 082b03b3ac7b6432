"""The phase that minimizes the violation alone, when the main one can make no progress."""

from collections.abc import Generator, Iterator

import numpy as np

from trustsolve.arrays import norm
from trustsolve.solver.methods.interior.barrier import Barrier
from trustsolve.solver.methods.interior.loop import TrustRegionLoop, Workspace
from trustsolve.solver.methods.interior.phases import RestorationPhase, relative_slope
from trustsolve.solver.methods.interior.scaled import ScaledIterate
from trustsolve.solver.methods.iterate import Iterate, Iterates

_QUICK_REDUCTION = 0.1  # of the θ at entry: enough to return to the main phase
_SLOW_REDUCTION = 0.9  # the same after _PATIENCE iterations
_PATIENCE = 20
_FIRST_MU = 0.05  # of θ, divided among the bounds
_LEAST_MU = 1e-7  # the same, times the tolerance


def restore(
    start: ScaledIterate, workspace: Workspace, previous_infeasibility: float
) -> Generator[Iterate, None, ScaledIterate | None]:
    """Returns an iterate that is clearly more feasible, if it finds one.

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
    return None


def solve_by_least_squares(start: ScaledIterate, workspace: Workspace) -> Iterates:
    """For more equations than unknowns and no objective, restoration is the whole method."""
    yield from _Restoration(start, workspace)


class _Restoration:
    """Iterates until the violation is stationary, or no step reduces it."""

    def __init__(self, start: ScaledIterate, workspace: Workspace) -> None:
        self.iterate, self._problem = start, start.problem
        self._phase, self._no_multipliers = (
            RestorationPhase(start.point),
            np.zeros(start.problem.row_count),
        )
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
                self._problem.row_scales,
                is_restoring=True,
            )
            came_far = self.iterate.magnitudes.is_long(last_step)
            may_go_further = self._phase.is_gauss_newton or may_be_saddle or came_far
            if relative_slope(model) <= tolerance and not may_go_further:
                return
