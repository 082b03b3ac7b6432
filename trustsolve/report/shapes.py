"""Vectors as strict JSON, in the shapes that the user declared, and back."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from trustsolve.arrays import Vector, all_finite
from trustsolve.problem.problem import Problem
from trustsolve.problem.variables import Block
from trustsolve.result import ConstraintResult


def finite(number: float) -> float | None:
    """Strict JSON has no NaN and no infinity. Adding zero also turns -0.0 into 0.0."""
    return number + 0.0 if math.isfinite(number) else None


def listed(vector: Vector) -> list[Any]:
    numbers: list[float] = (vector + 0.0).tolist()
    return numbers if all_finite(vector) else [finite(number) for number in numbers]


def by_name(blocks: Iterable[Block], vector: Vector) -> dict[str, Any]:
    flat = listed(vector)
    return {each.name: each.nested(flat) for each in blocks}


def flattened(blocks: Iterable[Block], named: Mapping[str, Any]) -> Vector:
    """The reverse of `by_name`."""
    parts: Any = [each.flattened(named[each.name]) for each in blocks]
    return np.concatenate(parts)


def row_multipliers(problem: Problem, reported: Iterable[ConstraintResult]) -> Vector:
    """The y of the Lagrangian, from the prices of the problem's constraints."""
    multipliers = np.zeros(len(problem.row_lower))
    for rows, constraint in zip(problem.constraints, reported, strict=True):
        y = -problem.sign * np.array(constraint.multiplier, float).ravel()
        if rows.blocks > 1:
            y = np.concatenate([0 * y, np.minimum(y, 0), np.maximum(y, 0)])
        multipliers[rows.first : rows.first + rows.size * rows.blocks] = y
    return multipliers


def intervals_by_name(blocks: Iterable[Block], lows: Vector, highs: Vector) -> dict[str, Any]:
    pairs = [*map(list, zip(listed(lows), listed(highs), strict=True))]
    return {each.name: each.nested(pairs) for each in blocks}
