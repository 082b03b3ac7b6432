"""Tells constraints that are far away from constraints that conflict.

From x = 1, a move of x removes a billionth of the violation of x >= 1e9, so that the violation
looks stationary. Unlike at a true minimum, its slope holds for the whole move.
"""

import numpy as np

from trustsolve.arrays import Vector, dot
from trustsolve.nlp.nlp import NLP, Derivatives

_UNOPPOSED = 0.5  # of its terms: the rows do not cancel in a larger slope


def is_only_distant(nlp: NLP, derivatives: Derivatives, weights: Vector) -> bool:
    """Whether the weighted sum of the rows keeps falling in variables that nothing holds."""
    point, moves = derivatives.point, nlp.magnitudes(derivatives).moves
    gradient = weights @ derivatives.jacobian
    room = nlp.room_downhill(point.x, gradient)
    is_unopposed = np.abs(gradient) > _UNOPPOSED * (np.abs(weights) @ abs(derivatives.jacobian))
    step = -np.sign(gradient) * moves / 2 * (is_unopposed & (room > moves))
    if not (promised := -dot(gradient, step)) > 0:
        return False
    after = nlp.evaluate(point.x + step)
    # A row that was met may be broken there, and then holds these variables after all.
    is_newly_broken = (weights == 0) & (nlp.excess(after) > nlp.excess(point))
    fall = dot(weights, point.constraints - after.constraints)
    return bool(fall > promised / 2 and not is_newly_broken.any())
