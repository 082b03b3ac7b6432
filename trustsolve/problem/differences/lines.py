"""A quartic through five values along a line, with a step that suits the function and its noise."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from trustsolve.arrays import Matrix, Vector, all_finite, max_norm, norm, ratios
from trustsolve.problem.differences.box import Box, Function
from trustsolve.problem.differences.noise import Noise

LONGEST = 0.02
"""Of a step, as a fraction of the variables' scales."""
_SHORTEST = 1e-12
_CENTRAL, _ONE_SIDED = (1, -1, 2, -2), (1, 2, 3, 4)
_BENT = 0.02  # of the first two coefficients: with larger later ones, the step is far too long
_NEGLIGIBLE = 1e-9  # of the same: a truncation error that needs no shorter step
_LOW, _AIM, _HIGH = 1e6, 1e8, 1e10  # the second coefficient, over the noise
_MOST_CHANGES, _LEAST_SHRINKAGE = 16, 0.01


@cache
def _interpolation(offsets: tuple[int, ...]) -> Matrix:
    return np.linalg.inv(np.vander(offsets, 5, increasing=True)[:, 1:])


class Line(NamedTuple):
    """All is measured in steps, and has an entry for each of the function's values."""

    step: Vector
    slopes: Vector
    curvatures: Vector
    thirds: Vector
    slope_errors: Vector
    curvature_errors: Vector
    ahead: Vector
    behind: Vector | None
    """The changes one step ahead and one behind; None if it has only one side."""
    shrinkage: float
    """The factor by which its step is too long, or 1."""


@dataclass(frozen=True)
class Lines:
    """Those through one point."""

    function: Function
    box: Box
    x: Vector
    values: Vector
    noise: Noise
    weights: Vector
    """They make the values comparable."""

    def change(self, step: Vector) -> Vector:
        return self.function(self.box.clip(self.x + step)) - self.values

    def length(self, step: Vector) -> float:
        return max_norm(step / self.box.scales(self.x))

    def fine_length(self, step: Vector) -> float:
        return max_norm(step / self.box.fine_scales(self.x))

    def along(self, step: Vector) -> Line:
        """Beginning with this step. Its slopes are NaN if it has no values on either side."""
        line = self._sampled(step * min(1.0, ratios(LONGEST, self.length(step))))
        if line.shrinkage < 1:
            for _ in range(_MOST_CHANGES):
                factor = max(line.shrinkage, ratios(_SHORTEST, self.fine_length(line.step)))
                if factor < 0.9:
                    line = self._sampled(factor * line.step)
            return line
        limit = 1000.0
        while (factor := min(self._growth(line), limit)) > 2:
            longer = self._sampled(factor * line.step)
            if longer.shrinkage < 1 or not self.length(longer.step) > 1.5 * self.length(line.step):
                limit = factor**0.5 / 2
            else:
                line = longer
        return line

    def _growth(self, line: Line) -> float:
        height, noise = self._size(line.curvatures), self._size(self.noise.level)
        wanted = ratios(_AIM * noise, height) ** 0.5 if height <= _LOW * noise else 1.0
        return min(wanted, ratios(LONGEST, self.length(line.step)))

    def _sampled(self, step: Vector) -> Line:
        rooms = self.box.room(self.x, step), self.box.room(self.x, -step)
        if min(rooms) < 2 and max(rooms) < 4:
            step, rooms = (
                step * (max(rooms) / 4),
                (4 * (rooms[0] >= rooms[1]), 4 * (rooms[0] < rooms[1])),
            )
        step = (self.x + step) - self.x
        change = cache(lambda offset: self.change(offset * step))
        ways = [(1, _CENTRAL)] * (min(rooms) >= 2)
        ways += [(sign, _ONE_SIDED) for sign, room in zip((1, -1), rooms, strict=True) if room >= 4]
        for sign, offsets in ways:
            if all(all_finite(change(sign * each)) for each in offsets):
                return self._fitted(
                    sign * step, offsets, np.array([change(sign * t) for t in offsets])
                )
        unknown = np.full(len(self.values), np.nan)
        return Line._make([step, *[unknown] * 6, None, _LEAST_SHRINKAGE])

    def _fitted(self, step: Vector, offsets: tuple[int, ...], changes: Matrix) -> Line:
        interpolation = _interpolation(offsets)
        coefficients = interpolation @ changes
        noises = np.linalg.norm(interpolation, axis=1)[:, None] * 2 * self.noise.level
        first, second = np.abs(coefficients[:2])
        third, fourth = np.maximum(np.abs(coefficients[2:]) - noises[2:], 0.0)
        signal = first + second
        # The coefficients of a smooth function fall by a steady ratio, which gives the fifth.
        ratio = np.maximum(ratios(third, signal), np.sqrt(ratios(fourth, signal)))
        bend = (third + fourth) * (third + fourth > _BENT * signal)
        truncation = fourth * np.minimum(1.0, (10 if offsets == _CENTRAL else 50) * ratio) + bend
        noise, height = self._size(self.noise.level), self._size(second)
        allowed = 100 * noise + _NEGLIGIBLE * self._size(signal)
        shrinkage = 1.0
        if (error := self._size(truncation)) > allowed:
            shrinkage = max(_LEAST_SHRINKAGE, ratios(allowed, error) ** 0.2 / 2)
        if len(signal) == 1 and height > _HIGH * noise:  # so that all lines rise about as much
            shrinkage = min(shrinkage, max(1e-4, (_AIM * noise / height) ** 0.5))
        is_central = offsets == _CENTRAL
        return Line(
            step,
            coefficients[0],
            2 * coefficients[1],
            6 * third + 12 * fourth,
            noises[0] + truncation,
            2 * noises[1] + 12 * fourth + 3 * bend + (0 if is_central else 3 * third),
            changes[0],
            changes[1] if is_central else None,
            shrinkage,
        )

    def _size(self, entries: Vector) -> float:
        return norm(self.weights * entries)
