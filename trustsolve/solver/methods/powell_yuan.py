"""The method of Powell and Yuan: Algorithm 1.1 of Grapiglia, Yuan & Yuan (2013).

A CDT subproblem gives the step, and Fletcher's augmented Lagrangian judges it.
"""

from functools import partial
from typing import Literal

import numpy as np
from pydantic import Field

from trustsolve.arrays import Matrix, Vector, all_finite, dot, norm
from trustsolve.problem.problem import ProblemClass
from trustsolve.solver.linalg.row_space import RowSpace
from trustsolve.solver.methods.iterate import Trial
from trustsolve.solver.methods.paper_method import PaperMethod
from trustsolve.solver.methods.shared.equality_iterate import FAILED_RATIO, EqualityIterate
from trustsolve.solver.methods.shared.options import PaperOptions
from trustsolve.solver.methods.shared.penalty import raise_penalty
from trustsolve.solver.methods.shared.progress import Progress, Steps
from trustsolve.solver.steps.cdt import cdt_step
from trustsolve.solver.steps.updates import broyden_update, damp, psb_update

_GOOD_RATIO = 0.9
_POOR_RATIO = 0.1


class PowellYuanOptions(PaperOptions):
    update: Literal["bfgs", "broyden", "psb"] = Field(
        default="bfgs", description="The quasi-Newton update; the first two are damped."
    )
    phi: float = Field(default=0.5, ge=0, le=1, description="For `broyden`: 0 is BFGS, 1 is DFP.")
    initial_radius: float = Field(default=1, gt=0, le=1e30)
    initial_penalty: float = Field(default=1, gt=0, le=1e30, description="The first μ.")
    normal_share: float = Field(
        default=0.9, gt=0, le=1, description="b: the share of the radius that sets the bound ξ."
    )


class Space:
    """The variables that steps are sought in, with B over them. Here they are all of them.

    The subspace version overrides these methods, and so shares the loop.
    """

    def __init__(self, start: EqualityIterate, options: PowellYuanOptions) -> None:
        self._options = options
        self.hessian: Matrix = np.eye(len(self.reduce(start.gradient)))
        self._curvature = 1.0
        """σ: B in the directions that no step has explored."""
        self._was_updated = False

    def reduce(self, vector: Vector) -> Vector:
        return vector

    def expand(self, coordinates: Vector) -> Vector:
        return coordinates

    def row_space(self, iterate: EqualityIterate) -> RowSpace:
        return iterate.row_space

    def admit(self, iterate: EqualityIterate) -> None:
        """Make sure that the space holds the gradients of this iterate."""

    def update(self, coordinates: Vector, change: Vector, there: EqualityIterate) -> None:
        """Update B after an accepted step, with the change of the Lagrangian's gradient over it."""
        step, change, options = coordinates, self.reduce(change), self._options
        if not self._was_updated and step @ change > 0:
            # The first B is scaled to the curvature that the first step has met.
            self._curvature = dot(step, change) / dot(step, step)
            self.hessian = self._curvature * np.eye(len(step))
        self._was_updated = True
        if options.update == "psb":
            updated = psb_update(self.hessian, step, change)
        else:
            phi = options.phi if options.update == "broyden" else 0.0
            updated = broyden_update(self.hessian, damp(self.hessian, step, change), phi)
        if all_finite(updated):
            self.hessian = updated


def powell_yuan(
    start: EqualityIterate,
    options: PowellYuanOptions,
    earlier: Space | None,
    space_type: type[Space],
) -> Steps:
    here = start.with_steep_rows_scaled_down()
    space = earlier or space_type(here, options)
    if earlier:
        space.admit(here)
    radius, penalty, trial = options.initial_radius, options.initial_penalty, None
    while True:
        yield Progress(here, radius, trial, space)
        row_space, gradient = space.row_space(here), space.reduce(here.gradient)
        coordinates = cdt_step(
            space.hessian, gradient, row_space, here.residual, radius, options.normal_share
        )
        step = space.expand(coordinates)
        if here.is_stalled(step, radius):
            return

        there, ratio = here.moved_to(here.problem.evaluate(here.x + step)), FAILED_RATIO
        if there:
            curvature = dot(coordinates, space.hessian @ row_space.tangential_part(coordinates))
            penalty, ratio = _penalty_and_ratio(here, there, step, curvature, penalty)

        radius = _update_radius(radius, ratio, norm(step))
        trial = Trial(norm(step), ratio, accepted=ratio > 0)
        if there and trial.accepted:
            space.update(coordinates, _gradient_change(here, there), there)
            here = there


def _penalty_and_ratio(
    here: EqualityIterate, there: EqualityIterate, step: Vector, curvature: float, penalty: float
) -> tuple[float, float]:
    """Raise the penalty until the merit is predicted to fall, and give the ratio (1.14)."""
    lagrangian_change = predicted_lagrangian_change(here, there, step, curvature)
    violation_decrease = here.squared_violation_decrease(step)
    penalty = raise_penalty(penalty, lagrangian_change, violation_decrease)
    predicted = penalty * violation_decrease - lagrangian_change
    return penalty, here.merit_ratio(there, penalty, predicted, reference=here.merit(penalty))


def predicted_lagrangian_change(
    here: EqualityIterate, there: EqualityIterate, step: Vector, curvature: float
) -> float:
    """The part of (1.12) for f - λ(x)'c. `curvature` is s'B times the tangential part of s.

    B need only be right along the constraints. The change of λ, times the residual halfway along
    the step, accounts for the curvature across them.
    """
    midway = here.residual + here.jacobian @ step / 2
    return (
        dot(here.lagrangian_gradient, step)
        + curvature / 2
        - dot(there.multipliers - here.multipliers, midway)
    )


def _gradient_change(here: EqualityIterate, there: EqualityIterate) -> Vector:
    """Of the Lagrangian, for the quasi-Newton update, with the new multipliers at both ends."""
    return there.lagrangian_gradient - (here.gradient - there.multipliers @ here.jacobian)


def _update_radius(radius: float, ratio: float, length: float) -> float:
    """(1.16)"""
    if ratio > _GOOD_RATIO:
        return max(radius, 4 * length)
    return radius if ratio >= _POOR_RATIO else min(radius / 4, length / 2)


POWELL_YUAN = PaperMethod(
    name="powell-yuan",
    summary="Quasi-Newton steps from a CDT subproblem, judged by Fletcher's merit function.",
    citation='Grapiglia, Yuan and Yuan, "A subspace version of the Powell-Yuan trust-region '
    'algorithm for equality constrained optimization", Journal of the Operations Research Society '
    "of China 1 (2013), doi:10.1007/s40305-013-0029-4.",
    algorithm=partial(powell_yuan, space_type=Space),
    options=PowellYuanOptions,
    own_class=ProblemClass.EQUALITY,
)
