"""The method from start to end: the main phase and restoration, in turn."""

import math
from collections.abc import Iterator

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.options import Options
from trustsolve.solver.methods.interior.barrier import FIRST_MU, AdaptiveBarrier
from trustsolve.solver.methods.interior.filter import Filter
from trustsolve.solver.methods.interior.kkt import newton_matrix
from trustsolve.solver.methods.interior.loop import TrustRegionLoop, Workspace
from trustsolve.solver.methods.interior.normal import NormalSteps
from trustsolve.solver.methods.interior.phases import MainPhase
from trustsolve.solver.methods.interior.restoration import restore, solve_by_least_squares
from trustsolve.solver.methods.interior.scaled import ScaledIterate, ScaledProblem
from trustsolve.solver.methods.interior.square import is_square, solve_square
from trustsolve.solver.methods.interior.strategy import FIRST, WARM, Strategy
from trustsolve.solver.methods.iterate import Iterate, Iterates
from trustsolve.solver.methods.method import Method
from trustsolve.solver.methods.start import find_start
from trustsolve.solver.nlp.nlp import NLP

_FAR_GAP = 10.0  # a bound further off starts with a smaller z, so that 1e12 acts like no bound
# After this many stops in a row below this θ, restoration has nothing left to gain.
_MOST_SUCH_STOPS, _NEARLY_FEASIBLE = 3, 1e-6
_LARGEST_RESTORED_MULTIPLIER = 1000.0


def interior(nlp: NLP, options: Options, warm: Strategy = WARM) -> Iterates:
    """The driver tests convergence and stops asking for iterates, so this returns only to fail."""
    is_warm = nlp.problem.start_multipliers is not None
    return interior_from(nlp.start, nlp, options.tolerance, warm if is_warm else FIRST)


def interior_from(x: Vector, nlp: NLP, tolerance: float, strategy: Strategy) -> Iterates:
    sizes = strategy.sizes(nlp)
    start = find_start(nlp, x, strategy.push, sizes)
    if start is None:
        return
    problem = ScaledProblem(nlp, start, tolerance, strategy, sizes)
    iterate = problem.first_iterate(start)
    filter_ = Filter(iterate.point.infeasibility)
    if is_square(problem) and strategy.tries_square:
        closest = yield from solve_square(iterate)
        # Else it may have strayed, or met a singular root, and the given start is the better guess.
        if closest.point.infeasibility <= filter_.nearly_feasible and not nlp.has_objective:
            iterate = closest
    workspace = Workspace(newton_matrix(iterate), NormalSteps(), filter_)

    equalities = problem.row_count - problem.slack_count
    is_overdetermined = equalities > problem.variable_count
    if is_overdetermined and not nlp.has_objective and iterate.point.infeasibility > 0:
        yield from solve_by_least_squares(iterate, workspace)
        return
    phases = _alternate_phases(iterate, workspace)
    del start, iterate  # a generator's locals would last for the whole run
    yield from phases


def _alternate_phases(iterate: ScaledIterate, workspace: Workspace) -> Iterates:
    """Run the main phase; whenever it stops at an infeasible point, restore and run it again."""
    problem, phase = iterate.problem, MainPhase(iterate.problem)
    mu, (y, z) = FIRST_MU, _first_multipliers(iterate)
    previous_infeasibility, nearly_feasible_stops = math.inf, 0
    while True:
        barrier = AdaptiveBarrier(problem, mu, z, workspace.filter.nearly_feasible)
        loop = TrustRegionLoop(phase, iterate, y, barrier, workspace)
        del iterate, y, z  # the loop lets go of them as it moves on
        yield from _reported(loop)

        stopped_at, infeasibility = loop.iterate, loop.iterate.point.infeasibility
        nearly_feasible_stops = nearly_feasible_stops + 1 if infeasibility < _NEARLY_FEASIBLE else 0
        if nearly_feasible_stops > _MOST_SUCH_STOPS or not phase.needs_restoration(stopped_at):
            return

        restored = yield from restore(stopped_at, workspace, previous_infeasibility)
        if restored is None:
            return
        iterate, mu, previous_infeasibility = restored, barrier.mu, infeasibility
        y, z = loop.multipliers, barrier.multipliers  # they still hold after a short way
        if infeasibility > workspace.filter.nearly_feasible:
            y, z = _multipliers_after_restoration(iterate, mu)


def _reported(loop: TrustRegionLoop) -> Iterator[Iterate]:
    """The main phase's iterates in the NLP's own units."""
    problem = loop.iterate.problem
    multiplier_units = problem.row_scales / problem.objective_scale
    for model, tangential in loop:
        iterate = Iterate(
            model.iterate.unscaled,
            model.multipliers * multiplier_units,
            loop.radius,
            loop.trial,
            problem.row_scales,
            is_newton=bool(tangential and not tangential.shift),
        )
        del model, tangential  # the driver may need their memory for its own Newton steps
        yield iterate


def _first_multipliers(iterate: ScaledIterate) -> tuple[Vector, Vector]:
    """y of the rows and z of the bounds."""
    problem, gaps = iterate.problem, iterate.point.gaps
    earlier, default_z = (
        problem.nlp.problem.start_multipliers,
        problem.strategy.first_bound_multiplier,
    )
    if earlier is None or not problem.strategy.is_warm:
        return np.zeros(problem.row_count), default_z * np.minimum(1, _FAR_GAP / gaps)
    y = earlier[problem.nlp.rows] * problem.objective_scale / problem.row_scales
    # Stationarity gives each bound's z. Of z and the gap one is near 0 at a solution.
    implied_z = problem.bounds.gap_changes(iterate.gradient + iterate.constraint_gradient(y))
    is_active = gaps < implied_z
    return y, np.maximum(implied_z * is_active, default_z / np.maximum(gaps, 1))


def _multipliers_after_restoration(iterate: ScaledIterate, mu: float) -> tuple[Vector, Vector]:
    """y starts afresh, and z on the central path."""
    z = np.minimum(mu / iterate.point.gaps, _LARGEST_RESTORED_MULTIPLIER)
    return np.zeros(iterate.problem.row_count), z


INTERIOR = Method(
    name="interior",
    summary="A primal-dual trust-region interior-point method with a filter and exact Hessians.",
    citation=None,
    algorithm=interior,
    second_order=True,
)
