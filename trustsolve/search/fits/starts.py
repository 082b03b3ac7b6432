"""The start of a fit whose variables were given none, and the scale of its loss.

The search only finds the start. The chosen method and the certificate then give the answer.
"""

import time
from dataclasses import replace
from functools import partial

import numpy as np

from trustsolve.arrays import Mask, Matrix, Vector
from trustsolve.problem.losses import LOSSES, Loss
from trustsolve.problem.problem import Problem
from trustsolve.problem.row_form import MOST_VARIABLES, of_slots
from trustsolve.problem.row_model import RowModel
from trustsolve.report.residuals import Residuals
from trustsolve.search.fits.data_sets import DataSets, first_input, order_along
from trustsolve.search.fits.descent import Points
from trustsolve.search.fits.plain import Plainness
from trustsolve.search.fits.robust import robust_fits, scale_of
from trustsolve.search.fits.search import SAMPLE, Search
from trustsolve.search.fits.trials import best_of_runs, blind_starts
from trustsolve.search.fits.unknowns import Unknowns
from trustsolve.solver.driver.task import Task

_LARGE_SAMPLE = 20_000
_GROWTH = 3
_MOST_CONSTRAINTS = 2000
_MOST_SCALES, _SETTLED = 10, 0.01


@np.errstate(all="ignore")
def with_start_found(task: Task) -> Task:
    problem, began = task.problem, time.perf_counter()
    loss = LOSSES[problem.fitting.loss] if problem.fitting and problem.fitting.loss else None
    if not (loss or problem.free[problem.variables.unstarted].any()):
        return task
    deadline = began + task.options.time_limit / 2
    random, scale = np.random.default_rng(task.options.seed), None
    if model := _row_model_of(problem):
        search = Search(Unknowns(model.nodes, problem.variables), random, deadline)
        if not (search.unknowns.drawn or loss or (problem.fitting and search.unknowns.nonlinear)):
            return task
        starts, scale = _starts(search, model, problem, loss)
        has_searched, has_starts = bool(search.unknowns.drawn), search.unknowns.has_starts
    elif problem.fitting:
        starts = blind_starts(problem, random, deadline)
        has_searched, has_starts = len(starts) > 1, False
    else:
        return task
    start = best_of_runs(task, starts, deadline) if len(starts) > 1 else starts[0]
    if loss:
        is_settled = scale is not None and not problem.bounded_rows.size
        problem, start = _with_scale(task, start, loss, scale if is_settled else None, deadline)
    spent = time.perf_counter() - began
    left = max(task.options.time_limit - spent, 1e-9)
    return replace(
        task.within(left),
        problem=problem.starting_at(start),
        search_seconds=task.options.time_limit - left,
        reading_seconds=task.reading_seconds + spent,
        has_searched=has_searched,
        has_starts=has_starts,
    )


def _row_model_of(problem: Problem) -> RowModel | None:
    """None unless the objective is a sum of squares that all have one short formula."""
    if len(problem.free) > MOST_VARIABLES:
        return None
    if fitting := problem.fitting:
        model, weights = of_slots(problem.graph, fitting.differences), fitting.weights
    elif (found := Residuals.find(problem)) and found.are_squared:
        if len(found.weights) <= problem.free.sum():
            return None
        model, weights = found.row_model(problem.graph), np.sqrt(found.weights)
    else:
        return None
    if model is None:
        return None
    order = order_along(first_input(model))
    return replace(model, weights=weights[None]).mapped(lambda data: data[:, order])


def _starts(
    search: Search, model: RowModel, problem: Problem, loss: Loss | None
) -> tuple[list[Vector], float | None]:
    """The best fit, and if that breaks an inequality, the best that breaks none."""
    sets = DataSets.of(model, search.unknowns)
    x, scale = _best(search, sets, loss)
    rows = problem.bounded_rows[(problem.row_lower < problem.row_upper)[problem.bounded_rows]]
    slots = problem.graph.outputs.first + 1 + rows
    if 0 < len(rows) <= _MOST_CONSTRAINTS and (limited := of_slots(problem.graph, slots)):
        is_allowed = partial(_is_within, limited, problem.row_lower[rows], problem.row_upper[rows])
        if not is_allowed(x[None])[0]:
            return [x, _best(replace(search, is_allowed=is_allowed), sets, loss)[0]], scale
    return [x], scale


def _is_within(rows: RowModel, lower: Vector, upper: Vector, x: Matrix) -> Mask:
    values = np.broadcast_to(rows.values(x)[-1], (len(x), len(lower)))
    return np.asarray(((lower <= values) & (values <= upper)).all(axis=1))


def _best(search: Search, sets: DataSets, loss: Loss | None) -> tuple[Vector, float | None]:
    points, scale = _searched(search, sets), None
    if loss:
        sets, points, scales = robust_fits(search, sets, points, loss, partial(_searched, search))
        scale = float(scales[0])
    sample = _sample(search, sets, SAMPLE)
    plain = search.descended(sample, np.zeros(1, np.intp), points.x, 0)
    Plainness(search, sample, plain).improve()
    # A long table's own linear variables are better than those of its sample.
    x = plain.x if sample is sets else search.descended(sets, np.zeros(1, np.intp), plain.x, 3).x
    return x[0], scale


def _searched(search: Search, sets: DataSets) -> Points:
    """A long table is searched on a sample. A fast sine shows only on a stretch of it."""
    if sets.length <= SAMPLE:
        return search.best(sets)
    found, only = [search.best(_sample(search, sets, SAMPLE)).x], np.zeros(1, np.intp)
    if search.unknowns.sines:
        stretch = sets.on_rows(slice(length := SAMPLE // _GROWTH))
        x = search.best(DataSets.of(stretch.model, search.unknowns)).x
        while length < sets.length:
            stretch = sets.on_rows(slice(length := _GROWTH * length))
            x = search.descended(_sample(search, stretch, _LARGE_SAMPLE), only, x, 10).x
        found.append(x)
    return search.raced(_sample(search, sets, _LARGE_SAMPLE), np.stack(found, axis=1), [(2, 30)])


def _sample(search: Search, sets: DataSets, count: int) -> DataSets:
    """One row at random from each stretch. Evenly spaced ones would give a sine aliases."""
    if sets.length <= count:
        return sets
    places = (np.arange(count) + search.random.random(count)) * (sets.length / count)
    return sets.on_rows(places.astype(np.intp))


def _with_scale(
    task: Task, start: Vector, loss: Loss, scale: float | None, deadline: float
) -> tuple[Problem, Vector]:
    """The problem with its robust loss. If the scale is not given, runs find it."""
    problem, fitting = task.problem, task.problem.fitting
    assert fitting
    centred = fitting.weights * (fitting.observed - fitting.observed.mean())
    spread, is_live = np.array([centred @ centred]), np.ones((1, len(centred)), bool)
    for _ in range(_MOST_SCALES if scale is None else 0):
        start = best_of_runs(replace(task, problem=problem), [start], deadline)
        residuals = fitting.weights * task.problem.graph.evaluate(start)[fitting.differences]
        found = float(scale_of(residuals[None], is_live, int(problem.free.sum()), loss, spread)[0])
        if not np.isfinite(found * found) or (scale and abs(found / scale - 1) < _SETTLED):
            break
        problem, scale = fitting.with_scale(found), found
    scale = scale if scale and np.isfinite(scale * scale) else 1.0
    return replace(fitting.with_scale(scale), warnings=task.problem.warnings), start
