"""Rewrites of a problem. The user's variables and rows keep their places in all of them."""

from trustsolve.problem.problem import Problem, ProblemClass
from trustsolve.solver.presolve.chains import is_long_chain, without_long_chains
from trustsolve.solver.presolve.collinearity import without_collinearity
from trustsolve.solver.presolve.duplicate_rows import without_duplicate_rows
from trustsolve.solver.presolve.kinks import with_harmless_kinks_found, without_harmless_kinks
from trustsolve.solver.presolve.linear_rows import without_bounding_rows
from trustsolve.solver.presolve.shared_sums import without_shared_sums


def restated(problem: Problem, may_add_rows: bool = True) -> Problem:
    """With the same feasible points, and the same objective at each of them.

    Rows that are bounds become bounds, and some intermediate values become variables. Which ones
    does not depend on the start. `Problem.restore_multipliers` is the way back.
    """
    if problem.bounded_rows.size and (may_add_rows or problem.kind is ProblemClass.GENERAL):
        problem = without_duplicate_rows(without_bounding_rows(problem))
    problem = with_harmless_kinks_found(problem)
    if not may_add_rows:
        return problem
    if is_long_chain(problem.graph):
        problem = without_long_chains(problem)
    return without_shared_sums(problem)


def reformulated(problem: Problem, replaces_kinks: bool = True) -> Problem:
    """A restated problem in a form that is easier to solve, with the same global optima."""
    problem = without_collinearity(problem)
    if not (replaces_kinks and problem.harmless_kinks.size):
        return problem
    return without_shared_sums(without_harmless_kinks(problem))
