"""The options, the radius rule and the model update of the three papers by Zhu, Ni and others."""

from collections.abc import Callable
from typing import Self, TypeAlias

from pydantic import Field, model_validator

from trustsolve.arrays import Matrix, Vector, dot
from trustsolve.options import Tolerance, check_order
from trustsolve.solver.linalg.cholesky import Solver, cholesky
from trustsolve.solver.methods.shared.equality_iterate import EqualityIterate
from trustsolve.solver.methods.shared.equality_problem import Values
from trustsolve.solver.methods.shared.options import PaperOptions
from trustsolve.solver.steps.fractional_model import (
    FractionalModel,
    Observation,
    conic_horizons,
    fractional_horizons,
)
from trustsolve.solver.steps.updates import broyden_update, damp

Update: TypeAlias = Callable[[Matrix, Observation], FractionalModel]

_ONLY_ROUNDING = 1e-10
_NEAR_THE_BOUNDARY = 0.7


class ZhuNiOptions(PaperOptions):
    tolerance: Tolerance = 1e-6
    initial_radius: float = Field(default=2, gt=0, le=1e30)
    max_radius: float = Field(default=1e10, gt=0, le=1e30, description="10 in the 2020 paper.")
    accept_ratio: float = Field(default=0.01, gt=0, lt=1, description="Below it, a step fails.")
    expand_ratio: float = Field(default=0.7, gt=0, lt=1, description="From it, the radius grows.")
    shrink_factor: float = Field(default=0.25, gt=0, lt=1)
    expand_factor: float = Field(default=2, ge=1, le=100, description="1.5 in the 2020 paper.")
    horizon_cap: float = Field(
        default=0.6,
        ge=0,
        lt=1,
        description="The model's vectors are at most this long, over the radius. "
        "0 gives the quadratic model.",
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        check_order(self, "accept_ratio", "expand_ratio")
        check_order(self, "initial_radius", "max_radius")
        return self

    def update_radius(self, radius: float, ratio: float, length: float) -> float:
        if not ratio >= self.accept_ratio:
            return self.shrink_factor * min(radius, length)
        if ratio >= self.expand_ratio and length >= _NEAR_THE_BOUNDARY * radius:
            return min(self.expand_factor * radius, self.max_radius)
        return radius


def objective_decrease(here: EqualityIterate, point: Values, predicted: float) -> float:
    """f(x) - f(x + s); by the trapezoid rule once that difference would be mostly rounding."""
    decrease = here.objective - point.objective
    if max(abs(decrease), abs(predicted)) <= _ONLY_ROUNDING * abs(here.objective):
        gradient: Vector = here.problem.differentiate(point).gradient
        return -dot(here.gradient + gradient, point.z - here.x) / 2
    return decrease


def fractional_update(matrix: Matrix, observation: Observation) -> FractionalModel:
    secant = damp(matrix, observation.step, observation.new_gradient - observation.old_gradient)
    horizons = fractional_horizons(observation, secant)
    return FractionalModel(observation.new_gradient, broyden_update(matrix, secant), horizons)


def conic_update(matrix: Matrix, observation: Observation) -> FractionalModel:
    """The fractional papers' rival: the same B, but b = c = 0."""
    secant = damp(matrix, observation.step, observation.new_gradient - observation.old_gradient)
    return FractionalModel(
        observation.new_gradient, broyden_update(matrix, secant), conic_horizons(observation)
    )


def update_model(
    update: Update,
    model: FractionalModel,
    observation: Observation,
    part: Callable[[Matrix], Matrix] = lambda matrix: matrix,
) -> tuple[FractionalModel, Solver | None]:
    """The model after an accepted step, and the inverse of the part of B that steps need."""
    model = update(model.matrix, observation)
    if solve := cholesky(part(model.matrix)):
        return model, solve
    model = FractionalModel.reset(
        observation.new_gradient,
        observation.step,
        observation.new_gradient - observation.old_gradient,
    )
    return model, cholesky(part(model.matrix))
