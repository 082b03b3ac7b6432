"""The exact derivatives of a problem's formulas at one point."""

from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import BaseModel, Field

from trustsolve.arrays import Vector
from trustsolve.errors import invalid
from trustsolve.problem.problem import Problem
from trustsolve.report.shapes import listed
from trustsolve.result import Number
from trustsolve.solver.linalg.jacobian import Jacobian
from trustsolve.solver.nlp.graph_evaluator import GraphEvaluator

_MOST_FOR_A_HESSIAN = 1000  # variables


class SparseEntries(BaseModel):
    """A matrix, in which all other entries are 0."""

    shape: tuple[int, int]
    rows: list[int]
    columns: list[int]
    values: list[Number]


class Derivatives(BaseModel):
    """The variables are in the order of their declarations, and arrays row by row."""

    gradient: list[Number] = Field(description="Of the objective.")
    hessian: SparseEntries | None = Field(
        description="Of the objective, for up to 1,000 variables."
    )
    jacobian: SparseEntries = Field(
        description="Of the constraints, each as its left side less its right."
    )


@np.errstate(all="ignore")
def derivatives_at(problem: Problem, x: Vector) -> dict[str, Any]:
    """The fields of `Derivatives`, as arrays."""
    if problem.timeline or problem.group_count:
        raise invalid("", "derivatives cannot be given for a problem with `time` or `by`")
    everywhere, zeros = np.full(len(x), np.inf), 0 * problem.report_offsets
    problem = replace(
        problem.with_bounds(-everywhere, everywhere), row_lower=zeros, row_upper=zeros
    )
    has_hessian = len(x) <= _MOST_FOR_A_HESSIAN
    evaluator = GraphEvaluator(problem, has_hessian)
    here, hessian = evaluator.differentiate(evaluator.evaluate(x)), None
    if has_hessian:
        found = evaluator.hessian(here, problem.sign, zeros)
        hessian = _entries(found if isinstance(found, np.ndarray) else found.toarray())
    return {
        "gradient": problem.sign * here.gradient,
        "hessian": hessian,
        "jacobian": _entries(here.jacobian),
    }


def as_record(derivatives: Any) -> Any:
    """With lists in place of the arrays."""
    if isinstance(derivatives, dict):
        return {name: as_record(each) for name, each in derivatives.items()}
    if isinstance(derivatives, np.ndarray):
        return listed(derivatives) if derivatives.dtype == float else derivatives.tolist()
    return derivatives


def _entries(matrix: Jacobian) -> dict[str, Any]:
    if isinstance(matrix, np.ndarray):
        rows, columns = matrix.nonzero()
        values = matrix[rows, columns]
    else:
        rows, columns, values = matrix.pattern.rows, matrix.pattern.columns, matrix.data
    return {"shape": matrix.shape, "rows": rows, "columns": columns, "values": values}
