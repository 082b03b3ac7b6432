"""The fit of a `curve_fit` that was given no start."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..tracing.numbers import Vector, guarded
from .program import Answer, Program, Solver

_CLEARLY = 1e-6  # of the cost, and its square of the data's spread: a smaller gain is none
_POOR = 0.05  # of the data's spread, left unexplained
_DRAWS_FOR_EACH, _TRIALS, _TRIAL_ITERATIONS = 150, 6, 40


def best_fit(solver: Solver, program: Program, inputs: Any, observed: Vector) -> Answer:
    """SciPy's default start has the last word among equal fits, such as two signs of a width.

    `observed` has the weights of the residuals.
    """
    spread, best = float(np.var(observed) * observed.size / 2), solver(program, None)

    def better(one: Answer, other: Answer) -> Answer:
        margin = _CLEARLY * (other.objective + _CLEARLY * spread)
        gain = np.nan_to_num(one.objective, nan=np.inf) - other.objective
        return other if other.is_optimal and gain > (margin if one.is_optimal else -margin) else one

    if best.derivatives == "exact":
        best = better(best, solver(replace(program, is_start_given=False), None))
    if best.is_optimal and best.objective <= _POOR * spread:
        return best
    brief = {"method": "interior", "options": {"max_iterations": _TRIAL_ITERATIONS}}
    starts = _promising_starts(program, inputs, observed)
    trials = [solver(replace(program, start=start, settings=brief), None) for start in starts]
    if trials := [
        each for each in trials if not each.objective >= best.objective * best.is_optimal > 0
    ]:
        lowest = min(trials, key=lambda each: np.nan_to_num(each.objective, nan=np.inf))
        best = better(best, solver(replace(program, start=lowest.x), None))
    return best


@np.errstate(all="ignore")
def _promising_starts(program: Program, inputs: Any, observed: Vector) -> list[Vector]:
    """Half of them fit the data best, and half have most nearly its shape."""
    assert program.objective
    residuals, draws = guarded(program.objective, observed.size), _draws(program, inputs, observed)
    costs = np.empty((len(draws), 2))
    for k, draw in enumerate(draws):
        misfit = residuals(draw)
        costs[k] = misfit @ misfit, -np.corrcoef(misfit + observed, observed)[0, 1]
    chosen = np.argsort(costs, axis=0)[: _TRIALS // 2].ravel()
    return [draws[k] for k in dict.fromkeys(chosen.tolist()) if np.isfinite(costs[k, 0])]


def _draws(program: Program, inputs: Any, observed: Vector) -> Vector:
    """Each parameter may be like an output, a position, a width, a rate, a slope or a number."""
    random, shape = (
        np.random.default_rng(0),
        (_DRAWS_FOR_EACH * len(program.start), len(program.start)),
    )
    try:
        inputs = np.ravel(np.asarray(inputs, float))
    except (TypeError, ValueError):
        inputs = np.ones(1)
    widths = (np.ptp(inputs) or 1.0) * 10 ** random.uniform(-2, 0.3, shape)
    heights = np.ptp(observed) * 10 ** random.uniform(-0.5, 0.5, shape)
    numbers = 10 ** random.uniform(-1, 1, shape)
    kinds = [random.choice(observed, shape), heights, random.choice(inputs, shape), widths]
    kinds += [1 / widths, heights / widths, numbers]
    draws = np.choose(random.integers(len(kinds), size=shape), kinds)
    draws *= random.choice([1, 1, 1, 1, 1, -1], shape)
    in_box = program.lower + random.random(shape) * (program.upper - program.lower)
    is_outside = (draws < program.lower) | (draws > program.upper)
    others = np.where(np.isfinite(in_box), in_box, program.start)
    return np.where(is_outside | ~np.isfinite(draws), others, draws)
