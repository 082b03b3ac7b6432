"""Whether a trial point is good enough: the filter of Wächter & Biegler (2006), section 2.3."""

import math
from enum import Enum, auto

from trustsolve.solver.methods.interior.merit import Merit
from trustsolve.solver.methods.interior.scaled import ScaledPoint

_ARMIJO = 1e-4
# Without constraints, a long step that gains far less than promised tends to end on a plateau.
_ARMIJO_WITHOUT_CONSTRAINTS = 0.1
_VIOLATION_MARGIN = 1e-5  # γ_θ
_MERIT_MARGIN = 1e-8  # γ_φ
_SWITCH_MERIT_POWER = 2.3  # s_φ
_SWITCH_VIOLATION_POWER = 1.1  # s_θ
_LARGEST_MERIT_RISE = 1e5
_TINY_STEP_RISE = 1e-6


class Acceptance(Enum):
    TINY = auto()
    """Too short for the merit to judge."""
    FOR_MERIT = auto()
    FOR_FEASIBILITY = auto()
    RELAXED = auto()
    """Worse, but the watchdog allows it."""


class Filter:
    """Pairs of violation and merit; a later point must be better than each in one of the two."""

    def __init__(self, first_infeasibility: float) -> None:
        self.nearly_feasible = 1e-4 * max(1.0, first_infeasibility)
        """θ_min: below it, a step may be asked to lower the merit."""
        self._most_infeasible = 10 * max(1.0, first_infeasibility)
        """θ_max"""
        self._entries: list[tuple[float, float]] = []

    def clear(self) -> None:
        self._entries.clear()

    def add(self, merit: Merit) -> None:
        """Forbid a return to the neighbourhood of the current iterate."""
        self._entries.append(_with_margins(merit))

    def accepts(
        self, merit: Merit, trial: ScaledPoint, step_size: float, predicted: float, is_tiny: bool
    ) -> Acceptance | None:
        """`predicted` is the decrease of the merit that the model expects at this step length."""
        if not trial.is_finite():
            return None
        value = merit.at(trial)
        if is_tiny and value - merit.value <= _TINY_STEP_RISE * merit.magnitude + merit.noise:
            return Acceptance.TINY
        fraction = _ARMIJO if merit.phase.enforces_constraints else _ARMIJO_WITHOUT_CONSTRAINTS
        decreases_enough = merit.value - value >= fraction * predicted - merit.noise
        by_armijo = Acceptance.FOR_MERIT if decreases_enough else None
        if not merit.phase.enforces_constraints:
            return by_armijo

        before, noise = (
            merit.model.iterate.point.infeasibility,
            merit.model.negligible_infeasibility,
        )
        after = trial.infeasibility if trial.infeasibility > noise else 0.0
        has_exploded = value - merit.value > _LARGEST_MERIT_RISE * max(1.0, abs(merit.value))
        if has_exploded or after > self._most_infeasible:
            return None
        if any(after >= old and value >= worst + merit.noise for old, worst in self._entries):
            return None
        is_about_merit = before <= self.nearly_feasible and predicted > 0
        if is_about_merit and (
            before <= noise or _switching_condition(predicted, step_size, before)
        ):
            return by_armijo
        most_infeasibility, most_merit = _with_margins(merit)
        if after <= most_infeasibility or value <= most_merit:
            return Acceptance.FOR_FEASIBILITY if before > noise else Acceptance.FOR_MERIT
        return None


def _with_margins(merit: Merit) -> tuple[float, float]:
    infeasibility = merit.model.iterate.point.infeasibility
    return (1 - _VIOLATION_MARGIN) * infeasibility, merit.value - _MERIT_MARGIN * infeasibility


def _switching_condition(predicted: float, step_size: float, infeasibility: float) -> bool:
    """The switching condition, equation (19), in logarithms so that it cannot overflow."""
    promise = _SWITCH_MERIT_POWER * (math.log(predicted) - math.log(step_size)) + math.log(
        step_size
    )
    return promise > _SWITCH_VIOLATION_POWER * math.log(infeasibility)
