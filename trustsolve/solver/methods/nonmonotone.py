"""Wu & Zhou (2015), Algorithm 1: trust-region SQP whose merit function may rise for a while.

The paper's multipliers are the negatives of those here.
"""

from collections import deque
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from trustsolve.arrays import Matrix, Vector, all_finite, dot, norm
from trustsolve.options import check_order
from trustsolve.problem.problem import ProblemClass
from trustsolve.solver.methods.iterate import Trial
from trustsolve.solver.methods.paper_method import PaperMethod
from trustsolve.solver.methods.shared.equality_iterate import EqualityIterate
from trustsolve.solver.methods.shared.options import PaperOptions
from trustsolve.solver.methods.shared.progress import Progress, Steps
from trustsolve.solver.steps.ball import least_squares_step, with_tangential_part

_NORMAL_FRACTION = 0.8


class NonmonotoneOptions(PaperOptions):
    eta: float = Field(
        default=0.85, ge=0, lt=1, description="The weight of the worst recent merit; 0 is monotone."
    )
    memory: int = Field(default=10, ge=0, le=10_000, description="N: how many merits are kept.")
    initial_radius: float = Field(default=1, gt=0, le=1e30)
    initial_penalty: float = Field(default=1, gt=0, le=1e30, description="The first σ.")
    penalty_margin: float = Field(default=0.1, gt=0, le=1e30, description="Added when σ is raised.")
    accept_ratio: float = Field(default=0.1, gt=0, lt=1, description="μ₁")
    expand_ratio: float = Field(default=0.75, gt=0, lt=1, description="μ₂")
    shrink_factor: float = Field(default=0.25, gt=0, lt=1, description="γ₁, after a rejection.")
    ease_factor: float = Field(default=0.9, gt=0, le=1, description="γ₂, between μ₁ and μ₂.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        check_order(self, "accept_ratio", "expand_ratio")
        return self

    def update_penalty(self, penalty: float, change: float, violation_decrease: float) -> float:
        """Equation (10). `change` is the predicted one of the Lagrangian."""
        if violation_decrease > 0 and change > penalty * violation_decrease / 2:
            return 2 * change / violation_decrease + self.penalty_margin
        return penalty

    def update_radius(self, radius: float, ratio: float, length: float) -> float:
        """Equation (11)."""
        if ratio >= self.expand_ratio:
            return max(radius, 2 * length)
        return radius * (self.ease_factor if ratio >= self.accept_ratio else self.shrink_factor)


class RecentMerits:
    """The merits of the latest accepted points, each with the σ of its time."""

    def __init__(self, options: NonmonotoneOptions) -> None:
        self._weight = options.eta
        self._window: deque[float] = deque(maxlen=options.memory + 1)
        self._latest: EqualityIterate | None = None

    def reference(self, iterate: EqualityIterate, merit: float) -> float:
        """R: the value that a step from this iterate has to beat."""
        if iterate is not self._latest:
            self._window.append(merit)
            self._latest = iterate
        return merit + self._weight * (max(merit, *self._window) - merit)


def nonmonotone(start: EqualityIterate, options: NonmonotoneOptions, _curvature: None) -> Steps:
    here = start.with_steep_rows_scaled_down()
    radius, penalty, trial = options.initial_radius, options.initial_penalty, None
    recent, matrix = RecentMerits(options), _lagrangian_hessian(here)
    while True:
        yield Progress(here, radius, trial)
        step = split_step(here, matrix, radius)
        if here.is_stalled(step, radius):
            return
        there = here.moved_to(here.problem.evaluate(here.x + step))
        if there is None:
            radius, trial = norm(step) / 4, Trial(norm(step), np.nan, accepted=False)
            continue

        change = _predicted_lagrangian_change(here, there, matrix, step)
        violation_decrease = here.squared_violation_decrease(step)
        penalty = options.update_penalty(penalty, change, violation_decrease)
        predicted = penalty * violation_decrease - change
        reference = recent.reference(here, here.merit(penalty))
        ratio = here.merit_ratio(there, penalty, predicted, reference)

        radius = options.update_radius(radius, ratio, norm(step))
        trial = Trial(norm(step), ratio, accepted=ratio >= options.accept_ratio)
        if trial.accepted:
            here, matrix = there, _lagrangian_hessian(there)


def split_step(here: EqualityIterate, matrix: Matrix, radius: float) -> Vector:
    """The paper's subproblem (4) wherever c + Jd = 0 has a solution well inside the ball.

    Elsewhere (4) may have no solution, so the step only comes closer, as Byrd and Omojokun's does.
    """
    normal, _ = least_squares_step(here.row_space, here.residual, _NORMAL_FRACTION * radius)
    return with_tangential_part(
        here.row_space.basis @ normal, matrix, here.gradient, here.row_space, radius
    )


def _predicted_lagrangian_change(
    here: EqualityIterate, there: EqualityIterate, matrix: Matrix, step: Vector
) -> float:
    """The predicted change of f - λ(x)'c."""
    with_fixed_multipliers = dot(here.lagrangian_gradient + matrix @ step / 2, step)
    linearized_residual = here.residual + here.jacobian @ step
    return with_fixed_multipliers - dot(there.multipliers - here.multipliers, linearized_residual)


def _lagrangian_hessian(iterate: EqualityIterate) -> Matrix:
    matrix = iterate.problem.hessian(iterate.values, iterate.slopes, iterate.y)
    return matrix if all_finite(matrix) else np.eye(len(matrix))


NONMONOTONE = PaperMethod(
    name="nonmonotone",
    summary="Newton SQP on an augmented Lagrangian, judged against its recent values.",
    citation='X. Wu and Q. Zhou, "A new non-monotone trust region technique for equality '
    'constrained optimization", International Journal of Intelligent Information and Management '
    "Science 4(5), 2015.",
    algorithm=nonmonotone,
    options=NonmonotoneOptions,
    own_class=ProblemClass.EQUALITY,
    second_order=True,
)
