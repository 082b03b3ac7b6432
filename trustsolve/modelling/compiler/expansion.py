"""Gives a parsed formula its meaning: looks names up, folds constants and builds the graph.

An expression is walked once for all repetitions of its loops, which a `Frame` lists. What it gives
is described in values.py.
"""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from trustsolve.arrays import runs
from trustsolve.errors import InvalidRequest, quote, shorten
from trustsolve.modelling.compiler import hints
from trustsolve.modelling.compiler.arrays.broadcasting import entrywise
from trustsolve.modelling.compiler.arrays.indexing import element
from trustsolve.modelling.compiler.arrays.reductions import matrix_product
from trustsolve.modelling.compiler.arrays.shaping import stacked
from trustsolve.modelling.compiler.calls import built_in_call
from trustsolve.modelling.compiler.control_flow import conditions
from trustsolve.modelling.compiler.control_flow.comprehensions import comprehension, reduction
from trustsolve.modelling.compiler.control_flow.sequences import range_run
from trustsolve.modelling.compiler.core.entry_tables import EntryTable
from trustsolve.modelling.compiler.core.faults import Misuse
from trustsolve.modelling.compiler.core.frames import OUTSIDE, Frame
from trustsolve.modelling.compiler.core.labels import Label, Labels
from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.compiler.core.values import (
    Array,
    Layout,
    Operand,
    Rows,
    layout_of,
    number,
)
from trustsolve.modelling.syntax import tree
from trustsolve.modelling.syntax.tokens import Source
from trustsolve.modelling.syntax.vocabulary import CONSTANTS
from trustsolve.modelling.tables.table import column_name
from trustsolve.problem.algebra import VARYING
from trustsolve.problem.builder import Constant

_LARGEST_EXACT_INTEGER = 2.0**53
TERMS_FOR_EACH_OPERAND = 25
"""What is walked again for each call or step takes as long as this many terms of a loop."""


@dataclass(frozen=True)
class Function:
    """A definition with arguments."""

    parameters: list[str]
    body: tree.Expression
    source: Source
    operands: int


