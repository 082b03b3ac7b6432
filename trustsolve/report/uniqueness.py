"""Looks for a second optimum beside the first, along a direction without curvature."""

from itertools import islice

import numpy as np

from trustsolve.arrays import Vector, all_finite, largest, max_norm, ratios
from trustsolve.problem.problem import Problem
from trustsolve.report.directions import null_space
from trustsolve.solver.certificate.active_set import active_set
from trustsolve.solver.certificate.newton import Effort, stages
from trustsolve.solver.certificate.point import KKTPoint

_LARGEST = 200  # variables and rows: beyond this, the dense algebra would slow the answer
_FLAT, _LEVEL = 1e-9, 1e-12  # of the objective's magnitude
_MOVE = 0.05  # of a variable's size
_NEWTON_STEPS = 6
_MET = 1e-9


def uniqueness_warnings(problem: Problem, found: KKTPoint) -> list[str]:
    """A warning, only if another point has been seen to be just as good."""
    nlp, here, active = found.nlp, found.derivatives, active_set(found)
    if not (
        nlp.evaluator.is_dense and nlp.has_objective and 0 < nlp.size + nlp.row_count <= _LARGEST
    ):
        return []
    scales, hessian = found.magnitudes.scales, found.lagrangian.hessian
    assert isinstance(hessian, np.ndarray)
    # A variable that nothing depends on has its own warning.
    is_moving = ~active.variables & ~np.isin(nlp.free, problem.is_idle.nonzero()[0])
    rows = here.jacobian[active.rows][:, is_moving] * scales[is_moving]
    basis = np.zeros((nlp.size, (own := null_space(rows)).shape[1]))
    basis[is_moving] = own * scales[is_moving, None]
    if not (basis.size and all_finite(reduced := basis.T @ hessian @ basis)):
        return []
    curvatures, directions = np.linalg.eigh(reduced)
    if abs(curvatures[0]) > _FLAT * max(curvatures[-1], found.magnitudes.objective):
        return []
    for sign in (1, -1):
        change = _level_move(found, sign * basis @ directions[:, 0])
        if names := problem.variable_names(nlp.free[np.abs(change) > _MOVE / 100 * scales]):
            return [f"The optimum is not unique: other values of {names} are just as good."]
    return []


def _level_move(found: KKTPoint, direction: Vector) -> Vector:
    """To an equally good point some way along the direction; zeros if there is none."""
    nlp, x, scales = found.nlp, found.x, found.magnitudes.scales
    direction = direction * (_MOVE / max_norm(direction / scales))
    fraction = 1 / max(
        1.0, largest(ratios(2 * np.abs(direction), nlp.room_downhill(x, -direction)))
    )
    if fraction < 0.1 or not (there := found.moved_to(x + fraction * direction)):
        return 0 * x
    for stage in islice(stages(there, active_set(there), Effort(_MET)), _NEWTON_STEPS):
        there = stage.step.model.point
        if stage.is_settled:
            break
    has_stayed = (
        max_norm((there.x - x) / scales) > 0.9 * fraction * _MOVE
    )  # at x^4, Newton leads back
    is_as_good = there.violation <= _MET and _is_level(found, there)
    return there.x - x if is_as_good and has_stayed else 0 * x


def _is_level(before: KKTPoint, after: KKTPoint) -> bool:
    """By the terms that have changed: a large one that stays must not hide them."""
    terms, weights = before.nlp.structure.objective
    changes = after.derivatives.point.slots[terms] - before.derivatives.point.slots[terms]
    magnitudes = after.slot_magnitudes[terms]
    return bool(abs(weights @ changes) <= _LEVEL * (np.abs(weights) * (changes != 0)) @ magnitudes)
