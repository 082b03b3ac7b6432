"""The smooth pieces of a problem with kinks. Each says, for every kink, what is to stand for it."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from trustsolve.arrays import EPSILON, Mask, Matrix, Vector, finite_part, random_vector
from trustsolve.memory import cached_property
from trustsolve.problem.graph import Graph, Group
from trustsolve.problem.operations import BLANK, KINKS
from trustsolve.problem.problem import Problem
from trustsolve.solver.certificate.point import KKTPoint
from trustsolve.solver.nlp.nlp import NLP
from trustsolve.solver.nlp.postsolve import all_variables
from trustsolve.solver.nlp.violation import ROUNDING
from trustsolve.solver.presolve.auxiliaries import with_auxiliaries
from trustsolve.solver.presolve.shared_sums import without_shared_sums

Sides: TypeAlias = NDArray[np.int8]
"""1 or -1 holds a kink's switch on that side of 0. A relaxed one may leave its true value."""
UNTOUCHED, RELAXED = 0, 2

ON = 1e-6
"""Of a switch's range: a point this near is on the kink."""
MARGIN = 1e3
"""Times a norm's rounding: how far a piece keeps from its tip, so that its slope has digits."""
_TEST_MARGIN = 16  # the same for a jump


def kink_groups(graph: Graph) -> list[Group]:
    return [
        group
        for group in graph.groups
        if group.shape[-1] in (*KINKS, "exceeds") or group.shape == (BLANK, "sqrt")
    ]


class Kinks:
    """Those of an NLP, at one point. Each has a switch, which is 0 on the kink."""

    def __init__(self, point: KKTPoint) -> None:
        self.point, nlp, graph = point, point.nlp, point.nlp.problem.graph
        self._groups = groups = kink_groups(graph)
        self.slots = np.concatenate([np.arange(g.span.start, g.span.stop) for g in groups])
        kinds = np.repeat([g.shape[-1] for g in groups], [g.operands.shape[1] for g in groups])
        self.is_root, self.is_test, self._is_min = (kinds == k for k in ("sqrt", "exceeds", "min"))
        self.switches = self._switches(point.derivatives.point.slots)
        self.ranges = self._ranges(point.magnitudes.scales)
        """How much each switch changes when the variables move by their sizes."""
        self.is_live = np.isfinite(self.switches) & (self.ranges > 0)
        if (
            nlp.evaluator.squares and nlp.evaluator.squares.root is not None
        ):  # its tip is where every residual is 0
            self.is_live &= self.slots != nlp.evaluator.squares.root
        if graph.has_gates:  # a branch that is not chosen has no effect, and may have no value
            weights = point.derivatives.partials.weights
            is_reached = nlp.structure.graph.reached(lambda number: weights[number] > 0)
            self.is_live &= is_reached[self.slots] | self.is_test
        self.own_sides: Sides = np.where(self.switches > 0, 1, -1).astype(np.int8)

    def near(self, reach: float) -> Mask:
        return self.is_live & (np.abs(self.switches) < reach * self.ranges)

    def sides(self, chosen: Mask, may_relax: Mask | bool) -> Sides:
        """The chosen ones are relaxed or else held where they are. A root cannot be held."""
        held = np.where(self.is_root, UNTOUCHED, self.own_sides)
        sides = np.where(may_relax & ~self.is_test, RELAXED, held)
        return (sides * chosen).astype(np.int8)

    @cached_property
    def is_convex(self) -> Mask:
        """Whether the Lagrangian gains nothing here if a smooth form leaves its true value."""
        point = self.point
        adjoints = point.nlp.evaluator.adjoints(point.derivatives, 1.0, point.y, 1)[self.slots]
        return ~(np.where(self._is_min, -adjoints, adjoints) < 0)

    def slopes(self, count: int) -> Matrix:
        """Of the switches, along so many random directions; a row for each."""
        point = self.point
        directions = (
            random_vector(count * len(point.x)).reshape(count, -1) * point.magnitudes.scales
        )
        return np.array([self._switches(point.lagrangian.changes(each)) for each in directions])

    def changes(self, count: int, sizes: Vector) -> Matrix:
        """Of the switches under random moves by these sizes, to first order; a row for each."""
        nlp, x = self.point.nlp, self.point.x
        scales = ON * sizes * random_vector(count * len(x)).reshape(count, len(x))
        scales *= np.where(nlp.within_bounds(x + scales) == x + scales, 1, -1)
        there = [self._switches(nlp.evaluate(x + move).slots) for move in scales]
        return finite_part(there - self.switches) / ON

    def piece(self, sides: Sides) -> Problem:
        """It starts at the point."""
        nlp, chosen = self.point.nlp, sides != UNTOUCHED
        base = nlp.problem.starting_at(nlp.evaluator.with_fixed(self.point.x))
        problem, count = with_auxiliaries(base, self.slots[chosen]), len(base.free)
        variables, side = problem.variables, sides[chosen]
        is_root, is_test = self.is_root[chosen], self.is_test[chosen]
        (p_lower, q_lower), (p_upper, q_upper) = (
            each[count:].reshape(-1, 2).T for each in (variables.lower, variables.upper)
        )
        p_upper[side == -1] = q_upper[side == 1] = 0.0
        if (is_root | is_test).any():
            rounding = ROUNDING * (self._rounding_ranges + EPSILON * self.ranges)[chosen]
            p_lower[is_root] = MARGIN * rounding[is_root]
            q_lower[is_root] = q_upper[is_root] = 4.0
            holds, margins = side[is_test] == 1, _TEST_MARGIN * rounding[is_test]
            p_lower[is_test] = p_upper[is_test] = holds
            q_lower[is_test] = np.where(holds, margins, -np.inf)
            q_upper[is_test] = np.where(holds, np.inf, -margins)
        return problem

    def nlp_of(self, piece: Problem, sides: Sides) -> NLP:
        base, problem = self.point.nlp, without_shared_sums(piece)
        of_kinks = self.ranges[sides != UNTOUCHED].repeat(2)
        sizes = np.append(base.evaluator.with_fixed(base.scaling.sizes), of_kinks)
        of_sums = np.abs(problem.variables.start[len(sizes) :])
        sizes = np.append(sizes, np.where(of_sums > 0, of_sums, 1.0))
        return NLP.exact(problem, base.workspace, sizes[problem.free])

    def are_exact(self, found: KKTPoint, sides: Sides) -> bool:
        """Whether the relaxed smooth forms have their true values at this point of the piece."""
        chosen, first = sides != UNTOUCHED, len(self.point.nlp.problem.free)
        extra = all_variables(found.nlp, found.derivatives.point)[first:][: 2 * chosen.sum()]
        is_off = extra.reshape(-1, 2).min(axis=1) > MARGIN * ROUNDING * self.ranges[chosen]
        return not (is_off & ((sides == RELAXED) & ~self.is_root)[chosen]).any()

    @cached_property
    def _rounding_ranges(self) -> Vector:
        return self._ranges(np.abs(self.point.x))

    def _ranges(self, sizes: Vector) -> Vector:
        return np.abs(self.changes(3, sizes)).max(axis=0)

    def _switches(self, slots: Vector) -> Vector:
        """Each is positive where the auxiliary variable p is."""
        parts = []
        for group in self._groups:
            kink, a, b = group.shape[-1], slots[group.operands[0]], slots[group.operands[-1]]
            parts.append({"abs": a, "sqrt": slots[group.span], "max": b - a}.get(kink, a - b))
        return np.concatenate(parts)
