"""The derivatives of a shape: taken by SymPy once, and kept as a NumPy function.

SymPy sees only shapes, which are made of our own operation names. No text of a request gets here.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import sympy
from sympy.printing.pycode import PythonCodePrinter

from trustsolve.derivatives import symbolic
from trustsolve.problem.functions import FUNCTIONS
from trustsolve.problem.operations import BINARY, BLANK, OPERATIONS, Shape, interpret

_CACHED_KERNELS = 4096
_NAMESPACE = {
    name: function.value for name, function in FUNCTIONS.items()
} | symbolic.NUMERICAL_FORMS


@dataclass(frozen=True)
class Kernel:
    derivatives: Callable[..., list[Any]]
    """From the operands: the first derivative for each, then the second for each of `pairs`."""
    pairs: list[tuple[int, int]]
    """The pairs of blanks, i <= j, whose second derivative is not zero."""


class _Printer(PythonCodePrinter):  # type: ignore[misc]
    """Prints plain calls into _NAMESPACE, and small powers as the faster multiplications."""

    def __init__(self) -> None:
        functions = {name: name for name in _NAMESPACE}
        super().__init__({"fully_qualified_modules": False, "order": "none"})
        self.known_functions = functions

    def _print_Pow(self, power: Any, rational: bool = False) -> str:
        base, size = self._print(power.base), abs(power.exp)
        if size == sympy.S.Half:
            text = f"sqrt({base})"
        elif size in (1, 3) and power.base.is_Symbol:
            text = f"({'*'.join([base] * size)})"
        else:
            text = f"({base})**({self._print(size)})"
        return f"(1/{text})" if power.exp.is_negative else text

    def _print_Pi(self, _: Any) -> str:
        return repr(np.pi)


@lru_cache(_CACHED_KERNELS)
def kernel(shape: Shape) -> Kernel:
    symbols = [sympy.Symbol(f"a{k}") for k in range(shape.count(BLANK))]
    expression = interpret(shape, symbols, symbolic.MEANINGS)
    derivatives = [expression.diff(symbol) for symbol in symbols]
    pairs = []
    for i, j in combinations_with_replacement(range(len(symbols)), 2):
        second = derivatives[i].diff(symbols[j])
        if second != 0:
            pairs.append((i, j))
            derivatives.append(second)
    function = sympy.lambdify(
        symbols, derivatives, [_NAMESPACE], printer=_Printer(), cse=True, docstring_limit=0
    )
    return Kernel(function, pairs)


def warm_up() -> None:
    """Make the kernels that most problems need: each operation, and short products."""
    for operation in OPERATIONS:
        kernel((BLANK, BLANK, operation) if operation in BINARY else (BLANK, operation))
    factors = [(BLANK, operation) for operation in ("square", "exp", "log", "sqrt", "sin", "cos")]
    for factor in [*factors, (BLANK, BLANK, "monomial")]:
        kernel((BLANK, *factor, "times"))
    pair = (BLANK, BLANK, "times")
    for ending in (("times",), ("over",), ("square", "times"), ("times", BLANK, "times")):
        kernel((*pair, BLANK, *ending))
