"""How much of a function's values is noise (after Moré & Wild, SIAM J. Sci. Comput. 33, 2011).

Noise is what a cubic leaves of some values along a line. Unlike a kink or a narrow peak, it does
not shrink with their spacing.
"""

from typing import NamedTuple

import numpy as np

from trustsolve.arrays import EPSILON, Matrix, Vector, finite_part, random_fractions, random_vector
from trustsolve.problem.differences.box import Box, Function

_OFFSETS = np.array([0.137, 0.291, 0.412, 0.577, 0.707, 0.853, 1.0])  # uneven, or rounding repeats
_POWERS = np.vander(_OFFSETS, 4, increasing=True)
_CUBIC = np.linalg.pinv(_POWERS)
_SPAN, _SHORTER, _LONGER = 1e-5, (-1e-5, 1e-7, 1e-9), (1e-4, 1e-3, 1e-2, 1e-1)  # of the scales
_PLAIN = 1e3  # times the least rounding error: this much is surely no shape of the function
_LEAST_DISTINCT = 5


class Noise(NamedTuple):
    level: Vector
    """For each value, a bound on its error."""
    magnitudes: Vector
    """Each value plus its change over one scale."""
    step: Vector
    coefficients: Matrix
    """Of the first and the second power, along that step."""


def noise_at(function: Function, x: Vector, values: Vector, box: Box) -> Noise:
    direction = np.copysign(1 - random_fractions(len(x)) / 2, random_vector(len(x)))

    def table(span: float) -> tuple[Vector, Matrix]:
        scales = box.scales(x) if span > _SPAN else box.fine_scales(x)
        step = box.inward(x, span * direction * scales)
        return step, np.array([function(box.clip(x + t * step)) - values for t in _OFFSETS])

    step, changes = table(_SPAN)
    slopes = np.median(np.abs(np.diff(changes, axis=0)), axis=0) * len(_OFFSETS) / _SPAN
    magnitudes = np.abs(values) + finite_part(slopes)
    found, least = _scatter(changes), EPSILON * magnitudes
    if np.isinf(found).all() and np.isfinite(changes).all():  # it may have few digits
        for span in _LONGER:
            if np.isfinite(found := _scatter(table(span)[1])).any():
                break
    else:
        for span in _SHORTER:
            if (finite_part(found) > _PLAIN * least).any():
                found = np.minimum(found, _scatter(table(span)[1]))
    return Noise(np.maximum(least, 3 * finite_part(found)), magnitudes, step, _CUBIC[1:3] @ changes)


def _scatter(changes: Matrix) -> Vector:
    """The standard deviation around a cubic. It is infinite where the values cannot show it."""
    left = changes - _POWERS @ (_CUBIC @ changes)
    scatter = np.sqrt((left**2).sum(axis=0) / (len(_OFFSETS) - 4))
    distinct = 1 + np.count_nonzero(np.diff(np.sort(changes, axis=0), axis=0), axis=0)
    return np.where((distinct >= _LEAST_DISTINCT) & np.isfinite(scatter), scatter, np.inf)
