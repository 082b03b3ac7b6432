"""An array that is defined entry by entry."""

import math
from typing import Any

import numpy as np

from trustsolve.arrays import Indices
from trustsolve.errors import shorten
from trustsolve.modelling.compiler.core.faults import Budget, Misuse
from trustsolve.modelling.compiler.core.values import Flat, Layout, number
from trustsolve.problem.algebra import Algebra

_UNDEFINED = -1


class NotYet(Exception):
    """An entry was read that a later step may still define."""

    def __init__(self, table: "EntryTable", position: int | None) -> None:
        self.table, self.position = table, position

    @property
    def is_over(self) -> bool:
        return self.table.has(self.position)


class EntryTable:
    def __init__(self, name: str, indexed: Layout) -> None:
        """`indexed` has the axes that the definitions name. Each entry may itself be an array."""
        self.name, self.indexed = name, indexed
        self.is_complete = False
        self._layout: Layout | None = None

    @property
    def layout(self) -> Layout:
        if self._layout is None:
            raise NotYet(self, None)
        return self._layout

    def has(self, position: int | None) -> bool:
        """None asks whether it has any entry."""
        return self._layout is not None and (
            position is None or self._slots[position] != _UNDEFINED
        )

    def item_layout(self, first: Layout, budget: Budget) -> Layout:
        """Of each item. The first that is stored decides it."""
        if self._layout is None:
            shape = self.indexed.shape + first.shape
            budget.spend(math.prod(shape))
            self._layout = Layout(shape, self.indexed.labels + first.labels)
            self._weights = np.zeros(self._layout.size)
            self._slots, self._depths = np.full((2, self._layout.size), _UNDEFINED)
        axes = len(self.indexed.shape)
        return Layout(self._layout.shape[axes:], self._layout.labels[axes:])

    def store(self, positions: int | Indices, flat: Flat, algebra: Algebra) -> None:
        term = algebra.as_slots(number(flat))
        self._weights[positions], self._slots[positions] = term.weight, term.operands[0]
        self._depths[positions] = term.depth

    def entries(self, positions: Any, algebra: Algebra) -> Flat:
        if not isinstance(positions, np.ndarray):
            if (slot := self._slots.item(positions)) == _UNDEFINED:
                raise self._lacking(positions)
            return algebra.from_slots(
                self._weights.item(positions), slot, self._depths.item(positions)
            )
        slots = self._slots[positions]
        if (is_missing := slots == _UNDEFINED).any():
            raise self._lacking(int(positions[is_missing][0 if self.is_complete else -1]))
        return algebra.from_slots(
            self._weights[positions], slots, int(self._depths[positions].max(initial=0))
        )

    def with_gaps(self, algebra: Algebra) -> Flat:
        """All entries, with NaN for those that no definition gives."""
        is_missing = self._slots == _UNDEFINED
        weights = np.where(is_missing, np.nan, self._weights)
        slots = np.where(is_missing, algebra.one, self._slots)
        return algebra.from_slots(weights, slots, int(self._depths.max(initial=0)))

    def entry_name(self, position: int | None) -> str:
        entry = (
            "" if position is None else self.layout.locate(position)[1].removeprefix(" at entry ")
        )
        return f"{shorten(self.name)}{entry}"

    def _lacking(self, position: int) -> Exception:
        if self.is_complete:
            return Misuse(f"{self.entry_name(position)} is used, but no definition gives it")
        return NotYet(self, position)
