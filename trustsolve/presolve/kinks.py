"""Replaces `abs`, `min` and `max` by smooth stand-ins, where signs prove that exact.

A stand-in can exceed the true value (for min: fall short of it). Where that can only do harm,
nothing is gained by it, so the two problems have the same optima. Other kinks stay as they are.
"""

import numpy as np

from trustsolve.analysis.monotonicity import harmful_directions
from trustsolve.presolve.stand_ins import with_stand_ins
from trustsolve.problem.operations import KINKS
from trustsolve.problem.problem import Problem


def without_kinks(problem: Problem) -> Problem:
    """The user's variables and rows keep their places; the extra ones follow them."""
    graph = problem.graph
    if not graph.has_kinks:
        return problem
    raising, lowering = harmful_directions(problem)
    replaceable = np.zeros(graph.size, bool)
    for group in graph.groups:
        if group.shape[-1] in KINKS:
            is_helpful = raising if group.shape[-1] == "min" else lowering
            replaceable[group.span] = ~is_helpful[group.span]
    return with_stand_ins(problem, replaceable) if replaceable.any() else problem
