"""Ways out of a point that passes the stopping test, but may be no minimum."""

from collections.abc import Iterator, Sequence

import numpy as np

from trustsolve.arrays import Vector, largest, max_norm
from trustsolve.driver.conditioning import gauss_newton_points
from trustsolve.driver.flatness import descent_points
from trustsolve.methods.interior.method import interior_from
from trustsolve.methods.interior.reporting import InteriorIterate
from trustsolve.methods.interior.strategy import STAY_NEAR
from trustsolve.methods.iterate import Iterate, Iterates, PastIterate
from trustsolve.nlp.nlp import NLP
from trustsolve.options import Options

_SUSPICIOUS_CONSTRAINT_TERM = 300
_SUSPICIOUS_GROWTH = 3
_JUMP = 0.1


def escapes(
    nlp: NLP, options: Options, found: Iterate, history: Sequence[PastIterate], is_least: bool
) -> Iterator[Iterates]:
    """Runs from nearby that may show this point to be no minimum.

    If it `is_least`, by convexity or as squares near 0, only rounding can hide a lower one.
    """
    starts: list[Vector] = []
    if isinstance(found, InteriorIterate):
        starts += gauss_newton_points(nlp, found.derivatives, found.model.hessian)
    if not is_least:
        starts += _beyond_a_touching_point(nlp, found, history)
    if isinstance(found, InteriorIterate) and not is_least:
        starts += descent_points(found.model, found.matrix)
    return (interior_from(start, nlp, options.tolerance, STAY_NEAR) for start in starts)


def _beyond_a_touching_point(
    nlp: NLP, found: Iterate, history: Sequence[PastIterate]
) -> Iterator[Vector]:
    """Where a bound only touches a constraint's curve, the curve goes on but the barrier stops.

    The multipliers grow without limit on the way there. So jump on in the direction of arrival.
    """
    if not nlp.row_count:
        return
    x, y = found.x, found.multipliers
    magnitudes = nlp.magnitudes(found.derivatives)
    for earlier in reversed(history):
        if (distance := magnitudes.relative_length(x - earlier.x)) > _JUMP / 10:
            # Those of a finely discretized problem are large too, but they settle.
            has_grown = max_norm(y) > _SUSPICIOUS_GROWTH * earlier.largest_multiplier
            # The rows' slopes are taken back there, since at a cone's tip they vanish.
            if has_grown and (there := nlp.derivatives_at(earlier.x)):
                constraint_term = largest(np.abs(y) @ abs(there.jacobian) * magnitudes.moves)
                if constraint_term > _SUSPICIOUS_CONSTRAINT_TERM * magnitudes.steepest:
                    yield x + (x - earlier.x) * (_JUMP / distance)
            return
