"""Looks for a way down in a fit whose Hessian has lost it to rounding.

Presolve mends nearly parallel columns of the Jacobian J only where it sees them as data. Elsewhere
J'J looks singular, and Newton's method stops on the floor of a valley. J keeps twice the digits.
"""

from collections.abc import Iterator

import numpy as np

from trustsolve.answer.residuals import Residuals, changes_of_slots
from trustsolve.arrays import Mask, Vector, finite_part, norm
from trustsolve.linalg.cholesky import cholesky
from trustsolve.linalg.hessian import Hessian
from trustsolve.nlp.nlp import NLP, Derivatives

_MOST_WORK = 2e7  # variables times the size of the graph
_BLURRED = 1e-8  # an eigenvalue of the Hessian with a unit diagonal
_ROUNDING = 1e-14  # a singular value of J with unit columns
_ACROSS = 1e-6  # larger ones belong to directions across the valley
_WORTHWHILE = 1e-3  # of the objective
_STEP_SIZES = 0.25 ** np.arange(5)
_CORRECTIONS = 3
_ON_A_BOUND = 1e-8  # of a variable's size


def gauss_newton_points(nlp: NLP, here: Derivatives, hessian: Hessian | None) -> Iterator[Vector]:
    """A clearly lower point along the step that the singular values of J give, if there is one."""
    if not isinstance(hessian, np.ndarray) or nlp.size * len(here.point.slots) > _MOST_WORK:
        return
    is_sharp = cholesky(hessian - _BLURRED * np.diag(hessian.diagonal()))
    if is_sharp or not (residuals := Residuals.find(nlp.problem)) or not residuals.are_squared:
        return
    x, magnitudes = here.point.x, nlp.magnitudes(here)
    is_free = np.minimum(x - nlp.lower, nlp.upper - x) > _ON_A_BOUND * magnitudes.moves
    step = _gauss_newton_step(nlp, residuals, here.point.slots, is_free, _ROUNDING)
    enough = here.point.objective - _WORTHWHILE * magnitudes.objective_terms
    allowed = nlp.excess(here.point) + _ON_A_BOUND * magnitudes.rows
    for size in _STEP_SIZES if step.any() else ():
        there = nlp.evaluate((x + size * step).clip(nlp.lower, nlp.upper))
        for _ in range(_CORRECTIONS):  # back down to the floor of a valley that bends
            if there.objective < enough or not there.is_finite():
                break
            across = _gauss_newton_step(nlp, residuals, there.slots, is_free, _ACROSS)
            there = nlp.evaluate((there.x + across).clip(nlp.lower, nlp.upper))
        if there.objective < enough and (nlp.excess(there) <= allowed).all():
            yield there.x
            return


def _gauss_newton_step(
    nlp: NLP, residuals: Residuals, slots: Vector, is_free: Mask, least: float
) -> Vector:
    """Along the singular values above `least`; 0 unless it promises a worthwhile gain."""
    step, roots = np.zeros(nlp.size), np.sqrt(residuals.weights)
    if changes := changes_of_slots(nlp.problem.graph, slots, nlp.free[is_free]):
        jacobian = roots[:, None] * residuals.jacobian(slots, changes)
        units = finite_part(1 / np.linalg.norm(jacobian, axis=0))
        scaled, values = finite_part(jacobian * units), finite_part(roots * residuals.values(slots))
        solution = np.linalg.lstsq(scaled, -values, least)[0]
        if norm(scaled @ solution) ** 2 > _WORTHWHILE * norm(values) ** 2:
            step[is_free] = units * solution
    return step
