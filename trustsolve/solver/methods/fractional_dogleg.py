"""Zhu, Ni, Zhang & Yang (2016): a fractional model in the null space of linear equalities."""

from dataclasses import replace
from functools import partial

from pydantic import Field

from trustsolve.arrays import Vector
from trustsolve.problem.problem import ProblemClass
from trustsolve.solver.linalg.cholesky import Solver
from trustsolve.solver.methods.paper_method import PaperMethod
from trustsolve.solver.methods.shared.null_space_loop import null_space_loop
from trustsolve.solver.methods.shared.zhu_ni import ZhuNiOptions, conic_update, fractional_update
from trustsolve.solver.steps.fractional_dogleg import fractional_dogleg
from trustsolve.solver.steps.fractional_model import FractionalModel


class DoglegOptions(ZhuNiOptions):
    horizon_cap: float = Field(
        default=0.33,
        ge=0,
        lt=1 / 3,
        description="The model's vectors are at most this long, over the radius. Below 1/3, the "
        "model has one minimum on each ray. 0 gives the quadratic model.",
    )


def _step(model: FractionalModel, solve: Solver, radius: float) -> Vector:
    return fractional_dogleg(model, -solve(model.gradient), radius)


FRACTIONAL_DOGLEG = PaperMethod(
    name="fractional-dogleg",
    summary="A fractional quasi-Newton model in the null space, with a dogleg step.",
    citation='H. Zhu, Q. Ni, L. Zhang and W. Yang, "A fractional trust region method for linear '
    'equality constrained optimization", Discrete Dynamics in Nature and Society 2016, '
    "article 8676709.",
    algorithm=partial(null_space_loop, step_rule=_step, update=fractional_update),
    options=DoglegOptions,
    own_class=ProblemClass.LINEAR_EQUALITY,
)

CONIC_DOGLEG = replace(
    FRACTIONAL_DOGLEG,
    name="conic-dogleg",
    summary="The rival of fractional-dogleg in its paper: the same with a conic model.",
    algorithm=partial(null_space_loop, step_rule=_step, update=conic_update),
)
