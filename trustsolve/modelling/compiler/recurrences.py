"""Definitions of entries, such as "v[t]": "a + b*v[t - 1] for t in range(1, n)".

Each is first tried for all its repetitions at once. If it reads entries that are still to come, it
goes step by step, in its loop's order, and takes turns with the definitions that it waits for.
"""

import math
from collections import defaultdict, deque
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from trustsolve.arrays import Indices
from trustsolve.errors import invalid, quote
from trustsolve.modelling.compiler.arrays.broadcasting import common_layout, spread
from trustsolve.modelling.compiler.control_flow.loops import expand_loops
from trustsolve.modelling.compiler.core.entry_tables import EntryTable, NotYet
from trustsolve.modelling.compiler.core.faults import Misuse
from trustsolve.modelling.compiler.core.frames import OUTSIDE
from trustsolve.modelling.compiler.core.labels import Label, Labels, on_common_labels
from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.compiler.core.values import Layout, layout_of, number
from trustsolve.modelling.compiler.expansion import TERMS_FOR_EACH_OPERAND, Expansion
from trustsolve.modelling.request.formulas import Entries
from trustsolve.modelling.syntax import tree


def define_entries(scope: Scope, definitions: list[Entries]) -> None:
    """They may read each other."""
    rules = [_Rule(scope, definition) for definition in definitions]
    by_name: dict[str, list[_Rule]] = defaultdict(list)
    for rule in rules:
        by_name[rule.definition.name].append(rule)
    tables = [_table(scope, name, own) for name, own in by_name.items()]
    first_deadlock: Exception | None = None
    while rules:
        has_advanced = [rule.advance() for rule in rules]
        rules = [rule for rule in rules if rule.steps]
        if rules and not any(has_advanced) and not any(rule.split() for rule in rules):
            deadlock = rules[0].deadlock()
            if not any(rule.turn_round() for rule in rules):
                raise first_deadlock or deadlock
            first_deadlock = first_deadlock or deadlock
    for table in tables:
        table.is_complete = True
        if not table.has(None):
            table.item_layout(Layout.plain(()), scope.budget)


class _Rule:
    table: EntryTable
    targets: Indices
    """The item that each repetition defines."""

    def __init__(self, scope: Scope, definition: Entries) -> None:
        self._scope, self.definition = scope, definition
        self._expansion, loops = Expansion(scope, definition.source), definition.loops
        self._frame = expand_loops(self._expansion, loops, OUTSIDE)[0] if loops else OUTSIDE
        self.indices = [self._index(node) for node in definition.indices]
        self.count = self._frame.size
        self.steps = deque([range(self.count)] if self.count else [])
        self._waits_for: NotYet | None = None
        self._is_turned = False

    def advance(self) -> bool:
        """Take the steps that can be taken. Was there any?"""
        if self._waits_for and not self._waits_for.is_over:
            return False
        before = len(self.steps)
        try:
            while self.steps:
                self._take(self.steps[0])
                self.steps.popleft()
        except NotYet as missing:
            self._waits_for = missing.with_traceback(None)
        return len(self.steps) < before

    def split(self) -> bool:
        """Its next step: into those of the outermost loop, or else into single repetitions."""
        step, loops = self.steps[0], self.definition.loops
        if len(step) == 1 or loops is None:
            return False
        outermost: Any = next(iter(self._frame.indices.values()))
        keys = outermost.codes if isinstance(outermost, Label) else outermost
        ends = (
            (np.diff(keys[step.start : step.stop]).nonzero()[0] + 1 + step.start)
            if isinstance(keys, np.ndarray)
            else ()
        )
        cuts = (
            [step.start, *map(int, ends), step.stop]
            if len(ends)
            else range(step.start, step.stop + 1)
        )
        with self._expansion.placing(loops.clauses[0].at, OUTSIDE):
            self._scope.budget.spend(len(cuts) * loops.operands * TERMS_FOR_EACH_OPERAND)
        self.steps.popleft()
        self.steps.extendleft(reversed([range(*pair) for pair in pairwise(cuts)]))
        self._waits_for, self._expansion.is_partial = None, True
        return True

    def turn_round(self) -> bool:
        """Once, for a recurrence that runs backwards while its loop counts up."""
        if self._is_turned or len(self.steps) == 1:
            return False
        self.steps.reverse()
        self._is_turned, self._waits_for = True, None
        return True

    def deadlock(self) -> Exception:
        assert self._waits_for
        entry, when = (
            self._waits_for.table.entry_name(self._waits_for.position),
            self._frame.when(self.steps[0].start),
        )
        advice = "give it a definition of its own, or let the loop reach it first"
        return invalid(
            self.definition.source.field, f"{entry} is used before it is defined{when}; {advice}"
        )

    def _index(self, node: tree.Expression) -> Label | Indices:
        heading, frame = Expansion(self._scope, self.definition.heading), self._frame
        value = heading.value(node, frame)
        if isinstance(value, Label):
            return Label(np.full(frame.size, value.codes), value.labels)
        places = np.full(frame.size, heading.whole_numbers(node, frame, "an index"))
        if (is_negative := places < 0).any():
            when = frame.when(int(is_negative.argmax()))
            raise heading.source.error(0, f"the index is negative{when}; entries count from 0")
        return places.astype(np.intp)

    def _take(self, step: range) -> None:
        scope, frame = self._scope, self._frame
        chosen: Any = step.start if len(step) == 1 else np.arange(step.start, step.stop)
        with self._expansion.placing(self.definition.parsed.at, OUTSIDE):
            frame = frame.select(chosen, scope)
            value = self._expansion.value(self.definition.parsed, frame)
            own = layout_of(value)
            item = self.table.item_layout(own, scope.budget)
            if own.lengths is not None or common_layout([item, own]).shape != item.shape:
                shapes = f"{own.description}, but earlier ones have {item.description}"
                raise Misuse(f"these entries of {quote(self.table.name)} have the shape {shapes}")
            positions: Any = self.targets[chosen] if frame.count else self.targets.item(chosen)
            if item.shape:
                entries = math.prod(item.shape)
                positions = np.add.outer(positions * entries, np.arange(entries)).ravel()
            flat = spread(scope, value, replace(item, count=frame.count))
            self.table.store(positions, flat, scope.algebra)


