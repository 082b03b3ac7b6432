"""A look far ahead along a curve that an attempt is only creeping along.

Far out, such a curve mostly follows powers, as y = x^2 does, and so is straight in the logarithms
of the variables. The leaps can show that the objective is unbounded, and never claim an optimum.
"""

import math
from collections.abc import Sequence

import numpy as np

from trustsolve.arrays import Vector, largest, norm
from trustsolve.methods.iterate import Failure, Iterate, Iterates, PastIterate, Trial
from trustsolve.nlp.nlp import NLP, Derivatives
from trustsolve.termination.active_set import ActiveSet, ActiveSystem

_FAR = 100  # sizes: a variable that is nearer than this is not running away
_GROWTH = math.log(10)  # of the fastest variable, in one leap
_NEWTON_STEPS = 8
_MET = 1e-12  # of a row's terms


def is_running_away(nlp: NLP, history: Sequence[PastIterate]) -> bool:
    earlier, latest = np.abs(history[0].x), np.abs(history[-1].x)
    return nlp.has_objective and bool(((latest > earlier) & (latest > _FAR * nlp.sizes)).any())


def leaps(nlp: NLP, history: Sequence[PastIterate]) -> Iterates:
    """Feasible points ever further out, for as long as the objective falls."""
    before, here = (_projected(nlp, history[k].x) for k in (0, -1))
    while before and here and here.point.objective < before.point.objective:
        x = here.point.x
        trial = Trial(norm(x - before.point.x), math.nan, accepted=True)
        yield Iterate(here, np.zeros(nlp.row_count), math.nan, trial, may_be_saddle=True)
        rates = np.nan_to_num(np.log(x / before.point.x), posinf=0, neginf=0)
        before, here = here, _projected(nlp, x * np.exp(rates * (_GROWTH / largest(rates))))
    return Failure.STALLED


def _projected(nlp: NLP, x: Vector) -> Derivatives | None:
    """A feasible point nearby, by Newton steps of least length."""
    for _ in range(_NEWTON_STEPS):
        x = x.clip(nlp.lower, nlp.upper)
        if (here := nlp.derivatives_at(x)) is None:
            return None
        values = here.point.constraints
        targets = values.clip(nlp.row_lower, nlp.row_upper)
        if (np.abs(targets - values) <= _MET * nlp.magnitudes(here).rows).all():
            return here
        is_held = (x == nlp.lower) | (x == nlp.upper)
        active = ActiveSet(is_held, x, (targets != values) | ~nlp.is_inequality, targets)
        system = ActiveSystem(nlp, here, nlp.hessian(here, 0.0, 0 * values), active, 1.0)
        if not system.factor(1.0):
            return None
        x = x + system.solve(np.zeros(nlp.size), targets - values)[0]
    return None
