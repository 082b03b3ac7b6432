"""The verdict on many small fits at once, for the plain case of a strict minimum.

It can only certify. A point that is flat, on a kink or degenerate goes to the whole certificate.
As there, Newton's steps use the exact Hessian, and only rounding excuses a gain.
"""

from typing import NamedTuple

import numpy as np

from trustsolve.arrays import Mask, Matrix, Vector, finite_part
from trustsolve.problem.losses import Loss
from trustsolve.problem.operations import KINKS
from trustsolve.problem.row_model import RowModel, Values
from trustsolve.solver.certificate.pieces import ON
from trustsolve.solver.nlp.violation import ROUNDING

_MOST_STEPS = 5
_LEAST_CURVATURE = 1e-11  # of a Hessian with a diagonal of ones
# Of the Hessian in its own metric, over a step. On the tail of an exponential it is e - 1, however
# little the step gains. Kantorovich's theorem turns a small one into a minimum nearby.
_MOST_CHANGE = 0.1


class Fits(NamedTuple):
    """The first axis of each field counts the fits."""

    x: Matrix
    objective: Vector
    slopes: Matrix
    hessian: Matrix
    gram: Matrix
    """J'J of the residuals."""
    residuals: Matrix
    noise: Vector
    is_held: Mask
    """By a bound."""
    is_smooth: Mask

    def select(self, places: Mask) -> "Fits":
        return Fits._make(field[places] for field in self)


class Objective(NamedTuple):
    """The sum of the residuals' squares, or of their losses with a scale for each fit."""

    model: RowModel
    lower: Vector
    upper: Vector
    loss: Loss | None = None
    scales: Vector | None = None

    def select(self, places: Mask) -> "Objective":
        scales = None if self.scales is None else self.scales[places]
        return self._replace(model=self.model.mapped(lambda data: data[places]), scales=scales)


@np.errstate(all="ignore")
def certify_many(objective: Objective, x: Matrix, tolerance: float) -> tuple[Fits, Mask]:
    """The fits after Newton's steps, and which of them are local minima."""
    here = _measured(objective, x)
    found, is_certified = here.select(np.ones(len(x), bool)), np.zeros(len(x), bool)
    places = np.arange(len(x))
    for _ in range(_MOST_STEPS):
        root, is_convex = _inverse_root(here)
        step = -np.matvec(root, np.vecmat(here.slopes, root))
        there = _measured(objective, (here.x + step).clip(objective.lower, objective.upper))
        change = root.transpose(0, 2, 1) @ (there.hessian - here.hessian) @ root
        gain = np.square(np.vecmat(there.slopes, root)).sum(axis=1) / (2 * (1 - _MOST_CHANGE))
        is_sound = is_convex & there.is_smooth
        is_sound &= there.objective <= here.objective * (1 + tolerance) + here.noise
        is_settled = is_sound & (np.square(change).sum(axis=(1, 2)) <= _MOST_CHANGE**2)
        is_settled &= (gain <= tolerance * there.objective / 100 + there.noise) & here.is_smooth
        is_settled &= (there.is_held == here.is_held).all(axis=1)
        for field, own in zip(found, there, strict=True):
            field[places[is_sound]] = own[is_sound]
        is_certified[places[is_settled]] = True
        if not (goes_on := is_sound & ~is_settled).any():
            break
        objective, places = objective.select(goes_on), places[goes_on]
        here = there.select(goes_on)
    return found, is_certified


def _measured(objective: Objective, x: Matrix) -> Fits:
    model, loss = objective.model, objective.loss
    values = model.values(x)
    residuals, jacobian = model.residuals(values), model.jacobian(values, range(x.shape[1]))
    gram = outer = jacobian @ jacobian.transpose(0, 2, 1)
    pulls, total = residuals, np.vecdot(residuals, residuals)
    if loss and objective.scales is not None:
        u = residuals / objective.scales[:, None]
        pulls, total = residuals * loss.weight(u), objective.scales**2 * loss.value(u).sum(axis=1)
        outer = (jacobian * loss.curvature(u)[:, None]) @ jacobian.transpose(0, 2, 1)
    slopes, hessian = 2 * np.matvec(jacobian, pulls), 2 * (outer + model.curvature(values, pulls))
    errors = ROUNDING * model.weights * _magnitudes(model, values)
    is_held = x == np.where(slopes > 0, objective.lower, objective.upper)
    is_held = is_held & (slopes != 0) | (objective.lower == objective.upper)
    is_smooth = np.isfinite(total + slopes.sum(axis=1) + hessian.sum(axis=(1, 2)))
    is_smooth &= ~_is_on_a_kink(model, values)
    noise = np.vecdot(errors, 2 * np.abs(pulls) + errors)
    return Fits(x, total, slopes, hessian, gram, residuals, noise, is_held, is_smooth)


def _magnitudes(model: RowModel, values: Values) -> Matrix:
    """Of the terms of each residual."""
    root = model.nodes[-1]
    terms = (
        np.abs(weight * values[k]) for weight, k in zip(root.weights, root.operands, strict=True)
    )
    return sum(terms, np.abs(root.offset))


def _is_on_a_kink(model: RowModel, values: Values) -> Mask:
    is_on_one = np.zeros(len(values[-1]), bool)
    for node in model.nodes:
        if node.variables and node.operation in (*KINKS, "exceeds"):
            first, *second = (values[k] for k in node.operands)
            switches = np.abs(np.atleast_2d(first - sum(second)))
            sizes = switches.max(axis=1) if switches.shape[1] > 1 else np.abs(first).max(axis=-1)
            is_on_one |= switches.min(axis=1) <= np.sqrt(ON) * sizes
    return is_on_one


def _inverse_root(fits: Fits) -> tuple[Matrix, Mask]:
    """W with W W' the inverse of the Hessian in the variables that move, if that is positive."""
    curvatures = np.diagonal(fits.hessian, axis1=1, axis2=2)
    units = finite_part(curvatures**-0.5) * ~fits.is_held
    scaled = finite_part(fits.hessian * units[:, None] * units[:, :, None])
    np.einsum("ijj->ij", scaled)[fits.is_held] = 1.0
    values, vectors = np.linalg.eigh(scaled)
    root = finite_part(units[:, :, None] * vectors / np.sqrt(values)[:, None])
    return root, values[:, 0] > _LEAST_CURVATURE
