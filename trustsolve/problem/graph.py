"""All formulas of a problem as layers of sums and of nonlinear terms.

Every value has a numbered slot: first the variables, then the constant 1, then the layers in
order. A layer reads only earlier slots. The last one holds the objective and the constraint rows.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse import csr_array

from trustsolve.arrays import (
    Indices,
    Mask,
    Matrix,
    Sparse,
    Vector,
    add_up,
    all_finite,
    any_true,
    row_pointers,
    runs,
)
from trustsolve.memory import cached_property, cached_unless_large, compact
from trustsolve.problem.memo import Finding, Memo
from trustsolve.problem.operations import BLANK, GATES, KINKS, OPERATIONS, Shape, interpret

_FEW = 8
_MANY = 300
_TINY = 4000  # entries of a matrix whose product costs less than calling SciPy
_SHORT = 128
_OF_THE_PATTERN = "span", "rows", "_is_full", "_long_sums", "_filled_rows"
QUADRATIC = ((BLANK, "square"), (BLANK, BLANK, "times"))


@dataclass(frozen=True)
class Sums:
    """Weighted sums of earlier slots, as the rows of a compressed sparse matrix."""

    first: int
    pointers: Indices
    sources: Indices
    weights: Vector

    @cached_property
    def span(self) -> slice:
        return slice(self.first, self.first + len(self.pointers) - 1)

    @cached_unless_large
    def rows(self) -> Indices:
        return _rows(self.pointers)

    @cached_property
    def matrix(self) -> Matrix | Sparse:
        """Times the values of all earlier slots, this gives the layer's own."""
        count = len(self.pointers) - 1
        if count * self.first > _TINY and not self._is_full:
            return layer_matrix(self, self.weights)
        places = self.rows * self.first + self.sources
        return add_up(places, self.weights, count * self.first).reshape(count, self.first)

    @property
    def absolute(self) -> "Sums":
        """The same sums with every weight made positive."""
        return self._absolute or self

    @cached_property
    def _absolute(self) -> "Sums | None":
        return self.with_weights(np.abs(self.weights)) if any_true(self.weights < 0) else None

    def sweep_back(self, adjoints: Vector, weights: Vector) -> None:
        """Add to the adjoint of each source that of the sums it is in, times its weight there."""
        if len(self.sources) > _TINY:
            adjoints[: self.first] += self._transposed @ adjoints[self.span]
        else:
            _sweep_back(self, adjoints, weights)

    def sweep_forward(self, changes: Vector, weights: Vector) -> None:
        """Fill in the change of each sum from those of its sources."""
        self.evaluate(changes)

    def evaluate(self, slots: Vector) -> None:
        """Fill in this layer's slots from the earlier ones."""
        # In a full matrix, a 0 would pass on the NaN of a slot that the sum does not read.
        if all_finite(slots[: self.first]) if self._is_full else self._long_sums is not None:
            slots[self.span] = self.matrix @ slots[: self.first]
            for slot, entries in self._long_sums or ():
                slots[slot] = np.add.reduce(slots[self.sources[entries]] * self.weights[entries])
            return
        # NumPy adds pairwise. Added one by one, a long sum's rounding would hide a late gain.
        filled, starts = self._filled_rows
        totals = np.add.reduceat(slots[self.sources] * self.weights, starts)
        if filled is None:
            slots[self.span] = totals
        else:
            slots[self.span] = 0.0
            slots[self.span][filled] = totals

    @cached_property
    def _transposed(self) -> Matrix | Sparse:
        return self.matrix.T

    @cached_property
    def _is_full(self) -> bool:
        """Whether these are many sums over most of the same slots, as dense data gives."""
        count = len(self.pointers) - 1
        return count > _FEW and len(self.sources) > max(_TINY, count * self.first / 2)

    @cached_property
    def _long_sums(self) -> list[tuple[int, slice]] | None:
        """Where nearly all of many sums are short: the slot and the entries of each other one."""
        if len(self.pointers) <= _MANY or self._is_full:
            return None
        slots = self.first + (np.diff(self.pointers) > _SHORT).nonzero()[0]
        return (
            [(slot, entries_of(self, slot)) for slot in slots.tolist()]
            if len(slots) <= _FEW
            else None
        )

    @cached_property
    def _filled_rows(self) -> tuple[Indices | None, Indices]:
        """The rows that have an entry, or None if all do; and where each of them starts."""
        starts = self.pointers[:-1]
        filled = (starts < self.pointers[1:]).nonzero()[0]
        return (None, starts) if len(filled) == len(starts) else (filled, starts[filled])

    def with_weights(self, weights: Vector) -> "Sums":
        """It keeps what is known of the pattern."""
        other, known = Sums(self.first, self.pointers, self.sources, weights), vars(self)
        vars(other).update({name: known[name] for name in _OF_THE_PATTERN if name in known})
        return other

    def extended(self, sources: Indices, weights: Matrix) -> "Sums":
        """With one more sum for each row of these two tables."""
        ends = self.pointers[-1] + sources.shape[1] * np.arange(1, len(sources) + 1)
        return Sums(
            self.first,
            np.append(self.pointers, ends),
            np.append(self.sources, sources),
            np.append(self.weights, weights),
        )

    def moved(self, extra: int, numbers: Indices) -> "Sums":
        """Behind `extra` further slots, and reading each source by its new number."""
        return replace(self, first=self.first + extra, sources=numbers[self.sources])

    def renumbered(self, rows: Indices, numbers: Indices) -> "Sums":
        """These sums alone, in a graph where each slot has its new number."""
        own, first = self.select(rows), int(numbers[self.first + rows[0]])
        return Sums(first, own.pointers, numbers[own.sources], own.weights)

    def select(self, rows: Indices) -> "Sums":
        kept, lengths = self.entries_in(rows), np.diff(self.pointers)[rows]
        return Sums(self.first, row_pointers(lengths), self.sources[kept], self.weights[kept])

    def entries_in(self, rows: Indices) -> Indices:
        starts = self.pointers[rows]
        owner, position = runs(self.pointers[rows + 1] - starts)
        return starts[owner] + position


