"""The main phase's iterates as the driver reads them: unscaled, with what its tests need."""

from collections.abc import Iterator
from dataclasses import dataclass

from trustsolve.arrays import Vector
from trustsolve.linalg.kkt_matrix import KKTMatrix
from trustsolve.methods.interior.loop import TrustRegionLoop, Workspace
from trustsolve.methods.interior.phases import MainPhase, QuadraticModel
from trustsolve.methods.interior.tangential import TangentialStep
from trustsolve.methods.iterate import Iterate, NextStep

_COLLAPSED_RADIUS = 1e-4
_ON_THE_WAY_TO_0 = 0.01  # the share of a sum of squares that a step promises to remove


@dataclass(slots=True, kw_only=True)
class InteriorIterate(Iterate):
    """An iterate with what the driver needs to probe around it, once the method has stopped."""

    model: QuadraticModel
    matrix: KKTMatrix


def run_main_phase(
    loop: TrustRegionLoop, phase: MainPhase, workspace: Workspace
) -> Iterator[Iterate]:
    """Run the loop until it stops."""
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
        change=tangential.direction.primal[: problem.variable_count] * problem.sizes,
        gain=tangential.gain / problem.objective_scale,
        last_length=iterate.magnitudes.relative_length(iterate.unscaled.point.x - previous),
        is_newton=not has_collapsed or problem.nlp.problem.graph.has_kinks,
    )


def _may_be_saddle(loop: TrustRegionLoop, phase: MainPhase, tangential: TangentialStep) -> bool:
    problem, magnitudes = loop.iterate.problem, loop.iterate.magnitudes
    if phase.is_gauss_newton:
        # Its matrix shows no negative curvature, which can only matter if a residual remains.
        enough = _ON_THE_WAY_TO_0 * problem.objective_scale * magnitudes.objective_terms
        return tangential.gain < enough
    if not tangential.negative_curvature:
        return False
    unit = problem.objective_scale * max(magnitudes.objective, magnitudes.steepest)
    return loop.saddle_gain(tangential) > problem.tolerance * unit
