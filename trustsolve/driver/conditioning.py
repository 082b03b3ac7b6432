"""Looks for a way down in a fit whose Hessian has lost it to rounding.

For a line through Unix times, the two columns of the Jacobian J agree to nine digits. J'J then
looks singular, and Newton's method stops on the valley's floor. J itself keeps twice the digits.
"""

from collections.abc import Iterator

import numpy as np

from trustsolve.arrays import Matrix, Vector, all_finite
from trustsolve.linalg.hessian import Hessian
from trustsolve.nlp.nlp import NLP, Derivatives

_MOST_WORK = 2e7  # variables times the size of the graph
_BLURRED = 1e-12  # an eigenvalue of the Hessian with a unit diagonal
_ROUNDING = 1e-14  # a singular value of J with unit columns
_WORTHWHILE = 1e-3  # of the objective
_STEP_SIZES = 0.25 ** np.arange(5)
_ON_A_BOUND = 1e-8  # of a variable's size


def gauss_newton_points(nlp: NLP, here: Derivatives, hessian: Hessian | None) -> Iterator[Vector]:
    """A clearly lower point along the step that the singular values of J give, if there is one."""
    if nlp.row_count or not isinstance(hessian, np.ndarray) or not nlp.squares:
        return
    if nlp.size * len(here.point.slots) > _MOST_WORK or not _is_blurred(hessian):
        return
    x, magnitudes = here.point.x, nlp.magnitudes(here)
    residuals, jacobian = nlp.squares.linearized(here.point.slots, here.partials)
    lengths = np.linalg.norm(jacobian, axis=0)
    is_free = np.minimum(x - nlp.lower, nlp.upper - x) > _ON_A_BOUND * magnitudes.moves
    units = np.where(is_free & (lengths > 0), 1 / lengths, 0.0)
    if not all_finite(scaled := jacobian * units):
        return
    step = units * np.linalg.lstsq(scaled, -residuals, _ROUNDING)[0]
    enough = here.point.objective - _WORTHWHILE * magnitudes.objective_terms
    for size in _STEP_SIZES:
        if (there := nlp.evaluate((x + size * step).clip(nlp.lower, nlp.upper))).objective < enough:
            yield there.x
            return


def _is_blurred(hessian: Matrix) -> bool:
    try:
        np.linalg.cholesky(hessian - _BLURRED * np.diag(hessian.diagonal()))
    except np.linalg.LinAlgError:
        return True
    return False
