"""Levenberg-Marquardt for many points at once, with the linear variables solved for at each.

A step of all variables that damps only the others is Kaufman's for variable projection; see
BIT 15 (1975).
"""

from typing import Any, NamedTuple

import numpy as np

from trustsolve.arrays import Mask, Matrix, Vector, finite_part
from trustsolve.problem.row_model import Values, bits
from trustsolve.search.fits.data_sets import DataSets
from trustsolve.search.fits.unknowns import Unknowns

BLOCK = 30_000
"""Numbers in one array, so that all arrays of a formula stay in the processor's cache."""
_RIDGE = 1e-14
_FIRST_DAMPING, _MOST_DAMPING = 1e-3, 1e8


class Points(NamedTuple):
    x: Matrix
    squares: Vector
    """Infinite where a residual has no value, or a frequency is beyond Nyquist's."""

    def improve(self, places: Any, other: "Points", margin: float = 0.0) -> Mask:
        """Takes the other's points, which belong at these places, where they are lower."""
        is_lower = other.squares < self.squares[places] * (1 - margin)
        chosen = np.arange(len(self.x))[places][is_lower]
        self.x[chosen], self.squares[chosen] = other.x[is_lower], other.squares[is_lower]
        return is_lower


def projected(sets: DataSets, unknowns: Unknowns, x: Matrix) -> tuple[Points, Values, Matrix]:
    """With the best linear variables. Each point has its own set. Also gives the residuals."""
    model, linear, x = sets.model, unknowns.linear, x.copy()
    x[:, linear] = 0.0
    values = model.values(x)
    if linear:
        system = normal_equations(model.jacobian(values, linear), model.residuals(values))
        x[:, linear] = best_linear(*system, unknowns)
        values = model.values(x, values, bits(linear))
    residuals = model.residuals(values)
    squares = np.einsum("ij,ij->i", residuals, residuals)
    for sine, widest in zip(unknowns.sines, sets.widest_angles.T, strict=True):
        squares[np.ptp(values[sine], axis=1) > widest] = np.inf
    return Points(x, np.fmin(squares, np.inf)), values, residuals


def best_linear(gram: Matrix, slopes: Matrix, unknowns: Unknowns) -> Matrix:
    """What would cross a bound is held there, and the others are solved for again."""
    solution = _step(gram, slopes, _RIDGE)
    if not unknowns.has_bounds:
        return solution
    lower, upper = unknowns.lower[unknowns.linear], unknowns.upper[unknowns.linear]
    if (is_held := solution != (clipped := solution.clip(lower, upper))).any():
        held = clipped * is_held
        solution = held + _step(gram, slopes + np.matvec(gram, held), _RIDGE, is_held)
    return solution.clip(lower, upper)


def descended(
    sets: DataSets, unknowns: Unknowns, x: Matrix, steps: int, tolerance: float = 1e-10
) -> Points:
    """Each point stops once a step would gain less than this fraction of its squares."""
    free, lower, upper = unknowns.free, unknowns.lower, unknowns.upper
    is_damped = ~np.isin(free, unknowns.linear)
    best, gram, slopes = _linearized(sets, unknowns, x)
    places, damping = np.arange(len(x)), np.full(len(x), _FIRST_DAMPING)
    for _ in range(steps):
        here, squares = best.x[places], best.squares[places]
        is_held = None
        if unknowns.has_bounds:
            is_held = here[:, free] == np.where(slopes > 0, lower[free], upper[free])
        step = _step(gram, slopes, _RIDGE + damping[:, None] * is_damped, is_held)
        gain = -np.vecdot(slopes, step)
        goes_on = (gain * (1 + damping / _FIRST_DAMPING) > tolerance * squares) & (
            damping < _MOST_DAMPING
        )
        if not goes_on.all():
            if not goes_on.any():
                break
            kept = goes_on.nonzero()[0]
            sets, places, here, step = sets.pick(kept), places[kept], here[kept], step[kept]
            gram, slopes, damping = gram[kept], slopes[kept], damping[kept]
        here[:, free] = _moved(here[:, free], step, unknowns)
        trial, new_gram, new_slopes = _linearized(sets, unknowns, here.clip(lower, upper))
        is_lower = best.improve(places, trial)
        gram[is_lower], slopes[is_lower] = new_gram[is_lower], new_slopes[is_lower]
        damping = np.where(is_lower, damping / 10, np.maximum(damping, 1e-9) * 20)
    return best


def _moved(x: Matrix, step: Matrix, unknowns: Unknowns) -> Matrix:
    """A divisor takes the step in its reciprocal, which can pass through 0 if no bound is there."""
    if not unknowns.is_divisor.any():
        return x + step
    rate = x / (1 - step / x)
    is_inside = (unknowns.lower[unknowns.free] < rate) & (rate < unknowns.upper[unknowns.free])
    return np.where(unknowns.is_divisor & is_inside, rate, x + step)


def normal_equations(jacobian: Matrix, residuals: Matrix) -> tuple[Matrix, Matrix]:
    """J'J and J'r for each point."""
    return jacobian @ jacobian.transpose(0, 2, 1), np.matvec(jacobian, residuals)


def _linearized(sets: DataSets, unknowns: Unknowns, x: Matrix) -> tuple[Points, Matrix, Matrix]:
    points, values, residuals = projected(sets, unknowns, x)
    return points, *normal_equations(sets.model.jacobian(values, unknowns.free), residuals)


def _step(gram: Matrix, slopes: Matrix, shift: Any, is_held: Mask | None = None) -> Matrix:
    """Solves (J'J + shift*diag(J'J)) d = -J'r. What has no finite slope stays where it is."""
    units = finite_part(np.diagonal(gram, axis1=1, axis2=2) ** -0.5)
    units = units if is_held is None else units * ~is_held
    matrix = finite_part(gram * units[:, None] * units[:, :, None])
    np.einsum("ijj->ij", matrix)[:] = 1 + shift
    right_side = finite_part(-slopes * units)
    if gram.shape[1] == 1:
        return units * right_side / matrix[:, 0]
    try:
        return units * np.linalg.solve(matrix, right_side[..., None])[..., 0]
    except np.linalg.LinAlgError:  # rounding has undone the shift
        return _step(gram, slopes, 100 * shift, is_held)
