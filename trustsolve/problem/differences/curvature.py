"""The second derivatives of a function's values, from differences along pairs of lines."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from trustsolve.arrays import Matrix, Sparse, Vector, finite_part, max_norm, norm, ratios
from trustsolve.problem.differences.box import Box
from trustsolve.problem.differences.lines import Line, Lines

_CLEAR = 2.0  # times its error: a smaller entry counts as 0
_STEP, _HOLDS = (
    1e-7,
    1e-4,
)  # of the scales: for the differences of a Jacobian, and how far they serve
_DRIFT = 0.02  # of the curvature: it serves at another point if it changes less on the way there
_NEARBY = 1e-3  # of the variables' scales


class Curvature(NamedTuple):
    """With respect to the steps of some lines."""

    x: Vector
    inverse: Matrix
    """Times a change of x, this gives the steps along each line."""
    entries: Sparse
    """For each pair of lines, a row with an entry for each value. It need not be symmetric."""
    errors: Matrix
    """For each line and value."""
    drifts: Vector
    """By what fraction it changes over one step of each line."""

    def in_steps(self, weights: Vector) -> Matrix:
        matrix = (self.entries @ weights).reshape(len(self.errors), -1)
        return (matrix + matrix.T) / 2

    def hessian(self, weights: Vector, with_errors: bool = False) -> Matrix:
        """Of this weighted sum of the values. With its errors added, no direction seems flatter
        than the differences can tell.
        """
        matrix = self.in_steps(weights)
        if with_errors:
            errors = np.linalg.norm(self.errors * weights, axis=1)
            matrix += np.diag(errors * (_CLEAR + np.sqrt(len(errors))))
        return self.inverse.T @ matrix @ self.inverse

    def holds_at(self, x: Vector, scales: Vector) -> bool:
        change = x - self.x
        drift = max_norm(self.drifts * (self.inverse @ change))
        return drift <= _DRIFT and max_norm(change / scales) <= _NEARBY


def from_values(through: Lines, lines: Sequence[Line], inverse: Matrix) -> Curvature:
    errors, blocks = finite_part(np.array([line.curvature_errors for line in lines])), []
    for i, line in enumerate(lines):
        block = np.zeros(errors.shape)
        block[: i + 1] = *(_mixed(through, line, other) for other in lines[:i]), line.curvatures
        block = np.where(
            np.abs(block) > _CLEAR * np.maximum(errors[i], errors), finite_part(block), 0.0
        )
        block[:i] *= 2
        blocks.append(sparse.csr_array(block))
    drifts = _drifts(through, [(own.curvatures, own.curvature_errors, own.thirds) for own in lines])
    return Curvature(through.x, inverse, sparse.vstack(blocks, "csr"), errors, drifts)


def from_slopes(function: Callable[[Vector], Matrix], x: Vector, box: Box) -> Curvature:
    """By forward differences of a Jacobian. What they lack of symmetry shows their errors."""
    free, jacobian = (box.lower < box.upper).nonzero()[0], function(x)
    steps = (x + box.inward(x, _STEP * box.scales(x))) - x
    moves = np.diag(steps)[free]
    blocks = np.array(
        [((function(box.clip(x + move)) - jacobian) * steps).T[free] for move in moves]
    )
    blocks = finite_part(blocks)
    errors = np.sqrt(np.mean((blocks - blocks.swapaxes(0, 1)) ** 2, axis=1))
    drifts = np.full(len(free), _DRIFT * _STEP / _HOLDS)
    entries = sparse.csr_array(blocks.reshape(len(free) ** 2, -1))
    return Curvature(x, np.diag(finite_part(1 / steps))[free], entries, errors, drifts)


def _mixed(through: Lines, one: Line, other: Line) -> Vector:
    both = one.step + other.step
    ahead = through.change(both) - one.ahead - other.ahead
    if one.behind is None or other.behind is None:
        return ahead
    return (ahead + through.change(-both) - one.behind - other.behind) / 2


def _drifts(through: Lines, derivatives: Sequence[tuple[Vector, Vector, Vector]]) -> Vector:
    """From the curvature along each line, its error, and its change over one step."""
    sizes = np.array([[norm(through.weights * each) for each in own] for own in derivatives])
    return ratios(sizes[:, 2], sizes[:, 0] + sizes[:, 1])
