"""The smooth pieces of a problem with kinks. Each says, for every kink, what is to stand for it."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from trustsolve.arrays import Mask, Vector, finite_part, random_vector
from trustsolve.nlp.nlp import NLP
from trustsolve.presolve.stand_ins import with_stand_ins
from trustsolve.problem.graph import Graph, Group
from trustsolve.problem.operations import BLANK, KINKS

Sides: TypeAlias = NDArray[np.int8]
"""1 or -1 holds a kink's switch on that side of 0."""
UNTOUCHED, RELAXED, LEFT_ALONE = 0, 2, 3

_PROBE = 1e-3  # of the variables' sizes
_MARGIN = 1e-10  # of its range: a conditional may jump, so its test must hold beyond rounding
TIP = 1e-8  # of its range: nearer to the tip of a norm, rounding would decide its slope
_OVERLAP = 1e-6


def kink_groups(graph: Graph) -> list[Group]:
    return [
        group
        for group in graph.groups
        if group.shape[-1] in (*KINKS, "exceeds") or group.shape == (BLANK, "sqrt")
    ]


class Kinks:
    """Those of an NLP. Each has a switch, which is 0 on the kink. Points are the NLP's own."""

    @np.errstate(all="ignore")
    def __init__(self, nlp: NLP, x: Vector) -> None:
        self._nlp, graph = nlp, nlp.problem.graph
        self._groups = kink_groups(graph)
        self._slots = np.concatenate([np.arange(g.span.start, g.span.stop) for g in self._groups])
        kinds = np.repeat(
            [g.shape[-1] for g in self._groups], [g.operands.shape[1] for g in self._groups]
        )
        self.is_root, self.is_test = kinds == "sqrt", kinds == "exceeds"
        self.can_relax = ~self.is_test
        if graph.has_gates:  # far from its kink, a branch of a conditional may have no value
            self.can_relax &= graph.reached(lambda _: False)[self._slots]
        moves, here = np.maximum(nlp.sizes, np.abs(x)), self.switches(x)
        probes = _PROBE * moves * np.random.default_rng(0).standard_normal((4, len(x)))
        changes = [finite_part(np.abs(self.switches(x + probe) - here)) for probe in probes]
        self._ranges = np.max(changes, axis=0) / _PROBE
        """How much each switch changes when the variables move by their sizes."""
        self.can_relax &= np.isfinite(here) & (self._ranges > 0)

    @np.errstate(all="ignore")
    def switches(self, x: Vector) -> Vector:
        """Each is positive where the stand-in's p is."""
        slots, parts = self._nlp.problem.graph.evaluate(self._nlp.with_fixed(x)), []
        for group in self._groups:
            kink, a, b = group.shape[-1], slots[group.operands[0]], slots[group.operands[-1]]
            parts.append({"abs": a, "sqrt": slots[group.span], "max": b - a}.get(kink, a - b))
        return np.concatenate(parts)

    def near(self, x: Vector, reach: float) -> Mask:
        return np.abs(self.switches(x)) < reach * self._ranges

    def met(self, points: Sequence[Vector], reach: float) -> Mask:
        """The kinks that these points come near to, or lie on both sides of."""
        switches = np.array([self.switches(x) for x in points])
        margins = reach * self._ranges
        return (switches.min(axis=0) < margins) & (switches.max(axis=0) > -margins)

    def sides_at(self, x: Vector, shake: float = 0.0) -> Sides:
        """Or at a point this share of the variables' sizes away."""
        x = x + shake * random_vector(len(x)) * np.maximum(self._nlp.sizes, np.abs(x))
        return np.where(self.is_root, LEFT_ALONE, np.where(self.switches(x) > 0, 1, -1)).astype(
            np.int8
        )

    @np.errstate(all="ignore")
    def piece(self, x: Vector, sides: Sides) -> NLP:
        """It starts at x. Its first variables are those of the NLP."""
        base, chosen = self._nlp, has_stand_in(sides)
        is_replaced = np.zeros(base.problem.graph.size, bool)
        is_replaced[self._slots[chosen]] = True
        problem = with_stand_ins(base.problem.starting_at(self._nlp.with_fixed(x)), is_replaced)
        lower, upper, count = (
            problem.variables.lower,
            problem.variables.upper,
            len(base.problem.free),
        )
        side, is_test, ranges = sides[chosen], self.is_test[chosen], self._ranges[chosen]
        (p_lower, q_lower), (p_upper, q_upper) = (
            each[count:].reshape(-1, 2).T for each in (lower, upper)
        )
        p_upper[side == -1] = q_upper[side == 1] = 0.0
        p_lower[self.is_root[chosen]] = TIP * ranges[self.is_root[chosen]]
        holds, margins = side[is_test] == 1, _MARGIN * ranges[is_test]
        p_lower[is_test] = p_upper[is_test] = holds
        q_lower[is_test] = np.where(holds, margins, -np.inf)
        q_upper[is_test] = np.where(holds, np.inf, -margins)
        piece = NLP(problem, second_order=True)
        piece.sizes = np.append(base.sizes, ranges.repeat(2)[problem.free[count:]])
        piece.counts = base.counts
        return piece

    def overlapping(self, all_variables: Vector, sides: Sides) -> Mask:
        """Of a piece's point: the relaxed kinks whose stand-ins are off their true values."""
        chosen, is_off = has_stand_in(sides), np.zeros(len(sides), bool)
        p, q = all_variables[len(self._nlp.problem.free) :].reshape(-1, 2).T
        is_off[chosen] = (
            np.where(self.is_root[chosen], q, np.minimum(p, q)) > _OVERLAP * self._ranges[chosen]
        )
        return is_off & (sides == RELAXED)


def has_stand_in(sides: Sides) -> Mask:
    return (sides != UNTOUCHED) & (sides != LEFT_ALONE)
