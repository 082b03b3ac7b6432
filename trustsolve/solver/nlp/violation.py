"""How far rows are beyond their bounds, each on the scale of its own terms."""

import math

import numpy as np

from trustsolve.arrays import EPSILON, Vector, largest, ratios

ROUNDING = 4 * EPSILON
"""Times a magnitude: the rounding error that is allowed for."""
_TIGHT = 1e-5  # of the tolerance, times its magnitude: a row is met this well if it can be


def violation(excess: Vector, magnitudes: Vector, capped: Vector | None = None) -> float:
    """Relative for a row of magnitude below 1, and absolute from there on while rounding allows.

    The rounding that is allowed for is that of the `capped` magnitudes.
    """
    capped = magnitudes if capped is None else capped
    units = np.minimum(np.maximum(_TIGHT * capped, 1.0), magnitudes)
    worst = largest(ratios(np.maximum(excess - ROUNDING * capped, 0.0), units))
    return math.inf if math.isnan(worst) else worst
