"""How large a problem may be."""

from dataclasses import dataclass

MAX_NESTING = 200
MAX_ORDER = 8
"""Of a derivative in time."""
NO_BOUND = 1e300
"""It stands for `inf` in a formula, whose constants must be finite. A bound this large is none."""


@dataclass(frozen=True)
class Limits:
    """Each limit is checked before the memory that it guards is taken."""

    variables: int = 2_000_000
    constraints: int = 2_000_000
    terms: int = 50_000_000
    """Every number and name inside a loop counts once for each repetition."""
