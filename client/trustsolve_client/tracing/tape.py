"""The record of a traced function.

Every number that it has handled gets an id, and a traced array is an array of ids. So NumPy itself
does all slicing, reshaping and assigning, with its own rules on views.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Ids: TypeAlias = NDArray[np.intp]


@dataclass
class Block:
    """Numbers with consecutive ids: the variables, constants, or the results of one operation."""

    first: int
    size: int
    template: str = ""
    """A formula with {0}, {1} and so on for the operands."""
    operands: list[Ids] = field(default_factory=list)
    constants: NDArray[np.float64] | None = None
    compute: Callable[..., Any] | None = None
    """What the formula gives for the operands' values."""


class Tape:
    def __init__(self, variables: int, most_operations: float) -> None:
        self.most_operations = most_operations
        self._start: NDArray[np.float64] | None = None
        self.blocks: list[Block] = []
        self._owners, self._values, self._size = np.empty(0, np.intp), np.empty(0), 0
        self.refusal: Exception | None = None
        """The first thing that could not be traced, in case the function has caught the error."""
        self.constant(0.0)  # id 0, with which np.diag and np.triu fill up
        self.variables = self._add(variables)

    def constant(self, values: Any) -> Ids:
        numbers = np.array(values, float)
        ids = self._add(numbers.size, constants=numbers.ravel())
        self._values[ids] = numbers.ravel()
        return ids.reshape(numbers.shape)

    def record(
        self,
        template: str,
        compute: Callable[..., Any],
        operands: list[Ids],
        shape: tuple[int, ...],
    ) -> Ids:
        """The formula must give one number, or else a vector of the entries of this shape."""
        copies = [np.array(each) for each in operands]  # the function may yet assign to them
        ids = self._add(int(np.prod(shape)), template=template, compute=compute, operands=copies)
        return ids.reshape(shape)

    def evaluate(
        self, variables: NDArray[np.float64], jitter: float = 0.0, seed: int = 0
    ) -> NDArray[np.float64]:
        """The value of every id. Each operation errs at random by about this fraction."""
        values = self._values[: self._size].copy()
        factors = 1 + jitter * np.random.default_rng(seed).standard_normal(
            self._size if jitter else 1
        )
        values[self.variables] = variables
        for block in self.blocks:
            span = slice(block.first, block.first + block.size)
            if block.compute:
                values[span] = np.ravel(block.compute(*(values[ids] for ids in block.operands)))
            if jitter and block.constants is None:
                values[span] *= factors[span]
        return values

    def close(self, start: NDArray[np.float64]) -> None:
        self._start = start

    @property
    def is_closed(self) -> bool:
        return self._start is not None

    @cached_property
    @np.errstate(all="ignore")
    def at_the_start(self) -> NDArray[np.float64]:
        """Once it is closed."""
        assert self._start is not None
        return self.evaluate(self._start)

    def after_the_end(self, value: float) -> Ids:
        """An id for one more value at the start."""
        self.at_the_start = np.append(self.at_the_start, value)
        return np.array(len(self.at_the_start) - 1)

    def owners(self, ids: Ids) -> Ids:
        """The number of each id's block."""
        return np.asarray(self._owners[ids])

    def values(self, ids: Ids) -> NDArray[np.float64] | None:
        """None unless all are constants."""
        values = np.asarray(self._values[ids])
        unknown = self.owners(ids)[np.isnan(values)]
        return values if all(self.blocks[k].constants is not None for k in unknown.flat) else None

    def _add(self, size: int, **parts: Any) -> Ids:
        first, self._size = self._size, self._size + size
        if self._size > len(self._owners):
            self._owners = np.append(self._owners, np.zeros(self._size, np.intp))
            self._values = np.append(self._values, np.full(self._size, np.nan))
        self._owners[first : self._size] = len(self.blocks)
        self.blocks.append(Block(first, size, **parts))
        return np.arange(first, self._size)
