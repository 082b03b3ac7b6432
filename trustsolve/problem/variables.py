"""All variables as one vector, and where each declared one lies in it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from trustsolve.arrays import Vector


class Block(NamedTuple):
    """Where one declared variable lies in the vector of all variables."""

    name: str
    first: int
    shape: tuple[int, ...]

    @property
    def span(self) -> slice:
        return slice(self.first, self.first + math.prod(self.shape))

    def entry_name(self, position: int) -> str:
        """The name of the entry at this position of the whole vector, as in `A[2, 0]`."""
        if not self.shape:
            return self.name
        indices = np.unravel_index(position - self.first, self.shape)
        return f"{self.name}[{', '.join(map(str, indices))}]"


@dataclass(frozen=True)
class Variables:
    blocks: list[Block]
    start: Vector
    lower: Vector
    upper: Vector

    def block_at(self, position: int) -> Block:
        return next(block for block in self.blocks if position < block.span.stop)
