"""Multipliers and an active set from the linearized problem, for a point that is degenerate.

If the active constraints are dependent, many multipliers fit, and a method's may be huge. With
each bound relaxed by a small random amount, the linear program has one set, which is small and
belongs to independent constraints. See Fletcher & Sainz de la Maza, Math. Program. 43 (1989).
"""

import numpy as np

from trustsolve.arrays import Matrix, Vector, largest, max_norm, random_fractions
from trustsolve.solver.certificate.active_set import NEAR, ActiveSet, nearest_bounds
from trustsolve.solver.certificate.newton import Effort
from trustsolve.solver.certificate.point import KKTPoint
from trustsolve.solver.linalg.factorization import new_kkt_matrix
from trustsolve.solver.linalg.jacobian import Jacobian, scale_jacobian
from trustsolve.solver.linalg.kkt_matrix import KKTMatrix

_RELAXATION = 1e-6  # of the step's reach
_MOST_ITERATIONS = 50
_CENTERING = 0.1
_SIGNS = np.array([[1.0], [-1.0]])  # how the gaps to a lower and an upper bound follow a change


def from_linear_program(point: KKTPoint, effort: Effort) -> tuple[KKTPoint, ActiveSet]:
    """Minimize g'd over the short steps d that make no linearized constraint more violated."""
    nlp, here, n = point.nlp, point.derivatives, point.nlp.size
    reach = NEAR**2 * point.magnitudes.scales
    row_reach = abs(here.jacobian) @ reach
    row_reach[row_reach == 0] = 1.0
    lower, upper = np.append(nlp.lower, nlp.row_lower), np.append(nlp.upper, nlp.row_upper)
    values = np.append(point.x, here.point.constraints).clip(lower, upper)
    room = np.array([values - lower, upper - values]) / np.append(reach, row_reach)
    gaps = np.minimum(room, 1) + _RELAXATION * (1 + random_fractions(len(values)))
    unit = max_norm(here.gradient * reach) or 1.0
    rows = scale_jacobian(here.jacobian, 1 / row_reach, reach)
    matrix = new_kkt_matrix(nlp.workspace.kkt_patterns, None, rows)
    gaps, z = _end_of_central_path(here.gradient * reach / unit, rows, gaps, matrix, effort)
    is_active = ((gaps < z) & (room < 1)).any(axis=0) | (lower == upper)
    bounds = nearest_bounds(values, lower, upper)
    active = ActiveSet(is_active[:n], bounds[:n], is_active[n:], bounds[n:])
    return point.with_multipliers((z[1] - z[0])[n:] * unit / row_reach), active


def _end_of_central_path(
    costs: Vector, rows: Jacobian, gaps: Matrix, matrix: KKTMatrix, effort: Effort
) -> tuple[Matrix, Matrix]:
    """The gaps of (d, rows @ d) to their lower and upper bounds, and their multipliers z.

    It begins at d = 0. See Wright, Primal-Dual Interior-Point Methods (1997), chapter 5.
    """
    n, z = len(costs), 1 / gaps
    for _ in range(_MOST_ITERATIONS):
        mu = _CENTERING * np.mean(gaps * z)
        curvatures, slopes = (z / gaps).sum(axis=0), mu / gaps[1] - mu / gaps[0]
        matrix.load(None, rows, 1 / curvatures[n:])
        is_done = mu < NEAR * _RELAXATION**2 or effort.is_out_of_time
        if is_done or not matrix.factor(curvatures[:n]):
            break
        change = matrix.solve(-np.append(costs + slopes[:n], slopes[n:] / curvatures[n:]))
        change[n:] = (change[n:] - slopes[n:]) / curvatures[n:]  # from the rows' multipliers
        z_change = (mu - z * _SIGNS * change) / gaps - z
        gaps, z = _kept_positive(gaps, _SIGNS * change), _kept_positive(z, z_change)
    return gaps, z


def _kept_positive(values: Matrix, change: Matrix) -> Matrix:
    return values + change / max(1.0, largest((-change / values).ravel()) / (1 - NEAR))
