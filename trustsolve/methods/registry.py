"""Every method, by name."""

from trustsolve.errors import invalid, quote, suggestion
from trustsolve.methods.auto import AUTO
from trustsolve.methods.interior.method import INTERIOR
from trustsolve.methods.method import Method
from trustsolve.model.problem import Problem

METHODS = {method.name: method for method in (AUTO, INTERIOR)}


def find_method(name: str) -> Method:
    if name not in METHODS:
        known = f"(the methods are {', '.join(METHODS)})"
        raise invalid("method", f"unknown method {quote(name)} {known}{suggestion(name, METHODS)}")
    return METHODS[name]


def methods_for(problem: Problem) -> list[Method]:
    return [method for method in METHODS.values() if method.objection(problem) is None]
