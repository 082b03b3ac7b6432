"""The method from start to end: the main phase and restoration, in turn."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from trustsolve.arrays import Vector, dot
from trustsolve.driver.iterate import Ending, Iterate, Iterates
from trustsolve.methods.interior.acceptance import Filter
from trustsolve.methods.interior.barrier import FIRST_WEIGHT, AdaptiveBarrier
from trustsolve.methods.interior.descent import Descent, Workspace, is_infeasible
from trustsolve.methods.interior.flatness import ways_down
from trustsolve.methods.interior.goals import LocalModel, Optimization
from trustsolve.methods.interior.kkt import new_matrix
from trustsolve.methods.interior.normal import NormalSteps
from trustsolve.methods.interior.restoration import restore
from trustsolve.methods.interior.scaled import ScaledProblem, Site
from trustsolve.methods.interior.strategy import WARM, Strategy
from trustsolve.methods.interior.tangential import Tangent
from trustsolve.methods.method import Method
from trustsolve.methods.start import find_start
from trustsolve.model.model import Model
from trustsolve.options import Options

_MEASURABLE = 1e-13
_LONG_STEP = 1e-3
_FUTILE_VIOLATION = 1e-6
_MOST_FUTILE_RESTORATIONS = 3
_LARGEST_RESTORED_MULTIPLIER = 1000.0


def interior(model: Model, options: Options) -> Iterates:
    is_warm = model.problem.start_multipliers is not None
    return interior_from(model.start, model, options.tolerance, WARM if is_warm else Strategy())


def interior_from(x: Vector, model: Model, tolerance: float, strategy: Strategy) -> Iterates:
    start = find_start(model, x, strategy.push)
    if start is None:
        return Ending.UNDEFINED
    problem = ScaledProblem(model, start, tolerance, strategy)
    site = problem.first_site(start)
    filter_ = Filter(site.position.infeasibility)
    workspace = Workspace(new_matrix(site, with_hessian=True), NormalSteps(), filter_)
    is_overdetermined = problem.rows - problem.slacks > problem.variables
    if is_overdetermined and not model.has_objective and site.position.infeasibility > 0:
        ending = yield from restore(site, workspace, previous_entry=None)
        assert isinstance(ending, Ending)
        return ending
    return (yield from _alternate(site, workspace))


def _alternate(site: Site, workspace: Workspace) -> Iterates:
    problem, goal = site.problem, Optimization(site.problem)
    bounds = problem.bounds
    floor = problem.tolerance * problem.objective_scale / (10 * max(1, bounds.count))
    weight, (y, z) = FIRST_WEIGHT, _first_multipliers(site)
    previous_entry, futile = math.inf, 0
    while True:
        barrier = AdaptiveBarrier(
            bounds,
            weight,
            floor,
            z,
            workspace.filter.nearly_feasible,
            problem.strategy.adaptive_barrier,
        )
        descent = Descent(goal, site, y, barrier, workspace)
        yield from _unscaled(descent, workspace)

        entry = descent.site.position.infeasibility
        futile = futile + 1 if entry < _FUTILE_VIOLATION else 0
        if not is_infeasible(descent.site, goal) or futile > _MOST_FUTILE_RESTORATIONS:
            return Ending.STALLED
        restored = yield from restore(descent.site, workspace, previous_entry)
        if isinstance(restored, Ending):
            return restored
        site, weight, previous_entry = restored, barrier.weight, entry
        y = np.zeros(problem.rows)
        z = np.minimum(weight / site.position.gaps, _LARGEST_RESTORED_MULTIPLIER)


def _first_multipliers(site: Site) -> tuple[Vector, Vector]:
    """y and z. At a warm start, z takes up what y leaves of the gradient."""
    problem, given = site.problem, site.problem.model.problem.start_multipliers
    least = problem.strategy.first_bound_multiplier
    if given is None or not problem.strategy.is_warm:
        return np.zeros(problem.rows), np.full(problem.bounds.count, least)
    y = given[problem.model.rows] * problem.objective_scale / problem.row_scales
    imbalance = problem.bounds.gap_changes(site.gradient + site.pull(y))
    is_active = site.position.gaps < imbalance
    return y, np.maximum(imbalance * is_active, least / np.maximum(site.position.gaps, 1))


def _unscaled(descent: Descent, workspace: Workspace) -> Iterator[Iterate]:
    problem = descent.site.problem
    scale = problem.objective_scale
    multiplier_units = problem.row_scales / scale
    for local, tangent in descent:
        is_saddle = descent.saddle_gain(tangent) > problem.tolerance * max(scale, abs(local.value))
        yield Iterate(
            local.site.slopes,
            local.multipliers * multiplier_units,
            descent.radius,
            descent.trial,
            gradient_noise=local.gradient_noise[: problem.variables] / scale,
            is_saddle=is_saddle or (problem.starts_level and _is_a_long_way_down(local, tangent)),
            ways_down=partial(ways_down, local, workspace.matrix),
        )


def _is_a_long_way_down(local: LocalModel, tangent: Tangent | None) -> bool:
    """After a nearly level start, a small slope says little: the variables' units may be tiny."""
    if tangent is None:
        return False
    step = tangent.direction.primal
    is_measurable = -dot(local.gradient, step) > _MEASURABLE * abs(local.value)
    return is_measurable and local.site.length(step) > _LONG_STEP


INTERIOR = Method(
    name="interior",
    summary="A primal-dual trust-region interior-point method with a filter and exact Hessians.",
    citation=None,
    iterates=interior,
    second_order=True,
)
