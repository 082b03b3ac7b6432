"""What each operation means to SymPy.

Some get a function of our own, because SymPy's derivative is 0/0 at a point where the true one
exists (it writes that of `a^c` as `c*a^c/a`), or holds a delta function (`abs`, `max`).
"""

# mypy: disable-error-code="misc"
from collections.abc import Callable
from functools import partial
from typing import Any

import sympy

from trustsolve.problem.derivatives import special
from trustsolve.problem.derivatives.special import larger
from trustsolve.problem.functions import FUNCTIONS


class monomial(sympy.Function):
    """(a, c, k): the k-th derivative of a^c in a. The exponent c is constant."""

    def fdiff(self, argindex: int = 1) -> Any:
        base, exponent, order = self.args
        return monomial(base, exponent, order + 1) if argindex == 1 else sympy.S.Zero


class power_log(sympy.Function):
    """(a, b, k): a^b log(a)^k."""

    def fdiff(self, argindex: int = 1) -> Any:
        base, exponent, logs = self.args
        if argindex == 2:
            return power_log(base, exponent, logs + 1)
        lowered = exponent - 1
        return exponent * power_log(base, lowered, logs) + logs * power_log(base, lowered, logs - 1)


def _formula(name: str, *arguments: Any) -> Any:
    symbolic = FUNCTIONS[name].symbolic
    formula = symbolic(sympy, *arguments) if symbolic else getattr(sympy, name)(*arguments)
    return formula.replace(sympy.Abs, MEANINGS["abs"])


MEANINGS: dict[str, Callable[..., Any]] = {
    **{name: partial(_formula, name) for name in FUNCTIONS},
    **special.MEANINGS,
    "abs": lambda a: larger(a, -a),
    "max": larger,
    "min": lambda a, b: -larger(-a, -b),
    "plus": lambda a, b: a + b,
    "minus": lambda a, b: a - b,
    "times": lambda a, b: a * b,
    "over": lambda a, b: a / b,
    "power": lambda a, b: power_log(a, b, 0),
    "monomial": lambda a, c: monomial(a, c, 0),
    "square": lambda a: a**2,
    "cube": lambda a: a**3,
    "fourth": lambda a: a**4,
    "reciprocal": lambda a: 1 / a,
    "exceeds": lambda a, b: 1 - special.step(b - a),
    "gate": lambda is_open, value: special.step(is_open - sympy.S.Half) * value,
}
