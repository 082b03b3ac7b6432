"""The derivatives of each operation: taken by SymPy once, and kept as templates of NumPy code."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import sympy
from sympy.printing.pycode import PythonCodePrinter

from trustsolve.derivatives import symbolic
from trustsolve.problem.operations import BINARY, OPERATIONS

NAMESPACE = OPERATIONS | symbolic.NUMERICAL_FORMS
"""What the templates call."""


@dataclass(frozen=True)
class Rule:
    """In a template, {a0} and {a1} stand for the arguments, and {value} for the result."""

    firsts: list[str]
    seconds: dict[tuple[int, int], str]


@cache
def rule(operation: str) -> Rule:
    arguments = sympy.symbols("a0:2" if operation in BINARY else "a0:1")
    formula, printer = symbolic.MEANINGS[operation](*arguments), _Printer()

    def template(derivative: Any) -> str:
        return printer.doprint(derivative.subs(formula, sympy.Symbol("value")))

    firsts = [formula.diff(argument) for argument in arguments]
    places = combinations_with_replacement(range(len(arguments)), 2)
    seconds = {(i, j): template(firsts[i].diff(arguments[j])) for i, j in places}
    return Rule([template(first) for first in firsts], seconds)


class _Printer(PythonCodePrinter):  # type: ignore[misc]
    """Prints plain calls into NAMESPACE, and small powers as the faster multiplications."""

    def __init__(self) -> None:
        super().__init__({"fully_qualified_modules": False, "order": "none"})
        self.known_functions = {name: name for name in NAMESPACE}

    def _print_Symbol(self, symbol: Any) -> str:
        return f"{{{symbol.name}}}"

    def _print_Pow(self, power: Any, rational: bool = False) -> str:
        base, size = self._print(power.base), abs(power.exp)
        if size == sympy.S.Half:
            text = f"sqrt({base})"
        elif size in (1, 2, 3) and power.base.is_Symbol:
            text = f"({'*'.join([base] * size)})"
        else:
            text = f"({base})**({self._print(size)})"
        return f"(1/{text})" if power.exp.is_negative else text

    def _print_Pi(self, _: Any) -> str:
        return repr(np.pi)

    def _print_monomial(self, call: Any) -> str:
        return f"monomial_derivative({', '.join(map(self._print, call.args))})"
