"""How many bytes a task's result and log will take as JSON, known before it is solved."""

import math
from collections.abc import Iterable, Sequence
from itertools import chain, zip_longest
from typing import Any

import numpy as np
from pydantic_core import to_json

from trustsolve.problem.problem import ConstraintRows, Problem
from trustsolve.problem.variables import Block
from trustsolve.report.fits.single import has_errors
from trustsolve.solver.driver.task import Task

_NUMBER, _ZERO, _INDEX = len("-1.2345678901234567e-100,"), len("0.0,"), len("100000,")
_MESSAGES, _CONSTRAINT, _ROW = 2000, 100, 430
_GRID, _MOST_ON_A_GRID = 1000, 3_000_000  # times, and numbers
_FIGURES = 6  # of each group of a fit
_FEW_ERRORS = 20  # variables: for so few, it is not worth finding out whether there is a fit


def result_bytes(task: Task) -> int:
    """At most, from one start. With `time` it is an estimate."""
    problem, variables = task.problem, task.problem.variables
    if problem.timeline:
        return _over_time(problem) * max(1, problem.group_count)
    count, outline = len(variables.start), _outline_bytes(variables.blocks)
    bounded = int(np.count_nonzero(np.isfinite(variables.lower) | np.isfinite(variables.upper)))
    size = _MESSAGES + text_bytes(problem) + outline + _NUMBER * (count + bounded) + _ZERO * count
    size += 2 * _NUMBER * sum(rows.size for rows in problem.constraints)
    if problem.definitions:
        size += _NUMBER * problem.definitions.blocks[-1].span.stop
    if count <= _FEW_ERRORS or has_errors(problem, task.options):
        size += 2 * outline + _NUMBER * count * (count + 3) + _ZERO * count
        if problem.definitions and has_errors(problem, task.options):
            blocks = problem.definitions.blocks
            size += _outline_bytes(blocks) + _NUMBER * blocks[-1].span.stop
    if problem.fitting and problem.fitting.groups:
        return _with_groups(size - _MESSAGES, problem, problem.fitting.groups.labels)
    if task.varied:
        parameters = task.varied.variables.blocks[len(variables.blocks) :]
        entries = len(task.varied.free) - count
        size += len(parameters) * outline
        size += (count + 1) * (_outline_bytes(parameters) + _NUMBER * entries)
    return size


def _over_time(problem: Problem) -> int:
    """The mesh is not known yet, so this is for a fine one. A fit has three more lists of each."""
    assert problem.timeline
    lists = 1 + 5 * problem.timeline.channels + 2 * len(problem.row_lower)
    if reported := problem.definitions:
        lists += 2 * int(
            problem.timeline.is_timed(reported.graph)[reported.graph.outputs.span].sum()
        )
    constants = problem.timeline.first
    numbers = min(lists * _GRID, _MOST_ON_A_GRID) + constants * (min(constants, _GRID) + 5)
    return _MESSAGES + 3 * text_bytes(problem) + _NUMBER * numbers


def _with_groups(size: int, problem: Problem, labels: Sequence[str]) -> int:
    """`size` is that of one group. Its label stands with each name and each figure."""
    names = 4 * len(problem.variables.blocks) + _FIGURES + sum(r.size for r in problem.constraints)
    names += 2 * len(problem.definitions.blocks) if problem.definitions else 0
    own = size - _quoted_bytes(problem.warnings) + _FIGURES * _NUMBER
    return 10 * _MESSAGES + size + len(labels) * own + names * _quoted_bytes(labels)


def optima_bytes(task: Task) -> int:
    """What a multistart adds, if each start ends at an optimum of its own."""
    variables, starts = task.problem.variables, task.options.starts
    each = _CONSTRAINT + _outline_bytes(variables.blocks) + _NUMBER * len(variables.start)
    return starts * each if starts > 1 else 0


def row_bytes(task: Task) -> int:
    return _ROW + _NUMBER * len(task.problem.free) * task.options.log_points


def text_bytes(problem: Problem) -> int:
    """Of its names, labels, indices and warnings. A label counts wherever it is repeated."""
    blocks = [
        *problem.variables.blocks,
        *(problem.definitions.blocks if problem.definitions else ()),
    ]
    of_rows = sum(map(_constraint_bytes, problem.constraints))
    return _outline_bytes(blocks) + of_rows + _quoted_bytes(problem.warnings)


def _outline_bytes(blocks: Iterable[Block]) -> int:
    size = 0
    for block in blocks:
        size += len(to_json(block.name)) + 2
        for axis, (_, labels) in enumerate(zip_longest(block.shape, block.labels)):
            size += math.prod(block.shape[:axis]) * (2 + _quoted_bytes(labels or ()))
    return size


def _constraint_bytes(rows: ConstraintRows) -> int:
    size = _CONSTRAINT + len(to_json(rows.name)) + len(rows.field)
    if not (places := rows.labels or rows.indices):
        return size
    flat: Any = [*chain.from_iterable(places)] if isinstance(places[0], tuple) else places
    return size + 2 * rows.size + (_quoted_bytes(flat) if rows.labels else _INDEX * len(flat))


def _quoted_bytes(texts: Sequence[str]) -> int:
    """Without writing out the ones that are repeated."""
    widths = {text: len(to_json(text)) + 1 for text in set(texts)}
    return sum(map(widths.__getitem__, texts))
