"""The trust-region step along the constraints (Moré & Sorensen, 1983).

The shift δ both cures negative curvature and shortens the step, so a search for it inside a
bracket is all that is needed.
"""

import math
from dataclasses import dataclass

from trustsolve.arrays import Vector, dot
from trustsolve.solver.linalg.kkt_matrix import EXACT, UNCHECKED
from trustsolve.solver.methods.interior.kkt import Direction, KKTSystem

OVERSHOOT = 1.2
"""A step this many radii long still counts as inside the region."""
_MOST_ROUNDS = 50
_MOST_STEPS = 8
_FIRST_SHIFT = 1e-4


@dataclass(frozen=True, slots=True)
class Subproblem:
    """Minimize q't + t'Bt/2 with At = 0 inside the radius."""

    system: KKTSystem
    gradient: Vector
    radius: float
    last_shift: float
    noise: float = 0.0
    """A gain below this cannot be measured."""
    negligible_curvature: float = 0.0
    """A shift below this may only answer rounding or the regularization, and is not refined."""
    may_leave_saddle: bool = False
    has_normal_step: bool = False
    """Whether one will be added: the sum may fit in the region where t alone does not."""
    tolerance: float = EXACT
    """Of the solves."""


@dataclass(frozen=True, slots=True)
class TangentialStep:
    direction: Direction
    shift: float
    gain: float
    """-q't"""
    negative_curvature: float = 0.0
    """|κ|, if a direction of negative curvature was added because the gradient shows no way."""


def tangential_step(subproblem: Subproblem) -> TangentialStep | None:
    """Leaves the system factored with the shift of the step."""
    return _ShiftSearch(subproblem).run()


class _ShiftSearch:
    def __init__(self, subproblem: Subproblem) -> None:
        self._task = subproblem
        self._system, self._iterate = subproblem.system, subproblem.system.iterate
        self._radius = subproblem.radius
        self._low, self._high = 0.0, math.inf
        self._is_indefinite = False
        self._eigenvector: Vector | None = None

    def run(self) -> TangentialStep | None:
        shift, steps, downhill = 0.0, 0, -self._task.gradient
        for round_number in range(1, _MOST_ROUNDS + 1):
            if not self._system.factor(shift):
                self._low, self._is_indefinite = shift, True
                shift = self._larger_shift(shift, round_number)
                continue
            direction = self._system.solve(downhill, tolerance=self._task.tolerance)
            length, steps = self._iterate.scaled_norm(direction.primal), steps + 1
            if not math.isfinite(length):
                return None
            if shift == 0 and self._fits_unshifted(direction.primal, length):
                return self._result(direction, shift)
            if length > OVERSHOOT * self._radius:
                self._low = shift
            else:
                self._high = shift
                if found := self._accept_shift(direction, length, shift):
                    return found
                if steps >= _MOST_STEPS:
                    return self._result(direction, shift)
            shift = self._newton_shift(direction.primal, length, shift)
        return None

    def _result(self, direction: Direction, shift: float, curvature: float = 0.0) -> TangentialStep:
        return TangentialStep(
            direction, shift, abs(dot(self._task.gradient, direction.primal)), curvature
        )

    def _fits_unshifted(self, step: Vector, length: float) -> bool:
        if length > OVERSHOOT * self._radius and self._task.has_normal_step:
            length = self._iterate.scaled_norm(step + self._system.normal_step().primal)
        return length <= OVERSHOOT * self._radius

    def _accept_shift(
        self, direction: Direction, length: float, shift: float
    ) -> TangentialStep | None:
        """The answer, if a smaller shift cannot do much better than this step in the region."""
        gain, area = -dot(self._task.gradient, direction.primal), self._radius * self._radius
        if length >= self._radius / 2 or shift * area <= max(0.3 * gain, self._task.noise):
            return self._result(direction, shift)
        if not self._is_indefinite:
            return None
        if shift <= self._task.negligible_curvature:
            return self._result(direction, shift)
        # The hard case: the gradient has almost nothing along the lowest eigenvector.
        eigenvector = self._system.lowest_eigenvector(self._iterate.scaled_norm, self._eigenvector)
        self._eigenvector = eigenvector  # the next round goes on from it
        curvature = -self._system.curvature(eigenvector)
        if not 0 < curvature < 1.01 * shift:
            return None
        self._low = max(self._low, curvature)
        if shift > 2 * curvature:
            return None
        if not (self._task.may_leave_saddle and gain < 0.01 * curvature * area):
            return self._result(direction, shift)
        step = self._to_the_boundary(direction.primal, length, eigenvector)
        return self._result(Direction(step, direction.dual), shift, curvature)

    def _to_the_boundary(self, step: Vector, length: float, unit: Vector) -> Vector:
        if dot(self._task.gradient, unit) > 0:
            unit = -unit
        overlap = dot(step * self._iterate.metric, unit)
        spare = (self._radius - length) * (self._radius + length)
        return step + (math.sqrt(overlap * overlap + spare) - overlap) * unit

    def _larger_shift(self, shift: float, round_number: int) -> float:
        """After a wrong inertia; the factors are those of Wächter & Biegler (2006), section 3.1."""
        if shift == 0:
            return self._task.last_shift / 3 or _FIRST_SHIFT
        if self._high < math.inf:
            return math.sqrt(self._low * self._high)
        return shift * (8 if round_number <= 4 else 100)

    def _newton_shift(self, step: Vector, length: float, shift: float) -> float:
        """Newton's method on 1/length = 1/radius, kept inside the bracket."""
        weighted = self._iterate.metric * step
        slope = dot(weighted, self._system.solve(weighted, tolerance=UNCHECKED).primal)
        if slope > 0:
            shift += (length / self._radius - 1) * length * length / slope
            if self._low < shift < self._high:
                return shift
        if self._high == math.inf:
            return max(10 * self._low, 1e-8)
        return min(max(1.5 * self._low, self._high / 1000), (self._low + self._high) / 2)
