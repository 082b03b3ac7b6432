"""Random starts of the sizes that a problem's variables have."""

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.problem.problem import Problem
from trustsolve.solver.nlp.graph_evaluator import GraphEvaluator
from trustsolve.solver.nlp.sizes import WIDEST_BOX, natural_sizes

_REACHES = (10, 3)  # without two bounds, starts lie in turn within this many sizes of the given one
_LARGEST = 1e300


@np.errstate(all="ignore")
def sizes_of(problem: Problem) -> Vector:
    """The natural size of every variable; 0 for a fixed one."""
    sizes, variables = np.zeros(len(problem.free)), problem.variables
    structure = GraphEvaluator(problem, second_order=False).structure
    sizes[problem.free] = natural_sizes(structure, variables, variables.start)
    return sizes


def random_start(problem: Problem, sizes: Vector, seed: int, number: int) -> Vector:
    """It depends on no earlier one."""
    variables = problem.variables
    lower, upper = variables.lower.clip(-_LARGEST), variables.upper.clip(None, _LARGEST)
    centre = variables.start.clip(lower, upper)
    is_boxed = upper - lower < WIDEST_BOX * sizes
    reach = np.where(is_boxed, np.inf, _REACHES[number % len(_REACHES)] * sizes)
    low, high = np.maximum(lower, centre - reach), np.minimum(upper, centre + reach)
    return low + np.random.default_rng([seed, number]).random(len(centre)) * (high - low)
