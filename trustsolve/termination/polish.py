"""Puts an answer exactly on its active bounds, and gives the inactive ones a multiplier of 0.

An interior method ends just inside its bounds. A Newton step on the active set alone removes
what the barrier left behind. The stopping test then decides whether the new point is kept.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from trustsolve.arrays import any_true, max_norm
from trustsolve.methods.iterate import Iterate
from trustsolve.nlp.nlp import NLP
from trustsolve.options import ACCEPTABLE
from trustsolve.problem.problem import ProblemClass
from trustsolve.termination.active_set import active_set
from trustsolve.termination.newton import newton_iterates, onto_active_set
from trustsolve.termination.optimality import MeasuredIterate, StoppingTest

_NEWTON_STEPS = 2
_TINY_SHIFT = (1e-15,)
_VISIBLE_SLOPE = 1e3  # tolerances, in the user's units: it looks like an error to one who checks
_MOST_NEIGHBOURS = 50
_MOST_WORK = 50_000  # values of the graph, over all neighbours
_FAR = 1e4  # last places: such a move is no matter of rounding
_LAST_PLACES = 16  # how far a neighbour lies, in units of a variable's last binary digit


def polish(test: StoppingTest, found: MeasuredIterate) -> MeasuredIterate:
    """The polished point, or `found` if that is better."""
    nlp, allowed = test.nlp, max(test.tolerance, found.error)
    if nlp.problem.kind is ProblemClass.GENERAL and nlp.size:
        versions = (_after_outer_rounds if found.iterate.round else _on_the_active_set)(test, found)
    else:
        versions = _free_of_bounds(test, found)
    for measured in map(test.measure, versions):
        if measured.error <= allowed and not found.is_below(measured, ACCEPTABLE * allowed):
            return measured
    return found


def _on_the_active_set(test: StoppingTest, found: MeasuredIterate) -> Iterator[Iterate]:
    """Versions of the point: after each Newton step, only moved onto its bounds, and unmoved."""
    nlp, iterate = test.nlp, found.iterate
    active = active_set(nlp, iterate.derivatives, iterate.multipliers)
    if any_true(active.variables) or any_true(active.rows & nlp.is_inequality):
        stepped = newton_iterates(nlp, onto_active_set(nlp, iterate, active), active, found)
        yield from islice(stepped, _NEWTON_STEPS)
        yield onto_active_set(nlp, iterate, active)  # made again: this is rare, and it may be large
    yield replace(iterate, multipliers=iterate.multipliers * active.rows)


def _after_outer_rounds(test: StoppingTest, found: MeasuredIterate) -> Iterator[Iterate]:
    """A penalty leaves the point beside its active bounds, on either side."""
    nlp, iterate = test.nlp, found.iterate
    yield from _newton_steps(test, found)
    yield onto_active_set(nlp, iterate, active_set(nlp, iterate.derivatives, iterate.multipliers))


def _free_of_bounds(test: StoppingTest, found: MeasuredIterate) -> Iterator[Iterate]:
    """Versions of the point, from the most exact to the least changed."""
    nlp, iterate = test.nlp, found.iterate
    is_short = _shortfall(found) > test.tolerance
    stepped = _newton_steps(test, found) if is_short and not iterate.next_step else []
    for version in [*stepped, iterate]:
        yield from _best_rounding(nlp, version, _VISIBLE_SLOPE * test.tolerance)
        if version is not iterate:
            yield version


def _newton_steps(test: StoppingTest, found: MeasuredIterate) -> list[Iterate]:
    """For a method that has stopped short of the strict test. The best point comes first."""
    nlp = test.nlp
    if not (nlp.has_objective and nlp.size):
        return []
    iterate, exact = found.iterate, nlp.with_second_order()
    derivatives = exact.derivatives_at(iterate.x)
    if derivatives is None:
        return []
    active = active_set(nlp, iterate.derivatives, iterate.multipliers)
    start = onto_active_set(exact, replace(iterate, derivatives=derivatives), active)
    stepped = [*islice(newton_iterates(exact, start, active, found), _NEWTON_STEPS)]
    # A variable whose size is too small looks flat, and the usual shift keeps it in place.
    stepped += islice(newton_iterates(exact, [start, *stepped][-1], active, found, _TINY_SHIFT), 1)
    return sorted(stepped, key=lambda each: _shortfall(test.measure(each)))


def _shortfall(measured: MeasuredIterate) -> float:
    return max(measured.error, measured.remaining_gain)


def _best_rounding(nlp: NLP, iterate: Iterate, enough: float) -> Iterator[Iterate]:
    """Of the points that differ from a free minimum in the last digit, the one of least slope.

    In a steep valley, one last place of a variable can change the slope by far more than the
    tolerance, so Newton's steps only hop around.
    """
    best = iterate.derivatives
    if nlp.row_count or max_norm(best.gradient) <= enough:
        return
    x, steepest = best.point.x, np.abs(best.gradient).argmax()
    place = np.zeros(nlp.size)
    place[steepest] = np.spacing(x[steepest])
    if not (beside := nlp.derivatives_at(x + _LAST_PLACES * place)):
        return
    rise = (beside.gradient - best.gradient)[steepest] / _LAST_PLACES
    random = np.random.default_rng(0)
    for number in range(min(_MOST_NEIGHBOURS, _MOST_WORK // len(best.point.slots)) if rise else 0):
        shaken, moved = x.copy(), number % nlp.size
        shaken[moved] += np.spacing(x[moved]) * random.integers(-_LAST_PLACES, _LAST_PLACES + 1)
        if neighbour := nlp.derivatives_at(shaken):  # the steepest variable makes up for the move
            places = np.round(neighbour.gradient[steepest] / rise)
            neighbour = nlp.derivatives_at(shaken - places * place) if abs(places) < _FAR else None
        if neighbour and max_norm(neighbour.gradient) < max_norm(best.gradient):
            best = neighbour
        if max_norm(best.gradient) <= enough:
            break
    yield replace(iterate, derivatives=best)
