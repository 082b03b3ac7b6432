"""The last checks of an attempt's end. They cost too much to make at every iterate."""

from dataclasses import replace

import numpy as np

from trustsolve.analysis.saturation import plateau_of_violation
from trustsolve.arrays import any_true, max_norm
from trustsolve.options import ACCEPTABLE
from trustsolve.termination.convergence import Termination
from trustsolve.termination.optimality import MeasuredIterate, StoppingTest
from trustsolve.termination.plateau import plateau_at_minimum
from trustsolve.termination.polish import polish

_UNBALANCED = 1e-2


def fails_after_resizing(test: StoppingTest, optimum: MeasuredIterate) -> bool:
    """Whether it passed only because the start made some variables look tiny.

    The sizes that are found here stay in force for the rest of the run.
    """
    nlp, iterate = test.nlp, optimum.iterate
    if not (nlp.has_objective and nlp.enlarge_sizes(iterate.derivatives, iterate.multipliers)):
        return False
    unmeasured = replace(iterate.derivatives, magnitudes=None)
    again = test.measure(replace(iterate, derivatives=unmeasured, next_step=None))
    return again.error > ACCEPTABLE * test.tolerance


def passes_without_polishing(test: StoppingTest, optimum: MeasuredIterate) -> bool:
    """For a point that is polished already. This too may enlarge the sizes."""
    return not fails_after_resizing(test, optimum) and plateau_at_minimum(test.nlp, optimum) is None


def polish_and_verify(
    test: StoppingTest, proposed: Termination, latest: MeasuredIterate
) -> Termination:
    """The proposed end with its point polished, unless polishing or a plateau says otherwise."""
    found, termination, plateau = proposed.point, proposed, None
    if proposed.outcome == "optimal":
        termination = _polish_optimum(test, found)
    elif proposed.outcome == "stalled" and found.is_feasible and not found.iterate.may_be_saddle:
        termination = _polish_stall(test, found)

    if termination.outcome == "optimal" and test.nlp.has_objective:
        plateau = plateau_at_minimum(test.nlp, found)
    elif termination.outcome == "infeasible":
        plateau = plateau_of_violation(test.nlp, latest.iterate.derivatives)
    return termination if plateau is None else Termination("stalled", found, plateau)


def _polish_optimum(test: StoppingTest, found: MeasuredIterate) -> Termination:
    """Without a next step to vouch for it, a point that misses both measures is no optimum."""
    point, tolerance = polish(test, found), test.tolerance
    if point.iterate.next_step or point.remaining_gain <= ACCEPTABLE * tolerance:
        return Termination("optimal", point)
    if point.error > tolerance or _has_unbalanced_slope(test, point):
        return Termination("stalled", found)
    return Termination("optimal", point)


def _has_unbalanced_slope(test: StoppingTest, point: MeasuredIterate) -> bool:
    """Whether a visible slope is as large as its own terms, and passed only by a tiny size."""
    nlp, derivatives, y = test.nlp, point.iterate.derivatives, point.iterate.multipliers
    if point.is_vanishing or not nlp.has_objective:
        return False
    magnitudes, x = nlp.magnitudes(derivatives), point.iterate.x
    slopes = derivatives.gradient + y @ derivatives.jacobian
    terms = magnitudes.gradient + np.abs(y) @ abs(derivatives.jacobian)
    is_free = nlp.room_downhill(x, slopes) > test.tolerance * magnitudes.moves
    visible = ACCEPTABLE * test.tolerance * max(1.0, max_norm(derivatives.gradient[is_free]))
    return any_true(is_free & (np.abs(slopes) > np.maximum(visible, _UNBALANCED * terms)))


def _polish_stall(test: StoppingTest, found: MeasuredIterate) -> Termination:
    """If polishing passes the test without lowering the objective, only rounding was in the way."""
    point = polish(test, found)
    is_as_low = point is not found and not point.is_below(found, test.tolerance)
    if is_as_low and point.error <= test.tolerance and not fails_after_resizing(test, point):
        return Termination("optimal", point)
    return Termination("stalled", found)
