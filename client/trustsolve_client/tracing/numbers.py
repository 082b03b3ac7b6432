"""Calls of a user's function on plain numbers."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Function = Callable[[Any], Any]

# What math.log(-1), an overflow, a singular matrix or an inner solver that fails would raise.
_OUT_OF_DOMAIN = ArithmeticError, ValueError, RuntimeError, AssertionError, IndexError


@np.errstate(all="ignore")
def at_the_start(function: Function, x: Vector) -> Vector:
    """Its values in one vector. An error is raised, as it would be in SciPy."""
    found = function(x.copy())
    if found is None:
        raise TypeError("the function has returned None; is a `return` missing?")
    if isinstance(found, list | tuple):  # its entries may be arrays of one number
        found = np.concatenate([[], *map(np.ravel, found)])
    values = np.ravel(np.ma.filled(found, 0.0) if np.ma.isMaskedArray(found) else np.asarray(found))
    if values.dtype.kind == "c":
        values = np.where(values.imag == 0, values.real, np.nan)
    return np.array(values, float)


def guarded(function: Function, size: int | None = None) -> Callable[[Vector], Vector]:
    """Where it raises, or gives another number of values, it has none."""

    def values(x: Vector) -> Vector:
        try:
            found = at_the_start(function, x)
        except _OUT_OF_DOMAIN:
            return np.full(size or 1, np.nan)
        return found if size in (None, len(found)) else np.full(size or 0, np.nan)

    return values
