"""Tests, and the choice between two values. A test is 1 where it holds and 0 elsewhere."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial, reduce
from typing import Any, TypeAlias

import numpy as np

from trustsolve.arrays import Mask
from trustsolve.errors import InvalidRequest
from trustsolve.modelling.compiler.arrays.broadcasting import (
    common_layout,
    entrywise,
    spread,
    with_new_axis,
)
from trustsolve.modelling.compiler.arrays.reductions import reduce_array
from trustsolve.modelling.compiler.arrays.shaping import unlabelled
from trustsolve.modelling.compiler.control_flow.hinges import hinge_or_choice
from trustsolve.modelling.compiler.core.entry_tables import NotYet
from trustsolve.modelling.compiler.core.evaluator import Evaluator
from trustsolve.modelling.compiler.core.faults import Misuse
from trustsolve.modelling.compiler.core.frames import Frame
from trustsolve.modelling.compiler.core.labels import Label
from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.compiler.core.values import (
    Array,
    Flat,
    Layout,
    Operand,
    flat_of,
    in_repetitions,
    joined,
    laid_out,
    layout_of,
    take,
)
from trustsolve.modelling.syntax import tree
from trustsolve.problem.algebra import VARYING

Branch: TypeAlias = Callable[[Frame], Operand]


def holds(expansion: Evaluator, test: tree.Expression, frame: Frame) -> Mask:
    """For the `if` of a loop."""
    found = truth(expansion, test, frame)
    if isinstance(found, Array):
        raise Misuse(
            f"a loop's condition is one test, but this has the shape {found.layout.description}"
        )
    if isinstance(found, VARYING):
        advice = "; to choose by a variable, write: a if test else b"
        raise Misuse(f"a loop's condition cannot depend on a variable{advice}")
    return np.full(frame.size, found != 0)


def test_as_number(expansion: Evaluator, test: tree.Expression, frame: Frame) -> Operand:
    found = truth(expansion, test, frame)
    if expansion.scope.is_known_in_time(flat_of(found)):
        return found
    if isinstance(flat_of(found), VARYING):
        if not expansion.scope.is_counting:
            raise Misuse(
                "a comparison of variables is no number; write count(x > 0) to count, and "
                "40*count(x > 0) for a fixed charge"
            )
        expansion.scope.has_counted_variables = True
        return found
    return replace(found, is_test=True) if isinstance(found, Array) else found


def conditional(expansion: Evaluator, node: tree.Conditional, frame: Frame) -> Operand:
    scope, sides = expansion.scope, _ordered_sides(expansion, node.test, frame)
    test = truth(expansion, node.test, frame, sides)
    branches = [partial(expansion.value, each) for each in (node.chosen, node.other)]
    if sides and isinstance(flat_of(test), VARYING):
        assert isinstance(node.test, tree.Comparison)
        ordered = sides if ">" in node.test.relations[0] else sides[::-1]
        values = [branch(frame) for branch in branches]
        return entrywise(scope, partial(hinge_or_choice, scope.arithmetic), test, *values, *ordered)
    found = _choose(expansion, test, frame, *branches)
    if node.is_where and isinstance(test, float | np.ndarray) and np.all(test) == np.any(test):
        with suppress(InvalidRequest, NotYet), scope.arithmetic.lenient(), expansion.in_part():
            unchosen = branches[bool(np.all(test))](frame)
            return entrywise(scope, lambda kept, _: kept, found, unchosen)
    return found


def _ordered_sides(expansion: Evaluator, node: tree.Expression, frame: Frame) -> list[Operand]:
    """The two values of a test such as a > b. Other tests have none."""
    if isinstance(node, tree.Comparison) and node.relations in (["<"], ["<="], [">"], [">="]):
        return [expansion.value(side, frame) for side in node.sides]
    return []


def truth(
    expansion: Evaluator, node: tree.Expression, frame: Frame, sides: Sequence[Operand] = ()
) -> Operand:
    """`sides` are those of a comparison, if the caller has found them already."""
    scope = expansion.scope
    if isinstance(node, tree.Comparison):
        scope.budget.spend(frame.size * len(node.sides))
        if node.relations == ["in"]:
            return _is_among(expansion, node, frame)
        sides = [
            *map(scope.computed_once, sides or (expansion.value(s, frame) for s in node.sides))
        ]
        links = zip(node.relations, sides, sides[1:], strict=False)
        tests = (entrywise(scope, partial(_compare, scope, link), a, b) for link, a, b in links)
        return reduce(partial(entrywise, scope, scope.arithmetic.times), tests)
    if not isinstance(node, tree.Logic):
        return entrywise(scope, partial(_compare, scope, "!="), expansion.value(node, frame), 0.0)
    found = truth(expansion, node.conditions[0], frame)
    if node.operator == "not":
        return entrywise(scope, scope.arithmetic.minus, 1.0, found)
    # As in Python, a later part is asked only where the answer is still open, so that
    # `i > 0 and a[i - 1] > 0` never reads a[-1].
    for part in node.conditions[1:]:
        rest = partial(truth, expansion, part)
        if node.operator == "and":
            found = _choose(expansion, found, frame, rest, lambda _: 0.0)
        else:
            found = _choose(expansion, found, frame, lambda _: 1.0, rest)
    return found


def _is_among(expansion: Evaluator, node: tree.Comparison, frame: Frame) -> Operand:
    scope, item = expansion.scope, expansion.value(node.sides[0], frame)
    collection = expansion.value(node.sides[1], frame)
    if not (isinstance(collection, Array) and len(collection.layout.shape) == 1):
        raise Misuse("'in' needs a list behind it")
    if (labels := collection.layout.labels[0]) and not collection.runs_over_entries:
        collection = Array(
            Label(np.arange(len(labels.names)), labels),
            Layout.plain(collection.layout.shape),
        )
    collection = unlabelled(scope, collection)
    if isinstance(item, Array):
        item = with_new_axis(item, len(item.layout.shape))
    equal: Any = entrywise(scope, partial(_compare, scope, "=="), item, collection)
    matches = reduce_array(scope, "sum", equal, [len(equal.layout.shape) - 1])
    return entrywise(scope, partial(_compare, scope, ">"), matches, 0.0)


def _compare(scope: Scope, relation: str, left: Flat, right: Flat) -> Flat:
    if isinstance(left, Label) and isinstance(right, Label):
        left, right = (relation not in ("==", "!=") and _days(left, right)) or _ranks(left, right)
    return scope.arithmetic.compare(relation, left, right)


def _days(left: Label, right: Label) -> list[Any]:
    """Since one origin. Empty unless both are dates, or both are clock times."""
    one, other = left.labels.times, right.labels.times
    if not (one and other and one.has_dates == other.has_dates):
        return []
    # In milliseconds, so that rounding cannot tell equal times apart.
    pairs = (one, left.codes), (other, right.codes)
    return [((times.days + times.origin) * 86_400_000).round()[codes] for times, codes in pairs]


def _ranks(left: Label, right: Label) -> list[Any]:
    """Numbers that compare as the labels do: as numbers if all are such, else as text."""
    for one, other in (left, right), (right, left):
        if not one.labels.owner and other.labels.owner and len(one.labels.names) == 1:
            (written,) = one.labels.names
            if written not in other.labels.positions:
                raise Misuse(other.labels.unknown(written))
    # Among the codes 01 and 1, a number does not tell which is meant.
    numbers = [each.labels.numbers for each in (left, right)]
    if all(len(np.unique(each)) == len(each) and not np.isnan(each).any() for each in numbers):
        return [left.as_number(), right.as_number()]
    names = sorted({*left.labels.names, *right.labels.names})
    ranks = {name: float(rank) for rank, name in enumerate(names)}
    return [np.array([*map(ranks.get, each.labels.names)])[each.codes] for each in (left, right)]


def _choose(
    expansion: Evaluator, test: Operand, frame: Frame, chosen: Branch, other: Branch
) -> Operand:
    """Only the chosen branch needs a value."""
    scope = expansion.scope
    if isinstance(flat_of(test), VARYING):
        return entrywise(scope, scope.arithmetic.choose, test, chosen(frame), other(frame))
    if isinstance(test, Array):
        with scope.arithmetic.lenient():
            branches = chosen(frame), other(frame)
        return entrywise(scope, partial(_picked, scope), test, *branches)
    is_chosen = np.asarray(test) != 0
    if is_chosen.all() or not is_chosen.any():
        return (chosen if is_chosen.all() else other)(frame)
    places = is_chosen.nonzero()[0], (~is_chosen).nonzero()[0]
    with expansion.in_part():
        values = [
            each(frame.select(own, scope))
            for each, own in zip((chosen, other), places, strict=True)
        ]
    layout = common_layout([layout_of(value) for value in values])
    if layout.lengths is not None:
        raise Misuse("the lengths of a choice's lists cannot vary with the loop")
    layouts = [replace(layout, count=len(own)) for own in places]
    scope.budget.spend(sum(each.size for each in layouts))
    parts = [(spread(scope, v, own), own.size) for v, own in zip(values, layouts, strict=True)]
    both = laid_out(joined(parts, scope.algebra), replace(layout, count=frame.size))
    return in_repetitions(both, np.concatenate(places).argsort(kind="stable"), scope.algebra)


def _picked(scope: Scope, test: Any, chosen: Flat, other: Flat) -> Flat:
    places = (test != 0).nonzero()[0], (test == 0).nonzero()[0]
    parts = [
        (scope.arithmetic.checked(take(each, own, scope.algebra)), len(own))
        for each, own in zip((chosen, other), places, strict=True)
    ]
    order = np.concatenate(places).argsort(kind="stable")
    return take(joined(parts, scope.algebra), order, scope.algebra)
