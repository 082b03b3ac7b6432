"""Arithmetic on values that depend on the variables, done for all repetitions of a loop at once.

Products and functions fuse into one term until they meet a sum, a kink or the size cap. There the
value is given a slot in the graph, and what follows sees only a blank.
"""

from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from trustsolve.arrays import Indices, add_up, runs
from trustsolve.problem.builder import (
    Affine,
    Constant,
    Gathered,
    GraphBuilder,
    Slots,
    count_of,
    count_of_sum,
    spread,
)
from trustsolve.problem.operations import BLANK, GATES, KINKS, NAMED_POWERS, Shape

# Bounds the length of one kernel, and makes it likely that the shape has been seen before.
MAX_SHAPE_SIZE = 7
_LEAST_DENSE_FORM = 1000
_DENSE_FRACTION = 0.3
_PLAIN: Shape = (BLANK,)


@dataclass(slots=True)
class Term:
    """A weight times a shape of the operands. `depth` is that of the deepest operand."""

    weight: Constant
    shape: Shape
    operands: tuple[Slots, ...]
    depth: int


Varying: TypeAlias = Term | Affine
Value: TypeAlias = Constant | Varying
VARYING = (Term, Affine)


def slot_term(slots: Slots, depth: int = 0, weight: Constant = 1.0) -> Term:
    return Term(weight, _PLAIN, (slots,), depth)


def repetitions_of(value: Value) -> int | None:
    """None for a lone value."""
    if isinstance(value, Term):
        return count_of((value.weight, *value.operands))
    return count_of_sum(value) if isinstance(value, Affine) else count_of((value,))


def scale(value: Varying, factor: Constant) -> Varying:
    if isinstance(value, Term):
        return Term(value.weight * factor, value.shape, value.operands, value.depth)
    gathered = [
        replace(
            part,
            weights=part.weights
            * (factor[part.rows] if isinstance(factor, np.ndarray) else factor),
        )
        for part in value.gathered
    ]
    entries = [(weight * factor, slots) for weight, slots in value.entries]
    return Affine(value.offset * factor, entries, gathered, value.depth)


