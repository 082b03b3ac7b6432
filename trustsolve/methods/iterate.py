"""What passes from a method to the driver."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple, TypeAlias

from trustsolve.arrays import Vector
from trustsolve.nlp.nlp import Derivatives


class Trial(NamedTuple):
    """The step that led to an iterate."""

    length: float
    ratio: float
    """Actual over predicted reduction."""
    accepted: bool


class NextStep(NamedTuple):
    """The step along the constraints that a method is about to try."""

    change: Vector
    gain: float
    """The fall of the objective that its slope promises."""
    last_length: float
    """Of the step that led here, in the variables' sizes."""
    is_newton: bool
    """False if it may be short only because the trust region has collapsed."""


class Round(NamedTuple):
    """Of the outer method around a paper's."""

    number: int
    penalty: float


@dataclass(slots=True)
class Iterate:
    """Where a method stands, in the NLP's own units."""

    derivatives: Derivatives
    multipliers: Vector
    """The y of the Lagrangian f + y'c."""
    radius: float
    trial: Trial | None
    next_step: NextStep | None = None
    """Only the interior method's main phase shows one. Without it, the tests are stricter."""
    may_be_saddle: bool = False
    """The method sees a way down that the gradient does not show, or has not looked for one."""
    is_restoring: bool = False
    conflict: Vector | None = None
    """From a method that cannot tell when rows have no solution: weights whose sum may show it."""
    attempt: int = 1
    round: Round | None = None

    @property
    def x(self) -> Vector:
        return self.derivatives.point.x


class PastIterate(NamedTuple):
    """The little that is kept of an earlier iterate."""

    x: Vector
    largest_multiplier: float


class Failure(Enum):
    """Why a method gave up. It has no way to claim success."""

    STALLED = auto()
    INFEASIBLE = auto()
    UNDEFINED = auto()


Iterates: TypeAlias = Generator[Iterate, None, Failure]
