"""The method from start to end: the main phase and restoration, in turn."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.linalg.kkt_matrix import KKTMatrix
from trustsolve.methods.interior.barrier import FIRST_WEIGHT, AdaptiveBarrier
from trustsolve.methods.interior.filter import Filter
from trustsolve.methods.interior.kkt import new_matrix
from trustsolve.methods.interior.loop import Descent, Workspace, is_infeasible
from trustsolve.methods.interior.normal import NormalSteps
from trustsolve.methods.interior.phases import LocalModel, Optimization
from trustsolve.methods.interior.restoration import restore
from trustsolve.methods.interior.scaled import ScaledProblem, Site
from trustsolve.methods.interior.strategy import WARM, Strategy
from trustsolve.methods.interior.tangential import Tangent
from trustsolve.methods.iterate import Ending, Iterate, Iterates, NextStep
from trustsolve.methods.method import Method
from trustsolve.methods.start import find_start
from trustsolve.nlp.nlp import NLP
from trustsolve.options import Options

_COLLAPSED_RADIUS = 1e-4
_ON_THE_WAY_TO_0 = 0.01  # the share of a sum of squares that a step promises to remove
_FAR_GAP = 10.0  # a bound further off starts with a smaller z, so that 1e12 acts like no bound
_FIRST_FLOOR = 1e-7  # of the tolerance: the least μ, until an objective gives a better measure
_FUTILE_VIOLATION = 1e-6
_MOST_FUTILE_RESTORATIONS = 3
_LARGEST_RESTORED_MULTIPLIER = 1000.0


@dataclass(slots=True, kw_only=True)
class InteriorIterate(Iterate):
    """An iterate with what the driver needs to probe around it, once the method has stopped."""

    local: LocalModel
    matrix: KKTMatrix


def interior(nlp: NLP, options: Options) -> Iterates:
    is_warm = nlp.problem.start_multipliers is not None
    return interior_from(nlp.start, nlp, options.tolerance, WARM if is_warm else Strategy())


def interior_from(x: Vector, nlp: NLP, tolerance: float, strategy: Strategy) -> Iterates:
    sizes = strategy.sizes(nlp)
    start = find_start(nlp, x, strategy.push, sizes)
    if start is None:
        return Ending.UNDEFINED
    problem = ScaledProblem(nlp, start, tolerance, strategy, sizes)
    site = problem.first_site(start)
    filter_ = Filter(site.position.infeasibility)
    workspace = Workspace(new_matrix(site, with_hessian=True), NormalSteps(), filter_)
    is_overdetermined = problem.rows - problem.slacks > problem.variables
    if is_overdetermined and not nlp.has_objective and site.position.infeasibility > 0:
        ending = yield from restore(site, workspace, previous_entry=None)
        assert isinstance(ending, Ending)
        return ending
    return (yield from _alternate(site, workspace))


def _alternate(site: Site, workspace: Workspace) -> Iterates:
    problem, goal = site.problem, Optimization(site.problem)
    bounds = problem.bounds
    floor = problem.tolerance * _FIRST_FLOOR / max(1, bounds.count)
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
        yield from _unscaled(descent, goal, workspace)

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
    problem, given = site.problem, site.problem.nlp.problem.start_multipliers
    least = problem.strategy.first_bound_multiplier
    if given is None or not problem.strategy.is_warm:
        return np.zeros(problem.rows), least * np.minimum(1, _FAR_GAP / site.position.gaps)
    y = given[problem.nlp.rows] * problem.objective_scale / problem.row_scales
    imbalance = problem.bounds.gap_changes(site.gradient + site.pull(y))
    is_active = site.position.gaps < imbalance
    return y, np.maximum(imbalance * is_active, least / np.maximum(site.position.gaps, 1))


def _unscaled(descent: Descent, goal: Optimization, workspace: Workspace) -> Iterator[Iterate]:
    problem, previous = descent.site.problem, descent.site.derivatives.point.x
    multiplier_units = problem.row_scales / problem.objective_scale
    for local, tangent in descent:
        derivatives = local.site.derivatives
        yield InteriorIterate(
            derivatives,
            local.multipliers * multiplier_units,
            descent.radius,
            descent.trial,
            next_step=_next_step(descent, tangent, previous) if tangent else None,
            may_be_saddle=bool(tangent and _may_be_saddle(descent, goal, tangent)),
            local=local,
            matrix=workspace.matrix,
        )
        previous = derivatives.point.x


def _next_step(descent: Descent, tangent: Tangent, previous: Vector) -> NextStep:
    site, problem = descent.site, descent.site.problem
    has_collapsed = tangent.shift > 0 and descent.radius <= _COLLAPSED_RADIUS
    return NextStep(
        change=tangent.direction.primal[: problem.variables] * problem.sizes,
        gain=tangent.gain / problem.objective_scale,
        last_length=site.magnitudes.relative_length(site.derivatives.point.x - previous),
        is_newton=not has_collapsed or problem.nlp.problem.graph.has_kinks,
    )


def _may_be_saddle(descent: Descent, goal: Optimization, tangent: Tangent) -> bool:
    problem, magnitudes = descent.site.problem, descent.site.magnitudes
    if goal.is_gauss_newton:
        # Its matrix shows no negative curvature, which can only matter if a residual remains.
        return (
            tangent.gain < _ON_THE_WAY_TO_0 * problem.objective_scale * magnitudes.objective_terms
        )
    if not tangent.negative_curvature:
        return False
    unit = problem.objective_scale * max(magnitudes.objective, magnitudes.steepest)
    return descent.saddle_gain(tangent) > problem.tolerance * unit


INTERIOR = Method(
    name="interior",
    summary="A primal-dual trust-region interior-point method with a filter and exact Hessians.",
    citation=None,
    iterates=interior,
    second_order=True,
)
