"""`for` and `if` clauses as arrays of index values, with no Python loop over a range."""

from collections.abc import Callable, Sequence
from itertools import takewhile

import numpy as np

from trustsolve.arrays import Indices, runs
from trustsolve.errors import InvalidRequest, LimitExceeded
from trustsolve.modelling.compiler.control_flow.conditions import holds
from trustsolve.modelling.compiler.control_flow.joins import Join
from trustsolve.modelling.compiler.control_flow.sequences import Run, bound_names, run_of
from trustsolve.modelling.compiler.core.evaluator import Evaluator
from trustsolve.modelling.compiler.core.frames import Frame
from trustsolve.modelling.compiler.core.labels import Label
from trustsolve.modelling.syntax import tree
from trustsolve.problem.builder import Constant

_LEAST_JOINED = 10_000  # fewer pairs of indices are quicker to try than to join
_REPETITIONS = (tree.Range, tree.Each)


def expand_loops(
    expansion: Evaluator,
    loops: tree.Loops,
    frame: Frame,
    check: Callable[[int], None] | None = None,
) -> tuple[Frame, Indices]:
    """The frame inside the loops, and the owner of each inner repetition: its outer one.

    `check` may refuse their number before any memory is taken, unless a last `if` decides it.
    """
    scope, owners, is_live = expansion.scope, np.arange(frame.size), frame.size > 0
    is_whole = not expansion.is_partial  # else other repetitions may fill the loop
    for number, clause in enumerate(loops.clauses):
        # The last clause pays for the body, and an earlier range for its arrays of indices.
        is_last = number == len(loops.clauses) - 1
        with expansion.placing(clause.at, frame):
            if isinstance(clause, _REPETITIONS):
                cost = loops.operands if is_last else len(frame.indices) + 2
                following = loops.clauses[number + 1 :]
                frame, chosen = _repeat(
                    expansion, clause, frame, cost, following, check if is_last else None
                )
            else:
                chosen = holds(expansion, clause, frame).nonzero()[0]
                scope.budget.spend(len(chosen) * loops.operands * is_last)
                frame = frame.select(chosen, scope)
        if is_live and not frame.size and is_whole:
            scope.warn(
                expansion.source, clause.at, "the loop is empty, so its formula has no effect"
            )
        owners, is_live = owners[chosen], frame.size > 0
    return frame, owners


def _repeat(
    expansion: Evaluator,
    clause: tree.Range | tree.Each,
    frame: Frame,
    cost: int,
    following: Sequence[tree.Clause],
    check: Callable[[int], None] | None,
) -> tuple[Frame, Indices]:
    budget, run = expansion.scope.budget, run_of(expansion, clause, frame)
    starts, lengths = np.full(frame.size, run.start), np.full(frame.size, run.length)
    pairs, owners = float(lengths.sum()), None
    if following and frame.size > 1 and pairs >= _LEAST_JOINED and run.is_shared:
        first, stops = starts.min(), starts + lengths
        if (span := stops.max() - first) <= pairs / 2:
            budget.spend(span)
            join = _join(expansion, run, following, frame, first + np.arange(span))
            if join.size < pairs:
                budget.spend(join.size * cost)
                owners, places = join.pairs()
                places = first + places
                is_in_range = (starts[owners] <= places) & (places < stops[owners])
                owners, places = owners[is_in_range], places[is_in_range]
    if owners is None:
        budget.spend(pairs * cost)
        if check:
            check(int(pairs))
        owners, positions = runs(lengths.astype(np.intp))
        places = starts[owners] + positions
    inner = frame.select(owners, expansion.scope)
    inner.indices.update(bound_names(expansion.scope, run, owners, places))
    return inner, owners


def _join(
    expansion: Evaluator, run: Run, following: Sequence[tree.Clause], frame: Frame, places: Constant
) -> Join:
    """Of the outer repetitions with these places of the run, by the `if`s that follow it."""
    count = np.size(places)
    alone = Frame(count, bound_names(expansion.scope, run, np.zeros(count, np.intp), places))

    def evaluate(term: tree.Expression, is_equation: bool) -> tuple[bool, Constant] | None:
        names = tree.names_in(term)
        is_inner = not names.isdisjoint(alone.indices)
        if is_inner and not names.isdisjoint(frame.indices):
            return None
        try:
            value = expansion.value(term, alone if is_inner else frame)
        except LimitExceeded:
            raise
        except InvalidRequest:
            return None  # an earlier condition may guard it; if not, it is reported later
        if isinstance(value, Label) and is_equation:
            return is_inner, value.labels.keys[value.codes]
        return (is_inner, value) if isinstance(value, float | np.ndarray) else None

    tests = takewhile(lambda each: not isinstance(each, _REPETITIONS), following)
    return Join(tree.Logic("and", list(tests), 0), (frame.size, count), evaluate)  # type: ignore[arg-type]
