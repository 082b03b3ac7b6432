"""Starting a task from an earlier result."""

from dataclasses import replace

import numpy as np

from trustsolve.arrays import Vector, all_finite
from trustsolve.problem.problem import ConstraintRows, Problem
from trustsolve.problem.timeline import EarlierFunctions
from trustsolve.report.shapes import row_multipliers
from trustsolve.result import ConstraintResult, Result
from trustsolve.solver.driver.task import Task


def warm_started(task: Task, earlier: Result) -> Task:
    """Takes the variables of the same name and shape; multipliers if the constraints match."""
    problem, matches = task.problem, 0
    if problem.group_count:
        return _in_vain(task, "a fit with `by` searches for the start of each group")
    start, timeline = problem.variables.start.copy(), problem.timeline
    grid = np.array(
        next((own for own in (earlier.time or {}).values() if type(own) is list), []), float
    )
    functions: dict[int, Vector] = {}
    for block in problem.variables.blocks:
        is_timed = bool(timeline and block.first >= timeline.first)
        own = block.over_time(0, len(grid)) if is_timed else block
        values = own.flattened(earlier.variables.get(block.name))
        if values is None or not all_finite(values):
            continue
        if not (timeline and is_timed):
            start[block.span] = values
        elif len(grid) > 1 and np.ptp(grid) > 0:
            functions.update(enumerate(values.reshape(-1, len(grid)), block.first - timeline.first))
        matches += 1
    if not matches:
        return _in_vain(task, "its result has no variable of the same name and shape")
    if timeline:
        timeline = replace(
            timeline, earlier=EarlierFunctions(grid, functions) if functions else None
        )
        unstarted = problem.variables.unstarted
        unstarted = unstarted[start[unstarted] == problem.variables.start[unstarted]]
        variables = replace(problem.variables, start=start, unstarted=unstarted)
        return replace(task, problem=replace(problem, variables=variables, timeline=timeline))
    is_usable = matches == len(problem.variables.blocks) and earlier.outcome == "optimal"
    multipliers = _multipliers(problem, earlier) if is_usable and not problem.choices else None
    return replace(task, problem=problem.starting_at(start, multipliers))


def _in_vain(task: Task, cause: str) -> Task:
    warnings = (*task.problem.warnings, f"The warm start has no effect: {cause}.")
    return replace(task, problem=replace(task.problem, warnings=warnings))


def _multipliers(problem: Problem, earlier: Result) -> Vector | None:
    if len(earlier.constraints) != len(problem.constraints):
        return None
    if not all(map(_is_the_same, problem.constraints, earlier.constraints)):
        return None
    multipliers = row_multipliers(problem, earlier.constraints)
    return multipliers if all_finite(multipliers) else None


def _is_the_same(rows: ConstraintRows, reported: ConstraintResult) -> bool:
    size = len(reported.multiplier) if isinstance(reported.multiplier, list) else 1
    labels = tuple(each if isinstance(each, str) else tuple(each) for each in reported.labels or ())
    return (rows.name, rows.size, rows.labels or ()) == (reported.name, size, labels)
