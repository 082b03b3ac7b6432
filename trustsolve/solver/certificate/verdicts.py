"""What the certificate can say of a point."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import TypeAlias

from trustsolve.solver.certificate.point import KKTPoint


@dataclass(frozen=True)
class Certified:
    """A local minimum. The point is the given one after Newton's steps on its active set."""

    point: KKTPoint
    optimality: float = 0.0
    """What one more step would gain beyond rounding, as a fraction of the objective."""
    is_isolated: bool = True
    """False if some direction is flat, so that other points may be just as good."""


@dataclass(frozen=True)
class LowerPoint:
    """The given point is no minimum, since this one is feasible and lower."""

    point: KKTPoint


class Reason(Enum):
    UNSETTLED = auto()
    """Newton's steps did not converge, and led to no lower point."""
    INFEASIBLE = auto()
    """The same, and none of their points was feasible."""
    PLATEAU = auto()
    """The slopes vanish only because a function has saturated."""
    IDLE = auto()
    """The same for a function that is called, which may also be a staircase."""
    LOST_DIGITS = auto()
    """Rounding has taken a direction from the data."""
    OUT_OF_TIME = auto()


@dataclass(frozen=True)
class Undecided:
    reason: Reason = Reason.UNSETTLED
    culprits: tuple[int, ...] = ()
    """The slot of the saturated term, or the variables that are idle or of the lost direction."""

    @property
    def is_open(self) -> bool:
        """Whether further iterations may settle it."""
        return self.reason in (Reason.UNSETTLED, Reason.INFEASIBLE)


Verdict: TypeAlias = Certified | LowerPoint | Undecided
