"""The inputs of a problem, which are known functions of time, and where they jump or bend."""

from functools import cached_property

import numpy as np

from trustsolve.arrays import Mask, Matrix, Vector
from trustsolve.dynamics.mesh import Basis, Mesh
from trustsolve.dynamics.roles import Roles
from trustsolve.problem.graph import Group, Sums, layer_matrix
from trustsolve.problem.operations import KINKS, interpret
from trustsolve.problem.timeline import AT, FLOOR, TABLE

_SAMPLES = 8192
_MOST_BREAKS = 100_000
_NUMBERS_AT_ONCE = 2_000_000
_RESOLVED = 1e-3  # of an input's range


class Inputs:
    def __init__(self, roles: Roles) -> None:
        graph, self._timeline = roles.problem.graph, roles.timeline
        is_known = self._timeline.is_known(graph)
        is_input = is_known & roles.is_timed
        # Those that an equation or an integral reads, and all that they need.
        is_read = np.zeros(graph.size, bool)
        is_read[graph.outputs.span] = is_input[graph.outputs.span]
        for layer in graph.layers:
            is_reader = ~is_known[layer.span]
            for group in () if isinstance(layer, Sums) else layer.groups:
                is_reader[group.first - layer.span.start :][: group.operands.shape[1]] &= (
                    group.shape != AT
                )
            is_read[layer.sources[is_reader[layer.rows] & is_input[layer.sources]]] = True
        read = is_read.nonzero()[0]
        is_needed = graph.slots_below(read)
        is_needed[[self._timeline.clock, graph.variables]] = True
        self._numbers, self._size = is_needed.cumsum() - 1, int(is_needed.sum())
        self._read = self._numbers[read]
        self._one, self._clock = self._numbers[[graph.variables, self._timeline.clock]]
        self._parts = [
            part.renumbered(rows, self._numbers)
            for layer in graph.layers
            for part in ([layer] if isinstance(layer, Sums) else layer.groups)
            if (rows := is_needed[part.span].nonzero()[0]).size
        ]

    @cached_property
    def breaks(self) -> Vector:
        """Each switch is sought between the samples, and beside the breaks of those below it."""
        whole = Mesh(np.array(self._timeline.span), 1)
        times, found = np.linspace(*self._timeline.span, _SAMPLES), np.zeros(0)
        for number, part in enumerate(self._parts):
            if isinstance(part, Group) and _is_a_switch(part):
                before, after = self._turns(number, times, whole.resolution / 4)
                times, found = np.unique(np.r_[times, before, after]), np.r_[found, after]
        return whole.with_edges(found).edges[1:-1]

    def is_unresolved(self, mesh: Mesh) -> Mask:
        """The intervals whose nodes miss a feature of an input, such as a narrow pulse."""
        is_missed = np.zeros(mesh.count, bool)
        if not self._parts:
            return is_missed
        at = mesh.locate(np.linspace(*self._timeline.span, _SAMPLES + 1)[1:-1])
        exact = self._values(mesh.inner_times(at))[self._read]
        nodes = self._values(mesh.inner_times(mesh.nodes(Basis.POINTS)))[self._read]
        errors = np.abs(mesh.sample(Basis.POINTS, nodes, at) - exact)
        allowed = _RESOLVED * np.ptp(exact, axis=1) + 1e-9 * np.abs(exact).max(axis=1)
        is_missed[at.intervals[(errors > allowed[:, None]).any(axis=0)]] = True
        return is_missed

    def _values(self, times: Vector, count: int | None = None) -> Matrix:
        """A row for each slot, of which only so many parts are filled in."""
        values = np.zeros((self._size, len(times)))
        values[self._one], values[self._clock] = 1.0, times
        for part in self._parts[:count]:
            if isinstance(part, Sums):
                values[part.span] = layer_matrix(part, part.weights) @ values[: part.first]
            else:
                operands = [values[own] for own in part.operands]
                values[part.span] = interpret(part.shape, operands, self._timeline.operations)
        return values

    def _sides(self, number: int, times: Vector) -> Matrix:
        """Which piece each switch of that part is on."""
        group = self._parts[number]
        assert isinstance(group, Group)
        if len(times) > 1 and len(times) * self._size > _NUMBERS_AT_ONCE:
            return np.hstack([self._sides(number, own) for own in np.array_split(times, 2)])
        first, *others = self._values(times, number)[group.operands]
        if (operation := group.shape[-1]) == FLOOR:
            return np.nan_to_num(np.floor(first))
        if operation.startswith(TABLE):
            return 1.0 * self._timeline.tables[int(operation[len(TABLE) :])][0].searchsorted(first)
        return 1.0 * (first > (others[0] if others else 0.0))

    def _turns(self, number: int, times: Vector, width: float) -> tuple[Vector, Vector]:
        """The last time before each turn of a switch, and the first one after it."""
        sides = self._sides(number, times)
        turns = (sides[:, 1:] != sides[:, :-1]).any(axis=0).nonzero()[0]
        before, after = times[turns], times[turns + 1]
        while 0 < len(before) <= _MOST_BREAKS and (after - before).max() > width:
            parts = 16 if len(before) < _SAMPLES / 16 else 2
            cuts = np.linspace(before, after, parts + 1, axis=1)
            sides = self._sides(number, cuts.ravel()).reshape(-1, *cuts.shape)
            has_turn = (sides[..., 1:] != sides[..., :-1]).any(axis=0)
            before, after = cuts[:, :-1][has_turn], cuts[:, 1:][has_turn]
        return before, after


def _is_a_switch(group: Group) -> bool:
    operation = group.shape[-1]
    return operation in (*KINKS, "exceeds", FLOOR) or operation.startswith(TABLE)
