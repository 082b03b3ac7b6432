"""Gives a parsed formula its meaning: looks names up, folds constants and builds the graph.

An expression is walked once for all repetitions of its loops, which a `Frame` lists. What it gives
is described in values.py.
"""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from trustsolve.arrays import runs
from trustsolve.errors import InvalidRequest, quote, shorten
from trustsolve.modelling.compiler import calculus, complex_values, hints
from trustsolve.modelling.compiler.arrays.broadcasting import entrywise, is_sum_by_label
from trustsolve.modelling.compiler.arrays.indexing import element
from trustsolve.modelling.compiler.arrays.reductions import matrix_product
from trustsolve.modelling.compiler.arrays.shaping import stacked
from trustsolve.modelling.compiler.calls import built_in_call
from trustsolve.modelling.compiler.complex_values import Either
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
    Complex,
    Layout,
    Operand,
    Rows,
    flat_of,
    layout_of,
    number,
)
from trustsolve.modelling.compiler.tables import BoundTable
from trustsolve.modelling.syntax import tree
from trustsolve.modelling.syntax.tokens import Source
from trustsolve.modelling.syntax.vocabulary import CONSTANTS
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
        if isinstance(found := self.value_or_complex(node, frame), Complex):
            raise self.source.error(node.at, complex_values.NOT_HERE)
        return found

    def value_or_complex(self, node: tree.Expression, frame: Frame) -> Either:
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
            return self.value_or_complex(base, frame), stages
        found = self._look_up(base, frame)
        if isinstance(found, BoundTable):
            return self._of_table(found, stages, frame)
        return self._name(base, frame) if isinstance(found, Function) else found, stages

    def _of_table(
        self, table: BoundTable, stages: list[list[tree.Index]], frame: Frame
    ) -> tuple[Operand, list[list[tree.Index]]]:
        """As in pandas, one label picks a column, and a slice or a test picks rows."""
        (first, *others), *later = stages
        with self.placing(first.at, frame):
            if isinstance(first, tree.Text) and (not others or table.has_column(first.text)):
                return table.member(first.text), [others, *later]
            if isinstance(first, tree.Number) and not others:
                return table.column_at(first.value), [[], *later]
            if others or isinstance(
                first, tree.Slice | tree.NewAxis | tree.Comparison | tree.Logic
            ):
                return table.matrix(), stages
            if isinstance(flat_of(self.value(first, frame)), Label):
                return table.matrix(), [[tree.Slice(None, None, None, first.at), first], *later]
            name = shorten(table.name)
            raise Misuse(
                f"this is ambiguous: write {name}[i, :] for a row, or {name}[:, i] for a column"
            )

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

    def _name(self, node: tree.Name, frame: Frame) -> Either:
        found = self._look_up(node, frame)
        if isinstance(found, Array) and node.name not in frame.indices:
            self.scope.read[node.name] = math.inf
        elif isinstance(found, EntryTable):
            self.scope.budget.spend(found.layout.size)
            return Array(
                found.entries(np.arange(found.layout.size), self.scope.algebra), found.layout
            )
        elif isinstance(found, BoundTable):
            return found.matrix()
        elif isinstance(found, Function):
            raise Misuse(f"{quote(node.name)} is a function; write {shorten(node.name)}(...)")
        elif isinstance(found, Rows):
            raise Misuse(hints.unequal_rows(found))
        return found

    def _listing(self, node: tree.Listing, frame: Frame) -> Either:
        items: list[Any] = [self.value_or_complex(item, frame) for item in node.items]
        if Complex not in map(type, items):
            return stacked(self.scope, items)
        pairs = (complex_values.made_of(self.scope, *complex_values.parts_of(z)) for z in items)
        return Complex(*(stacked(self.scope, part) for part in zip(*pairs, strict=True)))

    def _sum(self, node: tree.Sum, frame: Frame) -> Either:
        terms: list[Any] = [self.value_or_complex(term, frame) for _, term in node.terms]
        signs, kinds = [sign for sign, _ in node.terms], set(map(type, terms))
        if Complex in kinds:
            return complex_values.added(self.scope, signs, *terms)
        if Array not in kinds:
            return self._arithmetic.add(signs, *terms)
        shapes = {layout_of(term).shape for term in terms}
        has_column = any(len(shape) == 1 and (*shape, 1) in shapes - {(1, 1)} for shape in shapes)
        if has_column and not re.search("None|newaxis|keepdims", self.source.text):
            warning = (
                "a column and a list meet in a full table here; ravel(...) makes a column a list"
            )
            self.scope.warn(self.source, node.at, warning)
        total = entrywise(self.scope, partial(self._arithmetic.add, signs), *terms)
        return _as_sum_by_label(total) if all(map(is_sum_by_label, terms)) else total

    def _product(self, node: tree.Product, frame: Frame) -> Either:
        operators: list[tuple[str, int]] = []
        factors: list[Any] = []
        for operator, factor in node.factors:
            value = self.value_or_complex(factor, frame)
            if factors and (isinstance(value, Complex) or isinstance(factors[0], Complex)):
                with self.placing(factor.at - 1, frame):
                    before = self._multiplied(operators, factors)
                    value = complex_values.combined(self.scope, operator, before, value)
                operator, operators, factors = "*", [], []
            elif operator == "@":
                with self.placing(factor.at - 1, frame):
                    before = self._multiplied(operators, factors)
                    product = matrix_product(self.scope, before, value)  # type: ignore[arg-type]
                operator, value, operators, factors = "*", self._shared(product, frame), [], []
            operators.append((operator, factor.at))
            factors.append(value)
        return self._multiplied(operators, factors)

    def _multiplied(self, operators: list[tuple[str, int]], factors: list[Operand]) -> Operand:
        if len(factors) == 1:
            return factors[0]
        product = entrywise(self.scope, partial(self._arithmetic.multiply, operators), *factors)
        if not isinstance(product, Array):
            return product
        arrays = [
            (sign, x) for (sign, _), x in zip(operators, factors, strict=True) if type(x) is Array
        ]
        keeps_0 = all(sign == "*" and is_sum_by_label(x) for sign, x in arrays)
        return _as_sum_by_label(product) if keeps_0 else product

    def _power(self, node: tree.Power, frame: Frame) -> Either:
        base, exponent = (self.value_or_complex(x, frame) for x in (node.base, node.exponent))
        if isinstance(base, Complex) or isinstance(exponent, Complex):
            return complex_values.combined(self.scope, "^", base, exponent)
        shape = base.layout.shape if isinstance(base, Array) else ()
        is_square = len(shape) == 2 and shape[0] == shape[1] > 1
        if is_square and isinstance(exponent, float) and exponent in (-1, -0.5):
            advice = "for the inverse of a matrix, write inv(A), and for its entries 1/A"
            self.scope.warn(self.source, node.at, f"this power is taken entry by entry; {advice}")
        return entrywise(self.scope, self._arithmetic.power, base, exponent)

    def _call(self, node: tree.Call, frame: Frame) -> Either:
        if node.is_declared:
            return self._declared_call(node, frame)
        if node.function == "range" and 1 <= len(node.arguments) <= 3 and not node.keywords:
            return self._range(node, frame)
        if node.function == "len" and len(node.arguments) == 1:
            return self._length(node.arguments[0], frame)
        found = built_in_call(self, node, frame)
        return found if isinstance(found, Complex) else self._shared(found, frame)

    def _declared_call(self, node: tree.Call, frame: Frame) -> Either:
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
            key: scope.computed_once(self.value_or_complex(each, frame))
            for key, each in given.items()
        }
        scope.calls.append(name)
        try:
            inner = Expansion(scope, function.source)
            inner.is_partial = True
            return inner.value_or_complex(function.body, Frame(frame.count, arguments))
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
            self._look_up(node, frame)
            if isinstance(node, tree.Name)
            else self.value_or_complex(node, frame)
        )
        if isinstance(found, BoundTable):
            return float(found.length)
        found = found.real if isinstance(found, Complex) else found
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


def _as_sum_by_label(value: Any) -> Array:
    """For a result that would be 0 for a label that its operands lack."""
    return Array(value.flat, replace(value.layout, counts_others_as_0=True))


_RULES: dict[type, Callable[[Expansion, Any, Frame], Either]] = {
    tree.Number: Expansion._number,
    tree.Name: Expansion._name,
    tree.Text: Expansion._text,
    tree.Element: element,
    tree.Derivative: calculus.derivative,
    tree.AtTime: calculus.at_time,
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
