"""Values that change with time, and the operations that only they have."""

from enum import IntFlag
from functools import reduce
from operator import or_
from typing import Any

import numpy as np

from trustsolve.arrays import EPSILON, Matrix, Vector, add_up, random_fractions
from trustsolve.errors import shorten
from trustsolve.modelling.compiler.core.faults import Misuse
from trustsolve.modelling.limits import NO_BOUND
from trustsolve.problem.algebra import VARYING, Algebra, Term, Value, slot_term
from trustsolve.problem.builder import Affine, Constant, GraphBuilder, Slots
from trustsolve.problem.operations import BLANK, OPERATIONS, Shape, interpret
from trustsolve.problem.timeline import AT, FLOOR, FUNCTIONALS, INTEGRAL, TABLE

_SAME_FRACTION = 1e-9


class Uses(IntFlag):
    """What a value depends on."""

    CLOCK = 1
    SLOPE = 2
    """It follows the clock other than in steps."""
    FUNCTION = 4
    CONSTANT = 8
    """One that is to be found."""


class WatchingBuilder(GraphBuilder):
    """Knows of each slot what it depends on, and its values at two random points."""

    def watch(self, uses: Any) -> None:
        """Once the variables are declared, with what each of them is."""
        self._uses = np.append(uses, 0).astype(np.uint8)
        draws = 1 + random_fractions(2 * len(uses)).reshape(2, -1)
        self._values: Matrix = np.c_[draws, np.ones(2)]

    def uses(self, value: Value) -> Uses:
        if isinstance(value, Term):
            slots: list[Slots] = [*value.operands]
        elif isinstance(value, Affine):
            slots = [own for _, own in value.entries] + [part.sources for part in value.gathered]
        else:
            slots = []
        return Uses(reduce(or_, (int(np.bitwise_or.reduce(self._uses[s], None)) for s in slots), 0))

    def probed(self, slots: Slots) -> Matrix:
        """A row for each of the two points."""
        return self._values[:, np.atleast_1d(slots)]

    def add_term(self, shape: Shape, operands: tuple[Slots, ...], depth: int) -> tuple[Slots, int]:
        slots, depth = super().add_term(shape, operands, depth)
        uses, values = reduce(or_, (self._uses[own] for own in operands)), np.nan
        if shape in FUNCTIONALS:
            uses = Uses.CONSTANT
        elif shape[-1] in (FLOOR, "exceeds"):
            uses = uses & ~np.uint8(Uses.SLOPE)
        elif shape[-1] in OPERATIONS:
            values = interpret(shape, [*map(self.probed, operands)], OPERATIONS)
        self._record(slots, uses, values)
        return slots, depth

    def add_sum(self, affine: Affine) -> tuple[Slots, int]:
        slots, depth = super().add_sum(affine)
        uses, values = np.zeros(np.size(slots), np.uint8), np.zeros((2, np.size(slots)))
        values += affine.offset
        for weight, source in affine.entries:
            uses |= self._uses[source]
            values += weight * self.probed(source)
        for part in affine.gathered:
            np.bitwise_or.at(uses, part.rows, self._uses[part.sources])
            amounts = part.weights * self.probed(part.sources)
            values += [add_up(part.rows, own, len(uses)) for own in amounts]
        self._record(slots, uses, values)
        return slots, depth

    def _record(self, slots: Slots, uses: Any, values: Any) -> None:
        if self._size > len(self._uses):
            self._uses = np.pad(self._uses, (0, self._size))
            self._values = np.pad(self._values, [(0, 0), (0, self._size)])
        own = np.atleast_1d(slots)
        self._uses[own], self._values[:, own] = uses, values


