"""Ways out of a point that passes the stopping test, but may be no minimum."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from trustsolve.arrays import Vector, largest, max_norm
from trustsolve.driver.iterate import Footprint, Iterate, Iterates
from trustsolve.methods.interior.method import interior_from
from trustsolve.methods.interior.strategy import Strategy
from trustsolve.model.model import Model
from trustsolve.options import Options

_STAY_NEAR = Strategy(first_radius=0.1, push=1e-4, first_bound_multiplier=1e-4)
_SUSPICIOUS_PULL = 300
_SUSPICIOUS_GROWTH = 3
_NO_PULL = 1e-4
_JUMP = 0.1


def escapes(
    model: Model, options: Options, found: Iterate, trail: Sequence[Footprint]
) -> Iterator[Iterates]:
    """Runs from nearby that may show this point to be no minimum."""
    starts = chain(
        _beyond_a_touching_point(found, trail), found.ways_down() if found.ways_down else ()
    )
    return (interior_from(start, model, options.tolerance, _STAY_NEAR) for start in starts)


def _beyond_a_touching_point(found: Iterate, trail: Sequence[Footprint]) -> Iterator[Vector]:
    """Where a bound only touches a constraint's curve, the curve goes on but the barrier stops.

    The multipliers grow without limit on the way there. So jump on in the direction of arrival.
    """
    slopes = found.slopes
    pull = largest(np.abs(found.multipliers) @ abs(slopes.jacobian))
    if not pull > max(_SUSPICIOUS_PULL * max_norm(slopes.gradient), _NO_PULL):
        return
    x = slopes.point.x
    for earlier in reversed(trail):
        if (distance := max_norm((x - earlier.x) / np.maximum(1, np.abs(x)))) > _JUMP / 10:
            # Those of a finely discretized problem are large too, but they settle.
            if max_norm(found.multipliers) > _SUSPICIOUS_GROWTH * earlier.largest_multiplier:
                yield x + (x - earlier.x) * (_JUMP / distance)
            return
