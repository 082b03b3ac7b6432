"""`for` and `if` clauses as arrays of index values, with no Python loop over a range."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

import numpy as np

from trustsolve.arrays import Indices, Mask, Vector, runs
from trustsolve.compiler.joins import Join
from trustsolve.errors import InvalidProblem, LimitExceeded
from trustsolve.language import tree
from trustsolve.language.tokens import Source
from trustsolve.problem.builder import Constant

_RELATIONS: dict[str, np.ufunc] = {
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}
_LARGEST_EXACT_INTEGER = 2.0**53
_LEAST_JOINED = 10_000  # fewer pairs of indices are quicker to try than to join


@dataclass(frozen=True, slots=True)
class Frame:
    """The repetitions of the loops around an expression; `count` is None outside all loops."""

    count: int | None
    indices: dict[str, Vector]

    @property
    def size(self) -> int:
        return 1 if self.count is None else self.count

    def select(self, repetitions: Indices) -> "Frame":
        return Frame(len(repetitions), {n: v[repetitions] for n, v in self.indices.items()})

    def first_where(self, values: Constant, condition: Mask | np.bool_ | bool) -> tuple[float, str]:
        """The first value that meets the condition, and the phrase for its repetition."""
        if not isinstance(values, np.ndarray):
            return values, ""
        return float(values[np.argmax(condition)]), self.when(condition)

    def when(self, condition: Mask | np.bool_ | bool) -> str:
        """A phrase such as " when i = 3", for the first repetition that meets the condition."""
        if not isinstance(condition, np.ndarray):
            return ""
        repetition = np.argmax(condition)
        return " when " + ", ".join(
            f"{name} = {v[repetition]:.0f}" for name, v in self.indices.items()
        )


OUTSIDE = Frame(None, {})


class Budget:
    """Counts expanded terms over all formulas of a request."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._spent = 0.0

    def spend(self, terms: float, source: Source, at: int) -> None:
        self._spent += terms
        if self._spent > self._limit:
            message = f"the loops expand to more than the limit of {self._limit:,} terms"
            raise source.error(at, message, LimitExceeded)


@dataclass(slots=True)
class LoopExpander:
    source: Source
    budget: Budget
    constant: Callable[[tree.Expression, Frame, str], Constant]
    """Evaluates an expression that must be constant; the text names its role."""

    def expand(self, loops: tree.Loops, frame: Frame) -> tuple[Frame, Indices]:
        """The frame inside the loops, and the owner of each inner repetition: its outer one."""
        owners = np.arange(frame.size)
        for number, clause in enumerate(loops.clauses):
            # The last clause pays for the body, and an earlier range for its arrays of indices.
            is_last = number == len(loops.clauses) - 1
            if isinstance(clause, tree.Range):
                cost = loops.operands if is_last else len(frame.indices) + 2
                frame, chosen = self._repeat(clause, frame, cost, loops.clauses[number + 1 :])
            else:
                chosen = self._holds(clause, frame).nonzero()[0]
                self.budget.spend(len(chosen) * loops.operands * is_last, self.source, clause.at)
                frame = frame.select(chosen)
            owners = owners[chosen]
        return frame, owners

    def whole_numbers(self, expression: tree.Expression, frame: Frame, role: str) -> Constant:
        values = self.constant(expression, frame, role)
        unfit = np.not_equal(values, np.floor(values)) | (np.abs(values) > _LARGEST_EXACT_INTEGER)
        if unfit.any():
            raise self._not_whole(expression, role, *frame.first_where(values, unfit))
        return values

    def _not_whole(
        self, expression: tree.Expression, role: str, value: float, when: str
    ) -> InvalidProblem:
        fault = "is beyond the limit of 2^53" if value.is_integer() else "is not a whole number"
        return self.source.error(expression.at, f"{role} is {value:.15g}{when}, which {fault}")

    def _repeat(
        self,
        clause: tree.Range,
        frame: Frame,
        cost: int,
        following: list[tree.Range | tree.Condition],
    ) -> tuple[Frame, Indices]:
        given = [self.whole_numbers(a, frame, "an argument of range") for a in clause.arguments]
        if len(given) == 1:
            given.insert(0, 0.0)  # the default start
        if len(given) == 2:
            given.append(1.0)  # the default step
        start, stop, step = (np.full(frame.size, value) for value in given)
        if not step.all():
            raise self.source.error(clause.at, "the step of a range cannot be 0")
        lengths = np.maximum(np.ceil((stop - start) / step), 0)
        pairs = float(lengths.sum())
        may_join = following and frame.size > 1 and pairs >= _LEAST_JOINED and (step == 1).all()
        if may_join and (span := stop.max() - start.min()) <= pairs / 2:
            self.budget.spend(span, self.source, clause.at)
            join = self._join(clause, following, frame, start.min() + np.arange(span))
            if join.size < pairs:
                self.budget.spend(join.size * cost, self.source, clause.at)
                owners, places = join.pairs()
                values = start.min() + places
                is_in_range = (start[owners] <= values) & (values < stop[owners])
                return _inner(frame, owners[is_in_range], clause.index, values[is_in_range])
        self.budget.spend(pairs * cost, self.source, clause.at)
        owners, position = runs(lengths.astype(np.intp))
        return _inner(frame, owners, clause.index, start[owners] + step[owners] * position)

    def _join(
        self,
        clause: tree.Range,
        following: list[tree.Range | tree.Condition],
        frame: Frame,
        values: Vector,
    ) -> Join:
        """Of the outer repetitions with these values of the index, by the `if`s that follow it."""
        alone = Frame(len(values), {clause.index: values})

        def evaluate(term: tree.Expression) -> tuple[bool, Constant] | None:
            names = tree.names_in(term)
            is_inner = clause.index in names
            if is_inner and not names.isdisjoint(frame.indices):
                return None
            try:
                return is_inner, self.constant(term, alone if is_inner else frame, "a condition")
            except InvalidProblem:
                return None  # an earlier condition may guard it; if not, it is reported later

        conditions: list[Any] = list(
            takewhile(lambda each: not isinstance(each, tree.Range), following)
        )
        return Join(tree.Logic("and", conditions, clause.at), (frame.size, len(values)), evaluate)

    def _holds(self, condition: tree.Condition, frame: Frame) -> Mask:
        if isinstance(condition, tree.Comparison):
            self.budget.spend(frame.size * len(condition.sides), self.source, condition.at)
            sides = [self.constant(side, frame, "a condition") for side in condition.sides]
            holds = np.ones(frame.size, bool)
            for number, relation in enumerate(condition.relations):
                holds &= _RELATIONS[relation](sides[number], sides[number + 1])
            return holds
        if condition.operator == "not":
            return ~self._holds(condition.conditions[0], frame)
        # As in Python, a later part is asked only where the answer is still open, so that
        # `i > 0 and a[i - 1] > 0` never reads a[-1].
        open_answer = condition.operator == "and"
        holds = np.full(frame.size, open_answer)
        for part in condition.conditions:
            undecided = (holds == open_answer).nonzero()[0]
            holds[undecided] = self._holds(part, frame.select(undecided))
        return holds


def _inner(frame: Frame, owners: Indices, index: str, values: Vector) -> tuple[Frame, Indices]:
    inner = frame.select(owners)
    inner.indices[index] = values
    return inner, owners
