"""Rows that presolve has dropped, and how each kind gets its multipliers back.

`restore` changes two vectors in place: the `y` of all rows, and the `slopes` of the Lagrangian that
the variables' bounds hold.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from trustsolve.arrays import Indices, Mask, Vector, add_up
from trustsolve.problem.graph import Sums


@dataclass(frozen=True)
class AbsorbedRows:
    """Rows that have become bounds on their targets."""

    rows: Indices
    targets: Indices
    factors: Vector
    """Each row is this times its target, plus a constant."""
    gives_lower: Mask
    """Whether the target's lower bound is the one from this row."""
    gives_upper: Mask

    def _holding(self, slopes: Vector) -> Mask:
        """The rows whose bounds keep their targets from moving down these slopes."""
        own = slopes[self.targets]
        return (self.gives_lower & (own > 0)) | (self.gives_upper & (own < 0))


class DuplicateRows(AbsorbedRows):
    """Their targets are other rows."""

    def restore(self, y: Vector, slopes: Vector, outputs: Sums) -> None:
        holds = self._holding(-y)
        y[self.rows[holds]] = (y[self.targets] / self.factors)[holds]
        y[self.targets[holds]] = 0.0


class SingletonRows(AbsorbedRows):
    """Their targets are variables."""

    def restore(self, y: Vector, slopes: Vector, outputs: Sums) -> None:
        holds = self._holding(slopes)
        rows, variables = self.rows[holds], self.targets[holds]
        y[rows] = -slopes[variables] / self.factors[holds]
        _add_slopes(slopes, outputs, rows, y)
        slopes[variables] = 0.0


@dataclass(frozen=True)
class ForcingRows:
    """Rows that have fixed their variables. The arrays have an entry for each of those."""

    rows: Indices
    variables: Indices
    weights: Vector
    signs: Vector
    """1 if the row is at its upper bound, and -1 at its lower."""

    def restore(self, y: Vector, slopes: Vector, outputs: Sums) -> None:
        """Each gets the least multiplier that presses all its variables against their bounds."""
        sizes, rows = np.zeros(len(y)), np.unique(self.rows)
        np.maximum.at(sizes, self.rows, -self.signs * slopes[self.variables] / self.weights)
        y[self.rows] = self.signs * sizes[self.rows]
        _add_slopes(slopes, outputs, rows, y)


DroppedRows: TypeAlias = DuplicateRows | SingletonRows | ForcingRows


def _add_slopes(slopes: Vector, outputs: Sums, rows: Indices, y: Vector) -> None:
    """The rows are linear, and may also hold variables that were fixed before."""
    own = np.zeros(len(y) + 1)
    own[1 + rows] = y[rows]
    slopes += add_up(outputs.sources, outputs.weights * own[outputs.rows], len(slopes))[
        : len(slopes)
    ]
