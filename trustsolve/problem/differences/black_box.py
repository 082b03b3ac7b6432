"""A function that can only be called, with what has been learnt of it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from trustsolve.arrays import (
    EPSILON,
    Mask,
    Matrix,
    Vector,
    all_finite,
    finite_part,
    max_norm,
    norm,
    ratios,
)
from trustsolve.problem.differences import curvature
from trustsolve.problem.differences.box import Box, Function
from trustsolve.problem.differences.curvature import Curvature
from trustsolve.problem.differences.lines import LONGEST, Line, Lines
from trustsolve.problem.differences.noise import Noise, noise_at

_FIRST_STEP = 1e-4  # of a variable's scale
_SHORT = 1e-9  # the same; a line that was shorter begins with this at the next point
_NEARBY = 1e-4  # the same; within it, the noise is not measured again
_CLEAR_OF_BOUNDS = 1e-6
_MOST_RELATIVE_NOISE = 1e-4
_RESOLVED = 100  # times its error: a smaller curvature calls for lines along the eigenvectors
_MOST_TURNS = 3
_AGREEMENT = 1e-4  # of given slopes with the values
_FEW = 12  # variables: up to here, second differences of the values are cheap, and more robust
_MOST_ENTRIES = 2 * 10**7  # of the differences of a given Jacobian
_REMEMBERED = 8  # points


class Slopes(NamedTuple):
    jacobian: Matrix
    noise: Vector
    errors: Matrix
    """For each line and value, that of the change over one step."""
    inverse: Matrix
    """Times a change of x, this gives the steps along each line."""


class BlackBox:
    """It is never called outside the box. Fixed variables get slopes of 0.

    It keeps its latest steps as the first guess for the next point.
    """

    def __init__(
        self,
        function: Function,
        jacobian: Callable[[Vector], Matrix] | None,
        box: Box,
        has_one_unit: bool,
    ) -> None:
        self._function, self.box, self._has_one_unit = function, box, has_one_unit
        self.jacobian = jacobian
        """It is dropped if it disagrees with the values."""
        self._free = (box.lower < box.upper).nonzero()[0]
        self._values: dict[bytes, Vector] = {}
        self._noise: tuple[Vector, Noise] | None = None
        self._steps: Matrix | None = None
        self._turned_at = box.sizes
        self._known_lines: dict[bytes, tuple[Lines, list[Line]]] = {}
        self._curvature: Curvature | None = None

    def __call__(self, x: Vector) -> Vector:
        if (key := (x := self.box.clip(x)).tobytes()) not in self._values:
            _remember(self._values, key, self._function(x))
        return self._values[key]

    def rough_jacobian(self, x: Vector) -> Matrix:
        """By forward differences, with the noise as it was last measured."""
        noise = self._noise[1] if self._noise else self.noise(x)
        if self.jacobian:
            return self.jacobian(self.box.clip(x))
        weights, values = self._weights(noise), self(x)
        relative = ratios(norm(weights * noise.level), norm(weights * noise.magnitudes))
        steps = np.sqrt(np.clip(relative, EPSILON, _MOST_RELATIVE_NOISE)) * self.box.scales(x)
        jacobian = np.zeros((len(values), len(x)))
        ends = [self.box.clip(x + self.box.inward(x, way)) for way in (steps, -steps)]
        for k in self._free:
            for end in ends:
                there = x.copy()
                there[k] = end[k]
                jacobian[:, k] = (self._function(self.box.clip(there)) - values) / (end[k] - x[k])
                if all_finite(jacobian[:, k]):
                    break
        return jacobian

    def noise(self, x: Vector) -> Noise:
        """Measuring it also checks a given Jacobian."""
        values = self(x)
        if self._noise and max_norm((x - self._noise[0]) / self.box.fine_scales(x)) <= _NEARBY:
            return self._noise[1]
        self._noise = x, (noise := noise_at(self._function, x, values, self.box))
        if self.jacobian and _contradicts(noise, self.jacobian(self.box.clip(x))):
            self.jacobian = self._curvature = None
        return noise

    def slopes(self, x: Vector) -> Slopes:
        noise = self.noise(x)
        if self.jacobian:
            nothing = np.zeros((0, len(noise.level))), np.zeros((0, len(x)))
            return Slopes(self.jacobian(self.box.clip(x)), noise.level, *nothing)
        lines = self._lines(x)[1]
        inverse, changes = self._inverse(lines), np.array([line.slopes for line in lines])
        errors = np.array([line.slope_errors for line in lines])
        return Slopes(changes.T @ inverse, noise.level, errors, inverse)

    def curvature(self, x: Vector) -> Curvature:
        if not (self._curvature and self._curvature.holds_at(x, self.box.scales(x))):
            is_worth_it = len(x) > _FEW and len(self(x)) * len(x) ** 2 <= _MOST_ENTRIES
            if self.jacobian and is_worth_it:
                self._curvature = curvature.from_slopes(self.jacobian, self.box.clip(x), self.box)
            else:
                self._curvature = self._from_values(x)
        return self._curvature

    def _from_values(self, x: Vector) -> Curvature:
        """A valley that is askew to the lines drowns in the errors of its walls. So they turn."""
        for _ in range(_MOST_TURNS):
            through, lines = self._lines(x)
            found = curvature.from_values(through, lines, self._inverse(lines))
            if len(through.values) > 1 or (steps := self._turned(through, lines, found)) is None:
                break
            self._steps, self._known_lines, self._turned_at = steps, {}, x.copy()
        return found

    def _turned(self, through: Lines, lines: list[Line], found: Curvature) -> Matrix | None:
        steps = np.array([line.step for line in lines])
        errors = np.array([line.curvature_errors[0] for line in lines])
        may_turn = ~steps[:, self._is_near_a_bound(through.x)].any(axis=1) & np.isfinite(errors)
        matrix = found.in_steps(np.ones(1))[np.ix_(may_turn, may_turn)]
        if not np.triu(matrix, 1).any():
            return None
        curvatures, axes = np.linalg.eigh(matrix)
        turned = axes.T @ steps[may_turn]
        is_lost = np.abs(curvatures) < _RESOLVED * axes.T**2 @ errors[may_turn]
        if all(through.length(step) > LONGEST / 4 for step in turned[is_lost]):
            return None
        steps[may_turn] = turned
        return steps

    def _lines(self, x: Vector) -> tuple[Lines, list[Line]]:
        if (key := x.tobytes()) not in self._known_lines:
            noise, steps = self.noise(x), self._steps
            through = Lines(
                self._function, self.box, x.copy(), self(x), noise, self._weights(noise)
            )
            if steps is None or self._is_stale(steps, x):
                steps = self._along_the_axes(x)
            lines = [
                through.along(each * max(1.0, _SHORT / through.fine_length(each))) for each in steps
            ]
            _remember(self._known_lines, key, (through, lines))
            self._steps = np.array([line.step for line in lines])
        return self._known_lines[key]

    def _is_stale(self, steps: Matrix, x: Vector) -> bool:
        """Turned lines serve near the point for which they were turned, and clear of the bounds."""
        turned = steps[np.count_nonzero(steps, axis=1) > 1]
        is_broken = not (all_finite(steps.ravel()) and steps.any(axis=1).all())
        if is_broken or turned[:, self._is_near_a_bound(x)].any():
            return True
        return bool(turned.size) and max_norm((x - self._turned_at) / self.box.scales(x)) > 1

    def _along_the_axes(self, x: Vector) -> Matrix:
        return np.diag(_FIRST_STEP * self.box.scales(x))[self._free]

    def _is_near_a_bound(self, x: Vector) -> Mask:
        room = np.minimum(x - self.box.lower, self.box.upper - x)
        return room <= _CLEAR_OF_BOUNDS * self.box.scales(x)

    def _inverse(self, lines: list[Line]) -> Matrix:
        inverse = np.zeros((len(lines), len(self.box.sizes)))
        inverse[:, self._free] = np.linalg.inv(
            np.array([line.step[self._free] for line in lines]).T
        )
        return inverse

    def _weights(self, noise: Noise) -> Vector:
        sizes = noise.magnitudes
        return np.ones(len(sizes)) if self._has_one_unit else finite_part(1 / sizes)


def _remember(known: dict[bytes, Any], key: bytes, value: Any) -> None:
    if len(known) == _REMEMBERED:
        del known[next(iter(known))]
    known[key] = value


def _contradicts(noise: Noise, jacobian: Matrix) -> bool:
    slopes, bends = noise.coefficients
    allowed = _AGREEMENT * np.abs(jacobian) @ np.abs(noise.step) + np.abs(bends) / 100
    return bool((np.abs(jacobian @ noise.step - slopes) > allowed + 100 * noise.level).any())
