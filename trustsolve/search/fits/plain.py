"""Of equally good fits, the plain one: positive widths, a phase within one turn, peaks in order.

The symmetries of a formula are found by experiment. A move is one if it keeps the sum of squares.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations
from typing import TypeAlias

import numpy as np

from trustsolve.arrays import Indices, Mask, Matrix, Vector, finite_part
from trustsolve.problem.row_model import SUM, members
from trustsolve.search.fits.data_sets import DataSets
from trustsolve.search.fits.descent import Points
from trustsolve.search.fits.search import Search

Move: TypeAlias = Callable[[Matrix, Indices], Matrix]
"""From points and their sets."""

_PROBES = 3
_FEW = 6  # nonlinear variables: of so few, each two are tried together
_SAME, _ROUNDING = 1e-7, 1e-22  # of the sum of squares, and of that of the data


class Plainness:
    def __init__(self, search: Search, sets: DataSets, points: Points) -> None:
        self._search, self._sets, self._points = search, sets, points
        self._unknowns = unknowns = search.unknowns
        self._floor = _ROUNDING * np.square(sets.model.weights * sets.observed).sum(axis=1)
        self._probes = np.isfinite(points.squares).nonzero()[0][:_PROBES]
        self._alike = [*self._alike_parts()]
        turns = {
            (variable, sine): partial(self._turned, variable, sine, 1.0)
            for sine in unknowns.sines
            for variable in members(unknowns.nodes[sine].variables & unknowns.nonlinear)
        }
        is_phase = self._are_symmetries([*turns.values()])
        self._phases = dict(key for key, is_one in zip(turns, is_phase, strict=True) if is_one)
        """Each one's sine."""

    def improve(self) -> None:
        """Changes the points in place."""
        x, moves = self._points.x, [*self._moves()]
        if self._faults(x).any():
            is_symmetry = self._are_symmetries(moves)
            moves = [move for move, is_one in zip(moves, is_symmetry, strict=True) if is_one]
            for _ in range(2 + len(self._unknowns.parts)):
                if not any([self._make(move) for move in moves]):  # noqa: C419
                    break
        for variable, sine in self._phases.items():
            self._make(partial(self._wrapped, variable, sine), is_needed=True)

    def _moves(self) -> Iterator[Move]:
        others = [v for v in members(self._unknowns.nonlinear) if v not in self._phases]
        pairs = [*combinations(others, 2)] if len(others) <= _FEW else []
        for chosen in [*([v] for v in others), *map(list, pairs)]:
            yield partial(_negated, chosen)
            nodes, mask = self._unknowns.nodes, sum(1 << v for v in chosen)
            if phases := [v for v, sine in self._phases.items() if nodes[sine].variables & mask]:
                yield partial(_negated, [*chosen, *phases])
        yield from (partial(self._turned, v, sine, 0.5) for v, sine in self._phases.items())
        yield from (partial(_swapped, [one], [other]) for one, other in pairs)
        yield from (partial(_swapped, *parts) for parts in self._alike)

    def _faults(self, x: Matrix) -> Vector:
        """A distance from the given starts weighs most, then a minus, then terms out of order."""
        unknowns = self._unknowns
        distances = np.abs(x - unknowns.given) / (np.abs(x) + np.abs(unknowns.given))
        weights = np.isnan(unknowns.given) * 3.0
        weights[unknowns.linear] /= 3
        weights[[*self._phases]] = 0.0
        disorder = sum(x[:, one[0]] > x[:, other[0]] for one, other in self._alike)
        return 100 * finite_part(distances).sum(axis=1) + (x < 0) @ weights + 0.01 * disorder

    def _make(self, move: Move, is_needed: bool = False) -> bool:
        """Where it keeps the fit and lessens the faults. Whether it does so anywhere."""
        x, squares = self._points
        moved = move(x, np.arange(len(x)))
        places = (moved != x).any(axis=1) if is_needed else self._may_gain(x, moved)
        if not (owners := places.nonzero()[0]).size:
            return False
        found, is_kept = self._tried(moved[owners], owners)
        if not is_needed:
            is_kept &= self._faults(found.x) < self._faults(x[owners]) - 1e-3
        x[owners[is_kept]], squares[owners[is_kept]] = found.x[is_kept], found.squares[is_kept]
        return bool(is_kept.any())

    def _may_gain(self, x: Matrix, moved: Matrix) -> Mask:
        """The linear variables are not yet known after the move, so they count as faultless."""
        linear, given = self._unknowns.linear, self._unknowns.given
        hoped = moved.copy()
        hoped[:, linear] = np.nan_to_num(given[linear], nan=1.0)
        return self._faults(hoped) < self._faults(x) - 1e-3

    def _are_symmetries(self, moves: list[Move]) -> Mask:
        if not (moves and self._probes.size):
            return np.zeros(len(moves), bool)
        moved = np.concatenate([move(self._points.x[self._probes], self._probes) for move in moves])
        is_kept = self._tried(moved, np.tile(self._probes, len(moves)), has_bounds=False)[1]
        return np.asarray(is_kept.reshape(len(moves), -1).any(axis=1))

    def _tried(self, x: Matrix, owners: Indices, has_bounds: bool = True) -> tuple[Points, Mask]:
        found, before = (
            self._search.descended(self._sets, owners, x, 0),
            self._points.squares[owners],
        )
        is_kept = np.abs(found.squares - before) <= _SAME * before + self._floor[owners]
        is_inside = (self._unknowns.lower <= found.x) & (found.x <= self._unknowns.upper)
        return found, is_kept & (is_inside.all(axis=1) | (not has_bounds))

    def _turned(self, variable: int, sine: int, turns: float, x: Matrix, owners: Indices) -> Matrix:
        moved = x.copy()
        moved[:, variable] += turns * 2 * np.pi / self._angle(variable, sine, x, owners)[1]
        return moved

    def _wrapped(self, variable: int, sine: int, x: Matrix, owners: Indices) -> Matrix:
        """Towards its start or its bounds, or else 0. A shift of time goes towards the data."""
        unknowns, moved = self._unknowns, x.copy()
        angle, slope = self._angle(variable, sine, x, owners)
        lower, upper, period = unknowns.lower[variable], unknowns.upper[variable], 2 * np.pi / slope
        is_shift = variable not in unknowns.nodes[sine].operands
        wanted = x[:, variable] - angle / slope if is_shift else np.zeros(len(x))
        if not np.isnan(unknowns.given[variable]):
            wanted[:] = unknowns.given[variable]
        wanted = np.minimum(
            np.maximum(wanted, lower + np.abs(period) / 2), upper - np.abs(period) / 2
        )
        moved[:, variable] -= period * np.round((x[:, variable] - wanted) / period)
        return moved

    def _angle(self, variable: int, sine: int, x: Matrix, owners: Indices) -> tuple[Vector, Vector]:
        """A sine's argument and its slope in a variable, at one of a few rows that has a slope."""
        rows = np.linspace(0, self._sets.length - 1, 4).astype(np.intp)
        model = self._sets.on_rows(rows).pick(owners).model
        values = model.values(x)
        slopes = model.jacobian(values, [variable], of=sine)[:, 0]
        steepest = np.arange(len(x)), np.abs(slopes).argmax(axis=1)
        return np.broadcast_to(values[sine], slopes.shape)[steepest], slopes[steepest]

    def _alike_parts(self) -> Iterator[tuple[list[int], list[int]]]:
        """The variables of each two terms that may be exchanged. A shift comes first in each."""
        unknowns = self._unknowns
        shifts = {
            operand
            for node in unknowns.nodes[:-1]
            if node.operation == SUM and isinstance(node.offset, np.ndarray)
            for operand in node.operands
        }
        own = [
            sorted(members(mask), key=lambda variable: variable not in shifts)
            for mask in dict.fromkeys(unknowns.variables_of_parts)
        ]
        for one, other in combinations(sorted(own), 2):
            if len(one) == len(other) and one and {*one}.isdisjoint(other):
                yield one, other


def _negated(variables: list[int], x: Matrix, _: Indices) -> Matrix:
    moved = x.copy()
    moved[:, variables] *= -1
    return moved


def _swapped(one: list[int], other: list[int], x: Matrix, _: Indices) -> Matrix:
    moved = x.copy()
    moved[:, one + other] = x[:, other + one]
    return moved
