"""Turns rows into bounds on what they are multiples of."""

from typing import NamedTuple, TypeVar

import numpy as np

from trustsolve.arrays import EPSILON, Indices, Mask, Vector, any_true
from trustsolve.problem.dropped_rows import AbsorbedRows
from trustsolve.problem.problem import Problem

_Kind = TypeVar("_Kind", bound=AbsorbedRows)


class Multiples(NamedTuple):
    """Each of these rows is `factor * target + constant`."""

    rows: Indices
    targets: Indices
    factors: Vector
    constants: Vector


def absorb(
    kind: type[_Kind], problem: Problem, multiples: Multiples, lower: Vector, upper: Vector
) -> tuple[_Kind, Vector, Vector]:
    """The rows that can go, and the targets' bounds, which were `lower` and `upper`, without them.

    Rows that contradict each other or a bound stay, so that the method finds and names them.
    """
    rows, targets, factors, constants = multiples
    ends = (np.array([problem.row_lower[rows], problem.row_upper[rows]]) - constants) / factors
    lows, highs = np.minimum(*ends), np.maximum(*ends)
    new_lower, new_upper = lower.copy(), upper.copy()
    np.maximum.at(new_lower, targets, lows)
    np.minimum.at(new_upper, targets, highs)
    room = new_upper - new_lower
    is_fixed = np.isfinite(room) & (np.abs(room) <= 4 * EPSILON * np.abs(new_lower))
    is_possible = is_fixed | (room > 0)
    gives_lower = _first_of_each(targets, _agree(lows, new_lower[targets]), lows == highs)
    gives_upper = _first_of_each(targets, _agree(highs, new_upper[targets]), lows == highs)
    new_lower[is_fixed] = new_upper[is_fixed] = new_lower.clip(lower, upper)[is_fixed]
    go = is_possible[targets]
    absorbed = kind(rows[go], targets[go], factors[go], gives_lower[go], gives_upper[go])
    return (
        absorbed,
        np.where(is_possible, new_lower, lower),
        np.where(is_possible, new_upper, upper),
    )


def _agree(ends: Vector, bounds: Vector) -> Mask:
    return np.isfinite(bounds) & (np.abs(ends - bounds) <= 4 * EPSILON * np.abs(bounds))


def _first_of_each(targets: Indices, is_candidate: Mask, is_preferred: Mask) -> Mask:
    if not any_true(np.bincount(targets) > 1):
        return is_candidate
    candidates = is_candidate.nonzero()[0]
    candidates = candidates[(~is_preferred[candidates]).argsort(kind="stable")]
    is_first = np.zeros(len(targets), bool)
    is_first[candidates[np.unique(targets[candidates], return_index=True)[1]]] = True
    return is_first
