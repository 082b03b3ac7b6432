"""Vectors as strict JSON, in the shapes that the user declared."""

import math
from collections.abc import Iterable
from typing import Any

from trustsolve.arrays import Vector, all_finite
from trustsolve.problem.variables import Block


def finite(number: float) -> float | None:
    """Strict JSON has no NaN and no infinity. Adding zero also turns -0.0 into 0.0."""
    return number + 0.0 if math.isfinite(number) else None


def listed(vector: Vector) -> list[Any]:
    numbers: list[float] = (vector + 0.0).tolist()
    return numbers if all_finite(vector) else [finite(number) for number in numbers]


def by_name(blocks: Iterable[Block], vector: Vector) -> dict[str, Any]:
    flat = listed(vector)
    return {each.name: each.nested(flat) for each in blocks}