class Expansion:
    """The expansion of one formula. It is the Evaluator of the other modules."""

    def __init__(self, scope: Scope, source: Source) -> None:
        self.scope, self.source, self._arithmetic = scope, source, scope.arithmetic
        self.is_partial = False
        for at, warning in source.slips:
            scope.warn(source, at, warning)

    def value(self, node: tree.Expression, frame: Frame) -> Operand:
        try:
            return _RULES[type(node)](self, node, frame)
        except Misuse as misuse:
            raise self._placed(misuse, node.at, frame) from None

    def value_or_rows(self, node: tree.Expression, frame: Frame) -> Operand | Rows:
        if isinstance(node, tree.Name) and isinstance(found := self._look_up(node, frame), Rows):
            self.scope.read[node.name] = math.inf
            return found
        return self.value(node, frame)

    def indexable(
        self, base: tree.Expression, stages: list[list[tree.Index]], frame: Frame
    ) -> tuple[Any, list[list[tree.Index]]]:
        if not isinstance(base, tree.Name):
            return self.value(base, frame), stages
        is_table = base.name == "data" and "data" not in self.source.declared
        if (
            is_table
            and "data" not in frame.indices
            and isinstance(header := stages[0][0], tree.Text)
        ):
            column = self.value(tree.Name(column_name(header.text), header.at), OUTSIDE)
            return column, [stages[0][1:], *stages[1:]]
        found = self._look_up(base, frame)
        return self._name(base, frame) if isinstance(found, Function) else found, stages

    def whole_numbers(self, node: tree.Expression, frame: Frame, role: str) -> Constant:
        found = self.value(node, frame)
        with self.placing(node.at, frame):
            if isinstance(found, Array):
                raise Misuse(
                    f"{role} is one number, but this has the shape {found.layout.description}"
                )
            if isinstance(values := number(found), VARYING):
                raise Misuse(f"{role} cannot depend on a variable")
            unfit = np.not_equal(values, np.floor(values)) | (
                np.abs(values) > _LARGEST_EXACT_INTEGER
            )
            if unfit.any():
                value = float(np.extract(unfit, values)[0])
                fault = (
                    "is beyond the limit of 2^53" if value.is_integer() else "is not a whole number"
                )
                raise Misuse(f"{role} is {value:.15g}", unfit, f", which {fault}")
        return values

    @contextmanager
    def placing(self, at: int, frame: Frame) -> Iterator[None]:
        try:
            yield
        except Misuse as misuse:
            raise self._placed(misuse, at, frame) from None

    @contextmanager
    def in_part(self) -> Iterator[None]:
        was_partial, self.is_partial = self.is_partial, True
        try:
            yield
        finally:
            self.is_partial = was_partial

    def _placed(self, misuse: Misuse, at: int, frame: Frame) -> InvalidRequest:
        when = frame.when(misuse.position if misuse.among == frame.count else None)
        message = misuse.message + when + misuse.advice
        return self.source.error(at if misuse.at is None else misuse.at, message, misuse.kind)

    def _number(self, node: tree.Number, frame: Frame) -> Operand:
        return node.value

    def _text(self, node: tree.Text, frame: Frame) -> Operand:
        return Label(0, Labels((node.text,)))

    def _name(self, node: tree.Name, frame: Frame) -> Operand:
        found = self._look_up(node, frame)
        if isinstance(found, Array) and node.name not in frame.indices:
            self.scope.read[node.name] = math.inf
        elif isinstance(found, EntryTable):
            self.scope.budget.spend(found.layout.size)
            return Array(
                found.entries(np.arange(found.layout.size), self.scope.algebra), found.layout
            )
        elif isinstance(found, Function):
            raise Misuse(f"{quote(node.name)} is a function; write {shorten(node.name)}(...)")
        elif isinstance(found, Rows):
            raise Misuse(hints.unequal_rows(found))
        return found

    def _listing(self, node: tree.Listing, frame: Frame) -> Operand:
        return stacked(self.scope, [self.value(item, frame) for item in node.items])

    def _sum(self, node: tree.Sum, frame: Frame) -> Operand:
        terms = [self.value(term, frame) for _, term in node.terms]
        signs = [sign for sign, _ in node.terms]
        if Array not in map(type, terms):
            return self._arithmetic.add(signs, *terms)  # type: ignore[arg-type]
        shapes = {layout_of(term).shape for term in terms}
        has_column = any(len(shape) == 1 and (*shape, 1) in shapes - {(1, 1)} for shape in shapes)
        if has_column and not re.search("None|newaxis|keepdims", self.source.text):
            warning = (
                "a column and a list meet in a full table here; ravel(...) makes a column a list"
            )
            self.scope.warn(self.source, node.at, warning)
        return entrywise(self.scope, partial(self._arithmetic.add, signs), *terms)

    def _product(self, node: tree.Product, frame: Frame) -> Operand:
        operators: list[tuple[str, int]] = []
        factors: list[Operand] = []
        for operator, factor in node.factors:
            value = self.value(factor, frame)
            if operator == "@":
                with self.placing(factor.at - 1, frame):
                    product = matrix_product(
                        self.scope, self._multiplied(operators, factors), value
                    )
                operator, value, operators, factors = "*", self._shared(product, frame), [], []
            operators.append((operator, factor.at))
            factors.append(value)
        return self._multiplied(operators, factors)

    def _multiplied(self, operators: list[tuple[str, int]], factors: list[Operand]) -> Operand:
        if len(factors) == 1:
            return factors[0]
        return entrywise(self.scope, partial(self._arithmetic.multiply, operators), *factors)

    def _power(self, node: tree.Power, frame: Frame) -> Operand:
        base, exponent = self.value(node.base, frame), self.value(node.exponent, frame)
        return entrywise(self.scope, self._arithmetic.power, base, exponent)

    def _call(self, node: tree.Call, frame: Frame) -> Operand:
        if node.is_declared:
            return self._declared_call(node, frame)
        if node.function == "range" and 1 <= len(node.arguments) <= 3 and not node.keywords:
            return self._range(node, frame)
        if node.function == "len" and len(node.arguments) == 1:
            return self._length(node.arguments[0], frame)
        return self._shared(built_in_call(self, node, frame), frame)

    def _declared_call(self, node: tree.Call, frame: Frame) -> Operand:
        scope, name = self.scope, node.function
        function = self._look_up(tree.Name(name, node.at), OUTSIDE)
        if name in scope.calls:
            raise Misuse(f"{quote(name)} calls itself; define a recurrence entry by entry instead")
        given = dict(zip(function.parameters, node.arguments, strict=False)) | node.keywords
        count = len(node.arguments) + len(node.keywords)
        if given.keys() != set(function.parameters) or count != len(given):
            raise Misuse(
                "write it as it is defined: " + shorten(f"{name}({', '.join(function.parameters)})")
            )
        scope.budget.spend(function.operands * (TERMS_FOR_EACH_OPERAND + frame.size))
        arguments = {
            key: scope.computed_once(self.value(each, frame)) for key, each in given.items()
        }
        scope.calls.append(name)
        try:
            inner = Expansion(scope, function.source)
            inner.is_partial = True
            return inner.value(function.body, Frame(frame.count, arguments))
        finally:
            scope.calls.pop()

    def _range(self, node: tree.Call, frame: Frame) -> Operand:
        run = range_run(self, node.arguments, frame)
        is_repeated = bool(np.ndim(run.length) or np.ndim(run.start) or not run.is_shared)
        lengths = np.full(frame.size if is_repeated else 1, run.length)
        self.scope.budget.spend(lengths.sum())
        owners, places = runs(lengths := lengths.astype(np.intp))
        values: Any = run.items(owners, np.full(len(lengths), run.start)[owners] + places)
        if is_repeated and frame.count is not None:
            return Array(values, Layout.of_lengths(lengths))
        return Array.of(values)

    def _length(self, node: tree.Expression, frame: Frame) -> Operand:
        found = (
            self._look_up(node, frame) if isinstance(node, tree.Name) else self.value(node, frame)
        )
        if isinstance(found, Rows):
            return float(found.array.layout.outer)
        if not isinstance(found, Array | EntryTable):
            raise Misuse("len takes an array, but this is a single value")
        layout = found.layout
        return float(layout.shape[0]) if layout.lengths is None else layout.lengths.astype(float)

    def _shared(self, value: Operand, frame: Frame) -> Operand:
        """A long sum that is the same in all repetitions is computed once."""
        is_lone_sum = getattr(value, "gathered", None) and layout_of(value).count is None
        return self.scope.computed_once(value) if is_lone_sum and frame.count is not None else value

    def _look_up(self, node: tree.Name, frame: Frame) -> Any:
        name, scope = node.name, self.scope
        if name in frame.indices:
            return frame.indices[name]
        found = scope.names.get(name)
        if found is not None:
            scope.read.setdefault(name, 0)
            return found
        if name in CONSTANTS and name not in scope.upcoming:
            return CONSTANTS[name]
        raise self.source.error(node.at, hints.unknown_name(name, scope, frame, self.source))


_RULES: dict[type, Callable[[Expansion, Any, Frame], Operand]] = {
    tree.Number: Expansion._number,
    tree.Name: Expansion._name,
    tree.Text: Expansion._text,
    tree.Element: element,
    tree.Listing: Expansion._listing,
    tree.Comprehension: comprehension,
    tree.Sum: Expansion._sum,
    tree.Product: Expansion._product,
    tree.Power: Expansion._power,
    tree.Call: Expansion._call,
    tree.Reduction: reduction,
    tree.Conditional: conditions.conditional,
    tree.Comparison: conditions.test_as_number,
    tree.Logic: conditions.test_as_number,
}
