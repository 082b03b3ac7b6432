"""The segments of an `.nl` file, gathered in whatever order they come."""

import math
from collections import defaultdict

import numpy as np

from trustsolve.arrays import Matrix, Vector
from trustsolve.errors import invalid, quote
from trustsolve.modelling.compiler.core.faults import Budget, Misuse
from trustsolve.modelling.nl.expressions import ExpressionReader
from trustsolve.modelling.nl.header import Header
from trustsolve.modelling.nl.streams import Stream
from trustsolve.problem.algebra import VARYING, Algebra, Value, scale
from trustsolve.problem.builder import Affine
from trustsolve.problem.choices import OrderedSet

OBJECTIVE = -1
"""The row of the first objective. The others are left aside."""

_WARM_START_SUFFIXES = ("ipopt_zL_in", "ipopt_zU_in")
_REAL_SUFFIX = 4


class Segments:
    def __init__(self, header: Header, stream: Stream, algebra: Algebra, budget: Budget) -> None:
        self._header, self._stream, self._algebra, self._budget = header, stream, algebra, budget
        self._expressions = ExpressionReader(stream, algebra, header.variables, budget)
        self._parts: dict[int, list[Value]] = defaultdict(list)
        self._seen: set[tuple[str, int]] = set()
        self.maximizes = self.is_warm_start = False
        self._sos: dict[str, dict[int, float]] = {"sosno": {}, "ref": {}}
        self.start, self.duals = np.zeros(header.variables), np.zeros(header.constraints)
        self.bounds: Matrix | None = None
        self.row_bounds: Matrix = np.full((2, header.constraints), [[-np.inf], [np.inf]])

    def read(self) -> None:
        header, stream = self._header, self._stream
        while letter := stream.letter():
            match letter:
                case "C" | "J":
                    self._row_part(letter, self._once(letter, header.constraints, "constraint"))
                case "O" | "G":
                    self._objective_part(letter, self._once(letter, header.objectives, "objective"))
                case "V":
                    self._defined_variable()
                case "b":
                    self.bounds = self._bounds(header.variables)
                case "r":
                    self.row_bounds = self._bounds(header.constraints)
                case "x":
                    self._fill(self.start, "variable")
                case "d":
                    self._fill(self.duals, "constraint")
                case "k" | "K":
                    for _ in range(stream.count()):
                        stream.integer()
                case "S":
                    self._suffix()
                case "F":
                    *_, name = stream.integer(), stream.integer(), stream.integer(), stream.name()
                    raise invalid("nl", f"the external function {quote(name)} is not supported")
                case "L":
                    raise invalid("nl", "logical constraints are not supported")
                case _:
                    raise stream.mistake(f"no segment begins with {quote(letter)}")

    def body(self, row: int) -> Affine:
        """Its expression plus its linear terms."""
        return self._algebra.add([(1.0, part) for part in self._parts.get(row, ())])

    def _once(self, letter: str, count: int, noun: str) -> int:
        index = self._stream.index(count, noun)
        if (letter, index) in self._seen:
            raise self._stream.mistake(f"the segment {letter}{index} comes twice")
        self._seen.add((letter, index))
        return index

    def _row_part(self, letter: str, row: int) -> None:
        is_linear = letter in "JG"
        part = self._linear_terms(self._stream.count()) if is_linear else self._expressions.read()
        self._parts[row].append(part)

    def _objective_part(self, letter: str, number: int) -> None:
        if letter == "O" and self._stream.integer() and number == 0:
            self.maximizes = True
        self._row_part(letter, OBJECTIVE - number)

    def _defined_variable(self) -> None:
        index, count, _ = self._stream.integer(), self._stream.count(), self._stream.integer()
        terms = self._linear_terms(count)
        value = self._expressions.read()
        if terms.entries or terms.offset:
            value = self._algebra.add([(1.0, value), (1.0, terms)])
        self._expressions.define(index, value)

    def _linear_terms(self, count: int) -> Affine:
        self._budget.spend(count)
        pairs = ((self._expressions.variable(), self._stream.finite()) for _ in range(count))
        parts = [scale(v, w) if isinstance(v, VARYING) else v * w for v, w in pairs if w]
        return self._algebra.add([(1.0, part) for part in parts])

    def _bounds(self, count: int) -> Matrix:
        stream, pairs = self._stream, []
        for _ in range(count):
            form = stream.letter()
            if form == "5":
                raise invalid("nl", "complementarity constraints are not supported")
            if not (form and form in "01234"):
                raise stream.mistake("expected a kind of bound, from 0 to 4")
            lower = stream.real() if form in "024" else -math.inf
            upper = stream.real() if form in "01" else lower if form == "4" else math.inf
            if lower == math.inf or upper == -math.inf:
                raise stream.mistake("no number lies within this infinite bound")
            pairs.append((lower, upper))
        return np.array(pairs).reshape(count, 2).T.copy()

    def _fill(self, values: Vector, noun: str) -> None:
        for _ in range(self._stream.count()):
            index = self._stream.index(len(values), noun)
            values[index] = self._stream.finite()

    def _suffix(self) -> None:
        stream = self._stream
        kind, count, name = stream.integer(), stream.count(), stream.name()
        value = stream.real if kind & _REAL_SUFFIX else stream.integer
        entries = {stream.integer(): value() for _ in range(count)}
        # AMPL's `sos` only hints at what its own binary variables enforce. Without any, it is more.
        if name == "sos" and any(entries.values()) and not any(self._header.integers):
            raise invalid("nl", "an SOS needs binary variables, or the suffixes sosno and ref")
        if name in self._sos and kind & 3 == 0:
            if not all(0 <= k < self._header.variables for k in entries):
                raise Misuse(f"the suffix {name} is of a variable that does not exist")
            self._sos[name] = entries
        self.is_warm_start |= name in _WARM_START_SUFFIXES

    def ordered_sets(self) -> tuple[OrderedSet, ...]:
        """A positive sosno names a set of type 1, and a negative one a set of type 2."""
        numbers, places, members = self._sos["sosno"], self._sos["ref"], defaultdict(list)
        for variable in sorted(numbers, key=lambda k: places.get(k, 0.0)):
            members[numbers[variable]].append(variable)
        return tuple(OrderedSet(np.array(own), 1 + (k < 0)) for k, own in members.items() if k)
