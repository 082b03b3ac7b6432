"""Grapiglia, Yuan & Yuan (2013), Algorithm 3.1: Powell-Yuan in the span of past gradients.

The CDT step lies in that span, and so do the quasi-Newton updates. So B = Z Br Z' + σ(I - ZZ') is
never formed, and the steps are those of the full method.
"""

from collections import deque
from dataclasses import replace
from functools import partial

import numpy as np
from pydantic import Field

from trustsolve.arrays import Vector
from trustsolve.solver.linalg.basis import Basis
from trustsolve.solver.linalg.row_space import RowSpace
from trustsolve.solver.methods.paper_method import dense_size_limit
from trustsolve.solver.methods.powell_yuan import POWELL_YUAN, PowellYuanOptions, Space, powell_yuan
from trustsolve.solver.methods.shared.equality_iterate import EqualityIterate

_MOST_ROWS = 400
_MOST_BASIS_ENTRIES = 100_000_000


class SubspaceOptions(PowellYuanOptions):
    novelty: float | None = Field(
        default=None,
        ge=1e-17,
        lt=1,
        description="γ: a gradient joins the basis if this share of it lies outside. "
        "By default, a hundredth of the tolerance.",
    )
    kept_steps: int = Field(
        default=25,
        ge=0,
        le=50,
        description="How many steps stay in the span when it is compressed.",
    )


def _largest_dimension(rows: int) -> int:
    return max(100, 5 * (rows + 1))


class Subspace(Space):
    def __init__(self, start: EqualityIterate, options: SubspaceOptions) -> None:
        rows, size = start.jacobian.shape
        self._largest = _largest_dimension(rows)
        self._novelty = options.novelty or max(options.tolerance / 100, 1e-14)
        self._basis = Basis(size, self._largest + 2 * (rows + 1), self._novelty)
        self._basis.grow([*start.jacobian, start.gradient])
        self._steps: deque[Vector] = deque(maxlen=options.kept_steps)
        super().__init__(start, options)

    def reduce(self, vector: Vector) -> Vector:
        return self._basis.vectors @ vector

    def expand(self, coordinates: Vector) -> Vector:
        return coordinates @ self._basis.vectors

    def row_space(self, iterate: EqualityIterate) -> RowSpace:
        return RowSpace(iterate.jacobian @ self._basis.vectors.T)

    def admit(self, iterate: EqualityIterate) -> None:
        # Once Z is square the paper sets it to I, but leaves Br in the old basis. We keep Z.
        self._basis.grow([*iterate.jacobian, iterate.gradient])
        known, bordered = len(self.hessian), self._curvature * np.eye(self._basis.count)
        bordered[:known, :known] = self.hessian
        self.hessian = bordered

    def update(self, coordinates: Vector, change: Vector, there: EqualityIterate) -> None:
        self.admit(there)
        self._steps.appendleft(coordinates)
        super().update(self._padded(coordinates), change, there)
        if self._basis.count > self._largest:
            self._compress(there)

    def _padded(self, coordinates: Vector) -> Vector:
        return np.pad(coordinates, (0, self._basis.count - len(coordinates)))

    def _compress(self, iterate: EqualityIterate) -> None:
        """Keep the span of the present gradients and the latest steps. This is not in the paper."""
        steps = [self._padded(step) for step in self._steps]
        kept = Basis(self._basis.count, self._basis.count, self._novelty)
        kept.grow([*map(self.reduce, iterate.jacobian), self.reduce(iterate.gradient), *steps])
        self._basis.restrict(kept.vectors)
        self.hessian = kept.vectors @ self.hessian @ kept.vectors.T
        self._steps = deque((kept.vectors @ step for step in steps), self._steps.maxlen)


def _size_limit(variables: int, rows: int) -> str | None:
    fits = rows <= _MOST_ROWS and variables * _largest_dimension(rows) <= _MOST_BASIS_ENTRIES
    if fits or dense_size_limit(variables, rows) is None:
        return None
    return "keeps a dense basis that grows with the constraints, and this one would be too large"


SUBSPACE_POWELL_YUAN = replace(
    POWELL_YUAN,
    name="subspace-powell-yuan",
    summary="powell-yuan in the span of past gradients: for many variables and few constraints.",
    algorithm=partial(powell_yuan, space_type=Subspace),
    options=SubspaceOptions,
    size_limit=_size_limit,
)
