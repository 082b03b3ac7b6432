"""Fits groups of about one length together, as arrays."""

from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trustsolve.arrays import Indices, Mask, Matrix, Vector, ratios, row_pointers
from trustsolve.problem.fitting import Pool
from trustsolve.problem.losses import Loss
from trustsolve.problem.row_model import RowModel
from trustsolve.search.fits.data_sets import DataSets, first_input, order_along
from trustsolve.search.fits.descent import Points
from trustsolve.search.fits.plain import Plainness
from trustsolve.search.fits.robust import robust_fits
from trustsolve.search.fits.search import FULL, GAIN, QUICK, SAMPLE, Search, Thoroughness, blocks
from trustsolve.search.fits.shared_candidates import SharedCandidates
from trustsolve.solver.certificate.many import Fits, Objective, certify_many

_FEW = 12  # groups: each of so few gets the whole search
_FIRST_CHUNK, _CHUNK = 200, 2500
_DRAWN, _LEARNT = 256, 128  # shared candidates: drawn, and taken from the groups that are done
_LEARNT_LATER = 1024  # for the groups that those have not suited
_STEPS, _NEARLY = 40, 1e-6
_LARGEST_BATCH = 256
_THOROUGH = FULL._replace(rounds=1)


class Fitted(NamedTuple):
    """Some groups."""

    groups: Indices
    fits: Fits
    is_certified: Mask
    weights: Matrix
    observed: Matrix
    models: Indices
    scales: Vector | None


def fitted_at_once(
    search: Search, pool: Pool, on_inputs: RowModel, loss: Loss | None, tolerance: float
) -> Iterator[Fitted | None]:
    """None stands for work without a result. Very long groups are left out."""
    order = order_along(first_input(on_inputs)[pool.outputs])
    order = order[pool.owners[order].argsort(kind="stable")]
    lengths = np.bincount(pool.owners)
    firsts, waiting = row_pointers(lengths), ((lengths > 0) & (lengths <= SAMPLE)).nonzero()[0]
    while waiting.size and not search.is_out_of_time:
        is_long = 2 * lengths[waiting] > lengths[waiting].max()
        groups, waiting = waiting[is_long], waiting[~is_long]
        places, own = np.arange(lengths[groups].max()), lengths[groups, None]
        # The padding repeats the first rows.
        rows = order[(firsts[groups, None] + places % own).astype(np.intp)]
        alike = _AlikeGroups(search, pool, on_inputs, rows, places < own)
        yield from alike.fitted(loss, tolerance)


