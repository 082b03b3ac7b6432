"""What the engine is given, and what it reports. Both are plain data, in the engine's units."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

Tree: TypeAlias = Any
"""The number of a variable, ("sum", constant, weights, trees), ("times", tree, tree),
("power", tree, exponent), or one of "exp", "log", "sin", "cos" and "abs" with a tree."""


class Unsupported(Exception):
    """The engine cannot take the problem. The message says why."""


@dataclass
class Model:
    variables: list[tuple[float, float, bool]] = field(default_factory=list)
    """The bounds of each, and whether it is whole."""
    start: list[float] = field(default_factory=list)
    """A feasible point, or else empty."""
    rows: list[tuple[Tree, float, float]] = field(default_factory=list)
    indicators: list[tuple[Tree, float, float, int, bool]] = field(default_factory=list)
    """Linear rows that hold only if a binary variable has a value."""
    objective: Tree = None
    """It is linear."""
    is_convex: bool = False


class Settings(NamedTuple):
    seconds: float
    relative_gap: float
    absolute_gap: float
    is_careful: bool
    """After a failure, it keeps a tighter tolerance and takes another path."""


Status: TypeAlias = Literal["running", "closed", "infeasible", "time", "memory", "failed"]


class Report(NamedTuple):
    status: Status
    nodes: int
    bound: float
    point: list[float] | None = None
    """If it is better than the last."""
