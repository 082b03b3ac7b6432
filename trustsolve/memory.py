"""Where small problems spend memory to save time, large ones do the opposite.

No result depends on it: what is not kept is computed again, to the same digits.
"""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

from trustsolve.arrays import Indices, Mask

_LARGE = 800_000
_Value = TypeVar("_Value")


def is_large(entries: int) -> bool:
    return entries > _LARGE


class cached_property(Generic[_Value]):
    """As that of functools, which before Python 3.12 takes a lock and three times as long."""

    def __init__(self, compute: Callable[[Any], _Value]) -> None:
        self._compute, self._name, self.__doc__ = compute, compute.__name__, compute.__doc__

    def __get__(self, owner: object, _: type | None = None) -> _Value:
        value = owner.__dict__[self._name] = self._compute(owner)
        return value


class cached_unless_large(cached_property[_Value]):
    """Of an array, which is not kept if it is large."""

    def __get__(self, owner: object, _: type | None = None) -> _Value:
        array: Any = self._compute(owner)
        if not is_large(array.size):
            owner.__dict__[self._name] = array
        value: _Value = array
        return value


def compact(indices: Indices) -> Indices:
    """In 32 bits if there are many. They are for looking up: arithmetic on them may overflow."""
    narrow: Any = np.asarray(indices, np.int32) if is_large(indices.size) else indices
    same: Indices = narrow
    return same


def selection(mask: Mask) -> Indices | slice:
    """An index for the true places. If all are true, what it picks is a view and not a copy."""
    return slice(None) if mask.all() else mask.nonzero()[0]
