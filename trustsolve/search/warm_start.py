"""Starting a task from an earlier result."""

from dataclasses import replace

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.problem.problem import Problem
from trustsolve.result import Result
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
    multipliers = _multipliers(problem, earlier) if is_usable else None
    return replace(task, problem=problem.starting_at(start, multipliers))


def _multipliers(problem: Problem, earlier: Result) -> Vector | None:
    if len(earlier.constraints) != len(problem.constraints):
        return None
    multipliers = np.zeros(len(problem.row_lower))
    for rows, reported in zip(problem.constraints, earlier.constraints, strict=True):
        y = -problem.sign * np.array(reported.multiplier, float).ravel()
        if (rows.name, rows.size) != (reported.name, len(y)) or not np.isfinite(y).all():
            return None
        if (rows.labels or reported.labels) and not np.array_equal(
            rows.labels or (), reported.labels or ()
        ):
            return None
        blocks = [y] if rows.blocks == 1 else [0 * y, np.minimum(y, 0), np.maximum(y, 0)]
        multipliers[rows.first : rows.first + rows.size * rows.blocks] = np.concatenate(blocks)
    return multipliers