@dataclass(frozen=True)
class Group:
    """Instances of one shape; `operands[k]` has the slots that fill its k-th blank."""

    first: int
    shape: Shape
    operands: Indices

    @cached_property
    def span(self) -> slice:
        return slice(self.first, self.first + self.operands.shape[1])

    @cached_property
    def _blanks(self) -> list[Indices]:
        return list(self.operands)

    def gather(self, values: Vector) -> list[Vector]:
        """The value in each blank, for all instances."""
        return [values[slots] for slots in self._blanks]

    def renumbered(self, rows: Indices, numbers: Indices) -> "Group":
        """These terms alone, in a graph where each slot has its new number."""
        first = int(numbers[self.first + rows[0]])
        return Group(first, self.shape, numbers[self.operands[:, rows]])


@dataclass(frozen=True)
class Terms:
    """Nonlinear terms. `pointers` and `sources` list each term's operands, as Sums does."""

    groups: list[Group]

    @cached_property
    def span(self) -> slice:
        return slice(self.groups[0].first, self.groups[-1].span.stop)

    def evaluate(self, slots: Vector) -> None:
        """Fill in this layer's slots from the earlier ones."""
        for group in self.groups:
            slots[group.span] = interpret(group.shape, group.gather(slots), OPERATIONS)

    def sweep_back(self, adjoints: Vector, weights: Vector) -> None:
        """Add to the adjoint of each operand that of its terms, times their slopes in it."""
        _sweep_back(self, adjoints, weights)

    def sweep_forward(self, changes: Vector, weights: Vector) -> None:
        """Fill in the change of each term from those of its operands, times its slopes in them."""
        changes[self.span] = np.add.reduceat(weights * changes[self.sources], self.pointers[:-1])

    def moved(self, extra: int, numbers: Indices) -> "Terms":
        """Behind `extra` further slots, and reading each source by its new number."""
        return Terms([Group(g.first + extra, g.shape, numbers[g.operands]) for g in self.groups])

    @cached_property
    def sources(self) -> Indices:
        parts = [group.operands.T.ravel() for group in self.groups]
        return np.concatenate(parts) if len(parts) > 1 else parts[0]

    @cached_unless_large
    def pointers(self) -> Indices:
        blanks, instances = np.array([group.operands.shape for group in self.groups]).T
        return row_pointers(blanks.repeat(instances))

    @cached_property
    def rows(self) -> Indices:
        return _rows(self.pointers)

    @cached_property
    def is_gated(self) -> Mask:
        """For each source, whether it is the operand of a gate."""
        is_gate = [group.shape[-1] in GATES for group in self.groups]
        return np.repeat(is_gate, [group.operands.size for group in self.groups])


