"""Mistakes that are found where the formula's text is out of sight. The expansion places them."""

from typing import Any

import numpy as np

from trustsolve.errors import InvalidRequest, LimitExceeded


class Misuse(Exception):
    kind: type[InvalidRequest] = InvalidRequest

    def __init__(self, message: str, where: Any = None, advice: str = "") -> None:
        """`where` may be a mask of the faulty entries; the first of them is named."""
        self.message, self.advice = message, advice
        is_listed = isinstance(where, np.ndarray) and where.ndim
        self.position: int | None = int(where.argmax()) if is_listed else None
        self.among: int | None = where.size if is_listed else None
        """How many entries or repetitions there are."""
        self.at: int | None = None
        """The token to blame, if not that of the expression being expanded."""

    def within(self, layout: Any) -> "Misuse":
        """Name the entry of an array with this layout, and keep only its repetition."""
        if self.position is not None and self.among == layout.size:
            (self.position, entry), self.among = layout.locate(self.position), layout.count
            self.message += entry
        return self

    def blaming(self, at: int) -> "Misuse":
        self.at = at if self.at is None else self.at
        return self


class TooLarge(Misuse):
    kind = LimitExceeded


class Budget:
    """Counts expanded terms over all formulas of a request."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._spent = 0.0

    def spend(self, terms: float) -> None:
        """To be called before the memory is taken."""
        self._spent += min(terms, 2 * self._limit + 1)
        if self._spent > self._limit:
            raise TooLarge(
                f"the loops and arrays expand to more than the limit of {self._limit:,} terms"
            )
