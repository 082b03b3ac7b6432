"""Quasi-Newton updates of B from a step s and the change y of the gradient over it."""

from typing import NamedTuple

import numpy as np

from trustsolve.arrays import Matrix, Vector, dot

_LEAST_CURVATURE = 0.2  # Powell's damping: Nocedal & Wright, 2nd ed., procedure 18.2


class Secant(NamedTuple):
    """A step with a damped change of the gradient, which keeps B positive definite."""

    step: Vector
    change: Vector
    """z = θy + (1 - θ)Bs"""
    image: Vector
    """Bs"""
    curvature: float
    """s'Bs"""
    damping: float
    """θ"""


def damp(matrix: Matrix, step: Vector, change: Vector) -> Secant:
    image = matrix @ step
    curvature, measured = dot(step, image), dot(step, change)
    damping = 1.0
    if measured < _LEAST_CURVATURE * curvature:
        damping = (1 - _LEAST_CURVATURE) * curvature / (curvature - measured)
    return Secant(step, damping * change + (1 - damping) * image, image, curvature, damping)


def broyden_update(matrix: Matrix, secant: Secant, phi: float = 0.0) -> Matrix:
    """Broyden's family: φ = 0 is BFGS and φ = 1 is DFP."""
    step, change, image, curvature, _ = secant
    if not curvature > 0:
        return matrix
    gained, lost = change / (step @ change), image / curvature
    updated = matrix + np.outer(gained, change) - np.outer(lost, image)
    if phi:
        updated += np.outer(phi * curvature * (gained - lost), gained - lost)
    return updated


def psb_update(matrix: Matrix, step: Vector, change: Vector) -> Matrix:
    """Powell's symmetric Broyden update. The result may be indefinite."""
    error, scaled = change - matrix @ step, step / (step @ step)
    half = np.outer(error - (error @ step) / 2 * scaled, scaled)
    return matrix + half + half.T
