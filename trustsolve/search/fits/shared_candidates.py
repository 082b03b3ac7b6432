"""Screens one set of candidates for many groups, by a few products of matrices.

The groups mostly have the same inputs. So the model is evaluated once for each candidate and
input, and a group only weighs those values.
"""

from itertools import combinations_with_replacement

import numpy as np

from trustsolve.arrays import Indices, Matrix, add_up, finite_part
from trustsolve.problem.row_model import RowModel
from trustsolve.search.fits.data_sets import first_input
from trustsolve.search.fits.unknowns import Unknowns

_MOST_INPUTS = 400  # of more, neighbours stand for each other
_BLOCK = 128  # groups
_RIDGE = 1e-12


class SharedCandidates:
    def __init__(self, on_inputs: RowModel, unknowns: Unknowns, x: Matrix) -> None:
        """The model has a row for each distinct input, and no observations."""
        order, self._x = first_input(on_inputs).argsort(kind="stable"), x
        self._count = min(len(order), _MOST_INPUTS)
        self._bins = np.empty(len(order), np.intp)
        self._bins[order] = np.arange(len(order)) * self._count // len(order)
        middles = order[((np.arange(self._count) + 0.5) * len(order) / self._count).astype(np.intp)]
        model, bare = on_inputs.mapped(lambda data: data[:, middles]), x.copy()
        bare[:, unknowns.linear] = 0.0
        values = model.values(bare)
        rest = np.broadcast_to(values[-1], (len(x), self._count))
        columns = [*model.jacobian(values, unknowns.linear).transpose(1, 0, 2), rest]
        self._is_defined = np.isfinite(np.square(columns).sum(axis=(0, 2)))
        self._columns = [np.where(self._is_defined, column.T, 0.0) for column in columns]
        self._products = {
            (i, j): self._columns[i] * self._columns[j]
            for i, j in combinations_with_replacement(range(len(columns)), 2)
        }

    def best_for(self, inputs: Indices, weights: Matrix, observed: Matrix) -> Matrix:
        """A candidate for each group, from the input, the weight and the data of each row."""
        places = (np.arange(len(inputs))[:, None] * self._count + self._bins[inputs]).ravel()
        squares, shape = np.square(weights), (len(inputs), self._count)
        totals = add_up(places, squares.ravel(), shape[0] * shape[1]).reshape(shape)
        pulls = add_up(places, (squares * observed).ravel(), totals.size).reshape(shape)
        blocks = (slice(start, start + _BLOCK) for start in range(0, len(inputs), _BLOCK))
        best = [self._squares(totals[block], pulls[block]).argmin(axis=1) for block in blocks]
        return self._x[np.concatenate(best)]

    def _squares(self, totals: Matrix, pulls: Matrix) -> Matrix:
        """Groups by candidates, less the squares of the data, by elimination entry by entry."""
        last = len(self._columns) - 1
        gram = {pair: totals @ product for pair, product in self._products.items()}
        for i, column in enumerate(self._columns):
            gram[i, last] -= (pulls @ column) * (2 if i == last else 1)
        ridges = [_RIDGE * gram[k, k] for k in range(last)]
        for k in range(last):
            inverse = finite_part(1 / (np.abs(gram[k, k]) + ridges[k]))
            for i in range(k + 1, last + 1):
                factor = gram[k, i] * inverse
                for j in range(i, last + 1):
                    gram[i, j] -= factor * gram[k, j]
        return np.where(self._is_defined & np.isfinite(gram[last, last]), gram[last, last], np.inf)
