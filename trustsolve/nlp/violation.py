"""How far rows are beyond their bounds, each on the scale of its own terms."""

import math
from typing import NamedTuple

import numpy as np

from trustsolve.arrays import EPSILON, Vector, largest, ratios

ROW_ROUNDING = 4 * EPSILON  # of a row's magnitude: no point can be asked to come closer
_TIGHT = 1e-5  # of the tolerance, times its magnitude: a row is met this well if it can be


class RowErrors(NamedTuple):
    violation: float
    strict_violation: float
    """The violation on the strictest scale."""


def row_errors(excess: Vector, magnitudes: Vector, credible: Vector | None = None) -> RowErrors:
    """Relative for a row of magnitude below 1, and absolute from there on while rounding allows.

    Only the `credible` part of a magnitude can excuse more than the tolerance itself.
    """
    credible = magnitudes if credible is None else credible
    units = np.minimum(np.maximum(_TIGHT * credible, 1.0), magnitudes)
    violation = largest(ratios(np.maximum(excess - ROW_ROUNDING * credible, 0.0), units))
    if math.isnan(violation):
        return RowErrors(math.inf, math.inf)
    return RowErrors(
        violation, max(0.0, largest(ratios(excess, magnitudes)) - ROW_ROUNDING) / _TIGHT
    )
