"""An orthonormal basis that grows one vector at a time."""

from collections.abc import Iterable

import numpy as np

from trustsolve.arrays import Matrix, Vector, norm


class Basis:
    def __init__(self, size: int, capacity: int, least_novelty: float) -> None:
        self._store = np.empty((min(size, capacity), size))  # memory is taken only as it fills
        self._least_novelty = least_novelty
        self.count = 0

    @property
    def vectors(self) -> Matrix:
        """Z', one vector in each row."""
        return self._store[: self.count]

    def grow(self, candidates: Iterable[Vector]) -> None:
        """Add the part of each that lies outside the span, unless it is a negligible fraction."""
        for candidate in candidates:
            if self.count == len(self._store):
                return
            novel = candidate
            for _ in range(2):  # one pass of Gram-Schmidt loses orthogonality to rounding
                novel = novel - (self.vectors @ novel) @ self.vectors
            if norm(novel) > self._least_novelty * norm(candidate):
                self._store[self.count] = novel / norm(novel)
                self.count += 1

    def restrict(self, combinations: Matrix) -> None:
        """Keep only these orthonormal combinations of the vectors."""
        self._store[: len(combinations)] = combinations @ self.vectors
        self.count = len(combinations)
