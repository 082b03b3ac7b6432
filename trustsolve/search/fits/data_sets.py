"""One or more sets of data for one formula, padded to a common length."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from trustsolve.arrays import Indices, Matrix, Vector
from trustsolve.problem.row_model import RowModel
from trustsolve.search.fits.unknowns import Unknowns

_FASTEST = 8


class DataSets(NamedTuple):
    model: RowModel
    usual_angles: Matrix
    """For each set and each sine: the range of its argument at Nyquist's limit for a usual gap."""
    widest_angles: Matrix
    """The same for the short gaps. Uneven rows tell such fast sines from their aliases."""

    @classmethod
    def of(cls, model: RowModel, unknowns: Unknowns) -> Self:
        angles = [np.pi * _gaps_below(model, sine) for sine in unknowns.sines]
        usual, widest = np.reshape(angles, (-1, len(model.weights), 2)).T
        return cls(model, usual, np.minimum(widest, _FASTEST * usual))

    @property
    def size(self) -> int:
        return len(self.model.weights)

    @property
    def length(self) -> int:
        return int(self.model.weights.shape[1])

    @property
    def observed(self) -> Matrix:
        return -np.asarray(self.model.nodes[-1].offset)

    def pick(self, sets: Indices | slice) -> "DataSets":
        """One for each of some points. A single set serves all points as it is."""
        if self.size == 1:
            return self
        model = self.model.mapped(lambda data: data[sets])
        return DataSets(model, self.usual_angles[sets], self.widest_angles[sets])

    def on_rows(self, rows: Indices | slice) -> "DataSets":
        return self._replace(model=self.model.mapped(lambda data: data[:, rows]))

    def reweighted(self, factors: Matrix) -> "DataSets":
        return self._replace(model=replace(self.model, weights=self.model.weights * factors))

    def spread(self) -> Vector:
        """The sum of squares that a constant leaves."""
        squares = np.square(self.model.weights)
        mean = (squares * self.observed).sum(axis=1) / squares.sum(axis=1)
        return (squares * np.square(self.observed - mean[:, None])).sum(axis=1)


def first_input(model: RowModel) -> Vector:
    return next(model.inputs(), np.zeros(model.weights.shape))[0]


def order_along(first: Vector) -> Indices:
    """An order of the rows in which neighbours are alike."""
    steps = np.sign(np.diff(first))
    is_shuffled = abs(steps.sum()) < np.abs(steps).sum() / 2
    return first.argsort(kind="stable") if is_shuffled else np.arange(len(first))


def _gaps_below(model: RowModel, node: int) -> Matrix:
    """How many usual gaps, and short ones, fit into each independent column under a node."""
    by_order: dict[bytes, Matrix] = {}
    for data in model.inputs(node):
        gaps = np.diff(np.sort(data, axis=1), axis=1, prepend=np.inf)
        span = np.ptp(data, axis=1)
        gaps[gaps <= 1e-12 * span[:, None]] = np.inf
        ranks = np.isfinite(gaps).sum(axis=1, keepdims=True) // [2, 10]
        count = span[:, None] / np.take_along_axis(np.sort(gaps, axis=1), ranks, axis=1)
        if count.max() > 1:  # else it only tells two kinds of rows apart
            order = np.sign(np.diff(data[0])) * np.sign(data[0, -1] - data[0, 0]) > 0
            by_order[order.tobytes()] = np.minimum(by_order.get(order.tobytes(), np.inf), count)
    return np.sum([*by_order.values()] or [np.full((len(model.weights), 2), np.inf)], axis=0)
