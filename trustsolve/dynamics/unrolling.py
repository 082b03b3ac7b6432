"""Copies the graph of one instant to each instant at which it is needed.

A copy is known by its key: the slot times the number of instants, plus the instant. What does not
change with time has the instant 0. What is known at its instant is folded into a constant.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from trustsolve.arrays import Indices, Mask, Vector, add_up, runs
from trustsolve.dynamics.mesh import Basis, Instants, Mesh
from trustsolve.problem.algebra import VARYING, Algebra, Term, Value, slot_term
from trustsolve.problem.builder import Affine, Gathered, GraphBuilder
from trustsolve.problem.graph import Graph, Group, Sums
from trustsolve.problem.operations import NAMED_POWERS, interpret
from trustsolve.problem.timeline import AT, INTEGRAL, Timeline, named_readings


class Unknowns(Protocol):
    """Where the variables of one instant lie on a mesh."""

    mesh: Mesh
    count: int

    def sampling(self, variables: Indices, at: Instants) -> tuple[Indices, Vector, Indices]:
        """Each as a weighted sum of unknowns: the owner, weight and position of every entry."""


class Wanted(NamedTuple):
    slots: Indices
    where: Basis | Vector | None = None
    """If set, each is wanted at all nodes of this basis, or at these places of every interval."""


class _Entries(NamedTuple):
    """Of weighted sums of copies."""

    length: int
    owners: Indices
    weights: Vector
    keys: Indices


class Unrolling:
    def __init__(
        self, graph: Graph, timeline: Timeline, unknowns: Unknowns, wanted: Sequence[Wanted]
    ) -> None:
        self.builder = GraphBuilder()
        self.builder.declare_variables(unknowns.count)
        self.algebra = Algebra(self.builder)
        self._graph, self._timeline, self._unknowns = graph, timeline, unknowns
        self._is_timed: Mask = timeline.is_timed(graph)
        self._meanings = _Meanings(self.algebra, timeline)
        self._list_instants(unknowns.mesh, wanted)
        self._wanted = [*map(self._entries_of, wanted)]
        steps = self._plan(np.unique(np.concatenate([each.keys for each in self._wanted])))
        self._weights, self._slots = np.ones(len(self._keys)), np.zeros(len(self._keys), np.intp)
        self._depths = np.zeros(len(self._keys), np.intp)
        for step in steps:
            step()

    def value(self, number: int) -> Affine:
        """Of what was wanted in this place. The nodes of one slot follow each other."""
        return self._affine(self._wanted[number])

    def slots(self, number: int) -> Indices:
        """The same, in the builder's slots."""
        return self._as_slots(self.value(number))[1]

    def _list_instants(self, mesh: Mesh, wanted: Sequence[Wanted]) -> None:
        """After instant 0 come the nodes, any other places, and the times that formulas name."""
        graph = self._graph
        self._constants = graph.constants(are_signed=True)
        self._readings = named_readings(graph, self._constants)
        others = (mesh.in_each(own.where) for own in wanted if isinstance(own.where, np.ndarray))
        nodes = [mesh.nodes(Basis.CONTINUOUS), mesh.nodes(Basis.LINEAR), *others]
        parts = [mesh.locate(mesh.edges[:1]), *nodes, mesh.locate(self._readings)]
        self._instants = Instants(*map(np.concatenate, zip(*parts, strict=True)))
        self._times = np.concatenate([[0.0], *map(mesh.inner_times, nodes), self._readings])
        self._count, stops = len(self._times), np.cumsum([len(own.places) for own in parts])
        lone, continuous, linear, *self._others = np.split(np.arange(self._count), stops[:-1])
        self._nodes = {None: lone, Basis.CONTINUOUS: continuous, Basis.LINEAR: linear}
        self._nodes[Basis.POINTS] = continuous[1:]

    def _keys_of(self, slots: Indices, instants: Indices) -> Indices:
        return slots * self._count + instants * self._is_timed[slots]

    def _entries_of(self, wanted: Wanted) -> _Entries:
        """An output is multiplied out, so that it becomes one again."""
        where, outputs = wanted.where, self._graph.outputs
        nodes = self._others.pop(0) if isinstance(where, np.ndarray) else self._nodes[where]
        slots, instants = wanted.slots.repeat(len(nodes)), np.tile(nodes, len(wanted.slots))
        if slots.size and slots.min() >= outputs.first:
            return self._summed(outputs, slots, instants)
        count = len(slots)
        return _Entries(count, np.arange(count), np.ones(count), self._keys_of(slots, instants))

    def _summed(self, layer: Sums, slots: Indices, instants: Indices) -> _Entries:
        rows = slots - layer.first
        owners, positions = runs(np.diff(layer.pointers)[rows])
        entries = layer.pointers[rows][owners] + positions
        keys = self._keys_of(layer.sources[entries], instants[owners])
        return _Entries(len(slots), owners, layer.weights[entries], keys)

    def _plan(self, keys: Indices) -> list[Callable[[], None]]:
        """Finds the needed copies from the last layer back. Returns the steps that make them."""
        steps: list[Callable[[], None]] = []
        found: list[Indices] = []
        for layer in reversed(self._graph.inner):
            needed = []
            for part in [layer] if isinstance(layer, Sums) else layer.groups[::-1]:
                keys, own = np.split(keys, [keys.searchsorted(part.first * self._count)])
                if own.size:
                    sources, make = self._step(part, *np.divmod(own, self._count))
                    found.append(own)
                    needed.append(sources.ravel())
                    steps.append(partial(make, own))
            keys = np.unique(np.concatenate([keys, *needed])) if needed else keys
        self._keys = np.concatenate([keys, *found[::-1]])
        return [partial(self._make_variables, keys), *steps[::-1]]

    def _step(
        self, part: Sums | Group, slots: Indices, instants: Indices
    ) -> tuple[Indices, Callable[[Indices], None]]:
        """The keys that these copies read, and what makes them."""
        count = len(slots)
        if isinstance(part, Sums):
            entries = self._summed(part, slots, instants)
        elif (operands := part.operands[:, slots - part.first]).size and part.shape == AT:
            places = self._readings.searchsorted(self._constants[operands[1]])
            keys = self._keys_of(operands[0], self._count - len(self._readings) + places)
            entries = _Entries(count, np.arange(count), np.ones(count), keys)
        elif part.shape == INTEGRAL:
            nodes, weights = self._nodes[Basis.POINTS], self._unknowns.mesh.quadrature(Basis.POINTS)
            keys = self._keys_of(operands[0][:, None], nodes).ravel()
            owners = np.arange(count).repeat(len(nodes))
            entries = _Entries(count, owners, np.tile(weights, count), keys)
        else:
            keys = self._keys_of(operands, instants)
            return keys, partial(self._make_terms, part, keys)
        return entries.keys, partial(self._make_sums, entries)

    def _make_variables(self, keys: Indices) -> None:
        variables, instants = np.divmod(keys, self._count)
        is_clock = variables == self._timeline.clock
        offsets = np.where(is_clock, self._times[instants], variables == self._graph.variables)
        own = (~is_clock & (variables < self._graph.variables)).nonzero()[0]
        at = self._instants.pick(instants[own])
        owners, weights, positions = self._unknowns.sampling(variables[own], at)
        kept = weights != 0
        entries = Gathered(len(keys), own[owners[kept]], weights[kept], positions[kept])
        self._store(keys, Affine(offsets, [], [entries], 0))

    def _make_sums(self, entries: _Entries, keys: Indices) -> None:
        self._store(keys, self._affine(entries))

    def _affine(self, entries: _Entries) -> Affine:
        places = self._keys.searchsorted(entries.keys)
        weights, slots = entries.weights * self._weights[places], self._slots[places]
        is_constant = slots == self.builder.one
        offsets = add_up(entries.owners[is_constant], weights[is_constant], entries.length)
        kept = ~is_constant & (weights != 0)
        varying = Gathered(entries.length, entries.owners[kept], weights[kept], slots[kept])
        return Affine(offsets, [], [varying], int(self._depths[places].max(initial=0)))

    def _store(self, keys: Indices, sums: Affine) -> None:
        places = self._keys.searchsorted(keys)
        self._weights[places], self._slots[places], self._depths[places] = self._as_slots(
            sums, True
        )

    def _as_slots(self, sums: Affine, may_fold: bool = False) -> tuple[Vector, Indices, Indices]:
        """A sum of one slot is that slot. One that is folded is a multiple of the slot of 1."""
        (part,), offsets = sums.gathered, np.asarray(sums.offset)
        lengths = np.bincount(part.rows, minlength=len(offsets))
        is_folded = (lengths == 0) & may_fold
        is_alias = (lengths[part.rows] == 1) & (part.weights == 1) & (offsets[part.rows] == 0)
        slots, depths = np.full(len(offsets), self.builder.one), np.where(is_folded, 0, sums.depth)
        slots[part.rows[is_alias]] = part.sources[is_alias]
        is_new = ~is_folded
        is_new[part.rows[is_alias]] = False
        if count := int(is_new.sum()):
            rows, kept = is_new.cumsum() - 1, ~is_alias
            own = Gathered(count, rows[part.rows[kept]], part.weights[kept], part.sources[kept])
            added = self.builder.add_sum(Affine(offsets[is_new], [], [own], sums.depth))
            slots[is_new], depths[is_new] = added
        return np.where(is_folded, offsets, 1.0), slots, depths

    def _make_terms(self, group: Group, operands: Indices, keys: Indices) -> None:
        sources, targets = self._keys.searchsorted(operands), self._keys.searchsorted(keys)
        is_constant = self._slots[sources] == self.builder.one
        patterns = 2 ** np.arange(len(operands)) @ is_constant
        for pattern in np.unique(patterns):
            own, places = sources[:, patterns == pattern], targets[patterns == pattern]
            if pattern or (self._weights[own] != 1).any():
                found = interpret(group.shape, [*map(self._operand, own)], self._meanings)
            else:
                found = Term(1.0, group.shape, (*self._slots[own],), int(self._depths[own].max()))
            term = self.algebra.as_slots(found)
            self._weights[places], self._depths[places] = term.weight, term.depth
            self._slots[places] = np.where(term.weight == 0, self.builder.one, term.operands[0])

    def _operand(self, places: Indices) -> Value:
        depth = int(self._depths[places].max())
        return self.algebra.from_slots(self._weights[places], self._slots[places], depth)


class _Meanings(dict[str, Callable[..., Any]]):
    """Of the operations, on operands of which some are constants."""

    def __init__(self, algebra: Algebra, timeline: Timeline) -> None:
        self._algebra, self._on_numbers = algebra, timeline.operations

    def __missing__(self, operation: str) -> Callable[..., Value]:
        return partial(self._apply, operation)

    def _apply(self, operation: str, *operands: Any) -> Value:
        algebra, varying = self._algebra, [own for own in operands if isinstance(own, VARYING)]
        if not varying:
            return self._on_numbers[operation](*operands)
        first, last = operands[0], operands[-1]
        if operation == "over":
            return self._apply("times", first, self._apply("reciprocal", last))
        if operation == "times":
            weight = first if first is not varying[0] else last if len(varying) == 1 else 1.0
            return algebra.multiply(weight, varying)
        if operation == "gate" and first is not varying[0]:
            term = algebra.materialize(last)
            return slot_term(term.operands[0], term.depth, np.where(first > 0.5, term.weight, 0.0))
        for exponent, name in NAMED_POWERS.items():
            if operation == name:
                return algebra.power(first, exponent)
        return algebra.apply(operation, *operands)
