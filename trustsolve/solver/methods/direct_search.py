"""A search by values alone, for a called function with kinks, jumps or noise.

It is CMA-ES with its usual settings (Hansen, The CMA Evolution Strategy: A Tutorial, 2016). The
rows enter by an exact penalty, and the bounds by reflection.
"""

import time
from collections import deque

import numpy as np

from trustsolve.arrays import Matrix, Vector, norm, ratios
from trustsolve.solver.methods.iterate import Iterate, Iterates
from trustsolve.solver.nlp.nlp import NLP

_SMALLEST_SPREAD, _LARGEST_SPREAD = 1e-12, 1e12  # of the variables' scales
_CALLS_FOR_EACH = 3000
_ON_A_BOUND = 1e-9


def direct_search(nlp: NLP, start: Vector, spread: float, deadline: float) -> Iterates:
    """Its only iterate is where it ends. The first spread is a fraction of the scales."""
    scales = np.minimum(np.maximum(np.abs(start), nlp.scaling.sizes), nlp.upper - nlp.lower)
    strategy, penalty = _Strategy(nlp.size, spread), _Penalty(nlp)
    medians: deque[float] = deque(maxlen=40 + 10 * nlp.size)
    best = start
    for _ in range(_CALLS_FOR_EACH * nlp.size // strategy.count):
        points = _reflected(start + strategy.sample() * scales, nlp.lower, nlp.upper)
        merits = penalty.merits(np.vstack([points, best]))
        best, merits = (
            points[merits.argmin()] if merits[:-1].min() < merits[-1] else best,
            merits[:-1],
        )
        strategy.update(merits)
        medians.append(float(np.median(merits)))
        earlier, later = np.array_split(medians, 2)
        is_stuck = len(medians) == medians.maxlen and np.median(later) >= np.median(earlier)
        is_over = is_stuck or not _SMALLEST_SPREAD < strategy.spread < _LARGEST_SPREAD
        if is_over or time.perf_counter() > deadline:
            break
    for bound in nlp.lower, nlp.upper:
        best = np.where(np.abs(best - bound) <= _ON_A_BOUND * scales, bound, best)
    if (end := nlp.differentiate(nlp.evaluate(best))).point.is_finite():
        yield Iterate(end, np.zeros(nlp.row_count), strategy.spread, None, penalty.weights)


def _reflected(points: Matrix, lower: Vector, upper: Vector) -> Matrix:
    width = upper - lower
    folded = upper - np.abs((points - lower) % (2 * width) - width)
    mirrored = np.where(points < lower, 2 * lower - points, 2 * upper - points)
    is_inside = (lower <= points) & (points <= upper)
    return np.where(is_inside, points, np.where(np.isfinite(width), folded, mirrored))


class _Penalty:
    """A row's weight doubles whenever a whole generation breaks it."""

    def __init__(self, nlp: NLP) -> None:
        self._nlp, self.weights, self._is_first = nlp, np.ones(nlp.row_count), True

    def merits(self, points: Matrix) -> Vector:
        nlp, found = self._nlp, [*map(self._nlp.evaluate, points)]
        values = np.array([each.objective for each in found])
        rows = np.array([each.constraints for each in found])
        is_defined = np.array([each.is_finite() for each in found])
        if self._is_first and is_defined.any():
            spreads = rows[is_defined].std(axis=0)
            self.weights = ratios(3 * (values[is_defined].std() or 1.0) * (spreads > 0), spreads)
            self._is_first = False
        excess = rows - rows.clip(nlp.row_lower, nlp.row_upper)
        is_broken = np.abs(np.sign(excess[:-1]).sum(axis=0)) == len(points) - 1
        self.weights = self.weights * np.where(is_broken, 1.2, 1.0)
        return np.where(is_defined, values + np.abs(excess) @ self.weights, np.inf)


class _Strategy:
    def __init__(self, size: int, spread: float) -> None:
        self.count = 2 * (4 + int(3 * np.log(size)))
        weights = np.log(self.count / 2 + 0.5) - np.log(np.arange(1, self.count // 2 + 1))
        self._weights = weights / weights.sum()
        self._mass = mass = 1 / (self._weights @ self._weights)
        self._path_rate = (4 + mass / size) / (size + 4 + 2 * mass / size)
        self._spread_rate = (mass + 2) / (size + mass + 5)
        self._rank_one = 2 / ((size + 1.3) ** 2 + mass)
        self._rank_mu = min(
            1 - self._rank_one, 2 * (mass - 2 + 1 / mass) / ((size + 2) ** 2 + mass)
        )
        self._damping = 1 + self._spread_rate + 2 * max(0.0, np.sqrt((mass - 1) / (size + 1)) - 1)
        self._expected = np.sqrt(size) * (1 - 1 / (4 * size) + 1 / (21 * size**2))
        self._mean, self._path, self._spread_path = np.zeros((3, size))
        self._sigma, self._covariance, self._root = spread, np.eye(size), np.eye(size)
        self._random = np.random.default_rng(0)

    @property
    def spread(self) -> float:
        return float(self._sigma * np.sqrt(self._covariance.diagonal().max()))

    def sample(self) -> Matrix:
        self._draws = self._random.standard_normal((self.count, len(self._mean)))
        return self._mean + self._sigma * self._draws @ self._root

    def update(self, merits: Vector) -> None:
        draws = self._draws[merits.argsort(kind="stable")[: len(self._weights)]]
        steps = draws @ self._root
        self._mean = self._mean + self._sigma * self._weights @ steps
        self._spread_path = self._followed(self._spread_path, draws, self._spread_rate)
        self._path = self._followed(self._path, steps, self._path_rate)
        self._covariance *= 1 - self._rank_one - self._rank_mu
        self._covariance += self._rank_one * np.outer(self._path, self._path)
        self._covariance += self._rank_mu * (steps.T * self._weights) @ steps
        excess = norm(self._spread_path) / self._expected - 1
        self._sigma *= np.exp(min(1.0, self._spread_rate / self._damping * excess))
        values, axes = np.linalg.eigh(self._covariance)
        self._root = axes * np.sqrt(np.maximum(values, 1e-18 * values[-1])) @ axes.T

    def _followed(self, path: Vector, steps: Matrix, rate: float) -> Vector:
        return (1 - rate) * path + np.sqrt(rate * (2 - rate) * self._mass) * (self._weights @ steps)
