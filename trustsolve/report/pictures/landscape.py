"""A problem of two variables, evaluated on a grid for a contour plot."""

from typing import TypeAlias

import numpy as np
from pydantic import BaseModel, Field

from trustsolve.arrays import Matrix
from trustsolve.errors import invalid
from trustsolve.problem.graph import Graph, Sums, layer_matrix
from trustsolve.problem.problem import Problem
from trustsolve.report.shapes import finite, listed
from trustsolve.result import Number

_POINTS = 64
_MOST_ROWS = 12
_LARGEST_GRAPH = 20_000
_MOST_NUMBERS = 10_000_000  # that are evaluated at once

Grid: TypeAlias = list[list[Number]]


class Window(BaseModel):
    left: float = Field(default=-1, ge=-1e100, le=1e100)
    right: float = Field(default=1, ge=-1e100, le=1e100)
    bottom: float = Field(default=-1, ge=-1e100, le=1e100)
    top: float = Field(default=1, ge=-1e100, le=1e100)


class Boundary(BaseModel):
    """A constraint row, or a variable with its bounds."""

    values: Grid
    lower: Number
    upper: Number


class Landscape(BaseModel):
    """Each grid has its rows from bottom to top, and each row its values from left to right."""

    axes: list[str]
    objective: Grid
    boundaries: list[Boundary]


def sample_landscape(problem: Problem, window: Window) -> Landscape:
    graph, variables, rows = problem.graph, problem.variables, problem.bounded_rows
    if problem.timeline:
        raise invalid("time", "a problem with functions of time has no landscape")
    if graph.variables != 2 or len(rows) > _MOST_ROWS or graph.size > _LARGEST_GRAPH:
        limits = f"at most {_MOST_ROWS} constraints and {_LARGEST_GRAPH:,} terms"
        raise invalid("variables", f"a landscape needs exactly two variables, and {limits}")
    axes = np.linspace([window.left, window.bottom], [window.right, window.top], _POINTS).T
    points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    with np.errstate(all="ignore"):
        outputs = _outputs_at(graph, points)
    sheets = np.c_[problem.sign * outputs[:, 0], points, outputs[:, 1 + rows]].T
    objective, *others = ([listed(line) for line in sheet.reshape(_POINTS, -1)] for sheet in sheets)
    lower = np.append(variables.lower, problem.row_lower[rows])
    upper = np.append(variables.upper, problem.row_upper[rows])
    boundaries = [
        Boundary(values=values, lower=finite(low), upper=finite(high))
        for values, low, high in zip(others, lower, upper, strict=True)
        if np.isfinite([low, high]).any()
    ]
    names = [problem.variable_name(0), problem.variable_name(1)]
    return Landscape(axes=names, objective=objective, boundaries=boundaries)


def _outputs_at(graph: Graph, points: Matrix) -> Matrix:
    """A row for each. A simulation has many small layers, so each takes many points at once."""
    sums = (each for each in graph.layers if isinstance(each, Sums))
    matrices = {each.first: layer_matrix(each, each.weights) for each in sums}
    parts = []
    for part in np.array_split(points, 1 + len(points) * graph.size // _MOST_NUMBERS):
        slots = np.empty((graph.size, len(part)))
        slots[: graph.variables], slots[graph.variables] = part.T, 1.0
        for layer in graph.layers:
            if isinstance(layer, Sums):
                slots[layer.span] = matrices[layer.first] @ slots[: layer.first]
            else:
                layer.evaluate(slots)
        parts.append(slots[graph.outputs.span].T.copy())
    return np.concatenate(parts)
