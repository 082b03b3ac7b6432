"""Fits with a robust loss, by reweighted least squares, and the scale of that loss."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from trustsolve.arrays import Mask, Matrix, Vector
from trustsolve.problem.losses import Loss
from trustsolve.search.fits.data_sets import DataSets
from trustsolve.search.fits.descent import Points, descended
from trustsolve.search.fits.search import Search, blocks

_MEDIAN_OF_A_NORMAL = 0.6745  # of its size, in standard deviations
_LEAST_SCALE = 1e-6  # of the data's deviation: most residuals may be exactly 0
_MOST_ROUNDS, _SETTLED = 60, 1e-3
_WINDOW, _FAR, _CLEARLY = 5, 5, 0.02


def scale_of(residuals: Matrix, is_live: Mask, fitted: int, loss: Loss, spread: Vector) -> Vector:
    """From the median size, without the smallest residuals, which the fit can make 0 at will."""
    counts = is_live.sum(axis=1)
    sizes = np.sort(np.where(is_live, np.abs(residuals), np.inf), axis=1)
    ends = counts - 1 + np.minimum(max(fitted - 1, 0), counts - 1)
    middle = np.take_along_axis(sizes, np.stack([ends // 2, (ends + 1) // 2], axis=1), axis=1)
    least = _LEAST_SCALE * np.where(spread > 0, np.sqrt(spread / counts), 1.0)
    return loss.tuning * np.maximum(middle.mean(axis=1) / _MEDIAN_OF_A_NORMAL, least)


def robust_fits(
    search: Search, sets: DataSets, plain: Points, loss: Loss, best_of: Callable[[DataSets], Points]
) -> tuple[DataSets, Points, Vector]:
    """The sets with the weights that the loss gives their rows, the fits, and the scales.

    The `plain` fits of squares may have followed an outlier, so a second search does without those.
    """
    x, scales = _reweighted(search, sets, plain.x, loss)
    cleaned = _without_spikes(sets)
    places = (cleaned.model.weights != sets.model.weights).any(axis=1).nonzero()[0]
    for block in blocks(len(places) * bool(search.unknowns.drawn), sets.length):
        own = places[block]
        others = _reweighted(search, sets.pick(own), best_of(cleaned.pick(own)).x, loss)
        Points(x, scales).improve(own, Points(*others), _CLEARLY)
    residuals = sets.model.residuals(sets.model.values(x))
    sets = sets.reweighted(np.sqrt(loss.weight(residuals / scales[:, None])))
    return sets, search.descended(sets, np.arange(sets.size), x, 0), scales


def _reweighted(search: Search, sets: DataSets, x: Matrix, loss: Loss) -> tuple[Matrix, Vector]:
    """The point that each set's leads to, and the scale that its residuals have."""
    x, scales, unknowns = x.copy(), np.full(len(x), np.inf), search.unknowns
    for block in blocks(len(x), sets.length):
        places = np.arange(len(x))[block]
        spread = np.zeros(len(x))
        spread[block] = sets.pick(block).spread()
        for _ in range(_MOST_ROUNDS):
            own = sets.pick(places)
            residuals, is_live = (
                own.model.residuals(own.model.values(x[places])),
                own.model.weights != 0,
            )
            found = scale_of(residuals, is_live, len(unknowns.free), loss, spread[places])
            goes_on = np.abs(found / scales[places] - 1) > _SETTLED
            scales[places] = found
            own = own.reweighted(np.sqrt(loss.weight(residuals / found[:, None])))
            x[places] = descended(own, unknowns, x[places], 2).x
            if not (places := places[goes_on]).size or search.is_out_of_time:
                break
    return x, np.fmin(scales, np.inf)


def _without_spikes(sets: DataSets) -> DataSets:
    """Rows far from the median of their neighbours count for nothing, as in Hampel's filter."""
    if sets.length < _WINDOW:
        return sets
    padded = np.pad(sets.observed, [(0, 0), (_WINDOW // 2,) * 2], "reflect")
    nearby = np.median(sliding_window_view(padded, _WINDOW, axis=1), axis=2)
    distances = np.abs(sets.observed - nearby) * sets.model.weights
    usual = np.median(np.abs(np.diff(sets.observed, axis=1)) * sets.model.weights[:, 1:], axis=1)
    return sets.reweighted(np.where(distances > _FAR * usual[:, None], 1e-9, 1.0))
