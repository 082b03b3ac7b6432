"""A dense convex quadratic as a sum of squares, with as much as possible in single variables.

The engine cuts each square off on its own, and one of a variable that may be switched off far more
tightly. See Frangioni and Gentile, Oper. Res. Lett. 35 (2007).
"""

from typing import NamedTuple

import numpy as np

from trustsolve.arrays import Matrix, Vector

_FLAT = 1e-10  # of the largest curvature, in a matrix with a diagonal of ones
_SHARE = 0.99  # of the largest diagonal that can be taken out


class Squares(NamedTuple):
    """Σ diagonal (x - centre)² + ‖factor (x - centre)‖² + constant."""

    centre: Vector
    diagonal: Vector
    factor: Matrix
    constant: float


def as_squares(form: Matrix) -> Squares | None:
    """Of (x, 1)' form (x, 1). None unless that has a minimum."""
    curvature, slopes = form[:-1, :-1], form[:-1, -1]
    if not (np.isfinite(form).all() and (curvature.diagonal() > 0).all()):
        return None
    units = np.sqrt(curvature.diagonal())
    scaled = curvature / units / units[:, None]
    values, vectors = np.linalg.eigh(scaled)
    is_definite = values[0] > _FLAT * values[-1]
    if values[0] < -1e-14 * values[-1] or (slopes.any() and not is_definite):
        return None
    centre, diagonal = np.zeros((2, len(units)))
    if is_definite:
        inverse = (vectors / values) @ vectors.T
        centre, own = -inverse @ (slopes / units) / units, 1 / inverse.diagonal()
        diagonal = _SHARE * own * np.linalg.eigvalsh(scaled / np.sqrt(own * own[:, None]))[0]
        values, vectors = np.linalg.eigh(scaled - np.diag(diagonal))
    is_kept = values > 1e-14 * values[-1]
    factor = (vectors[:, is_kept] * np.sqrt(values[is_kept])).T * units
    return Squares(centre, diagonal * units**2, factor, float(form[-1, -1] + slopes @ centre))
