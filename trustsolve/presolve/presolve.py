"""Rewrites that keep a problem's optima. The user's variables and rows keep their places."""

from trustsolve.presolve.chains import is_long_chain, without_long_chains
from trustsolve.presolve.collinearity import without_collinearity
from trustsolve.presolve.duplicate_rows import without_duplicate_rows
from trustsolve.presolve.kinks import without_kinks
from trustsolve.presolve.linear_rows import without_bounding_rows
from trustsolve.presolve.shared_sums import without_shared_sums
from trustsolve.problem.problem import Problem


def presolve(problem: Problem) -> Problem:
    """For a method that takes bounds. `Problem.restore_multipliers` is the way back."""
    if is_long_chain(problem.graph):  # kinks first, since the chain's equations hide their signs
        problem = without_long_chains(without_kinks(problem))
    problem = without_collinearity(without_needless_rows(problem))
    return without_shared_sums(without_kinks(problem))


def without_needless_rows(problem: Problem) -> Problem:
    if not problem.bounded_rows.size:
        return problem
    return without_duplicate_rows(without_bounding_rows(problem))
