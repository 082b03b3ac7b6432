"""SymPy differentiates a shape and lambdifies the derivatives.

A shape is made of our own operation names, so no text of a request gets here.
"""

import inspect
from collections.abc import Callable
from functools import cache, partial
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import sympy
from sympy.printing.pycode import PythonCodePrinter

from trustsolve.problem.derivatives.namespace import NAMESPACE
from trustsolve.problem.derivatives.source_cache import KernelSource
from trustsolve.problem.derivatives.symbolic import MEANINGS
from trustsolve.problem.operations import BINARY, BLANK, NAMED_POWERS, Shape, interpret

_ARITHMETIC = frozenset({"plus", "minus", "times"})


def lambdified(shape: Shape) -> KernelSource:
    blanks = sympy.symbols(f"a0:{shape.count(BLANK)}")
    formula = interpret(shape, blanks, {name: _function(name) for name in set(shape) - {BLANK}})
    firsts = [formula.diff(blank) for blank in blanks]
    pairs = combinations_with_replacement(range(len(blanks)), 2)
    seconds = {(i, j): second for i, j in pairs if (second := firsts[i].diff(blanks[j])) != 0}
    function = sympy.lambdify(
        blanks,
        [*firsts, *seconds.values()],
        modules=[NAMESPACE],
        printer=_Printer(),
        use_imps=False,
        cse=partial(sympy.cse, order="none", list=False),
        docstring_limit=0,
    )
    return KernelSource(inspect.getsource(function), list(seconds))


@cache
def _function(operation: str) -> Callable[..., Any]:
    """The operation as a function that SymPy can differentiate, but cannot simplify.

    Its simplifications lose values: it writes the slope of sqrt(a*b) as sqrt(a*b)/(2*a), which is
    0/0 at a = 0. Each slope is also written in the operation's own value where it can be, so that
    the slope of a/b is -(a/b)/b, which does not overflow as b^2 would.
    """
    if operation in _ARITHMETIC:
        return MEANINGS[operation]
    arguments = sympy.symbols("u v" if operation in BINARY else "u,", cls=sympy.Dummy)
    formula, value = MEANINGS[operation](*arguments), sympy.Dummy()
    slopes = [formula.diff(argument).subs(formula, value) for argument in arguments]

    def fdiff(call: Any, argindex: int = 1) -> Any:
        replacements = dict(zip((value, *arguments), (call, *call.args), strict=True))
        return slopes[argindex - 1].xreplace(replacements)

    # The underscore keeps the printer from taking it for SymPy's function of that name.
    return type(f"_{operation}", (sympy.Function,), {"fdiff": fdiff})


class _Printer(PythonCodePrinter):  # type: ignore[misc]
    """Prints plain calls into NAMESPACE, and small powers as the faster multiplications."""

    def __init__(self) -> None:
        super().__init__({"fully_qualified_modules": False, "order": "none"})
        self.known_functions = {prefix + name: name for name in NAMESPACE for prefix in ("", "_")}

    def _print_Pow(self, power: Any, rational: bool = False) -> str:
        base, size = self._print(power.base), abs(power.exp)
        if size == sympy.S.Half:
            text = f"sqrt({base})"
        elif size == 1:
            text = f"({base})"
        elif size in (2, 3, 4):
            text = f"{NAMED_POWERS[float(size)]}({base})"
        else:
            text = f"({base})**({self._print(size)})"
        return f"(1/{text})" if power.exp.is_negative else text

    def _print_Pi(self, _: Any) -> str:
        return repr(np.pi)

    def _print_monomial(self, call: Any) -> str:
        return f"monomial_derivative({', '.join(map(self._print, call.args))})"
