"""The built-in names of the language."""

import math

from trustsolve.language import tree
from trustsolve.problem.functions import FUNCTIONS

CONSTANTS = {"pi": math.pi, "e": math.e}
CALLABLE = (*FUNCTIONS, "sum", "prod", "len", "power", "square")


def plain_call(function: str, arguments: list[tree.Expression], at: int) -> tree.Expression:
    """A call, or the operator that it is another way to write."""
    match function, arguments:
        case "power", [base, exponent]:
            return tree.Power(base, exponent, at)
        case "square", [base]:
            return tree.Power(base, tree.Number(2.0, at), at)
        case "log", [value, base]:
            logs = [tree.Call("log", [argument], at) for argument in (value, base)]
            return tree.Product([("*", logs[0]), ("/", logs[1])], at)
        case "sum" | "prod", [_, _, *_] if not any(isinstance(a, tree.Number) for a in arguments):
            if function == "sum":
                return tree.Sum([(1.0, argument) for argument in arguments], at)
            return tree.Product([("*", argument) for argument in arguments], at)
    return tree.Call(function, arguments, at)
