"""A problem is infeasible at a point that is a certified minimum of its violation, and not 0."""

from dataclasses import dataclass

import numpy as np

from trustsolve.arrays import Vector, row_pointers
from trustsolve.options import ACCEPTABLE
from trustsolve.problem.graph import Graph, Group, Sums, Terms
from trustsolve.problem.operations import BLANK
from trustsolve.problem.problem import Problem
from trustsolve.solver.certificate.guess import Guess, guess_from
from trustsolve.solver.certificate.judge import certify
from trustsolve.solver.certificate.newton import Effort
from trustsolve.solver.certificate.point import KKTPoint
from trustsolve.solver.certificate.verdicts import Certified, LowerPoint, Undecided
from trustsolve.solver.nlp.nlp import NLP

_MOST_DESCENTS = 5


@dataclass(frozen=True)
class Infeasible:
    point: KKTPoint
    """No point near it is less violated."""


@np.errstate(all="ignore")
def certify_infeasible(
    given: KKTPoint, row_scales: Vector, effort: Effort
) -> Infeasible | LowerPoint | Undecided:
    """The violation is the sum of the squares of these multiples of the rows' excesses.

    A LowerPoint is a less violated one.
    """
    nlp, values = given.nlp, given.derivatives.point.constraints
    if not nlp.size:
        return Infeasible(given)
    elastic = row_scales * (values - values.clip(nlp.row_lower, nlp.row_upper))
    elastic_sizes = np.maximum(np.abs(elastic), row_scales * given.magnitudes.rows)
    sizes = np.append(nlp.scaling.sizes, elastic_sizes)
    form = NLP.exact(_least_violation(given, row_scales, elastic), nlp.workspace, sizes)
    point = KKTPoint(form, form.at_start(), 2 * elastic * row_scales)
    for _ in range(_MOST_DESCENTS):
        verdict = certify(Guess(point), effort)
        if isinstance(verdict, Undecided):
            return verdict
        point = (
            verdict.point if verdict.point.nlp is form else guess_from(verdict.point, form).point
        )
        found = guess_from(point, nlp).point.with_multipliers(0 * given.y)
        if found.violation <= ACCEPTABLE * effort.tolerance:
            break
        if isinstance(verdict, Certified):
            is_zero = point.is_a_root(effort.tolerance) or point.value <= ACCEPTABLE * point.noise
            return Undecided() if is_zero else Infeasible(found)
    return LowerPoint(found)


def _least_violation(given: KKTPoint, row_scales: Vector, start: Vector) -> Problem:
    """Minimize the sum of e², where each row c becomes c - e/scale."""
    nlp, count = given.nlp, given.nlp.row_count
    problem = nlp.problem.starting_at(nlp.evaluator.with_fixed(given.x))
    graph = problem.graph.with_more_variables(count)
    elastic, outputs = problem.graph.variables + np.arange(count), graph.outputs
    squares = Group(outputs.first, (BLANK, "square"), elastic[None])
    is_row = outputs.rows > 0
    rows = np.concatenate([outputs.rows[is_row], 1 + nlp.rows, np.zeros(count, np.intp)])
    sources = np.concatenate([outputs.sources[is_row], elastic, outputs.first + np.arange(count)])
    weights = np.concatenate([outputs.weights[is_row], -1 / row_scales, np.ones(count)])
    order, lengths = (
        rows.argsort(kind="stable"),
        np.bincount(rows, minlength=len(outputs.pointers) - 1),
    )
    outputs = Sums(squares.span.stop, row_pointers(lengths), sources[order], weights[order])
    graph = Graph(graph.variables, [*graph.inner, Terms([squares])], outputs)
    return problem.extended(graph, start, np.full(count, -np.inf), np.full(count, np.inf))