class Algebra:
    def __init__(self, builder: GraphBuilder) -> None:
        self._builder = builder

    @property
    def one(self) -> int:
        return self._builder.one

    def add(self, terms: list[tuple[float, Value]]) -> Affine:
        """The sum of the values, each times its sign."""
        total = Affine(0.0, [], [], 0)
        for sign, value in terms:
            if isinstance(value, Term):
                slots, depth = self._place(value)
                total.entries.append((sign * value.weight, slots))
            elif isinstance(value, Affine):
                signed = value if sign > 0 else scale(value, sign)
                assert isinstance(signed, Affine)
                total.offset = total.offset + signed.offset
                total.entries += signed.entries
                total.gathered += signed.gathered
                depth = value.depth
            else:
                total.offset = total.offset + sign * value
                continue
            if depth > total.depth:
                total.depth = depth
        return total

    def affine(self, value: Value) -> Affine:
        return value if isinstance(value, Affine) else self.add([(1.0, value)])

    def multiply(self, weight: Constant, factors: list[Varying]) -> Varying:
        if len(factors) == 1:
            return scale(factors[0], weight)
        terms = [self._term(factor) for factor in factors]
        for term in terms:
            weight = weight * term.weight
        terms = self._merge_repeats(terms)
        if 2 * len(terms) - 1 <= MAX_SHAPE_SIZE:  # a long product might overflow if reordered
            terms.sort(key=lambda term: (term.shape[-1] == "reciprocal", term.shape))
        while len(terms) > 1:
            terms = self._fuse_neighbours(terms)
        return Term(weight, terms[0].shape, terms[0].operands, terms[0].depth)

    def power(self, base: Value, exponent: Value) -> Varying:
        """`base^exponent`, where at least one of the two varies."""
        if isinstance(exponent, VARYING):
            return self.apply("power", base, exponent)
        assert isinstance(base, VARYING)
        if isinstance(exponent, np.ndarray) or exponent not in NAMED_POWERS:
            is_one = isinstance(exponent, float) and exponent == 1
            return base if is_one else self.apply("monomial", base, exponent)
        if isinstance(base, Term) and exponent.is_integer() and not _is_one(base.weight):
            weight = np.power(base.weight, exponent)
            if np.isfinite(weight).all():
                term = self._fuse(NAMED_POWERS[exponent], [base])
                term.weight = weight if isinstance(weight, np.ndarray) else float(weight)
                return term
        return self.apply(NAMED_POWERS[exponent], base)

    def apply(self, operation: str, *arguments: Value) -> Term:
        terms = [self.unweighted(argument) for argument in arguments]
        if operation in KINKS or operation in GATES:
            return self.materialize(
                self._fuse(operation, [self.materialize(term) for term in terms])
            )
        return self._fuse(operation, terms)

    def materialize(self, value: Value) -> Term:
        """The value as a multiple of one slot, so that it is computed once however often used."""
        if isinstance(value, Term):
            return slot_term(*self._place(value), value.weight)
        return slot_term(*self._builder.add_sum(self.affine(value)))

    def take(self, value: Varying, positions: Slots) -> Varying:
        """The value in these repetitions. What would be computed more often gets slots first."""
        if (count := repetitions_of(value)) is None:
            return value
        is_listed = isinstance(positions, np.ndarray)
        if (is_listed and np.size(positions) > count) or getattr(value, "gathered", None):
            value = self.materialize(value)

        def chosen(part: Any) -> Any:
            if not isinstance(part, np.ndarray):
                return part
            return part[positions] if is_listed else part.item(positions)

        if isinstance(value, Term):
            return Term(
                chosen(value.weight), value.shape, (*map(chosen, value.operands),), value.depth
            )
        entries = [(chosen(weight), chosen(slots)) for weight, slots in value.entries]
        return Affine(chosen(value.offset), entries, [], value.depth)

    def as_slots(self, value: Value) -> Term:
        """As `materialize`, but a constant becomes a multiple of the slot that holds 1."""
        if isinstance(value, VARYING):
            return self.materialize(value)
        return slot_term(self.one, weight=value)

    def from_slots(self, weights: Constant, slots: Slots, depth: int) -> Value:
        """The reverse of `as_slots`."""
        if isinstance(slots, np.ndarray):
            assert isinstance(weights, np.ndarray)
            if (slots == self.one).all():
                return weights
            return slot_term(slots, depth, 1.0 if (weights == 1).all() else weights)
        return weights if slots == self.one else slot_term(slots, depth, weights)

    def join(self, parts: list[tuple[Value, int]]) -> Value:
        """Values with these numbers of repetitions, one after the other."""
        size = sum(count for _, count in parts)
        weights, slots, depth, start = np.empty(size), np.empty(size, np.intp), 0, 0
        for value, count in parts:
            term, span = self.as_slots(value), slice(start, start + count)
            weights[span], slots[span] = term.weight, term.operands[0]
            depth, start = max(depth, term.depth), span.stop
        return self.from_slots(weights, slots, depth)

    def total(self, value: Varying, owners: Indices, count: int | None) -> Affine:
        """Sum a loop's repetitions into `count` sums; `owners` says which each belongs to."""
        if count is None and (factored := self._factor_dense_form(value)):
            value, owners = factored, np.zeros(np.size(factored.operands[0]), np.intp)
        body = self.affine(value)
        gathered = [replace(part, count=count, rows=owners[part.rows]) for part in body.gathered]
        gathered.append(Gathered(count, *spread(body.entries, owners)))
        offsets = add_up(owners, np.full(len(owners), body.offset), 1 if count is None else count)
        return Affine(float(offsets[0]) if count is None else offsets, [], gathered, body.depth)

    def reduce(self, operation: str, value: Varying, owners: Indices, count: int | None) -> Term:
        """Like `total` for a product, `min` or `max`: pairwise, in few layers. Empty gives 1."""
        operand = self.materialize(self.unweighted(value))
        slots, depth = np.full(len(owners), operand.operands[0]), operand.depth
        lengths = np.bincount(owners, minlength=1 if count is None else count)
        while lengths.max(initial=0) > 1:
            owner, position = runs(lengths)
            kept = position % 2 == 0
            left = (kept & (position + 1 < lengths[owner])).nonzero()[0]
            shape = (BLANK, BLANK, operation)
            slots[left], depth = self._builder.add_term(
                shape, (slots[left], slots[left + 1]), depth
            )
            slots, lengths = slots[kept], (lengths + 1) // 2
        results = np.full(len(lengths), self.one)
        results[lengths > 0] = slots
        return slot_term(int(results[0]) if count is None else results, depth)

    def _factor_dense_form(self, value: Varying) -> Term | None:
        """Σ S[i, j] a[i] b[j] with a dense S, as the terms a[i] (S b)[i]: a matrix product."""
        if not (isinstance(value, Term) and value.shape == (BLANK, BLANK, "times")):
            return None
        left, right = value.operands
        if not (isinstance(left, np.ndarray) and isinstance(right, np.ndarray)):
            return None
        if len(left) < _LEAST_DENSE_FORM or _DENSE_FRACTION * np.ptp(left) * np.ptp(right) > len(
            left
        ):
            return None
        lowest = left.min()
        rows = Gathered(
            int(np.ptp(left)) + 1, left - lowest, np.full(len(left), value.weight), right
        )
        sums, depth = self._builder.add_sum(Affine(0.0, [], [rows], value.depth))
        used = np.bincount(rows.rows).nonzero()[0]
        return Term(1.0, value.shape, (lowest + used, np.asarray(sums)[used]), depth)

    def _place(self, term: Term) -> tuple[Slots, int]:
        """The slots and depth of the term without its weight."""
        if len(term.shape) == 1:
            return term.operands[0], term.depth
        return self._builder.add_term(term.shape, term.operands, term.depth)

    def _term(self, value: Value) -> Term:
        return value if isinstance(value, Term) else self.materialize(value)

    def unweighted(self, value: Value) -> Term:
        if isinstance(value, Term) and _is_one(value.weight):
            return value
        return self.materialize(self.affine(value))

    def _fuse(self, operation: str, terms: list[Term]) -> Term:
        """The operation on these terms, their weights left aside."""
        shape: Shape = ()
        operands: tuple[Slots, ...] = ()
        depth = 0
        for term in terms:
            shape, operands, depth = (
                shape + term.shape,
                operands + term.operands,
                max(depth, term.depth),
            )
        if len(shape) >= MAX_SHAPE_SIZE:
            return self._fuse(operation, [self.materialize(term) for term in terms])
        return Term(1.0, (*shape, operation), operands, depth)

    def _fuse_neighbours(self, factors: list[Term]) -> list[Term]:
        """Fewer factors with the same product; a long product becomes a shallow tree."""
        fused = [factors[0]]
        for factor in factors[1:]:
            # A true division rounds once, and so gives the value that the user's own code gives.
            divides = factor.shape[-1] == "reciprocal"
            operand = replace(factor, shape=factor.shape[:-1]) if divides else factor
            if len(fused[-1].shape) + len(operand.shape) < MAX_SHAPE_SIZE:
                fused[-1] = self._fuse("over" if divides else "times", [fused[-1], operand])
            else:
                fused.append(factor)
        return fused if len(fused) == 1 else [self.materialize(factor) for factor in fused]

    def _merge_repeats(self, factors: list[Term]) -> list[Term]:
        """Turn `a*a` into `a^2`. Weights are left aside."""
        repeats: dict[object, list[Term]] = {}
        for number, factor in enumerate(factors):
            is_lone = count_of(factor.operands) is None
            key = (factor.shape, factor.operands) if is_lone else number
            repeats.setdefault(key, []).append(factor)
        if len(repeats) == len(factors):
            return factors
        return [
            self._term(self.power(Term(1.0, a.shape, a.operands, a.depth), 1.0 + len(others)))
            for a, *others in repeats.values()
        ]


def _is_one(weight: Constant) -> bool:
    return isinstance(weight, float) and weight == 1