def layer_matrix(layer: Sums | Terms, weights: Vector) -> Sparse:
    shape = (len(layer.pointers) - 1, layer.span.start)
    return csr_array((weights, layer.sources, layer.pointers), shape)


def entries_of(layer: Sums | Terms, slot: int) -> slice:
    """Where the layer lists the sources of one of its slots."""
    row = slot - layer.span.start
    return slice(layer.pointers[row], layer.pointers[row + 1])


def _sweep_back(layer: Sums | Terms, adjoints: Vector, weights: Vector) -> None:
    passed = adjoints[layer.span][layer.rows] * weights
    adjoints[: layer.span.start] += np.bincount(layer.sources, passed, layer.span.start)


def _rows(pointers: Indices) -> Indices:
    return np.arange(len(pointers) - 1).repeat(pointers[1:] - pointers[:-1])


@dataclass(frozen=True)
class Graph:
    variables: int
    inner: list[Sums | Terms]
    outputs: Sums
    memo: Memo | None = field(default=None, init=False, repr=False, compare=False)
    """Shared by the graphs that `with_constants` has made from one another."""

    def with_constants(self, weights: Mapping[int, Vector]) -> "Graph":
        """With these weights in the layers of these numbers. Only the constants may differ."""
        *inner, outputs = layers = [
            layer.with_weights(weights[k]) if isinstance(layer, Sums) and k in weights else layer
            for k, layer in enumerate(self.layers)
        ]
        other = object.__new__(Graph)
        changed = {"inner": inner, "outputs": outputs, "layers": layers}
        vars(other).update(vars(self), memo=self.memo or Memo(), **changed)
        return other

    def recall(
        self, topic: object, basis: Callable[[], object], find: Callable[[], Finding]
    ) -> Finding:
        """What `find` gives. It must depend on no constant of the graph that the basis lacks."""
        return self.memo.recall(topic, basis(), find) if self.memo else find()

    def inner_weights(self) -> list[bytes]:
        """A basis for what depends on the constants inside terms."""
        return [layer.weights.tobytes() for layer in self._sums[:-1]]

    @cached_property
    def layers(self) -> list[Sums | Terms]:
        return [*self.inner, self.outputs]

    @cached_property
    def size(self) -> int:
        return int(self.outputs.span.stop)

    @property
    def groups(self) -> list[Group]:
        return [group for layer in self.inner if isinstance(layer, Terms) for group in layer.groups]

    @cached_property
    def has_kinks(self) -> bool:
        return any(group.shape[-1] in KINKS for group in self.groups)

    @cached_property
    def has_gates(self) -> bool:
        return any(group.shape[-1] in GATES for group in self.groups)

    def reached(self, passes_gates: Callable[[int], Mask | bool]) -> Mask:
        """The slots that an output depends on.

        `passes_gates` says of a layer's number which of its sources count, if a gate reads them.
        """
        is_reached = np.zeros(self.size, bool)
        is_reached[self.outputs.span] = True
        for number, layer in reversed(list(enumerate(self.layers))):
            passes = is_reached[layer.span][layer.rows]
            if isinstance(layer, Terms):
                passes &= ~layer.is_gated | passes_gates(number)
            is_reached[layer.sources[passes]] = True
        return is_reached

    def slots_below(self, slots: Indices) -> Mask:
        """These slots, and all on which any of them depends."""
        is_reached = np.zeros(self.size, bool)
        is_reached[slots] = True
        for layer in reversed(self.layers):
            is_reached[layer.sources[is_reached[layer.span][layer.rows]]] = True
        return is_reached

    def variables_below(self, slots: Indices) -> Mask:
        """Those on which any of these slots depends."""
        return self.slots_below(slots)[: self.variables]

    def constants(self, are_signed: bool = False) -> Vector:
        """For each slot, the constant in its sum or else its size; 0 if there is none."""
        sizes = np.zeros(self.size)
        for layer, (slots, entries) in zip(self._sums, self._constant_places, strict=True):
            sizes[slots] = layer.weights[entries]
        return sizes if are_signed else np.abs(sizes)

    @property
    def _sums(self) -> list[Sums]:
        return [layer for layer in self.layers if isinstance(layer, Sums)]

    @cached_property
    def _constant_places(self) -> list[tuple[Indices, Indices]]:
        """For each layer of sums, the slots that have a constant, and its entries."""
        found = ((layer, (layer.sources == self.variables).nonzero()[0]) for layer in self._sums)
        return [(compact(own.first + own.rows[at]), compact(at)) for own, at in found]

    def multiplied_out(self, slot: int) -> Vector:
        """The weight of each variable and term in a slot, through any sums within sums."""
        weights = np.zeros(self.size)
        weights[slot] = 1.0
        return self.through_sums(weights)

    def through_sums(self, weights: Vector) -> Vector:
        """Passes the weight of each sum on to its sources, in place."""
        for layer in reversed(self.layers):
            if isinstance(layer, Sums) and weights[layer.span].any():
                layer.sweep_back(weights, layer.weights)
                weights[layer.span] = 0.0
        return weights

    def with_more_variables(self, extra: int, read: Indices | None = None) -> "Graph":
        """They follow the others. What read slot k now reads `read[k]`, by default the same."""
        numbers = self.moved_slots(extra) if read is None else read
        inner = [layer.moved(extra, numbers) for layer in self.inner]
        return Graph(self.variables + extra, inner, self.outputs.moved(extra, numbers))

    def moved_slots(self, extra: int) -> Indices:
        """The number of each slot, once there are so many more variables."""
        numbers = np.arange(self.size)
        numbers[self.variables :] += extra
        return numbers

    def layer_of(self, slot: int) -> int:
        return next(k for k, layer in enumerate(self.layers) if slot < layer.span.stop)

    def evaluate(self, variables: Vector) -> Vector:
        """The value of every slot."""
        slots = np.empty(self.size)
        slots[: self.variables], slots[self.variables] = variables, 1.0
        for layer in self.layers:
            layer.evaluate(slots)
        return slots

    @cached_property
    def is_in_a_term(self) -> Mask:
        """For each variable, whether it may be part of a nonlinear term."""
        is_read = np.zeros(self.size, bool)
        for layer in self.inner:
            is_read[layer.sources] = True
        return is_read[: self.variables]

    @cached_property
    def is_quadratic(self) -> bool:
        """Whether every term is a square or a product of two linear operands."""
        shapes = [{g.shape for g in each.groups} for each in self.inner if isinstance(each, Terms)]
        return len(shapes) <= 1 and all(own and own <= {*QUADRATIC} for own in shapes)

    def degrees(self, free: Mask, slots: Indices | None = None) -> Indices:
        """Of these slots or the outputs: 0 if constant in the free variables, 1 if linear, or 2."""
        degree = np.zeros(self.size, np.intp)
        degree[: self.variables] = free
        for layer in self.layers:
            reached = degree[layer.sources]
            if isinstance(layer, Terms):
                reached = 2 * (reached > 0)
            np.maximum.at(degree[layer.span], layer.rows, reached)
        return degree[self.outputs.span if slots is None else slots]
