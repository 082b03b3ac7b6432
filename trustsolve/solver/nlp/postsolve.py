"""From a point of an NLP back to all variables, the fixed ones too, and to those as written."""

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.problem.problem import Problem
from trustsolve.solver.nlp.evaluation import Derivatives, Point
from trustsolve.solver.nlp.nlp import NLP


def all_variables(nlp: NLP, point: Point) -> Vector:
    return point.slots[: nlp.problem.graph.variables]


def written_variables(nlp: NLP, point: Point, written: Problem) -> Vector:
    """Those of the problem from which presolve has made this one."""
    return nlp.problem.as_written(all_variables(nlp, point))[: len(written.free)]


def all_sizes(nlp: NLP, at: Derivatives) -> Vector:
    """`Magnitudes.variables`, with 0 for a fixed variable."""
    sizes = np.zeros(nlp.problem.graph.variables)
    sizes[nlp.free] = nlp.scaling.magnitudes(at).variables
    return sizes


def lagrangian_gradient(nlp: NLP, at: Derivatives, objective_weight: float, y: Vector) -> Vector:
    """Of `objective_weight * f + y'c`, in all variables."""
    return nlp.evaluator.adjoints(at, objective_weight, y, 0)[: nlp.problem.graph.variables]
