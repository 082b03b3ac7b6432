"""The covariance of a fit, from its curvature along the constraints that bind."""

from typing import NamedTuple

import numpy as np

from trustsolve.arrays import Mask, Matrix, Vector, finite_part
from trustsolve.problem.problem import Problem
from trustsolve.report.directions import null_space
from trustsolve.solver.nlp.nlp import NLP

# Of the largest singular value. Sums of a Hessian lose the digits that a Jacobian keeps.
_FLAT_JACOBIAN, _FLAT_HESSIAN = 1e-11, 1e-6
_INVOLVED = 1e-5  # a value's least fraction in a direction that the data cannot see


class Optimum(NamedTuple):
    """In the variables and rows of the problem as it was written."""

    x: Vector
    multipliers: Vector
    is_held: Mask
    """By a bound."""

    def binds(self, problem: Problem) -> Mask:
        return (self.multipliers != 0) | (problem.row_lower == problem.row_upper)


class Spread(NamedTuple):
    """Of the variables that can move."""

    root: Matrix
    """Times its transpose, this is the covariance."""
    unseen: Matrix
    """An orthonormal basis of the directions that the data cannot see, in these units."""
    units: Vector

    def errors(self, slopes: Matrix) -> Vector:
        """Of the values whose gradients are the rows. NaN where the data cannot determine one."""
        scaled = slopes * self.units
        unseen, whole = np.linalg.norm(scaled @ self.unseen, axis=1), np.linalg.norm(scaled, axis=1)
        return np.where(
            unseen > _INVOLVED * whole, np.nan, np.linalg.norm(slopes @ self.root, axis=1)
        )

    @property
    def is_undetermined(self) -> Mask:
        return np.vecdot(self.unseen, self.unseen) > _INVOLVED**2


def of_squares(jacobian: Matrix, rows: Matrix, x: Vector) -> Spread:
    """(J'J)⁻¹ along the rows, from the singular values of J, which keep twice the digits."""
    units = _units(np.linalg.norm(jacobian, axis=0), x)
    basis = null_space(rows * units)
    reduced = (jacobian * units) @ basis
    _, values, directions = np.linalg.svd(reduced, full_matrices=len(reduced) < basis.shape[1])
    values = np.concatenate([values, np.zeros(len(directions) - len(values))])
    return _inverse(values, basis @ directions.T, units, _FLAT_JACOBIAN)


def of_a_likelihood(problem: Problem, optimum: Optimum) -> Spread:
    """The inverse of the observed information, whose root stands in for a Jacobian."""
    nlp, is_moving = NLP.exact(problem), ~optimum.is_held[problem.free]
    here = nlp.differentiate(nlp.evaluate(optimum.x[nlp.free]))
    hessian = nlp.hessian(here, 1.0, optimum.multipliers[nlp.rows])
    hessian = hessian if isinstance(hessian, np.ndarray) else hessian.toarray()
    hessian = hessian[np.ix_(is_moving, is_moving)]
    rows = here.dense_jacobian[optimum.binds(problem)[nlp.rows]][:, is_moving]
    return of_curvature(hessian, rows, here.point.x[is_moving])


def of_curvature(hessian: Matrix, rows: Matrix, x: Vector) -> Spread:
    units = _units(np.sqrt(np.abs(hessian.diagonal())), x)
    basis = null_space(rows * units)
    reduced = basis.T @ (finite_part(hessian) * units * units[:, None]) @ basis
    curvatures, directions = np.linalg.eigh(reduced)
    return _inverse(np.sqrt(curvatures.clip(0)), basis @ directions, units, _FLAT_HESSIAN)


def _units(effects: Vector, x: Vector) -> Vector:
    """The move of each variable that has an effect of 1."""
    return np.where(np.isfinite(1 / effects), 1 / effects, np.where(x == 0, 1.0, np.abs(x)))


def _inverse(values: Vector, directions: Matrix, units: Vector, flat: float) -> Spread:
    is_seen = values > flat * max(1.0, values.max(initial=0))
    root = units[:, None] * directions[:, is_seen] / values[is_seen]
    return Spread(root, directions[:, ~is_seen], units)
