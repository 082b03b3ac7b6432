"""Every method, by name."""

from trustsolve.errors import invalid, quote, suggestion
from trustsolve.language.spellings import SYMBOLS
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


def find_method(name: str) -> Method:
    name = "-".join(name.translate(SYMBOLS).lower().replace("_", " ").split())
    if name not in METHODS:
        known = f"(the methods are {', '.join(METHODS)})"
        raise invalid("method", f"unknown method {quote(name)} {known}{suggestion(name, METHODS)}")
    return METHODS[name]


def methods_for(problem: Problem) -> list[Method]:
    return [method for method in METHODS.values() if method.refusal(problem) is None]
