"""What the operators of an `.nl` file mean, apart from sums and products."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

from trustsolve.modelling.compiler.core.arithmetic import Arithmetic
from trustsolve.problem.algebra import Value


class Truth(NamedTuple):
    """The result of a test: 1 or 0."""

    value: Value


Operand: TypeAlias = Value | Truth


class Operator(NamedTuple):
    operands: int | None
    """None if the file says how many."""
    meaning: Callable[..., Value]
    """Takes the arithmetic and the operands."""
    tests: int | None = 0
    """How many of the first operands are tests; None for all."""
    is_test: bool = False


def _function(name: str, arithmetic: Arithmetic, *operands: Value) -> Value:
    return arithmetic.apply(name, *operands)


def _relation(name: str, arithmetic: Arithmetic, left: Value, right: Value) -> Value:
    return arithmetic.compare(name, left, right)


def _extreme(name: str, arithmetic: Arithmetic, *operands: Value) -> Value:
    """Pairwise, so that a long list gives few layers."""
    values = list(operands)
    while len(values) > 1:
        pairs = zip(values[::2], values[1::2], strict=False)
        values = [arithmetic.apply(name, *pair) for pair in pairs] + values[len(values) // 2 * 2 :]
    return values[0]


def _excess(arithmetic: Arithmetic, left: Value, right: Value) -> Value:
    return arithmetic.apply("max", arithmetic.minus(left, right), 0.0)


def _signed_power(arithmetic: Arithmetic, base: Value, exponent: Value) -> Value:
    power = arithmetic.power(arithmetic.apply("abs", base), exponent)
    is_negative = arithmetic.compare("<", base, 0.0)
    return arithmetic.choose(is_negative, arithmetic.times(-1.0, power), power)


def _not(arithmetic: Arithmetic, test: Value) -> Value:
    return arithmetic.minus(1.0, test)


def _all(arithmetic: Arithmetic, *tests: Value) -> Value:
    return arithmetic.multiply([("*", None)] * len(tests), *tests)


def _any(arithmetic: Arithmetic, *tests: Value) -> Value:
    return _not(arithmetic, _all(arithmetic, *(_not(arithmetic, test) for test in tests)))


def _both_or_neither(arithmetic: Arithmetic, left: Value, right: Value) -> Value:
    return _not(arithmetic, arithmetic.power(arithmetic.minus(left, right), 2.0))


_FUNCTIONS = {
    **{15: "abs", 37: "tanh", 38: "tan", 39: "sqrt", 40: "sinh", 41: "sin", 42: "log10"},
    **{43: "log", 44: "exp", 45: "cosh", 46: "cos", 47: "atanh", 49: "atan", 50: "asinh"},
    **{51: "asin", 52: "acosh", 53: "acos", 79: "sigmoid"},
}
_RELATIONS = {22: "<", 23: "<=", 24: "==", 28: ">=", 29: ">", 30: "!="}

OPERATORS = {
    **{code: Operator(1, partial(_function, name)) for code, name in _FUNCTIONS.items()},
    **{code: Operator(2, partial(_relation, r), is_test=True) for code, r in _RELATIONS.items()},
    5: Operator(2, Arithmetic.power),
    6: Operator(2, _excess),
    11: Operator(None, partial(_extreme, "min")),
    12: Operator(None, partial(_extreme, "max")),
    20: Operator(2, _any, tests=None, is_test=True),
    21: Operator(2, _all, tests=None, is_test=True),
    34: Operator(1, _not, tests=None, is_test=True),
    35: Operator(3, Arithmetic.choose, tests=1),
    48: Operator(2, partial(_function, "atan2")),
    70: Operator(None, _all, tests=None, is_test=True),
    71: Operator(None, _any, tests=None, is_test=True),
    73: Operator(2, _both_or_neither, tests=None, is_test=True),
    80: Operator(2, _signed_power),
}

_JUMPS = {4: "mod", 13: "floor", 14: "ceil", 55: "div", 56: "precision", 57: "round", 58: "trunc"}
_COUNTS = {
    **{59: "count", 60: "numberof", 61: "numberof", 62: "atleast", 63: "atmost", 66: "exactly"},
    **{67: "not atleast", 68: "not atmost", 69: "not exactly", 74: "alldiff", 75: "not alldiff"},
    **{65: "if with text", 72: "implies"},
}


def refusal(code: int) -> str:
    if code in _JUMPS:
        return f"'{_JUMPS[code]}' is not supported, since it jumps"
    if code in _COUNTS:
        return f"the logical or counting operator '{_COUNTS[code]}' is not supported"
    return f"the operator o{code} is not supported"


def piecewise_linear(arithmetic: Arithmetic, *operands: Value) -> Value:
    """From a slope, a break, a slope and so on, and then the argument. It is 0 at 0."""
    *numbers, argument = operands
    slopes, parts = numbers[::2], [arithmetic.times(numbers[0], argument)]
    for before, at, after in zip(slopes, numbers[1::2], slopes[1:], strict=False):
        beyond = arithmetic.minus(*(arithmetic.apply("max", end, at) for end in (argument, 0.0)))
        parts.append(arithmetic.times(arithmetic.minus(after, before), beyond))
    return arithmetic.add([1.0] * len(parts), *parts)
