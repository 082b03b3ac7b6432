"""The operations that nonlinear terms are made of, and what each computes."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from scipy.special import erf

Shape: TypeAlias = tuple[str, ...]
"""A term with its operands blanked out, in postfix order: `a*exp(b)` is `_ _ exp times`."""

BLANK = "_"

FUNCTIONS: dict[str, Callable[..., Any]] = {
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "log2": np.log2,
    "log1p": np.log1p,
    "expm1": np.expm1,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "atan2": np.arctan2,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "asinh": np.arcsinh,
    "acosh": np.arccosh,
    "atanh": np.arctanh,
    "erf": erf,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
}
"""The functions that a formula may call."""

OPERATIONS: dict[str, Callable[..., Any]] = FUNCTIONS | {
    "times": np.multiply,
    "over": np.divide,
    "power": np.power,
    "monomial": np.power,  # a power whose exponent is constant
    "square": np.square,
    "cube": lambda base: np.square(base) * base,
    "fourth": lambda base: np.square(np.square(base)),
    "reciprocal": np.reciprocal,
}
BINARY = frozenset({"atan2", "min", "max", "times", "over", "power", "monomial"})
KINKS = frozenset({"abs", "min", "max"})
NAMED_POWERS = {2.0: "square", 3.0: "cube", 4.0: "fourth", -1.0: "reciprocal", 0.5: "sqrt"}

Operand = TypeVar("Operand")


def interpret(shape: Shape, operands: Any, meanings: dict[str, Callable[..., Operand]]) -> Operand:
    """The value of a shape with these operands in its blanks."""
    stack: list[Operand] = []
    filled = 0
    for operation in shape:
        if operation == BLANK:
            stack.append(operands[filled])
            filled += 1
        elif operation in BINARY:
            right = stack.pop()
            stack[-1] = meanings[operation](stack[-1], right)
        else:
            stack[-1] = meanings[operation](stack[-1])
    return stack[0]
