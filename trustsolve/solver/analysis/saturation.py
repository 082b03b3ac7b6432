"""Notices a function such as exp, tanh or erf that has gone far into its flat tail."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from trustsolve.arrays import Indices, Vector, largest, random_vector
from trustsolve.problem.functions import FUNCTIONS
from trustsolve.problem.graph import Graph
from trustsolve.problem.operations import OPERATIONS, interpret
from trustsolve.solver.nlp.evaluation import Derivatives, Point
from trustsolve.solver.nlp.nlp import NLP

# From an operation's arguments to its depth: -log of its distance from its limit.
_DEPTHS: dict[str, Callable[..., Vector]] = {
    **{name: function.saturation for name, function in FUNCTIONS.items() if function.saturation},
    "power": lambda a, b: np.abs(b * np.log(a)),
}
_SATURATED = 15.0  # at this depth a function is within exp(-15) = 3e-7 of its limit
_UNDERFLOWED = 650.0
_PROBE = 1e-3  # how far to look along a direction, in the variables' sizes
_VIOLATED = 1e-6  # of a row's magnitude
_BLIND = 1e-6  # a variable whose move removes a smaller fraction of the violation shows no way


class Saturation:
    """The saturated functions at one point. It is false if there are none."""

    def __init__(self, nlp: NLP, point: Point) -> None:
        self._nlp = nlp
        self._terms, self._depths = _depths(nlp.structure.graph, point.slots)

    def __bool__(self) -> bool:
        return bool((self._depths > _SATURATED).any())

    def underflowed_term(self) -> int | None:
        """The slot of one whose distance from its limit is too small for a float."""
        depths = np.nan_to_num(self._depths, posinf=0.0)
        return int(self._terms[depths.argmax()]) if largest(depths) > _UNDERFLOWED else None

    def term_changed_at(self, there: Point, least_fraction: float) -> int | None:
        """The slot of the term whose depth differs most there, if by more than this fraction."""
        _, depths = _depths(self._nlp.structure.graph, there.slots)
        fractions = np.abs(depths / self._depths - 1) * (self._depths > _SATURATED)
        fractions = np.where(np.isnan(fractions), 0.0, fractions)
        return int(self._terms[fractions.argmax()]) if largest(fractions) > least_fraction else None


def plateau_of_violation(nlp: NLP, derivatives: Derivatives) -> int | None:
    """The slot of a saturated term that hides a variable from every violated row, if any."""
    if not (nlp.row_count and (saturation := Saturation(nlp, derivatives.point))):
        return None
    excess, magnitudes = nlp.excess(derivatives.point), nlp.scaling.magnitudes(derivatives)
    is_violated = excess > _VIOLATED * magnitudes.rows
    if not is_violated.any():
        return None
    fractions = (
        np.where(is_violated, 1 / excess, 0.0) @ abs(derivatives.jacobian) * magnitudes.scales
    )
    blind = (fractions <= _BLIND) * magnitudes.scales * random_vector(nlp.size)
    return saturation.term_changed_at(nlp.evaluate(derivatives.point.x + _PROBE * blind), 0.0)


def _depths(graph: Graph, slots: Vector) -> tuple[Indices, Vector]:
    """For each use of a function that can saturate: the slot of its term, and its depth."""
    terms, found = [np.zeros(0, np.intp)], [np.zeros(0)]

    def note(operation: str, *arguments: Vector) -> Any:
        found.append(_DEPTHS[operation](*arguments))
        return OPERATIONS[operation](*arguments)

    for group in graph.groups:
        if uses := [operation for operation in group.shape if operation in _DEPTHS]:
            noting = {operation: partial(note, operation) for operation in uses}
            interpret(group.shape, group.gather(slots), OPERATIONS | noting)
            terms += [np.arange(group.span.start, group.span.stop)] * len(uses)
    return np.concatenate(terms), np.concatenate(found)
