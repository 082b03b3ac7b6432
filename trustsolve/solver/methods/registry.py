"""Every method, by name."""

from trustsolve.problem.problem import Problem
from trustsolve.solver.methods.auto import AUTO
from trustsolve.solver.methods.conic import CONIC
from trustsolve.solver.methods.fractional import CONIC_SQP, FRACTIONAL
from trustsolve.solver.methods.fractional_dogleg import CONIC_DOGLEG, FRACTIONAL_DOGLEG
from trustsolve.solver.methods.interior.method import INTERIOR
from trustsolve.solver.methods.method import Method
from trustsolve.solver.methods.nonmonotone import NONMONOTONE
from trustsolve.solver.methods.powell_yuan import POWELL_YUAN
from trustsolve.solver.methods.subspace_powell_yuan import SUBSPACE_POWELL_YUAN

METHODS = {
    method.name: method
    for method in (
        AUTO,
        INTERIOR,
        CONIC,
        FRACTIONAL_DOGLEG,
        CONIC_DOGLEG,
        FRACTIONAL,
        CONIC_SQP,
        POWELL_YUAN,
        SUBSPACE_POWELL_YUAN,
        NONMONOTONE,
    )
}


def methods_for(problem: Problem) -> list[Method]:
    return [method for method in METHODS.values() if method.refusal(problem) is None]
