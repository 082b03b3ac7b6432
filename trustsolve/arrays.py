"""Array types, and reductions that are cheap on the short vectors of small problems."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Sparse: TypeAlias = Any  # a scipy.sparse array; SciPy ships no type information

EPSILON = float(np.finfo(float).eps)
BREAKDOWNS = ArithmeticError, np.linalg.LinAlgError
"""What a computation raises when its numbers go beyond what a double can hold."""
_TINIEST = 1e-300
# Beyond this, OpenBLAS wakes its threads for a dot product. They save no time, spin afterwards,
# and on a busy machine make each product wait for its turn on a core.
_LONGEST_FOR_BLAS = 10_000
_MOST_KEPT = 50_000  # entries of a random vector, which outlives its problem
_Numbers = TypeVar("_Numbers", Vector, float)


def dot(a: Vector, b: Vector) -> float:
    """A NumPy float, with which an overflow or a division by zero raises nothing."""
    product: float = a.dot(b) if len(a) <= _LONGEST_FOR_BLAS else np.einsum("i,i", a, b)
    return product


def norm(vector: Vector) -> float:
    """The 2-norm."""
    return math.sqrt(dot(vector, vector))


def largest(vector: Vector) -> float:
    """The largest entry: NaN if there is one, and 0 for an empty vector."""
    # argmax takes a fifth of the time of max on short vectors.
    return float(vector.item(vector.argmax())) if vector.size else 0.0


def max_norm(vector: Vector) -> float:
    sizes = np.abs(vector)
    return float(sizes.item(sizes.argmax())) if sizes.size else 0.0


def any_true(mask: Mask) -> bool:
    # A search of the bytes takes a tenth of the time of `any` on short vectors.
    return 1 in mask.tobytes()


def all_finite(array: Vector) -> bool:
    return 0 not in np.isfinite(array).tobytes()


def finite_part(vector: Vector) -> Vector:
    """The vector with 0 for each entry that is not finite."""
    return vector if all_finite(vector) else np.where(np.isfinite(vector), vector, 0.0)


def ratios(residuals: _Numbers, units: _Numbers | float) -> _Numbers:
    """Here 0/0 is 0: a residual that is made of nothing is no error."""
    return residuals / (units + _TINIEST)


def random_vector(size: int) -> Vector:
    """Normally distributed, and the same in every run. It must not be changed."""
    return (_draw if size > _MOST_KEPT else _drawn)(np.random.Generator.standard_normal, size)


def random_fractions(size: int) -> Vector:
    """Like `random_vector`, but uniform between 0 and 1."""
    return (_draw if size > _MOST_KEPT else _drawn)(np.random.Generator.random, size)


def _draw(distribution: Callable[..., Any], size: int) -> Vector:
    return distribution(np.random.default_rng(0), size)


_drawn = lru_cache(16)(_draw)


def add_up(targets: Indices, amounts: Vector, size: int) -> Vector:
    """A vector whose entry k is the sum of the amounts that have target k."""
    return np.bincount(targets, amounts, size).astype(float, copy=False)


def runs(lengths: Indices) -> tuple[Indices, Indices]:
    """For runs of these lengths laid end to end: each place's run, and its position in the run."""
    owner = np.repeat(np.arange(len(lengths)), lengths)
    return owner, np.arange(len(owner)) - (lengths.cumsum() - lengths)[owner]


def row_pointers(lengths: Indices) -> Indices:
    """The `indptr` of a compressed sparse matrix with rows of these lengths."""
    pointers = np.zeros(len(lengths) + 1, np.intp)
    lengths.cumsum(out=pointers[1:])
    return pointers
