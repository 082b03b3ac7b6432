"""Every method, by name."""

from trustsolve.methods.auto import AUTO
from trustsolve.methods.conic import CONIC
from trustsolve.methods.fractional import CONIC_SQP, FRACTIONAL
from trustsolve.methods.fractional_dogleg import CONIC_DOGLEG, FRACTIONAL_DOGLEG
from trustsolve.methods.interior.method import INTERIOR
from trustsolve.methods.method import Method
from trustsolve.methods.nonmonotone import NONMONOTONE
from trustsolve.methods.powell_yuan import POWELL_YUAN
from trustsolve.methods.subspace_powell_yuan import SUBSPACE_POWELL_YUAN
from trustsolve.problem.problem import Problem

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
