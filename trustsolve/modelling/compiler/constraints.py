"""From the entries of `subject_to` to rows of the graph, each with its two bounds."""

import math
from collections.abc import Iterator
from itertools import chain, islice, pairwise, product
from typing import Any

import numpy as np

from trustsolve.arrays import Vector, runs
from trustsolve.modelling.compiler.arrays.broadcasting import broadcast
from trustsolve.modelling.compiler.calculus import check_not_timed
from trustsolve.modelling.compiler.control_flow.loops import expand_loops
from trustsolve.modelling.compiler.core.faults import Misuse, TooLarge
from trustsolve.modelling.compiler.core.frames import OUTSIDE, Frame
from trustsolve.modelling.compiler.core.labels import Label
from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.compiler.core.values import Array, Layout, number
from trustsolve.modelling.compiler.declarations import drop_huge_bounds
from trustsolve.modelling.compiler.expansion import Expansion
from trustsolve.modelling.compiler.strictness import StrictRows
from trustsolve.modelling.limits import NO_BOUND
from trustsolve.modelling.request.formulas import Constraint
from trustsolve.modelling.syntax import tree
from trustsolve.problem.algebra import VARYING, Value
from trustsolve.problem.builder import GraphBuilder
from trustsolve.problem.choices import Condition, Disjunction
from trustsolve.problem.problem import ConstraintRows, RowIndices, RowLabels

_MIRROR = str.maketrans("<>", "><")
_MOST_ALTERNATIVES = 64
_MOST_INDEXED = 100_000  # rows; beyond this, listing them would slow the answer


class ConstraintCompiler:
    def __init__(self, builder: GraphBuilder, scope: Scope, most_rows: int) -> None:
        self._builder, self._scope, self._algebra = builder, scope, scope.algebra
        self._most_rows = most_rows
        self.entries: list[ConstraintRows] = []
        self._bounds: list[tuple[Any, ...]] = []
        self._rows = 0
        self.strict: list[StrictRows] = []
        self.disjunctions: list[Disjunction] = []

    def add(self, constraint: Constraint) -> None:
        comparison, loops = constraint.parsed.comparison, constraint.parsed.loops
        expansion = Expansion(self._scope, constraint.source)
        frame = expand_loops(expansion, loops, OUTSIDE, self._check_room)[0] if loops else OUTSIDE
        first = self._rows
        with expansion.placing(comparison.at, frame):
            self._check_room(frame.size)
            parts = [*_comparisons_in(comparison)]
            given = [expansion.value(side, frame) for part in parts for side in part.sides]
            for side in given if isinstance(comparison, tree.Logic) else ():
                advice = "alternatives can hold at given times, but not for all"
                check_not_timed(self._scope, side, constraint.source, "this", advice)
            sides, layout = self._sides(given, frame)
            is_family = loops is not None or bool(layout.shape)
            count = layout.size if is_family else None
            if isinstance(comparison, tree.Logic):
                blocks = self._add_alternatives(comparison, sides, count)
            else:
                blocks = self._add_comparison(comparison, sides, layout, count)
        for link in constraint.parsed.strict:
            is_upper = ("<" in parts[0].relations[link]) == (link == len(sides) - 2)
            start = first + layout.size * (1 + is_upper) * (blocks > 1)
            rows = slice(start, start + layout.size)
            self.strict.append(StrictRows(constraint.source, parts[0], link, rows, is_upper))
        if layout.shape and not layout.size and frame.size:
            self._scope.warn(
                constraint.source, comparison.at, "the arrays are empty, so this has no effect"
            )
        places = _row_places(loops, frame, layout) if is_family else (None, None)
        self.entries.append(
            ConstraintRows(
                constraint.source.field,
                constraint.name,
                first,
                layout.size,
                is_family,
                blocks,
                *places,
            )
        )

    def _check_room(self, rows: int) -> None:
        if self._rows + rows > self._most_rows:
            raise TooLarge(f"there are more constraints than the limit of {self._most_rows:,}")

    def _sides(self, given: list[Any], frame: Frame) -> tuple[list[Value], Layout]:
        """With an entry for each row."""
        if Array not in map(type, given):
            return [*map(number, given)], Layout((), (), frame.count)
        repetitions = [] if frame.count is None else [np.zeros(frame.count)]
        flats, layout = broadcast(self._scope, [*given, *repetitions], self._check_room)
        return [*map(number, flats[: len(given)])], layout

    def row_bounds(self) -> tuple[Vector, Vector, Vector]:
        """For every row: its lower bound, its upper bound, and the offset of its reported value."""
        lower, upper, report_offsets = np.empty((3, self._rows))
        for rows, *values in self._bounds:
            lower[rows], upper[rows], report_offsets[rows] = values
        drop_huge_bounds(lower, upper)
        return lower, upper, report_offsets

    def add_relation(self, left: Value, relation: str, right: Value, count: int | None) -> None:
        if isinstance(left, float) and abs(left) >= NO_BOUND:
            # An infinite constant stands for no bound, which only the right side can become.
            left, relation, right = right, relation.translate(_MIRROR), left
        if self._varies(right):
            left, right = self._algebra.add([(1.0, left), (-1.0, right)]), 0.0
        lower = -math.inf if relation == "<=" else right
        upper = math.inf if relation == ">=" else right
        self._add_rows(left, count, lower, upper, right)

    def add_implied(
        self, field: str, left: Value, relation: str, right: Value, count: int | None
    ) -> None:
        """One that stands in another field than `subject_to`."""
        self.entries.append(ConstraintRows(field, None, self._rows, count or 1, count is not None))
        self.add_relation(left, relation, right, count)

    def _add_alternatives(self, logic: tree.Logic, sides: list[Value], count: int | None) -> int:
        """Add a block of rows without bounds for each relation, and return their number."""
        size, blocks, waiting = 1 if count is None else count, len(self._bounds), iter(sides)

        def alternatives(node: Any) -> list[list[Condition]]:
            if isinstance(node, tree.Comparison):
                pairs = pairwise([*islice(waiting, len(node.sides))])
                return [[*map(condition, node.relations, pairs)]]
            parts = [*map(alternatives, node.conditions)]
            if node.operator == "or":
                return [*chain.from_iterable(parts)]
            if math.prod(map(len, parts)) > _MOST_ALTERNATIVES:
                raise TooLarge(f"multiplied out, it has over {_MOST_ALTERNATIVES} alternatives")
            return [[*chain.from_iterable(each)] for each in product(*parts)]

        def condition(relation: str, pair: tuple[Value, Value]) -> Condition:
            self._check_room(size)
            self.add_relation(pair[0], relation[0] + "=", pair[1], count)
            rows, *ends, offset = self._bounds.pop()
            self._bounds.append((rows, -math.inf, math.inf, offset))
            lower, upper = (np.full(size, end) for end in ends)
            drop_huge_bounds(lower, upper)
            return Condition(
                np.arange(self._rows - size, self._rows), lower, upper, len(relation) < 2
            )

        self.disjunctions.append(Disjunction(len(self.entries), alternatives(logic)))
        return len(self._bounds) - blocks

    def _add_comparison(
        self, comparison: tree.Comparison, sides: list[Value], layout: Layout, count: int | None
    ) -> int:
        """Add the rows of a relation or a range, and return how many blocks they form."""
        if len(sides) == 2:
            self.add_relation(sides[0], comparison.relations[0][0] + "=", sides[1], count)
            return 1
        lower, middle, upper = sides if "<" in comparison.relations[0] else sides[::-1]
        if self._varies(lower) or self._varies(upper):
            middle = self._algebra.affine(middle)
            # The middle alone has no bounds. It is there to be reported as the value.
            self._add_rows(middle, count, -math.inf, math.inf, 0.0)
            self.add_relation(middle, ">=", lower, count)
            self.add_relation(middle, "<=", upper, count)
            return 3
        are_numbers = not (isinstance(lower, VARYING) or isinstance(upper, VARYING))
        if are_numbers and np.any(is_reversed := np.greater(lower, upper)):  # type: ignore[arg-type]
            raise Misuse("the lower end is above the upper end", is_reversed).within(layout)
        self._add_rows(middle, count, lower, upper, 0.0)
        return 1

    def _varies(self, value: Value) -> bool:
        return isinstance(value, VARYING)

    def _add_rows(self, body: Value, count: int | None, *ends: Any) -> None:
        """The ends are the lower bound, the upper bound, and the offset of the reported value."""
        self._builder.add_outputs(self._algebra.affine(body), count)
        rows = self._rows if count is None else slice(self._rows, self._rows + count)
        self._bounds.append((rows, *ends))
        self._rows += 1 if count is None else count