def _table(scope: Scope, name: str, rules: list[_Rule]) -> EntryTable:
    """Just large enough for the entries that these rules define. It tells them their targets."""
    field = rules[-1].definition.source.field
    if len({len(rule.indices) for rule in rules}) > 1:
        raise invalid(field, f"the definitions of {quote(name)} differ in their number of indices")
    axes = [
        _axis(name, field, column) for column in zip(*(rule.indices for rule in rules), strict=True)
    ]
    shape = tuple(int(places.max(initial=-1)) + 1 for places, _ in axes)
    with Expansion(scope, rules[-1].definition.heading).placing(0, OUTSIDE):
        scope.budget.spend(math.prod(max(length, 1) for length in shape))
    table = EntryTable(name, Layout(shape, tuple(labels for _, labels in axes)))
    targets = sum(places * math.prod(shape[k + 1 :]) for k, (places, _) in enumerate(axes))
    assert isinstance(targets, np.ndarray)
    if (counts := np.bincount(targets, minlength=1)).max() > 1:
        entry = table.indexed.locate(int(counts.argmax()))[1]
        raise invalid(field, f"{quote(name)} is defined twice{entry}")
    ends = np.cumsum([rule.count for rule in rules])
    for rule, own in zip(rules, np.split(targets, ends[:-1]), strict=True):
        rule.table, rule.targets = table, own
    scope.define(name, table)
    return table


def _axis(name: str, field: str, column: tuple[Any, ...]) -> tuple[Indices, Labels | None]:
    """The places that all rules give along one axis, and its labels."""
    if not any(isinstance(each, Label) for each in column):
        return np.concatenate(column), None
    if not any(np.isnan(each.labels.numbers).any() for each in column if isinstance(each, Label)):
        numbers, places = np.unique(np.concatenate([*map(number, column)]), return_inverse=True)
        return places, Labels(tuple(f"{each:.15g}" for each in numbers), name)
    if not all(isinstance(each, Label) for each in column):
        raise invalid(
            field, f"the definitions of {quote(name)} mix labels and numbers in one index"
        )
    common = on_common_labels(column)
    used, places = np.unique(np.concatenate([each.codes for each in common]), return_inverse=True)
    return places, Labels(tuple(common[0].labels.names[k] for k in used), name)
