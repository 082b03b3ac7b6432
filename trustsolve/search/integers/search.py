"""The search itself: which node is next, when one is closed, and how the others are split."""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from trustsolve.arrays import Mask, Vector, any_true
from trustsolve.search.integers.incumbent import Incumbent
from trustsolve.search.integers.pseudo_costs import PseudoCosts
from trustsolve.search.integers.relaxations import Relaxations, Relaxed, Solving
from trustsolve.search.integers.tree import Node, Tree
from trustsolve.solver.driver.task import Task
from trustsolve.solver.presolve.propagation import Box

_WHOLE = 1e-6
_RUNAWAY = 1e9
_SMALL_TREE = 30  # nodes: until then, trying branches out would cost more than it saves
_MOST_TRIED = 8  # variables at one node
_RECHECKS = 32  # how often a local finding is questioned, if the problem is not proved convex

_Children: TypeAlias = Generator[None, None, list[Node]]
"""The first of them is solved next, which makes a dive."""


class Search:
    """Iterating over it yields after each iteration of a node, and True after each node."""

    def __init__(self, task: Task, relaxations: Relaxations) -> None:
        self._problem, self._relaxations = task.problem, relaxations
        self._integers, start = task.problem.variables.integers, task.problem.variables.start
        self._tree = Tree(len(start) + len(task.problem.row_lower) + 2 * len(self._integers))
        self._costs = PseudoCosts(len(self._integers))
        self._rechecks = 0 if relaxations.is_convex else _RECHECKS
        self._next_rounding = 0
        self._current: Node | None = None
        if box := relaxations.root:
            self._current = Node(
                box.lower[self._integers], box.upper[self._integers], -math.inf, start
            )
        self.incumbent = Incumbent(task, relaxations)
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
        self.incumbent.scale = root.steepest()
        if np.array_equal(start := self._current.start[self._integers], start.round()):
            whole = start.clip(self._current.lower, self._current.upper)
            yield from self.incumbent.try_whole(whole, self._current.start, None)
        next_fresh_dive = _SMALL_TREE + len(self._integers)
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
        found = node.solved or (yield from self._solve(node, box))
        if self._rechecks and self._is_closed_by(found):
            self._rechecks -= 1
            found = yield from self._second_opinion(found, box)
        is_unconfirmed = self._rechecks > 0 and found.outcome == "infeasible"
        if self._is_closed_by(found) and not is_unconfirmed:
            return []
        lower, upper = box.lower[self._integers], box.upper[self._integers]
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
            return []
        if found.outcome == "optimal" and self._relaxations.is_convex:
            node = self._fixed_by_prices(node, values, found.slopes()[self._integers])
        return (yield from self._branch(node, values))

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
        if node.branch and found.outcome == "optimal":
            self._costs.record(node.branch, found.objective)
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
        if any_true(np.abs(values - values.round()) > _WHOLE):
            if self.nodes < self._next_rounding:
                return
            self._next_rounding = 2 * self.nodes + 8
            whole = self.incumbent.rounded(values, node.lower, node.upper)
        if whole is not None:
            yield from self.incumbent.try_whole(whole, node.start, node.multipliers)

    @np.errstate(all="ignore")
    def _fixed_by_prices(self, node: Node, values: Vector, slopes: Vector) -> Node:
        """In a convex problem, leaving a bound costs at least its price for each unit."""
        reach = values + (self.incumbent.cutoff - node.bound) / slopes
        least = np.minimum(np.floor(values), np.ceil(reach - _WHOLE))
        most = np.maximum(np.ceil(values), np.floor(reach + _WHOLE))
        is_near = np.abs(reach) < _RUNAWAY
        return replace(
            node,
            lower=np.where(is_near & (slopes < 0), np.maximum(node.lower, least), node.lower),
            upper=np.where(is_near & (slopes > 0), np.minimum(node.upper, most), node.upper),
        )

    def _branch(self, node: Node, values: Vector) -> _Children:
        distances = np.abs(values - values.round())
        candidates = (distances > _WHOLE).nonzero()[0]
        if not any_true(node.lower < node.upper):
            return [node]
        if not candidates.size:  # nearly whole, as beside a huge factor, yet not good when rounded
            k = int(np.where(node.lower < node.upper, distances, -1).argmax())
            return node.split(k, values[k])
        tried: dict[int, list[Node]] = {}
        if self.nodes > _SMALL_TREE and node.multipliers is not None:
            ranked = candidates[np.argsort(-self._costs.scores(values)[candidates], kind="stable")]
            for k in self._costs.untried(ranked)[:_MOST_TRIED].tolist():
                self._costs.was_tried[k] = True
                tried[k] = yield from self._open_children(node.split(k, values[k]))
                if len(tried[k]) < 2:
                    return tried[k]
        k = int(candidates[self._costs.scores(values)[candidates].argmax()])
        return tried.get(k) or node.split(k, values[k])

    def _open_children(self, children: list[Node]) -> _Children:
        """Solves them now, to learn what the branch gains. Returns those that it does not close."""
        still_open = []
        for child in children:
            if box := self._narrowed(child):
                found = child.solved = yield from self._solve(child, box)
                if found.outcome == "optimal":
                    child.bound, child.start = found.objective, found.x
                    child.multipliers, child.branch = found.multipliers, None
                still_open += [] if self._is_closed_by(found) else [child]
        return still_open
