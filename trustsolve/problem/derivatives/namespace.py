"""The NumPy functions that lambdified derivatives may call."""

from collections.abc import Callable
from typing import Any

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.problem import special
from trustsolve.problem.operations import OPERATIONS


def _monomial(base: Vector, exponent: Vector, order: int) -> Any:
    coefficient = exponent if order == 1 else exponent * (exponent - 1) if order else 1.0
    return coefficient * base ** np.where(coefficient == 0, 0, exponent - order)


def _power_log(base: Vector, exponent: Vector, logs: int) -> Any:
    power = base**exponent
    # 0^b is 0 or infinite on either side of b = 0, so it has no slope in b.
    return np.where(base == 0, 0.0, power * np.log(base) ** logs) if logs else power


NAMESPACE: dict[str, Callable[..., Any]] = OPERATIONS | {
    "digamma": special.from_scipy("digamma"),
    "trigamma": special.trigamma,
    "inverse_mills": special.inverse_mills,
    "inverse_mills_slope": special.inverse_mills_slope,
    "quotient_or_0": special.quotient_or_0,
    "monomial_derivative": _monomial,
    "power_log": _power_log,
    "step": lambda value: np.heaviside(value, 1.0),
}
