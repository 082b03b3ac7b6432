"""What passes from a method to the driver."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple, TypeAlias

from trustsolve.arrays import Vector, norm
from trustsolve.model.model import Slopes

_LONG_STEP = 1e-2


class Trial(NamedTuple):
    """The step that led to an iterate."""

    length: float
    ratio: float
    """Actual over predicted reduction."""
    accepted: bool


@dataclass(slots=True)
class Iterate:
    """Where a method stands, in the model's own units."""

    slopes: Slopes
    multipliers: Vector
    """The y of the Lagrangian f + y'c."""
    radius: float
    trial: Trial | None
    gradient_noise: Vector | None = None
    """How much of the Lagrangian's gradient rounding alone can explain."""
    is_saddle: bool = False
    """The method sees a way down that the gradient does not show."""
    is_restoring: bool = False
    row_weights: Vector | None = None
    """From a method that cannot tell when equalities have no solution: how it weighs them."""
    ways_down: Callable[[], Iterator[Vector]] | None = None
    """Searches nearby for signs that this is no minimum. The method must not go on afterwards."""
    attempt: int = 1
    first_ending: Ending | None = None
    """In a later attempt: how the first one ended. That stands if a limit cuts this one short."""

    @property
    def is_still_moving(self) -> bool:
        """Whether it came by a long step. A slope that is small beside a huge value can mislead."""
        if self.trial is None:
            return False
        return self.trial.accepted and self.trial.length > _LONG_STEP * max(
            1.0, norm(self.slopes.point.x)
        )


class Footprint(NamedTuple):
    """The little that is kept of an earlier iterate."""

    x: Vector
    largest_multiplier: float


class Ending(Enum):
    """Why a method gave up. It has no way to claim success."""

    STALLED = auto()
    INFEASIBLE = auto()
    UNDEFINED = auto()


Iterates: TypeAlias = Generator[Iterate, None, Ending]
