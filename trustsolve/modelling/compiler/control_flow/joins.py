"""Finds the repetitions that an `if` may keep, without trying every pair of indices.

In `for k in range(m) if tail[k] == v`, one side depends only on k and the other only on the outer
indices. So the k are sorted by their side, and each v finds its own by bisection. The answer may
hold too many pairs, never too few: the condition is still asked of each.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trustsolve.arrays import Indices, Vector, runs
from trustsolve.modelling.syntax import tree

_SLACK = 1e-9  # of the terms' sizes: moving them across the relation changes the rounding


@dataclass(frozen=True)
class _Window:
    """For each outer repetition, the inner values whose key lies from `low` to `high`."""

    keys: Vector
    low: Vector
    high: Vector

    @cached_property
    def spans(self) -> tuple[Indices, Indices]:
        """Where each outer repetition's values begin in the sorted keys, and how many they are."""
        ordered = np.sort(self.keys)
        starts = ordered.searchsorted(self.low)
        return starts, np.maximum(ordered.searchsorted(self.high, "right") - starts, 0)

    def within(self, other: "_Window") -> "_Window | None":
        """What both hold, if they have the same key."""
        for keys, low, high in (
            (other.keys, other.low, other.high),
            (-other.keys, -other.high, -other.low),
        ):
            if np.array_equal(self.keys, keys):
                return _Window(keys, np.maximum(self.low, low), np.minimum(self.high, high))
        return None


class Join:
    def __init__(
        self,
        condition: tree.Expression,
        shape: tuple[int, int],
        evaluate: Callable[[tree.Expression, bool], tuple[bool, Vector | float] | None],
    ) -> None:
        """`shape` counts the outer repetitions and the inner values.

        `evaluate` says whether a term belongs to the inner index, and gives its values. It gives
        None for one that mixes both kinds of index, or has no value somewhere. It is told
        whether the term is a whole side of an equation, where any key can stand for a label.
        """
        self._shape, self._evaluate = shape, evaluate
        self._windows = self._narrow(condition)
        self.size = _size(self._windows) if self._windows else np.inf
        """How many pairs it gives at most."""

    def pairs(self) -> tuple[Indices, Indices]:
        """The outer repetition and the inner value of each pair, in the loops' order."""
        found = []
        for window in self._windows:
            starts, lengths = window.spans
            owners, position = runs(lengths)
            found.append(owners * self._shape[1] + window.keys.argsort()[starts[owners] + position])
        return np.divmod(np.unique(np.concatenate(found)), self._shape[1])

    def _narrow(self, condition: tree.Expression) -> list[_Window]:
        """Windows that together hold every pair that meets the condition; none if unknown."""
        if isinstance(condition, tree.Comparison):
            links = zip(condition.sides, condition.relations, condition.sides[1:], strict=False)
            return _narrowest([self._compare(*link) for link in links])
        if not isinstance(condition, tree.Logic) or condition.operator == "not":
            return []
        parts = [self._narrow(part) for part in condition.conditions]
        if condition.operator == "and":
            return _narrowest(parts)
        return [window for part in parts for window in part] if all(parts) else []

    def _compare(
        self, left: tree.Expression, relation: str, right: tree.Expression
    ) -> list[_Window]:
        if relation in ("!=", "in"):
            return []
        if relation in (">", ">="):
            left, right = right, left
        if isinstance(left, tree.Call) and left.function == "abs" and not left.is_declared:
            inside = [self._at_most_0([(sign, left.arguments[0]), (-1, right)]) for sign in (1, -1)]
            if all(inside):
                return _narrowest(inside)
        signs = (1, -1) if relation == "==" else (1,)
        is_equation = relation == "==" and tree.Sum not in (type(left), type(right))
        sides = ([(sign, left), (-sign, right)] for sign in signs)
        return _narrowest([self._at_most_0([*terms], is_equation) for terms in sides])

    def _at_most_0(
        self, terms: list[tuple[float, tree.Expression]], is_equation: bool = False
    ) -> list[_Window]:
        rest, keys, size = np.zeros(self._shape[0]), np.zeros(self._shape[1]), 0.0
        while terms:
            sign, term = terms.pop()
            if isinstance(term, tree.Sum):
                terms += [(sign * own_sign, part) for own_sign, part in term.terms]
                continue
            if not (found := self._evaluate(term, is_equation)):
                return []
            is_inner, values = found
            total = keys if is_inner else rest
            total += sign * values
            size += np.abs(values).max()
        return (
            [_Window(keys, np.full(len(rest), -np.inf), _SLACK * size - rest)]
            if size < np.inf
            else []
        )


def _narrowest(choices: list[list[_Window]]) -> list[_Window]:
    """Of conditions that must all hold, the one that leaves the fewest pairs."""
    merged: list[list[_Window]] = []
    for choice in filter(None, choices):
        for earlier in merged:
            if len(earlier) == len(choice) == 1 and (both := earlier[0].within(choice[0])):
                earlier[0] = both
                break
        else:
            merged.append(choice)
    return min(merged, key=_size, default=[])


def _size(windows: list[_Window]) -> float:
    return float(sum(window.spans[1].sum() for window in windows))
