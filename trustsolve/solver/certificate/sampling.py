"""The verdict on a kink of a function that can only be called.

The slopes of its smooth pieces are sampled around the point. It is stationary if the pieces meet
there, and the normals of its bounds and rows balance a convex combination of those slopes
(Burke, Lewis & Overton, SIAM J. Optim. 15, 2005).
"""

from typing import NamedTuple

import numpy as np

from trustsolve.arrays import Mask, Matrix, Vector, max_norm, norm
from trustsolve.options import ACCEPTABLE
from trustsolve.solver.certificate.newton import Effort
from trustsolve.solver.certificate.point import KKTPoint
from trustsolve.solver.certificate.verdicts import Certified
from trustsolve.solver.linalg.nonnegative import nonnegative_least_squares
from trustsolve.solver.nlp.violation import ROUNDING

_RADII = 1e-5, 1e-7  # of the variables' scales
_STEP = 1e-3  # of the radius, for a difference
# These are fractions of a sample's largest slope.
_STRAIGHT = 1e-2  # one-sided slopes that differ by more lie across a kink
_AGREEING, _ACCURATE = 2e-6, 1e-4
_BALANCED = 1e-5  # of the slopes that are combined
_UNLIKE_A_PARABOLA = 0.05
_SAMPLES_FOR_EACH = 10
_MOST_VARIABLES = 50


def certify_by_sampling(point: KKTPoint, effort: Effort) -> Certified | None:
    is_possible = point.violation <= effort.tolerance and point.nlp.size <= _MOST_VARIABLES
    if is_possible and any(_Bundle(point, effort, radius).is_minimum() for radius in _RADII):
        return Certified(point, is_isolated=False)
    return None


class _Sample(NamedTuple):
    """Of the objective and then the rows. Lengths are fractions of the variables' scales."""

    offset: Vector
    values: Vector
    slopes: Matrix
    errors: Vector
    """Of each output's slopes."""
    is_smooth: Mask

    def shows_a_kink_with(self, other: "_Sample") -> bool:
        """Between two points of a parabola, the trapezoidal rule is exact."""
        way = other.offset - self.offset
        misses = np.abs(other.values - self.values - (self.slopes + other.slopes) @ way / 2)
        bends = np.abs(other.slopes - self.slopes) @ np.abs(way)
        allowed = _UNLIKE_A_PARABOLA * bends + 10 * (self.errors + other.errors) * np.abs(way).sum()
        return bool(
            (self.is_smooth & other.is_smooth & (misses > allowed) & (misses <= bends)).any()
        )


class _Bundle:
    def __init__(self, point: KKTPoint, effort: Effort, radius: float) -> None:
        self._point, self._nlp, self._effort, self._radius = point, point.nlp, effort, radius
        nlp, self._scales, self._step = point.nlp, point.magnitudes.scales, _STEP * radius
        self._allowed = ACCEPTABLE * effort.tolerance * abs(point.objective) + point.noise
        self._samples: list[_Sample] = []
        self._slopes: list[Vector] = []
        near, axes = effort.tolerance * self._scales, np.eye(nlp.size)
        self._normals = [*-axes[point.x - nlp.lower <= near], *axes[nlp.upper - point.x <= near]]
        self._lacks_a_normal = ~nlp.is_inequality
        self._has_a_kink = False

    def is_minimum(self) -> bool:
        """Without a kink, Newton's steps are the better judge."""
        nlp, random, margin = self._nlp, np.random.default_rng(0), self._step * self._scales
        downhill, is_balanced = None, False
        for count in range(_SAMPLES_FOR_EACH * (nlp.size + 2)):
            direction = random.uniform(-1, 1, nlp.size)
            if downhill is not None and count % 4:  # a piece that is still missing lies that way
                direction = downhill + direction * 10 ** random.uniform(-4, 0)
            x = self._point.x + self._radius * self._scales * direction
            x = x.clip(nlp.lower + margin, nlp.upper - margin)
            if self._effort.is_out_of_time or self._is_lower(x):
                return False
            if not (is_balanced and self._has_a_kink):
                self._add(self._sample_at(x))
                downhill = self._downhill() if self._slopes else None
                is_balanced = bool(self._slopes) and downhill is None
        return is_balanced and self._has_a_kink

    def _is_lower(self, x: Vector) -> bool:
        there = self._nlp.evaluate(x)
        fall = self._point.objective - there.objective
        return fall > self._allowed and not self._nlp.excess(there).any()

    def _sample_at(self, x: Vector) -> _Sample:
        def outputs(x: Vector) -> Vector:
            there = self._nlp.evaluate(x)
            return np.append(there.objective, there.constraints)

        def one_sided(step: float) -> Matrix:
            moves = (x + step * self._scales) - x
            changes = np.array([outputs(x + move) - values for move in np.diag(moves)])
            return changes.T * self._scales / moves

        values = outputs(x)
        ahead, behind = one_sided(self._step), one_sided(-self._step)
        slopes = (ahead + behind) / 2
        steepest = np.abs(slopes).max(axis=1)
        errors = (
            ROUNDING * (np.abs(values) + np.abs(slopes) @ np.abs(x / self._scales)) / self._step
        )

        def agree(one: Matrix, other: Matrix) -> Mask:
            return np.abs(one - other).max(axis=1) <= _AGREEING * steepest + errors

        if not (is_smooth := agree(ahead, behind)).all():  # it is curved, or lies across a kink
            is_smooth |= agree(slopes, (one_sided(self._step / 3) + one_sided(-self._step / 3)) / 2)
            is_smooth &= np.abs(ahead - behind).max(axis=1) <= _STRAIGHT * steepest + errors
        is_smooth &= (errors <= _ACCURATE * steepest) | (steepest == 0)
        return _Sample((x - self._point.x) / self._scales, values, slopes, errors, is_smooth)

    def _add(self, sample: _Sample) -> None:
        """Its pieces count if they lead back to the point's value, or to a row's bound."""
        self._has_a_kink = self._has_a_kink or any(map(sample.shows_a_kink_with, self._samples))
        self._samples.append(sample)
        nlp, (slopes, *rows) = self._nlp, sample.slopes
        value, *values = sample.values - sample.slopes @ sample.offset
        near = self._effort.tolerance * np.abs(sample.slopes).max(axis=1) * sample.is_smooth
        if near[0] and abs(value - self._point.objective) <= self._allowed + near[0]:
            self._slopes.append(slopes)
        # With two normals, an equation's cone would hold any slope between them.
        counts, normals = nlp.is_inequality | self._lacks_a_normal, np.reshape(rows, (-1, nlp.size))
        for sign, ends in (-1, nlp.row_lower), (1, nlp.row_upper):
            binds = counts & (np.abs(values - ends) < near[1:])
            self._normals.extend(sign * normals[binds])
            self._lacks_a_normal = self._lacks_a_normal & ~binds

    def _downhill(self) -> Vector | None:
        """Against the least combination, or None if that is 0."""
        columns = np.array([each / norm(each) for each in self._slopes + self._normals]).T
        is_slope = np.arange(columns.shape[1]) < len(self._slopes)
        target = np.append(np.zeros(len(columns)), 1.0)
        weights = nonnegative_least_squares(np.vstack([columns, is_slope]), target)
        # A huge multiplier must not excuse anything.
        rest, terms = columns @ weights, np.abs(columns) @ np.minimum(weights, 1.0)
        shares = weights[is_slope] @ [1 / norm(each) for each in self._slopes]
        allowed = _BALANCED * terms + shares * ROUNDING * abs(self._point.objective) / self._step
        return None if (np.abs(rest) <= allowed).all() else -rest / max_norm(rest)