def _comparisons_in(node: Any) -> Iterator[tree.Comparison]:
    if isinstance(node, tree.Logic):
        yield from chain.from_iterable(map(_comparisons_in, node.conditions))
    else:
        yield node


def _row_places(
    loops: tree.Loops | None, frame: Frame, layout: Layout
) -> tuple[RowLabels | None, RowIndices | None]:
    """Where each row of a family lies: as labels if it has any, and else as whole numbers."""
    counters = (
        {each.index for each in loops.clauses if isinstance(each, tree.Range)} if loops else set()
    )
    bound = [v for name, v in frame.indices.items() if isinstance(v, Label) or name in counters]
    has_labels = any(layout.labels) or Label in map(type, bound)
    is_counted = not (loops and tree.Each in map(type, loops.clauses))
    if not (has_labels or (is_counted and layout.size <= _MOST_INDEXED)):
        return None, None
    entries = _texts if has_labels else _whole_numbers
    owners, places = runs(layout.sizes())
    columns = [entries(value, frame.size)[owners] for value in bound]
    for axis, labels in enumerate(layout.labels):
        indices = places // max(1, math.prod(layout.shape[axis + 1 :])) % max(1, layout.shape[axis])
        columns.append(entries(Label(indices, labels) if labels else indices, len(indices)))
    if has_labels:
        return _by_row(columns), None
    only_count = all(np.array_equal(column, np.arange(len(owners))) for column in columns)
    return None, None if only_count else _by_row(columns)


def _by_row(columns: list[Any]) -> Any:
    lists = [column.tolist() for column in columns]
    return tuple(lists[0]) if len(lists) == 1 else tuple(zip(*lists, strict=True))


def _whole_numbers(value: Any, count: int) -> Any:
    return np.full(count, value).astype(np.int64)


def _texts(value: Any, count: int) -> Any:
    if isinstance(value, Label):
        return np.array(value.labels.names, object)[np.full(count, value.codes)]
    return _whole_numbers(value, count).astype(str).astype(object)
