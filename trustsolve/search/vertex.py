"""Moves the optimum of a linear problem to a vertex, so that an assignment has no halves.

An interior method ends in the middle of all optima. Those form a face, on which a random objective
has a single minimum. That is a vertex, and the multipliers hold there too.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from trustsolve.arrays import Mask, Vector, finite_part, random_fractions
from trustsolve.problem.graph import Graph, Sums
from trustsolve.problem.problem import Problem
from trustsolve.problem.variables import Block, Variables
from trustsolve.solver.certificate.guess import Guess
from trustsolve.solver.certificate.judge import certify
from trustsolve.solver.certificate.newton import Effort
from trustsolve.solver.certificate.point import KKTPoint
from trustsolve.solver.certificate.verdicts import Certified
from trustsolve.solver.driver.forms import Forms
from trustsolve.solver.driver.schedule import Ending, Schedule
from trustsolve.solver.driver.task import Task
from trustsolve.solver.linalg.jacobian import sliceable
from trustsolve.solver.nlp.postsolve import written_variables

_TOUCHING = 1e-9  # of a value's size


@np.errstate(all="ignore")
def at_a_vertex(task: Task, ending: Ending, deadline: float) -> Ending:
    """Any other ending stays as it is, and so does one whose vertex is not certified."""
    point, finding = ending.measured.point, ending.finding
    if not (isinstance(finding, Certified) and not finding.is_isolated and point.nlp.has_objective):
        return ending
    problem = task.problem
    if not (problem.has_linear_rows and problem.graph.degrees(problem.free)[0] < 2):
        return ending
    face, method = _face(point), replace(task.method, is_retried=False)
    forms = Forms(replace(task, problem=face))
    schedule = Schedule(forms, method, task.options, deadline, is_convex=True)
    for _ in schedule:
        pass
    found = schedule.ending().measured.point
    moved = point.moved_to(written_variables(found.nlp, found.derivatives.point, face))
    verdict = moved and certify(Guess(moved), Effort(task.options.tolerance, deadline=deadline))
    if not isinstance(verdict, Certified):
        return ending
    measured = ending.measured._replace(point=verdict.point, optimality=verdict.optimality)
    return Ending("optimal", measured, replace(verdict, is_isolated=False))


def _face(point: KKTPoint) -> Problem:
    """What binds at the point stays so. The objective is a random sum of the other slacks."""
    nlp, x, sizes = point.nlp, point.x, point.magnitudes.scales
    jacobian = sparse.csr_array(sliceable(point.derivatives.jacobian))
    rows = point.derivatives.point.constraints
    terms = abs(jacobian) @ np.maximum(sizes, np.abs(x))
    low, high, pulls = _held(x, nlp.lower, nlp.upper, sizes)
    *row_ends, row_pulls = _held(rows, nlp.row_lower, nlp.row_upper, terms)
    weights = 1 + random_fractions(len(x) + len(rows))
    slopes = weights[: len(x)] * pulls + (weights[len(x) :] * row_pulls) @ jacobian
    body = sparse.csr_array(sparse.vstack([sparse.csr_array(slopes[None]), jacobian]))
    outputs = Sums(len(x) + 1, body.indptr.astype(np.intp), body.indices.astype(np.intp), body.data)
    variables = Variables([Block("x", 0, (len(x),), is_of_one_kind=False)], x, low, high)
    lower, upper = (end - (rows - jacobian @ x) for end in row_ends)
    return Problem(variables, Graph(len(x), [], outputs), 1.0, [], lower, upper, 0 * rows)


def _held(values: Vector, lower: Vector, upper: Vector, sizes: Vector) -> list[Vector]:
    """The bounds on the face, and the slope of each slack in its natural size."""
    is_low: Mask = values - lower <= _TOUCHING * sizes
    is_high: Mask = (upper - values <= _TOUCHING * sizes) & ~is_low
    signs = np.select([is_low | is_high, np.isfinite(lower), np.isfinite(upper)], [0, 1, -1], 0)
    return [
        np.where(is_high, upper, lower),
        np.where(is_low, lower, upper),
        finite_part(signs / sizes),
    ]
