"""Replaces `abs`, `min` and `max` by smooth forms, where signs prove that exact.

A smooth form can exceed the true value (for min: fall short of it). Where that can only do harm,
nothing is gained by it, so the two problems have the same global optima. They may differ in their
local ones, so the certificate is always given the kinks themselves.
"""

from dataclasses import replace

import numpy as np

from trustsolve.problem.operations import KINKS
from trustsolve.problem.problem import Problem
from trustsolve.solver.analysis.monotonicity import harmful_directions
from trustsolve.solver.presolve.auxiliaries import with_auxiliaries


def with_harmless_kinks_found(problem: Problem) -> Problem:
    """This comes before any value is given an equation of its own, which would hide its signs."""
    graph = problem.graph
    if not graph.has_kinks:
        return problem
    raising, lowering = harmful_directions(problem)
    is_harmless = np.zeros(graph.size, bool)
    for group in graph.groups:
        if group.shape[-1] in KINKS:
            is_helpful = raising if group.shape[-1] == "min" else lowering
            is_harmless[group.span] = ~is_helpful[group.span]
    return replace(problem, harmless_kinks=is_harmless.nonzero()[0])


def without_harmless_kinks(problem: Problem) -> Problem:
    """The variables and rows keep their places; the extra ones follow them."""
    return with_auxiliaries(problem, np.sort(problem.harmless_kinks))
