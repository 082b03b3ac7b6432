"""The best fit that random candidates lead to, for each of some data sets.

All candidates are screened, the best of them race, and the winner's terms are drawn again one or
two at a time.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from trustsolve.arrays import Indices, Mask, Matrix, Vector, finite_part
from trustsolve.search.fits.data_sets import DataSets
from trustsolve.search.fits.descent import BLOCK, Points, descended, projected
from trustsolve.search.fits.draws import drawn
from trustsolve.search.fits.unknowns import Unknowns

GAIN = 1e-6
"""Of the sum of squares: a point that is lower by less is the same fit."""
SAMPLE = 1500
"""The most rows that it is given."""
_DRAWS_FOR_A_FREQUENCY, _MOST_TIMES = 3, 20
_MOST_PAIRS = 10
_CLEARLY = 0.3  # of the sum of squares
_EXACT = 1e-16  # of the variance


class Thoroughness(NamedTuple):
    draws: int
    races: Sequence[tuple[int, int]]
    """How many of the best go on, and for how many steps."""
    redraws: int
    """For each term, and each pair of them."""
    rounds: int
    """While the best fit is poor, the search begins again up to so many times in all."""


QUICK = Thoroughness(128, [(4, 6), (1, 30)], 0, 1)
FULL = Thoroughness(1000, [(32, 5), (8, 10), (2, 100)], 300, 3)
_SHORT_RACES = [(8, 5), (2, 10)]


@dataclass
class Search:
    unknowns: Unknowns
    random: np.random.Generator
    deadline: float
    is_allowed: Callable[[Matrix], Mask] | None = None
    """Of points. If it is set, the others lose."""

    @property
    def is_out_of_time(self) -> bool:
        return time.perf_counter() > self.deadline

    def best(self, sets: DataSets, thoroughness: Thoroughness = FULL) -> Points:
        """One point for each set."""
        default = np.tile(self.unknowns.default, (sets.size, 1))
        if not self.unknowns.drawn:
            return self.descended(sets, np.arange(sets.size), default, thoroughness.races[-1][1])
        best, poor = Points(default.copy(), np.full(sets.size, np.inf)), np.arange(sets.size)
        for _ in range(thoroughness.rounds):
            own = sets.pick(poor)
            best.improve(poor, self._round(own, thoroughness), GAIN)
            unexplained, pattern = self.doubts(own, best.x[poor])
            poor = poor[(unexplained > 0.5) | (pattern > 1)]
            if not poor.size or self.is_out_of_time:
                return best
        if thoroughness.redraws and (sets.widest_angles > 1.5 * sets.usual_angles).any():
            # So many more frequencies fit noise a little better by chance.
            faster = sets._replace(usual_angles=sets.widest_angles).pick(poor)
            best.improve(poor, self._round(faster, thoroughness), _CLEARLY)
        return best

    def _round(self, sets: DataSets, thoroughness: Thoroughness) -> Points:
        default = np.tile(self.unknowns.default, (sets.size, 1))
        x = self.candidates(sets, default, self.unknowns.drawn, thoroughness.draws)
        x[:, 0] = default
        found = self.raced(sets, x, thoroughness.races)
        if thoroughness.redraws:
            self._redraw(sets, found, thoroughness)
        return found

    def doubts(self, sets: DataSets, x: Matrix) -> tuple[Vector, Vector]:
        """The fraction of the variance that each fit leaves, and a measure of the residuals'
        likeness to their neighbours, which chance seldom brings above 1.
        """
        points, _, residuals = projected(sets, self.unknowns, x)
        unexplained = np.where(np.isfinite(points.squares), points.squares / sets.spread(), np.inf)
        likeness = np.vecdot(residuals[:, 1:], residuals[:, :-1]) / points.squares
        by_chance = 2.5 / np.sqrt(np.count_nonzero(sets.model.weights, axis=1))
        pattern = finite_part(likeness / np.minimum(by_chance, 0.6)) * (unexplained > _EXACT)
        return unexplained, pattern

    def candidates(
        self, sets: DataSets, x: Matrix, mask: int, count: int, misfit: Matrix | None = None
    ) -> Matrix:
        """For each set, its point with so many draws of these variables, or more for a sine."""
        nodes, observed = self.unknowns.nodes, sets.observed
        is_drawn = [bool(nodes[sine].variables & mask) for sine in self.unknowns.sines]
        frequencies = finite_part(sets.usual_angles[:, is_drawn]).sum(axis=1).max() / np.pi
        times = np.clip(_DRAWS_FOR_A_FREQUENCY * frequencies / FULL.draws, 1, _MOST_TIMES)
        owners = np.arange(sets.size).repeat(int(count * times))
        if misfit is None:
            misfit = np.abs(observed - np.median(observed, axis=1, keepdims=True))
        points = drawn(sets, self.unknowns, x[owners], owners, mask, misfit, self.random)
        return points.reshape(sets.size, -1, x.shape[1])

    def raced(
        self,
        sets: DataSets,
        x: Matrix,
        races: Sequence[tuple[int, int]],
        owners: Indices | None = None,
    ) -> Points:
        """The winner of each row of candidates. Its set is its owner, by default the next."""
        owners = np.arange(len(x)) if owners is None else owners
        points = self.descended(sets, owners.repeat(x.shape[1]), np.concatenate(x), 0)
        for count, steps in [*races, (1, 0)]:
            ranks = points.squares.reshape(len(x), -1).argsort(axis=1)
            kept = (ranks[:, :count] + ranks.shape[1] * np.arange(len(x))[:, None]).ravel()
            points = Points(points.x[kept], points.squares[kept])
            if steps and not self.is_out_of_time:
                own = owners.repeat(len(kept) // len(x))
                points.improve(slice(None), self.descended(sets, own, points.x, steps))
        return points

    def descended(
        self, sets: DataSets, owners: Indices, x: Matrix, steps: int, tolerance: float = 1e-10
    ) -> Points:
        """Each point on its owner's set. What the time does not allow is infinitely bad."""
        points = Points(x.copy(), np.full(len(x), np.inf))
        for block in blocks(len(x), sets.length):
            own = sets.pick(owners[block])
            if steps:
                found = descended(own, self.unknowns, x[block], steps, tolerance)
            else:
                found = projected(own, self.unknowns, x[block])[0]
            if self.is_allowed:
                found.squares[~self.is_allowed(found.x)] = np.inf
            points.improve(block, found)
            if self.is_out_of_time:
                break
        return points

    def _redraw(self, sets: DataSets, best: Points, thoroughness: Thoroughness) -> None:
        """Two peaks can merge, with huge opposite heights, so pairs are drawn again too."""
        masks = [*dict.fromkeys(m & self.unknowns.drawn for m in self.unknowns.variables_of_parts)]
        if len(masks := [*filter(None, masks)]) < 2:
            return
        pairs = [a | b for a, b in combinations(masks, 2)] if len(masks) > 2 else []
        places = np.arange(sets.size)
        for _ in range(2 * len(masks)):
            own, x = sets.pick(places), best.x[places]
            misfit = np.abs(projected(own, self.unknowns, x)[2])
            order = self.random.permutation(len(pairs))[:_MOST_PAIRS]
            tried = [*masks, *(pairs[k] for k in order)]
            drafts = [self.candidates(own, x, mask, thoroughness.redraws, misfit) for mask in tried]
            width = max(draft.shape[1] for draft in drafts)
            rows = np.concatenate([d[:, np.arange(width) % d.shape[1]] for d in drafts])
            found = self.raced(own, rows, _SHORT_RACES, np.tile(np.arange(len(x)), len(tried)))
            winners = found.x.reshape(len(tried), len(x), -1).transpose(1, 0, 2)
            gains = best.improve(places, self.raced(own, winners, thoroughness.races[-1:]), GAIN)
            if not (places := places[gains]).size or self.is_out_of_time:
                break


def blocks(count: int, length: int) -> Iterator[slice]:
    size = max(1, BLOCK // length)
    return (slice(start, start + size) for start in range(0, count, size))
