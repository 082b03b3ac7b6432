"""Looks for a second optimum beside the first, along a direction without curvature."""

from dataclasses import replace
from itertools import islice

import numpy as np

from trustsolve.answer.directions import null_space
from trustsolve.arrays import Indices, Vector, all_finite, largest, max_norm, ratios
from trustsolve.errors import MOST_NAMED, listed, shorten
from trustsolve.nlp.nlp import NLP
from trustsolve.problem.problem import Problem
from trustsolve.termination.active_set import ActiveSet, active_set
from trustsolve.termination.newton import newton_iterates
from trustsolve.termination.optimality import MeasuredIterate

_LARGEST = 200  # variables and rows: beyond this, the dense algebra would slow the answer
_FLAT, _LEVEL = 1e-9, 1e-12  # of the objective's magnitude
_MOVE = 0.05  # of a variable's size
_NEWTON_STEPS, _SHIFTS = 6, (1e-10, 1e-6, 1e-4, 1e-2)
_MET = 1e-9


def doubts_of_uniqueness(problem: Problem, nlp: NLP, found: MeasuredIterate) -> list[str]:
    """A warning, only if another point has been seen to be just as good."""
    is_cheap = nlp.is_dense and nlp.is_second_order and 0 < nlp.size + nlp.row_count <= _LARGEST
    if not (is_cheap and nlp.has_objective):
        return []
    here, y = found.iterate.derivatives, found.iterate.multipliers
    magnitudes, active = nlp.magnitudes(here), active_set(nlp, here, y)
    moves, hessian = magnitudes.moves, nlp.hessian(here, 1.0, y)
    assert isinstance(hessian, np.ndarray)
    # A variable that nothing depends on has its own warning.
    is_moving = ~active.variables & ~np.isin(nlp.free, problem.is_idle.nonzero()[0])
    rows = here.jacobian[active.rows][:, is_moving] * moves[is_moving]
    basis = np.zeros((nlp.size, (own := null_space(rows)).shape[1]))
    basis[is_moving] = own * moves[is_moving, None]
    if not (basis.size and all_finite(reduced := basis.T @ hessian @ basis)):
        return []
    curvatures, directions = np.linalg.eigh(reduced)
    if abs(curvatures[0]) > _FLAT * max(curvatures[-1], magnitudes.objective):
        return []
    for sign in (1, -1):
        change = _level_move(nlp, found, active, sign * basis @ directions[:, 0])
        if (movers := _written_movers(problem, nlp, change, moves)).size:
            names = [shorten(problem.variable_name(k)) for k in movers[:MOST_NAMED]]
            others = listed(names, len(movers))
            return [f"The optimum is not unique: other values of {others} are just as good."]
    return []


def _written_movers(problem: Problem, nlp: NLP, change: Vector, moves: Vector) -> Indices:
    changes, sizes = np.zeros((2, len(nlp.problem.free)))
    changes[nlp.free], sizes[nlp.free] = change, moves
    is_moved = np.abs(nlp.problem.as_written(changes)) > _MOVE / 100 * nlp.problem.written_sizes(
        sizes
    )
    return is_moved[: len(problem.free)].nonzero()[0]


def _level_move(nlp: NLP, found: MeasuredIterate, active: ActiveSet, direction: Vector) -> Vector:
    """To an equally good point some way along the direction; zeros if there is none."""
    x, moves = found.iterate.x, nlp.magnitudes(found.iterate.derivatives).moves
    direction = direction * (_MOVE / max_norm(direction / moves))
    share = 1 / max(1.0, largest(ratios(2 * np.abs(direction), nlp.room_downhill(x, -direction))))
    if share < 0.1 or not (there := nlp.derivatives_at(x + share * direction)):
        return 0 * x
    iterate = replace(found.iterate, derivatives=there)
    # The shifts are shares of the objective's size, which must not vanish with the objective.
    sized = replace(found, objective_size=nlp.magnitudes(there).steepest)
    *_, iterate = (
        iterate,
        *islice(newton_iterates(nlp, iterate, active, sized, _SHIFTS), _NEWTON_STEPS),
    )
    point, magnitudes = iterate.derivatives.point, nlp.magnitudes(iterate.derivatives)
    is_level = _is_level(nlp, found.iterate.derivatives.point.slots, point.slots, magnitudes.slots)
    is_met = (nlp.excess(point) <= _MET * magnitudes.rows).all()
    has_stayed = max_norm((point.x - x) / moves) > 0.9 * share * _MOVE  # at x^4, Newton leads back
    return point.x - x if is_level and is_met and has_stayed else 0 * x


def _is_level(nlp: NLP, before: Vector, after: Vector, magnitudes: Vector) -> bool:
    """By the terms that have changed: a large one that stays must not hide them."""
    terms, weights = nlp.structure.objective
    changes = after[terms] - before[terms]
    return bool(
        abs(weights @ changes) <= _LEVEL * (np.abs(weights) * (changes != 0)) @ magnitudes[terms]
    )
