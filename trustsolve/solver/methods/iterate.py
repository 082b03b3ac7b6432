"""What passes from a method to the driver."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from trustsolve.arrays import Vector
from trustsolve.solver.nlp.evaluation import Derivatives


class Trial(NamedTuple):
    """The step that led to an iterate."""

    length: float
    ratio: float
    """Actual over predicted reduction."""
    accepted: bool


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
    row_scales: Vector
    """The factors by which the method weighs the rows' violations."""
    is_newton: bool = False
    """Whether its next step is Newton's own, which no trust region has shortened."""
    is_restoring: bool = False
    round: Round | None = None

    @property
    def x(self) -> Vector:
        return self.derivatives.point.x


Iterates: TypeAlias = Generator[Iterate, None, None]
"""They end when a method gives up. It has no way to claim success, nor that there is no answer."""
