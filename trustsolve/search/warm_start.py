"""Starting a task from an earlier result."""

from dataclasses import replace

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.problem.problem import ConstraintRows, Problem
from trustsolve.report.shapes import row_multipliers
from trustsolve.result import ConstraintResult, Result
from trustsolve.solver.driver.task import Task


def warm_started(task: Task, earlier: Result) -> Task:
    """Takes the variables of the same name and shape; multipliers if the constraints match."""
    problem, matches = task.problem, 0
    start = problem.variables.start.copy()
    for block in problem.variables.blocks:
        values = block.flattened(earlier.variables.get(block.name))
        if values is not None and np.isfinite(values).all():
            start[block.span] = values
            matches += 1
    if not matches:
        caveat = (
            "The warm start has no effect: its result has no variable of the same name and shape."
        )
        return replace(task, problem=replace(problem, warnings=(*problem.warnings, caveat)))
    is_usable = matches == len(problem.variables.blocks) and earlier.outcome == "optimal"
    multipliers = _multipliers(problem, earlier) if is_usable and not problem.choices else None
    return replace(task, problem=problem.starting_at(start, multipliers))


def _multipliers(problem: Problem, earlier: Result) -> Vector | None:
    if len(earlier.constraints) != len(problem.constraints):
        return None
    if not all(map(_is_the_same, problem.constraints, earlier.constraints)):
        return None
    multipliers = row_multipliers(problem, earlier.constraints)
    return multipliers if np.isfinite(multipliers).all() else None


def _is_the_same(rows: ConstraintRows, reported: ConstraintResult) -> bool:
    size = len(reported.multiplier) if isinstance(reported.multiplier, list) else 1
    labels = tuple(each if isinstance(each, str) else tuple(each) for each in reported.labels or ())
    return (rows.name, rows.size, rows.labels or ()) == (reported.name, size, labels)
