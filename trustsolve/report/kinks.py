"""Whether a point lies on a kink or a jump, where its slopes hold for one side only."""

import numpy as np

from trustsolve.arrays import Vector, any_true, random_fractions
from trustsolve.problem.derivatives.kernels import kernel
from trustsolve.problem.graph import Graph
from trustsolve.problem.operations import GATES, KINKS

_BESIDE = 1e-9  # of a variable's size
_CHANGE = 1e-3  # of a slope


def is_on_a_kink(graph: Graph, x: Vector, sizes: Vector) -> bool:
    """By the slopes just before and just behind it, in a random direction. A size may be 0."""
    groups = [group for group in graph.groups if group.shape[-1] in (*KINKS, *GATES)]
    if not groups:
        return False
    step = _BESIDE * sizes * (0.5 + random_fractions(len(x)))
    sides = graph.evaluate(x - step), graph.evaluate(x + step)
    for group in groups:
        slopes = (kernel(group.shape).derivatives(*group.gather(side)) for side in sides)
        for one, other in [*zip(*slopes, strict=True)][: len(group.operands)]:
            if any_true(np.abs(one - other) > _CHANGE * np.maximum(np.abs(one), np.abs(other))):
                return True
    return False
