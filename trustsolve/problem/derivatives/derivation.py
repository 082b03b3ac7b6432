"""SymPy differentiates each operation. `make rules` runs this file, which writes `rules.json`."""

import json
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import sympy
from sympy.printing.pycode import PythonCodePrinter

from trustsolve.problem.derivatives import symbolic
from trustsolve.problem.derivatives.rules import NAMESPACE, RULES_FILE, Rule
from trustsolve.problem.operations import BINARY, OPERATIONS


def derive(operation: str) -> Rule:
    arguments = sympy.symbols("a0:2" if operation in BINARY else "a0:1")
    formula, printer = symbolic.MEANINGS[operation](*arguments), _Printer()

    def template(derivative: Any) -> str:
        return printer.doprint(derivative.subs(formula, sympy.Symbol("value")))

    pairs = combinations_with_replacement(arguments, 2)
    return Rule(
        firsts=[template(formula.diff(argument)) for argument in arguments],
        seconds=[template(formula.diff(left).diff(right)) for left, right in pairs],
    )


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


if __name__ == "__main__":
    rules = {operation: derive(operation)._asdict() for operation in OPERATIONS}
    RULES_FILE.write_text(json.dumps(rules, indent=2) + "\n", "utf-8")
