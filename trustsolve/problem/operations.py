"""The operations that nonlinear terms are made of, and what each computes."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias, TypeVar

import numpy as np

from trustsolve.problem.functions import FUNCTIONS

Shape: TypeAlias = tuple[str, ...]
"""A term with its operands blanked out, in postfix order: `a*exp(b)` is `_ _ exp times`."""

BLANK = "_"

OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: function.value for name, function in FUNCTIONS.items()},
    "plus": np.add,  # with minus, only in the smooth forms for kinks
    "minus": np.subtract,
    "times": np.multiply,
    "over": np.divide,
    "power": np.power,
    "monomial": np.power,  # a power whose exponent is constant
    "square": np.square,
    "cube": lambda base: np.square(base) * base,
    "fourth": lambda base: np.square(np.square(base)),
    "reciprocal": np.reciprocal,
    "exceeds": lambda a, b: np.greater(a, b) * 1.0,
    "gate": lambda is_open, value: np.where(is_open > 0.5, value, 0.0),
}
GATES = frozenset({"exceeds", "gate"})
"""A conditional is made of these. Their operands need no value where they have no effect."""
BINARY = frozenset({"plus", "minus", "times", "over", "power", "monomial", *GATES}).union(
    name for name, function in FUNCTIONS.items() if function.arguments == 2
)
KINKS = frozenset({"abs", "min", "max"})
NAMED_POWERS = {2.0: "square", 3.0: "cube", 4.0: "fourth", -1.0: "reciprocal", 0.5: "sqrt"}

Operand = TypeVar("Operand")


def interpret(
    shape: Shape, operands: Any, meanings: Mapping[str, Callable[..., Operand]]
) -> Operand:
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
