"""`<` and `>` are strict between whole numbers. Other variables can come as near as they like."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.syntax.tokens import Source
from trustsolve.modelling.syntax.tree import Comparison
from trustsolve.problem.problem import Problem
from trustsolve.problem.whole_numbers import moved_to_steps, steps

_NO_STEPS = (
    "this allows equality, since its sides do not move in whole steps; "
    "write <= or >= with the nearest value that is allowed"
)
_WITH_TIME = "with the field time, this allows equality; write <= or >= with what is allowed"


class StrictRows(NamedTuple):
    source: Source
    comparison: Comparison
    link: int
    """Which of the constraint's relations is written as a strict one."""
    rows: slice
    is_upper: bool


def with_strict_rows(problem: Problem, written: Sequence[StrictRows], scope: Scope) -> Problem:
    """Each relation that stays strict is put back into its formula, to show how it was read."""
    if not (written and problem.is_discrete):
        return problem
    is_strict = np.zeros((2, len(problem.row_lower)), bool)
    if problem.timeline:  # its graph has no values, and its rows seldom move in steps
        for source, comparison, *_ in written:
            scope.warn(source, comparison.at, _WITH_TIME)
        return problem
    has_steps = steps(problem)[1:] > 0
    varies, varies_smoothly = (
        problem.graph.degrees(x)[1:] > 0 for x in (problem.free, problem.is_continuous)
    )
    for source, comparison, link, rows, is_upper in written:
        is_strict[int(is_upper), rows] = True
        if has_steps[rows].any():
            comparison.relations[link] = comparison.relations[link][0]
        if (varies & ~varies_smoothly & ~has_steps)[rows].any():
            scope.warn(source, comparison.at, _NO_STEPS)
    lower, upper = moved_to_steps(problem, (is_strict[0], is_strict[1]))
    for source, comparison, _, rows, _ in written:
        if (lower[rows] > upper[rows]).any():
            raise source.error(comparison.at, "no whole numbers lie between the ends of this range")
    return replace(problem, row_lower=lower, row_upper=upper)
