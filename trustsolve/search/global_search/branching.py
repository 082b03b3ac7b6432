"""Our own branch and bound, for what the engine cannot take and for a paper's method."""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from trustsolve.arrays import Mask, Vector, any_true
from trustsolve.problem.problem import Problem
from trustsolve.search.global_search.incumbent import WHOLE, Incumbent
from trustsolve.search.global_search.relaxations import Relaxations, Relaxed, Solving
from trustsolve.search.global_search.tree import Node, Tree
from trustsolve.solver.presolve.propagation import Box

_RUNAWAY = 1e9
_FIRST_DIVE = 30  # nodes, beyond the number of integers
_RECHECKS = 32  # how often a local finding is questioned, if the problem is not proved convex

_Children: TypeAlias = Generator[None, None, list[Node]]
"""The first of them is solved next, which makes a dive."""


class Branching:
    """Iterating over it yields after each iteration of a node, and True after each node."""

    def __init__(self, relaxations: Relaxations, incumbent: Incumbent) -> None:
        self._problem = problem = relaxations.problem
        self._relaxations, self.incumbent = relaxations, incumbent
        self._integers, start = problem.variables.integers, problem.variables.start
        self._tree = Tree(len(start) + len(problem.row_lower) + 2 * len(self._integers))
        self._is_in_a_test = _in_tests(problem)
        self._is_in_a_term = problem.graph.is_in_a_term[self._integers]
        self._rechecks = 0 if relaxations.is_convex else _RECHECKS
        self._next_rounding = 0
        self._current: Node | None = None
        if box := relaxations.root:
            self._current = Node(
                box.lower[self._integers], box.upper[self._integers], -math.inf, start
            )
        self.nodes = 0
        self.runaway: int | None = None
        """The variable along which a relaxation is unbounded, once a whole point is known."""

    @property
    def is_unbounded(self) -> bool:
        best = self.incumbent.best
        return self.runaway is not None or bool(best and best.outcome == "unbounded")

    @property
    def is_over(self) -> bool:
        return self._current is None or self.is_unbounded

    @property
    def has_holes(self) -> bool:
        """Whether a node that may hold a better point was left without an answer."""
        return self._tree.given_up < self.incumbent.cutoff

    @property
    def bound(self) -> float:
        least = min(self._tree.bound, self._current.bound if self._current else math.inf)
        return least if least < self.incumbent.cutoff else self.incumbent.proved_bound

    def from_root(self, root: Relaxed) -> Iterator[bool | None]:
        assert self._current
        self._current.solved, self.nodes = root, 1
        next_fresh_dive = _FIRST_DIVE + len(self._integers)
        while self._current and not self.is_unbounded:
            children = yield from self._process(self._current)
            if self._relaxations.is_out_of_time:  # its runs were cut short, so the node stays open
                return
            for child in children[1:]:
                self._tree.add(child, goes_deep=not self.incumbent.best)
            if self.nodes >= next_fresh_dive:  # a dive may be lost in a part without whole points
                next_fresh_dive = 4 * self.nodes
                self._tree.rank()
            self._current = children[0] if children else self._tree.take() if self._tree else None
            yield True

    def _process(self, node: Node) -> _Children:
        if not (box := self._narrowed(node)):
            return []
        lower, upper = box.lower[self._integers], box.upper[self._integers]
        if halves := self._halved(replace(node, lower=lower, upper=upper), self._is_in_a_test):
            return halves
        found = node.solved or (yield from self._solve(node, box))
        if self._rechecks and self._is_closed_by(found):
            self._rechecks -= 1
            found = yield from self._second_opinion(found, box)
        is_unconfirmed = self._rechecks > 0 and found.outcome == "infeasible"
        unsolved = replace(node, lower=lower, upper=upper)
        if self._is_closed_by(found) and not is_unconfirmed:
            return self._doubted(unsolved)
        if found.outcome == "optimal":
            node.bound = found.objective
            node = Node(lower, upper, node.bound, found.x, found.multipliers)
        else:
            node = Node(lower, upper, node.bound, self._problem.variables.start)
        if not any_true(lower < upper):
            return (yield from self._settle(node, found, box))
        values = found.x[self._integers].clip(lower, upper)
        is_far = (np.abs(values) > _RUNAWAY) & np.isinf(np.where(values > 0, upper, lower))
        if found.outcome != "optimal" and any_true(is_far):
            return self._rein_in(node, values, is_far, found)
        yield from self._look_for_whole_points(node, values)
        if node.bound >= self.incumbent.cutoff:
            return self._doubted(unsolved)
        return self._branch(node, values)

    def _doubted(self, closed: Node) -> list[Node]:
        """At 0, a factor of a product hides what the other could gain. So it is split anyway."""
        halves = self._halved(closed, self._is_in_a_term) if self._rechecks else []
        self._rechecks -= bool(halves)
        return [replace(half, bound=-math.inf) for half in halves]

    def _halved(self, node: Node, is_chosen: Mask) -> list[Node]:
        """At the narrowest of these integers that is open and has two bounds, if there is one."""
        widths = np.where(is_chosen & (node.lower < node.upper), node.upper - node.lower, np.inf)
        if not np.isfinite(widths).any():
            return []
        k = int(widths.argmin())
        return node.split(k, (node.lower[k] + node.upper[k]) / 2)

    def _narrowed(self, node: Node) -> Box | None:
        cutoff = self.incumbent.cutoff
        return (
            self._relaxations.narrowed(node.lower, node.upper, cutoff)
            if node.bound < cutoff
            else None
        )

    def _is_closed_by(self, found: Relaxed) -> bool:
        is_beaten = found.outcome == "optimal" and found.objective >= self.incumbent.cutoff
        return is_beaten or found.outcome == "infeasible"

    def _solve(self, node: Node, box: Box) -> Solving:
        """From its parent's answer, and if that fails, from the given start."""
        self.nodes += 1
        problem = self._relaxations.reduced(box)
        found = yield from self._relaxations.solve(
            problem.starting_at(node.start, node.multipliers)
        )
        if found.outcome not in ("optimal", "infeasible") and node.multipliers is not None:
            found = yield from self._relaxations.solve(problem.starting_at(problem.variables.start))
        return found

    def _second_opinion(self, found: Relaxed, box: Box) -> Solving:
        """From a random point of the box."""
        centre = self._problem.variables.start.clip(*box)
        reach = np.where(np.isinf(box.upper - box.lower), 1 + np.abs(centre), np.inf)
        ends = np.maximum(box.lower, centre - reach), np.minimum(box.upper, centre + reach)
        start = np.random.default_rng(self._rechecks).uniform(*ends)
        other = yield from self._relaxations.solve(
            self._relaxations.reduced(box).starting_at(start)
        )
        return other if other.outcome == "optimal" and not self._is_closed_by(other) else found

    def _settle(self, leaf: Node, found: Relaxed, box: Box) -> _Children:
        """No split is left to help with a failure, so the method does all that it can."""
        if found.point.nlp.size and found.outcome not in ("optimal", "infeasible", "unbounded"):
            found = yield from self._relaxations.solve(self._relaxations.reduced(box), True)
        if not np.array_equal(found.x[self._integers], leaf.lower):  # solved before it was a leaf
            return [leaf]
        yield from self.incumbent.offer(found)
        is_known = (
            found.outcome in ("optimal", "infeasible", "unbounded") or not found.point.nlp.size
        )
        if not is_known:
            self._tree.give_up(leaf)
        return []

    def _rein_in(self, node: Node, values: Vector, is_far: Mask, found: Relaxed) -> list[Node]:
        """An unbounded relaxation means an unbounded problem only if there is a whole point."""
        k, is_bounded = (
            int(is_far.argmax()),
            (node.lower < node.upper) & (node.upper - node.lower < _RUNAWAY),
        )
        if any_true(is_bounded) and not self._relaxations.is_convex:  # a fraction may open the way
            return node.split(k := int(is_bounded.argmax()), values[k])
        if found.outcome == "unbounded" and self.incumbent.best:
            self.runaway = int(self._integers[k])
            return []
        nearest = np.clip(0.0, node.lower[k], node.upper[k])
        return node.split(k, nearest + np.sign(values[k]) * (abs(nearest) + 1.25))

    def _look_for_whole_points(self, node: Node, values: Vector) -> Generator[None, None, None]:
        whole: Vector | None = values.round()
        if any_true(np.abs(values - values.round()) > WHOLE):
            if self.nodes < self._next_rounding:
                return
            self._next_rounding = 2 * self.nodes + 8
            whole = self.incumbent.rounded(values, node.lower, node.upper)
        if whole is not None:
            yield from self.incumbent.try_whole(whole, node.start, node.multipliers)

    def _branch(self, node: Node, values: Vector) -> list[Node]:
        """On the integer that is furthest from whole. All may be nearly so, as beside a huge M."""
        k = int(np.where(node.lower < node.upper, np.abs(values - values.round()), -1).argmax())
        return node.split(k, values[k])


def _in_tests(problem: Problem) -> Mask:
    """The integers that decide between branches. A relaxation says nothing while they are open."""
    slots = [group.operands[0] for group in problem.graph.groups if group.shape[-1] == "gate"]
    is_below = problem.graph.variables_below(np.concatenate([np.zeros(0, np.intp), *slots]))
    return is_below[problem.variables.integers]
