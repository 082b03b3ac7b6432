"""The method from start to end: the main phase and restoration, in turn."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.linalg.kkt_matrix import KKTMatrix
from trustsolve.methods.interior.barrier import FIRST_MU, AdaptiveBarrier
from trustsolve.methods.interior.filter import Filter
from trustsolve.methods.interior.kkt import new_matrix
from trustsolve.methods.interior.loop import TrustRegionLoop, Workspace, is_infeasible
from trustsolve.methods.interior.normal import NormalSteps
from trustsolve.methods.interior.phases import MainPhase, QuadraticModel
from trustsolve.methods.interior.restoration import restore
from trustsolve.methods.interior.scaled import ScaledIterate, ScaledProblem
from trustsolve.methods.interior.strategy import WARM, Strategy
from trustsolve.methods.interior.tangential import TangentialStep
from trustsolve.methods.iterate import Failure, Iterate, Iterates, NextStep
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

    model: QuadraticModel
    matrix: KKTMatrix


def interior(nlp: NLP, options: Options) -> Iterates:
    is_warm = nlp.problem.start_multipliers is not None
    return interior_from(nlp.start, nlp, options.tolerance, WARM if is_warm else Strategy())


def interior_from(x: Vector, nlp: NLP, tolerance: float, strategy: Strategy) -> Iterates:
    sizes = strategy.sizes(nlp)
    start = find_start(nlp, x, strategy.push, sizes)
    if start is None:
        return Failure.UNDEFINED
    problem = ScaledProblem(nlp, start, tolerance, strategy, sizes)
    iterate = problem.first_iterate(start)
    filter_ = Filter(iterate.point.infeasibility)
    workspace = Workspace(new_matrix(iterate, with_hessian=True), NormalSteps(), filter_)
    is_overdetermined = problem.rows - problem.slacks > problem.variables
    if is_overdetermined and not nlp.has_objective and iterate.point.infeasibility > 0:
        failure = yield from restore(iterate, workspace, previous_entry=None)
        assert isinstance(failure, Failure)
        return failure
    return (yield from _alternate(iterate, workspace))


def _alternate(iterate: ScaledIterate, workspace: Workspace) -> Iterates:
    problem, phase = iterate.problem, MainPhase(iterate.problem)
    bounds = problem.bounds
    floor = problem.tolerance * _FIRST_FLOOR / max(1, bounds.count)
    mu, (y, z) = FIRST_MU, _first_multipliers(iterate)
    previous_entry, futile = math.inf, 0
    while True:
        barrier = AdaptiveBarrier(
            bounds,
            mu,
            floor,
            z,
            workspace.filter.nearly_feasible,
            problem.strategy.adaptive_barrier,
        )
        loop = TrustRegionLoop(phase, iterate, y, barrier, workspace)
        yield from _unscaled(loop, phase, workspace)

        entry = loop.iterate.point.infeasibility
        futile = futile + 1 if entry < _FUTILE_VIOLATION else 0
        if not is_infeasible(loop.iterate, phase) or futile > _MOST_FUTILE_RESTORATIONS:
            return Failure.STALLED
        restored = yield from restore(loop.iterate, workspace, previous_entry)
        if isinstance(restored, Failure):
            return restored
        iterate, mu, previous_entry = restored, barrier.mu, entry
        y = np.zeros(problem.rows)
        z = np.minimum(mu / iterate.point.gaps, _LARGEST_RESTORED_MULTIPLIER)


def _first_multipliers(iterate: ScaledIterate) -> tuple[Vector, Vector]:
    """y and z. At a warm start, z takes up what y leaves of the gradient."""
    problem, given = iterate.problem, iterate.problem.nlp.problem.start_multipliers
    least = problem.strategy.first_bound_multiplier
    if given is None or not problem.strategy.is_warm:
        return np.zeros(problem.rows), least * np.minimum(1, _FAR_GAP / iterate.point.gaps)
    y = given[problem.nlp.rows] * problem.objective_scale / problem.row_scales
    imbalance = problem.bounds.gap_changes(iterate.gradient + iterate.constraint_gradient(y))
    is_active = iterate.point.gaps < imbalance
    return y, np.maximum(imbalance * is_active, least / np.maximum(iterate.point.gaps, 1))


def _unscaled(loop: TrustRegionLoop, phase: MainPhase, workspace: Workspace) -> Iterator[Iterate]:
    problem, previous = loop.iterate.problem, loop.iterate.unscaled.point.x
    multiplier_units = problem.row_scales / problem.objective_scale
    for model, tangential in loop:
        derivatives = model.iterate.unscaled
        yield InteriorIterate(
            derivatives,
            model.multipliers * multiplier_units,
            loop.radius,
            loop.trial,
            next_step=_next_step(loop, tangential, previous) if tangential else None,
            may_be_saddle=bool(tangential and _may_be_saddle(loop, phase, tangential)),
            model=model,
            matrix=workspace.matrix,
        )
        previous = derivatives.point.x


def _next_step(loop: TrustRegionLoop, tangential: TangentialStep, previous: Vector) -> NextStep:
    iterate, problem = loop.iterate, loop.iterate.problem
    has_collapsed = tangential.shift > 0 and loop.radius <= _COLLAPSED_RADIUS
    return NextStep(
        change=tangential.direction.primal[: problem.variables] * problem.sizes,
        gain=tangential.gain / problem.objective_scale,
        last_length=iterate.magnitudes.relative_length(iterate.unscaled.point.x - previous),
        is_newton=not has_collapsed or problem.nlp.problem.graph.has_kinks,
    )


def _may_be_saddle(loop: TrustRegionLoop, phase: MainPhase, tangential: TangentialStep) -> bool:
    problem, magnitudes = loop.iterate.problem, loop.iterate.magnitudes
    if phase.is_gauss_newton:
        # Its matrix shows no negative curvature, which can only matter if a residual remains.
        return (
            tangential.gain
            < _ON_THE_WAY_TO_0 * problem.objective_scale * magnitudes.objective_terms
        )
    if not tangential.negative_curvature:
        return False
    unit = problem.objective_scale * max(magnitudes.objective, magnitudes.steepest)
    return loop.saddle_gain(tangential) > problem.tolerance * unit


INTERIOR = Method(
    name="interior",
    summary="A primal-dual trust-region interior-point method with a filter and exact Hessians.",
    citation=None,
    iterates=interior,
    second_order=True,
)
