"""The nodes that are still to be solved."""

import heapq
import math
from dataclasses import dataclass, replace
from itertools import count

from trustsolve.arrays import Vector
from trustsolve.search.global_search.relaxations import Relaxed

_BYTES = 128 * 2**20  # for the open nodes, and as much again for a search in depth beyond them
_OVERHEAD = 1000


@dataclass(slots=True)
class Node:
    lower: Vector
    upper: Vector
    """Of the integers."""
    bound: float
    """No point in it has a lower objective."""
    start: Vector
    multipliers: Vector | None = None
    solved: Relaxed | None = None
    """Its relaxation, if that is solved already."""

    def split(self, variable: int, value: float) -> list["Node"]:
        """Its two children, first the one that is nearer to this value of the variable."""
        last = min(math.floor(value), self.upper[variable] - 1)
        down, up = self.upper.copy(), self.lower.copy()
        down[variable], up[variable] = last, last + 1
        children = [replace(self, upper=down, solved=None), replace(self, lower=up, solved=None)]
        return children[::-1] if value - last > 0.5 else children


class Tree:
    """It gives the node with the best bound. When memory is short, it gives the newest."""

    def __init__(self, numbers_per_node: int) -> None:
        self._room = max(1, _BYTES // (_OVERHEAD + 8 * numbers_per_node))
        self._heap: list[tuple[float, int, Node]] = []
        self._stack: list[Node] = []
        self._order = count(0, -1)
        self.given_up = math.inf
        """The best bound of the nodes that were left without an answer."""

    def __len__(self) -> int:
        return len(self._heap) + len(self._stack)

    @property
    def bound(self) -> float:
        first = self._heap[0][0] if self._heap else math.inf
        return min(first, self.given_up, *(node.bound for node in self._stack))

    def add(self, node: Node, goes_deep: bool) -> None:
        """A node that `goes_deep` is given before all older ones."""
        if len(self._stack) < self._room:
            self._stack.append(node)
        else:
            self.give_up(node)
        if not goes_deep:
            self.rank()

    def rank(self) -> None:
        """Let the nodes take their turn by their bounds, as far as there is room."""
        moved = self._stack[: self._room - len(self._heap)]
        del self._stack[: len(moved)]
        for node in moved:
            heapq.heappush(self._heap, (node.bound, next(self._order), node))

    def give_up(self, node: Node) -> None:
        self.given_up = min(self.given_up, node.bound)

    def take(self) -> Node:
        return self._stack.pop() if self._stack else heapq.heappop(self._heap)[2]
