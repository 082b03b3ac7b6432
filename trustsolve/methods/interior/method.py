"""The method from start to end: the main phase and restoration, in turn."""

import math

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.methods.interior.barrier import FIRST_MU, AdaptiveBarrier
from trustsolve.methods.interior.filter import Filter
from trustsolve.methods.interior.kkt import new_matrix
from trustsolve.methods.interior.loop import TrustRegionLoop, Workspace
from trustsolve.methods.interior.normal import NormalSteps
from trustsolve.methods.interior.phases import MainPhase
from trustsolve.methods.interior.reporting import unscaled_iterates
from trustsolve.methods.interior.restoration import restore, solve_by_least_squares
from trustsolve.methods.interior.scaled import ScaledIterate, ScaledProblem
from trustsolve.methods.interior.strategy import WARM, Strategy
from trustsolve.methods.iterate import Failure, Iterates
from trustsolve.methods.method import Method
from trustsolve.methods.start import find_start
from trustsolve.nlp.nlp import NLP
from trustsolve.options import Options

_FAR_GAP = 10.0  # a bound further off starts with a smaller z, so that 1e12 acts like no bound
_FUTILE_VIOLATION = 1e-6  # below this θ, restoration has little left to gain
_MOST_FUTILE_RESTORATIONS = 3
_LARGEST_RESTORED_MULTIPLIER = 1000.0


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
    matrix = new_matrix(iterate, with_hessian=True)
    workspace = Workspace(matrix, NormalSteps(), Filter(iterate.point.infeasibility))

    is_overdetermined = problem.rows - problem.slacks > problem.variables
    if is_overdetermined and not nlp.has_objective and iterate.point.infeasibility > 0:
        return (yield from solve_by_least_squares(iterate, workspace))
    return (yield from _alternate_phases(iterate, workspace))


def _alternate_phases(iterate: ScaledIterate, workspace: Workspace) -> Iterates:
    """Run the main phase; whenever it stops at an infeasible point, restore and run it again."""
    problem, phase = iterate.problem, MainPhase(iterate.problem)
    mu, (y, z) = FIRST_MU, _first_multipliers(iterate)
    previous_infeasibility, futile_restorations = math.inf, 0
    while True:
        barrier = AdaptiveBarrier(problem, mu, z, workspace.filter.nearly_feasible)
        loop = TrustRegionLoop(phase, iterate, y, barrier, workspace)
        yield from unscaled_iterates(loop, phase, workspace)

        infeasibility = loop.iterate.point.infeasibility
        futile_restorations = futile_restorations + 1 if infeasibility < _FUTILE_VIOLATION else 0
        is_futile = futile_restorations > _MOST_FUTILE_RESTORATIONS
        if is_futile or not phase.needs_restoration(loop.iterate):
            return Failure.STALLED
        restored = yield from restore(loop.iterate, workspace, previous_infeasibility)
        if isinstance(restored, Failure):
            return restored

        iterate, mu, previous_infeasibility = restored, barrier.mu, infeasibility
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


INTERIOR = Method(
    name="interior",
    summary="A primal-dual trust-region interior-point method with a filter and exact Hessians.",
    citation=None,
    iterates=interior,
    second_order=True,
)
