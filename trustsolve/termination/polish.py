"""Puts an answer exactly on its active bounds, and gives the inactive ones a price of 0.

An interior method ends just inside its bounds. A Newton step on the active set alone removes
what the barrier left behind. The stopping test then decides whether the new point is kept.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trustsolve.arrays import Vector, any_true, max_norm
from trustsolve.methods.iterate import Iterate
from trustsolve.nlp.nlp import Model, Slopes
from trustsolve.options import NEAR
from trustsolve.problem.problem import ProblemClass
from trustsolve.termination.active_set import ActiveSet, ActiveSystem, active_set
from trustsolve.termination.optimality import Judged, StoppingTest

_NEWTON_STEPS = 2
LEAST_SHIFT = 1e-8  # of the objective: keeps the step short where the optimum is flat
_SHIFTS = (LEAST_SHIFT, 1e-4, 1.0)
_VISIBLE_SLOPE = 1e3  # tolerances, in the user's units: it looks like an error to one who checks
_MOST_NEIGHBOURS = 100
_MOST_WORK = 100_000  # values of the graph, over all neighbours
_LAST_PLACES = 4  # how far a neighbour lies, in units of a variable's last binary digit


def finish(test: StoppingTest, found: Judged) -> Judged:
    """The finished point, or `found` if that is better."""
    model, allowed = test.model, max(test.tolerance, found.error)
    if model.problem.kind is ProblemClass.GENERAL and model.size:
        versions = _on_the_active_set(model, found)
    else:
        versions = _free_of_bounds(test, found)
    for judged in map(test.measure, versions):
        if judged.error <= allowed and not found.is_below(judged, NEAR * allowed):
            return judged
    return found


def _on_the_active_set(model: Model, found: Judged) -> Iterator[Iterate]:
    """Versions of the point, from the most exact to the least changed."""
    iterate = found.iterate
    active = active_set(model, iterate.slopes, iterate.multipliers)
    y, on_bounds = iterate.multipliers * active.binding, onto_bounds(model, iterate.slopes, active)
    if any_true(active.held) or (active.binding & (model.row_lower < model.row_upper)).any():
        slopes, multipliers = on_bounds, y
        for _ in range(_NEWTON_STEPS):
            if not (stepped := newton_step(model, slopes, multipliers, active, found)):
                break
            slopes, multipliers = stepped
            yield replace(iterate, slopes=slopes, multipliers=multipliers)
        yield replace(iterate, slopes=on_bounds, multipliers=y)
    yield replace(iterate, multipliers=y)


def _free_of_bounds(test: StoppingTest, found: Judged) -> Iterator[Iterate]:
    """Versions of the point, from the most exact to the least changed."""
    model, iterate = test.model, found.iterate
    is_short = max(found.error, found.unfinished) > test.tolerance
    stepped = _newton_steps(model, found) if is_short and not iterate.next_step else []
    for version in reversed([iterate, *stepped]):
        yield from _best_rounding(model, version, _VISIBLE_SLOPE * test.tolerance)
        if version is not iterate:
            yield version


def _newton_steps(model: Model, found: Judged) -> list[Iterate]:
    """For a method without second derivatives that has stopped short of the strict test."""
    if not (model.has_objective and model.size):
        return []
    iterate, exact = found.iterate, model.with_second_order()
    slopes, y = exact.slopes_at(iterate.slopes.point.x), iterate.multipliers
    active = active_set(model, iterate.slopes, y)
    versions: list[Iterate] = []
    while slopes and len(versions) < _NEWTON_STEPS:
        if not (stepped := newton_step(exact, slopes, y, active, found)):
            break
        slopes, y = stepped
        versions.append(replace(iterate, slopes=slopes, multipliers=y))
    return versions


def onto_bounds(model: Model, slopes: Slopes, active: ActiveSet) -> Slopes:
    """With the held variables exactly on their bounds, if the formulas are defined there."""
    if not any_true(active.held):
        return slopes
    return model.slopes_at(np.where(active.held, active.bounds, slopes.point.x)) or slopes


def newton_step(
    model: Model,
    slopes: Slopes,
    y: Vector,
    active: ActiveSet,
    found: Judged,
    shifts: tuple[float, ...] = _SHIFTS,
) -> tuple[Slopes, Vector] | None:
    """The next point and multipliers, with the first of these shifts that makes it a descent."""
    hessian = model.hessian(slopes, float(model.has_objective), y)
    system = ActiveSystem(model, slopes, hessian, active, found.unit + found.noise or 1.0)
    if not any(system.factor(shift) for shift in shifts):
        return None
    point = slopes.point
    shortfall = np.where(active.binding, active.row_bounds - point.constraints, 0.0)
    step, change = system.solve(-(slopes.gradient + y @ slopes.jacobian), shortfall)
    there = model.slopes_at(np.minimum(np.maximum(point.x + step, model.lower), model.upper))
    return (there, y + change) if there else None


def _best_rounding(model: Model, iterate: Iterate, enough: float) -> Iterator[Iterate]:
    """Of the points that differ from a free minimum in the last digit, the one of least slope.

    In a steep valley, one last place of a variable can change the slope by far more than the
    tolerance, so Newton's steps only hop around.
    """
    best = iterate.slopes
    if model.row_count or max_norm(best.gradient) <= enough:
        return
    random = np.random.default_rng(0)
    for number in range(min(_MOST_NEIGHBOURS, _MOST_WORK // len(best.point.slots))):
        x, moved = best.point.x.copy(), number % model.size
        x[moved] += np.spacing(x[moved]) * random.integers(-_LAST_PLACES, _LAST_PLACES + 1)
        neighbour = model.slopes_at(x)
        if neighbour and max_norm(neighbour.gradient) < max_norm(best.gradient):
            best = neighbour
        if max_norm(best.gradient) <= enough:
            break
    yield replace(iterate, slopes=best)