class TimeAxis:
    def __init__(self, name: str, builder: WatchingBuilder, first: int, channels: int, levels: int):
        """The numbers are those of a Timeline."""
        self.name, self._builder, self._algebra = name, builder, Algebra(builder)
        self.first, self.channels, self.levels = first, channels, levels
        self.clock = first + levels * channels
        self.tables: list[tuple[Vector, Vector]] = []
        self.has_free_end, self.span = False, (0.0, 1.0)
        self.now = slot_term(self.clock)
        self._length: Term | None = None
        """Of the span, if an end is free."""
        self.ends = np.zeros(2, np.intp)
        uses = np.full(builder.one, Uses.CONSTANT)
        uses[first : self.clock], uses[self.clock] = Uses.FUNCTION, Uses.CLOCK | Uses.SLOPE
        builder.watch(uses)

    def run_between(self, start: Value, end: Value) -> Value:
        """Returns the length of the span."""
        algebra = self._algebra
        self.ends[:] = [self.slots_of(start), self.slots_of(end)]
        if isinstance(start, float) and isinstance(end, float):
            if max(-start, end) >= NO_BOUND:
                raise Misuse("it must be finite; take an end by which the functions have settled")
            if not 1e-12 * max(abs(start), abs(end)) < end - start:
                raise Misuse(f"it must end after it starts, but runs from {start:g} to {end:g}")
            self.span = start, end
            return end - start
        self.has_free_end = True
        self._length = length = algebra.materialize(algebra.add([(1.0, end), (-1.0, start)]))
        passed = algebra.multiply(1.0, [length, self.now])
        self.now = algebra.materialize(algebra.add([(1.0, start), (1.0, passed)]))
        return length

    def slots_of(self, value: Value) -> Slots:
        return self._algebra.materialize(self._algebra.affine(value)).operands[0]

    def is_timed(self, value: Value) -> bool:
        return bool(self._builder.uses(value) & (Uses.CLOCK | Uses.FUNCTION))

    def is_known(self, *values: Value) -> bool:
        """Whether they change with nothing but the time, and that is no variable."""
        return not any(self._builder.uses(v) & (Uses.FUNCTION | Uses.CONSTANT) for v in values)

    def check_test(self, relation: str, left: Value, right: Value) -> None:
        uses, name = self._builder.uses(left) | self._builder.uses(right), shorten(self.name)
        if Uses.CLOCK | Uses.CONSTANT in uses and Uses.FUNCTION not in uses:
            cause = f"the end of {name} is free" if self.has_free_end else "it holds a variable"
            raise Misuse(
                f"the time at which this test turns is not fixed, since {cause}; write a smooth "
                f"switch, such as sigmoid(50*({name} - tau))"
            )
        if Uses.SLOPE in uses and relation in ("==", "!="):
            raise Misuse(
                f"this singles out one instant, which has no effect; give a dose as a short pulse, "
                f"as in where(5 <= {name} < 5.01, dose/0.01, 0)"
            )

    def derivative(self, order: int, value: Value) -> Term | None:
        """None unless the value is made of channels, or of their derivatives."""
        slots: Any = value.operands[0] if isinstance(value, Term) else -1
        shift, is_plain = order * self.channels, getattr(value, "shape", ()) == (BLANK,)
        if not (is_plain and np.all((self.first <= slots) & (slots + shift < self.clock))):
            return None
        assert isinstance(value, Term)
        return slot_term(slots + shift, weight=value.weight)

    def at(self, value: Value, time: Value) -> Term:
        term, readings = self._algebra.materialize(value), self.slots_of(self._readings(time))
        placed = self._builder.add_term(AT, (term.operands[0], readings), max(term.depth, 1))
        return slot_term(*placed, term.weight)

    def integral(self, value: Value) -> Value:
        total = self._applied(INTEGRAL, value)
        return self._algebra.multiply(1.0, [self._length, total]) if self._length else total

    def floor(self, value: Value) -> Term:
        return self._applied((BLANK, FLOOR), value)

    def looked_up(self, knots: Vector, values: Vector, value: Value) -> Term:
        self.tables.append((knots, values))
        return self._applied((BLANK, f"{TABLE}{len(self.tables) - 1}"), value)

    def _applied(self, shape: Shape, value: Value) -> Term:
        term = self._algebra.materialize(self._algebra.unweighted(value))
        return slot_term(*self._builder.add_term(shape, term.operands, term.depth))

    def _readings(self, time: Value) -> Constant:
        """Of the clock, at these times."""
        (first, last), name, readings = self.span, shorten(self.name), time
        slack = 4 * EPSILON * max(abs(first), abs(last))
        if self.has_free_end or isinstance(time, VARYING):
            slots, slack = self.slots_of(time), _SAME_FRACTION
            start, end = (self._builder.probed(own) for own in self.ends.tolist())
            one, other = (self._builder.probed(slots) - start) / (end - start)
            if not (np.abs(one - other) <= slack).all() or not self.has_free_end:
                advice = "a formula of parameters"
                advice = "its start, its end or a fraction of it" if self.has_free_end else advice
                raise Misuse(f"this time would move along {name}; it must be {advice}")
            readings = one.round(12) if isinstance(slots, np.ndarray) else round(one.item(), 12)
        assert not isinstance(readings, VARYING)
        if np.any(is_outside := (readings < first - slack) | (readings > last + slack)):
            if self.has_free_end:
                raise Misuse(f"this time lies outside {name}", is_outside)
            shown = f"the time {np.extract(is_outside, readings)[0]:.12g}"
            advice = f" lies outside {name}, which runs from {first:.12g} to {last:.12g}"
            raise Misuse(shown, is_outside, advice)
        clipped = np.clip(readings, first, last)
        return clipped if isinstance(readings, np.ndarray) else float(clipped)
