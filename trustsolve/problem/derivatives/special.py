"""The special functions as SymPy functions, each defined by its slopes.

SymPy's own formulas lose all digits in the tails: that of sigmoid' is inf/inf at -800.
"""

from collections.abc import Callable
from typing import Any

import sympy

MEANINGS: dict[str, Any] = {}


def _function(name: str, *slopes: Callable[..., Any]) -> Any:
    def fdiff(call: Any, argindex: int = 1) -> Any:
        return sympy.S.One * slopes[argindex - 1](*call.args)

    MEANINGS[name] = type(name, (sympy.Function,), {"fdiff": fdiff})
    return MEANINGS[name]


step = _function("step", lambda a: 0)
"""1 from zero on, else 0."""


def larger(a: Any, b: Any) -> Any:
    return step(a - b) * a + (1 - step(a - b)) * b


_digamma = _function("digamma", _function("trigamma"))
_function("lgamma", _digamma)
_gamma: Any = _function("gamma", lambda a: _gamma(a) * _digamma(a))
_function("erfc", lambda a: -2 * sympy.exp(-(a**2)) / sympy.sqrt(sympy.pi))
_normpdf: Any = _function("normpdf", lambda a: -a * _normpdf(a))
_function("normcdf", _normpdf)
_function("log_normcdf", _function("inverse_mills", _function("inverse_mills_slope")))
_sigmoid: Any = _function("sigmoid", lambda a: _sigmoid(a) * _sigmoid(-a))
_function("softplus", _sigmoid)
_function("logaddexp", lambda a, b: _sigmoid(a - b), lambda a, b: _sigmoid(b - a))
_cbrt: Any = _function("cbrt", lambda a: 1 / (3 * _cbrt(a) ** 2))
_lambertw: Any = _function("lambertw", lambda a: sympy.exp(-_lambertw(a)) / (1 + _lambertw(a)))
_quotient: Any = _function("quotient_or_0", lambda a, b: 1 / b, lambda a, b: -_quotient(a, b) / b)
_function("xlogy", lambda a, b: sympy.log(b), _quotient)
_function(
    "huber",
    lambda delta, r: larger(larger(r, -r) - delta, 0),
    lambda delta, r: -larger(-larger(r, -delta), -delta),
)
