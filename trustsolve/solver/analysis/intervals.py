"""Interval arithmetic: the range of each operation, given those of its arguments.

A range covers only the points where the operation has a value. Callers silence NumPy's warnings.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from trustsolve.arrays import add_up
from trustsolve.problem.functions import FUNCTIONS, Function
from trustsolve.problem.graph import Sums
from trustsolve.problem.operations import NAMED_POWERS, OPERATIONS


class Range(NamedTuple):
    low: Any
    high: Any

    @property
    def sizes(self) -> "Range":
        """That of the absolute value."""
        low, high = self
        return Range(np.maximum(np.maximum(low, -high), 0.0), np.maximum(high, -low))


def weighted(layer: Sums, slots: Range) -> Range:
    """The range of each entry of the sums."""
    ends = layer.weights * slots.low[layer.sources], layer.weights * slots.high[layer.sources]
    return Range(np.minimum(*ends), np.maximum(*ends))


def totals(layer: Sums, entries: Range) -> Range:
    count = len(layer.pointers) - 1
    return _known(add_up(layer.rows, entries.low, count), add_up(layer.rows, entries.high, count))


def _known(low: Any, high: Any) -> Range:
    """A NaN says nothing."""
    return Range(np.fmax(low, -np.inf), np.fmin(high, np.inf))


def _between(one: Any, other: Any) -> Range:
    return _known(np.minimum(one, other), np.maximum(one, other))


def _times(a: Range, b: Range) -> Range:
    corners = np.array([a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high])
    corners[np.isnan(corners)] = 0.0  # 0 times an end that is only approached
    return Range(corners.min(axis=0), corners.max(axis=0))


def _monomial(base: Range, exponent: Any) -> Range:
    """For an exponent that is one number in each instance."""
    is_whole = exponent % 1 == 0
    low = np.where(is_whole, base.low, np.maximum(base.low, 0.0))
    sizes = Range(low, np.maximum(base.high, low)).sizes
    least, most = _between(sizes.low**exponent, sizes.high**exponent)
    is_odd = exponent % 2 == 1
    if not np.any(is_odd):
        return Range(least, most)
    rising = _known(low**exponent, base.high**exponent)
    falling = Range(np.where(low < 0, -most, least), np.where(base.high > 0, most, -least))
    falling = _between(*falling)  # of the range [0, 0], whose sign is unknown
    odd = np.where(exponent > 0, rising, falling)
    return Range(*np.where(is_odd, odd, (least, most)))


def _power(base: Range, exponent: Range) -> Range:
    varying = RANGES["exp"](_times(exponent, RANGES["log"](base)))
    is_signed = base.low < 0  # a negative base has a value at whole exponents
    varying = Range(
        np.where(is_signed, -np.inf, varying.low), np.where(is_signed, np.inf, varying.high)
    )
    return Range(*np.where(exponent.low == exponent.high, _monomial(base, exponent.low), varying))


def _over(a: Range, b: Range) -> Range:
    return _times(a, _monomial(b, -1.0))


def _of_function(function: Function, *arguments: Range) -> Range:
    if function.slope == "any":
        low, high = np.full((2, len(arguments[0].low)), [[-np.inf], [np.inf]])
        return Range(np.maximum(low, 0.0) if function.sign == "positive" else low, high)
    if function.slope in ("as its argument", "against its argument"):  # such a function is even
        arguments = (arguments[0].sizes,)
    ends = zip(*arguments, strict=True)
    return _between(*(function.value(*(np.clip(a, *function.domain) for a in end)) for end in ends))


def _tangent(a: Range) -> Range:
    is_one_branch = np.round(a.low / np.pi) - np.round(a.high / np.pi) == 0
    return _known(*np.where(is_one_branch, np.tan(a), np.nan))


def _within(low: float, high: float, a: Range, *_: Range) -> Range:
    return Range(np.full_like(a.low, low), np.full_like(a.low, high))


RANGES: dict[str, Callable[..., Range]] = {
    **dict.fromkeys(OPERATIONS, partial(_within, -np.inf, np.inf)),
    **{name: partial(_of_function, function) for name, function in FUNCTIONS.items()},
    **{name: partial(_monomial, exponent=exponent) for exponent, name in NAMED_POWERS.items()},
    **dict.fromkeys(["sin", "cos"], partial(_within, -1.0, 1.0)),
    **dict.fromkeys(["power", "monomial"], _power),
    "tan": _tangent,
    "times": _times,
    "over": _over,
    "xlogy": lambda a, b: _times(a, RANGES["log"](b)),
    "exceeds": partial(_within, 0.0, 1.0),
    "gate": lambda _, value: Range(np.minimum(value.low, 0.0), np.maximum(value.high, 0.0)),
}