class _AlikeGroups:
    def __init__(
        self, search: Search, pool: Pool, on_inputs: RowModel, rows: Indices, is_live: Mask
    ) -> None:
        self._search, self._on_inputs = search, on_inputs
        self._inputs, self._observed = pool.outputs[rows], pool.observed[rows]
        self._groups, self._models = pool.owners[rows[:, 0]], pool.models[rows]
        model = on_inputs.mapped(lambda data: data[0, self._inputs])
        model = model.with_offset(model.nodes[-1].offset - self._observed)
        model = replace(model, weights=pool.weights[rows] * is_live)
        self._sets = DataSets.of(model, search.unknowns)
        self._doubted = np.full((3, len(rows)), np.nan)
        """The squares of each group's fit when it was last doubted, and those two doubts."""

    def fitted(self, loss: Loss | None, tolerance: float) -> Iterator[Fitted | None]:
        """A group comes a second time if it was not certified, and has a better fit since."""
        search, sets = self._search, self._sets
        points, scales = (yield from self._searched(tolerance)), None
        if loss:
            sets, points, scales = robust_fits(search, sets, points, loss, self._without_spikes)
        Plainness(search, sets, points).improve()
        is_open = np.zeros(sets.size, bool)
        for block in self._blocks(np.arange(sets.size)):
            yield (fitted := self._judged(block, points.x[block], tolerance, loss, scales))
            is_open[block] = ~fitted.is_certified
        if loss or not (self._is_shared and is_open.any()):
            return
        # A shared candidate may have led onto a plateau, as a peak between two rows does.
        before = points.squares.copy()
        yield from self._again(points, is_open.nonzero()[0], _THOROUGH, 8)
        for block in self._blocks((points.squares < before).nonzero()[0]):
            better = Points(points.x[block], points.squares[block])
            Plainness(search, sets.pick(block), better).improve()
            yield self._judged(block, better.x, tolerance)

    @property
    def _is_shared(self) -> bool:
        return self._sets.size > _FEW and bool(self._search.unknowns.drawn)

    def _blocks(self, places: Indices) -> Iterator[Indices]:
        for block in blocks(len(places), self._sets.length):
            yield places[block]
            if self._search.is_out_of_time:
                break

    def _judged(
        self,
        places: Indices,
        x: Matrix,
        tolerance: float,
        loss: Loss | None = None,
        scales: Vector | None = None,
    ) -> Fitted:
        model, unknowns = self._sets.pick(places).model, self._search.unknowns
        scales = None if scales is None else scales[places]
        objective = Objective(model, unknowns.lower, unknowns.upper, loss, scales)
        fits, is_certified = certify_many(objective, x, tolerance)
        data = model.weights, self._observed[places], self._models[places]
        return Fitted(self._groups[places], fits, is_certified, *data, scales)

    def _without_spikes(self, sets: DataSets) -> Points:
        return self._search.best(sets, FULL if sets.size <= _FEW else QUICK)

    def _searched(self, tolerance: float) -> Generator[None, None, Points]:
        search, sets = self._search, self._sets
        if not self._is_shared:
            return search.best(sets)
        best = Points(np.tile(search.unknowns.default, (sets.size, 1)), np.full(sets.size, np.inf))
        shuffled = search.random.permutation(sets.size)
        first, *later = np.split(shuffled, range(_FIRST_CHUNK, sets.size, _CHUNK))
        self._from_shared(best, first, self._drawn(first, _DRAWN))
        yield from self._again(best, first, QUICK, 16)
        is_sound = self._judged(first, best.x[first], tolerance).is_certified
        teachers = first[is_sound] if is_sound.mean() > 0.5 else first
        for chunk in later:
            learnt = best.x[search.random.permutation(teachers)[:_LEARNT]]
            self._from_shared(best, chunk, learnt)
            yield None
        doubts = self._doubts(best, shuffled)
        if (poor := shuffled[doubts > 1]).size and (good := shuffled[doubts <= 1]).size:
            self._from_shared(best, poor, best.x[good[:_LEARNT_LATER]])
        yield from self._again(best, shuffled, QUICK, 32)
        yield from self._again(best, shuffled, _THOROUGH, 6)
        return best

    def _drawn(self, places: Indices, count: int) -> Matrix:
        search, some = self._search, self._sets.pick(places[:_FEW])
        default = np.tile(search.unknowns.default, (some.size, 1))
        x = search.candidates(some, default, search.unknowns.drawn, count // some.size)
        return np.concatenate(x)

    def _from_shared(self, best: Points, places: Indices, candidates: Matrix) -> None:
        shared = SharedCandidates(self._on_inputs, self._search.unknowns, candidates)
        weights = self._sets.model.weights[places]
        x = shared.best_for(self._inputs[places], weights, self._observed[places])
        best.improve(places, self._search.descended(self._sets, places, x, _STEPS, _NEARLY))

    def _again(
        self, best: Points, places: Indices, thoroughness: Thoroughness, size: int
    ) -> Iterator[None]:
        """Searches the most doubtful groups on their own, until a batch of them gains nothing."""
        search, sets = self._search, self._sets
        waiting = places[np.argsort(-self._doubts(best, places), kind="stable")]
        while waiting.size and not search.is_out_of_time:
            batch, waiting = waiting[:size], waiting[size:]
            gains = best.improve(batch, search.best(sets.pick(batch), thoroughness), 100 * GAIN)
            yield None
            if not gains.any():
                break
            size = min(2 * size, _LARGEST_BATCH) if gains.mean() > 0.5 else size

    def _doubts(self, best: Points, places: Indices) -> Vector:
        """Above 1 for a fit that leaves a pattern, or far more of its data than most others."""
        changed = places[best.squares[places] != self._doubted[0, places]]
        for own in self._blocks(changed):
            found = self._search.doubts(self._sets.pick(own), best.x[own])
            self._doubted[:, own] = best.squares[own], *found
        _, unexplained, pattern = self._doubted[:, places]
        usual = np.quantile(np.fmin(unexplained, 1), 0.8, method="lower")
        return np.fmax(ratios(unexplained, min(3 * usual, 0.5)), pattern)
