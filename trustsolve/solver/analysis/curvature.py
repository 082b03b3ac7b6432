"""Rules for the curvature of a composition, as in disciplined convex programming.

Beside "convex" and "concave" they follow how much so. |f| is α-convex if |f|^α/α is convex, or
log|f| for α = 0, and likewise β-concave (Brascamp & Lieb, J. Funct. Anal. 22, 1976). A power
divides both numbers, and in a product their reciprocals add up. That one rule knows norms,
logsumexp, x^2/y, geometric means and posynomials, however they are spelt.

A function counts as convex only if the set where it has a value is convex too.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from trustsolve.arrays import Indices, Mask
from trustsolve.problem.functions import FUNCTIONS, KnownSign
from trustsolve.problem.operations import NAMED_POWERS, OPERATIONS
from trustsolve.solver.analysis.intervals import RANGES, Range

NO_SLOT = -1


class Facts(NamedTuple):
    """What is proved of a value, for each instance."""

    low: Any
    high: Any
    is_constant: Any
    is_convex: Any
    is_concave: Any
    alpha: Any
    """The less, the more convex: infinite if nothing is known."""
    beta: Any
    """The more, the more concave."""
    numerator: Any
    """The slot of an affine a, if the value is a over something positive and concave, such as 1."""
    logged: Any
    """That slot, if the value is a constant plus a positive multiple of that ratio's log."""

    @property
    def range(self) -> Range:
        return Range(self.low, self.high)

    @property
    def is_affine(self) -> Any:
        return self.is_convex & self.is_concave


def concluded(
    values: Range,
    is_constant: Any,
    is_convex: Any = False,
    is_concave: Any = False,
    alpha: Any = np.inf,
    beta: Any = -np.inf,
    numerator: Any = NO_SLOT,
    logged: Any = NO_SLOT,
) -> Facts:
    """With all that follows from these."""
    is_positive, is_negative = values.low >= 0, values.high <= 0
    is_bowl, is_dome = alpha <= 1, beta >= 1
    is_convex = is_convex | is_constant | is_positive & is_bowl | is_negative & is_dome
    is_concave = is_concave | is_constant | is_positive & is_dome | is_negative & is_bowl
    is_bowl = (is_convex | is_negative) & (is_concave | is_positive) & (is_convex | is_concave)
    is_dome = is_positive & is_concave | is_negative & is_convex
    alpha = np.where(is_constant, -np.inf, np.where(is_bowl, np.minimum(alpha, 1.0), alpha))
    beta = np.where(is_constant, np.inf, np.where(is_dome, np.maximum(beta, 1.0), beta))
    return Facts(*values, is_constant, is_convex, is_concave, alpha, beta, numerator, logged)


def _restricted(a: Facts, low: Any, high: Any) -> Facts:
    """On the set where it lies between these. Nothing is known unless that set is convex."""
    is_cut_below, is_cut_above = a.low < low, a.high > high
    if not np.any(is_cut_below | is_cut_above):
        return a
    is_sound = (~is_cut_below | a.is_concave) & (~is_cut_above | a.is_convex)
    return concluded(
        Range(np.clip(a.low, low, high), np.clip(a.high, low, high)),
        a.is_constant,
        a.is_convex & is_sound,
        a.is_concave & is_sound,
        np.where(is_sound, a.alpha, np.inf),
        np.where(is_sound, a.beta, -np.inf),
    )


def _signs(sign: KnownSign, a: Facts) -> tuple[Any, Any]:
    """Whether it is nowhere negative, and whether nowhere positive."""
    if sign == "as its argument":
        return a.low >= 0, a.high <= 0
    if sign == "against its argument":
        return a.high <= 0, a.low >= 0
    return sign == "positive", sign == "negative"


def _composed(slope: KnownSign, curvature: KnownSign, *arguments: Facts) -> tuple[Any, Any]:
    """Whether f(g) is convex, and whether concave (Boyd & Vandenberghe, 2004, section 3.2.4)."""
    is_convex, is_concave = _signs(curvature, arguments[0])
    for a in arguments:
        rises, falls = _signs(slope, a)
        is_convex = is_convex & (a.is_affine | rises & a.is_convex | falls & a.is_concave)
        is_concave = is_concave & (a.is_affine | rises & a.is_concave | falls & a.is_convex)
    return is_convex, is_concave


def _applied(name: str, *arguments: Facts, **proved: Any) -> Facts:
    """By the table of functions, and with what else the caller has proved."""
    is_constant = np.logical_and.reduce([a.is_constant for a in arguments])
    values = RANGES[name](*(a.range for a in arguments))
    if np.any(is_constant):
        exact = OPERATIONS[name](*(a.low for a in arguments))
        values = Range(*np.where(is_constant, exact, values))
    if (function := FUNCTIONS.get(name)) and function.curvature != "any":
        inside = [_restricted(a, *function.domain) for a in arguments]
        is_convex, is_concave = _composed(function.slope, function.curvature, *inside)
        proved["is_convex"] = is_convex | proved.get("is_convex", False)
        proved["is_concave"] = is_concave | proved.get("is_concave", False)
    return concluded(values, is_constant, **proved)


def _exp(a: Facts) -> Facts:
    alpha, beta = np.where(a.is_convex, 0.0, np.inf), np.where(a.is_concave, 0.0, -np.inf)
    return _applied("exp", a, alpha=alpha, beta=beta)


def _log(name: str, a: Facts) -> Facts:
    """What is log-convex stays so when 1 is added."""
    is_positive, is_plain = a.low >= 0, name != "log1p"
    return _applied(
        name,
        a,
        is_convex=is_positive & (a.alpha <= 0),
        is_concave=is_positive & (a.beta >= 0) & is_plain,
        logged=a.numerator if is_plain else NO_SLOT,
    )


def _monomial(base: Facts, exponent: Any) -> Facts:
    a = _restricted(base, np.where(exponent % 1 == 0, -np.inf, 0.0), np.inf)
    return concluded(
        RANGES["power"](a.range, Range(exponent + 0 * a.is_constant, exponent + 0 * a.is_constant)),
        a.is_constant | (exponent == 0),
        a.is_convex & (exponent == 1),
        a.is_concave & (exponent == 1),
        np.where(exponent > 0, a.alpha, a.beta) / exponent,
        np.where(exponent > 0, a.beta, a.alpha) / exponent,
    )


def _power(base: Facts, exponent: Facts) -> Facts:
    by_exponent = _exp(_product(exponent, _log("log", base)))
    unknown = _applied("power", base, exponent)
    varying = _chosen(base.is_constant & (base.low > 0), by_exponent, unknown)
    return _chosen(exponent.is_constant, _monomial(base, exponent.low), varying)


def _chosen(condition: Any, one: Facts, other: Facts) -> Facts:
    return Facts(*(np.where(condition, *pair) for pair in zip(one, other, strict=True)))


def _product(a: Facts, b: Facts, is_entropy: Any = False) -> Facts:
    is_convex, is_concave = is_entropy, False
    for factor, other in (a, b), (b, a):
        keeps, turns = (factor.is_constant & side for side in (factor.low >= 0, factor.low <= 0))
        is_convex = is_convex | keeps & other.is_convex | turns & other.is_concave
        is_concave = is_concave | keeps & other.is_concave | turns & other.is_convex
    return concluded(
        RANGES["times"](a.range, b.range),
        a.is_constant & b.is_constant,
        is_convex,
        is_concave,
        _by_hoelder(a.alpha, b.alpha),
        -_by_hoelder(-a.beta, -b.beta),
    )


def _by_hoelder(one: Any, other: Any) -> Any:
    """The α of a product."""
    is_logarithmic = (one == 0) | (other == 0)
    total = 1 / one + 1 / other
    alpha = np.where(is_logarithmic, 0.0, np.where(total == 0, np.inf, 1 / total))
    return np.where(one + other <= 0, alpha, np.inf)


def _over(a: Facts, b: Facts) -> Facts:
    is_ratio = a.is_affine & b.is_concave & (b.low >= 0)
    quotient = _product(a, _monomial(b, -1.0))
    return quotient._replace(numerator=np.where(is_ratio, a.numerator, NO_SLOT))


def _abs(a: Facts) -> Facts:
    return _applied("abs", a, alpha=a.alpha, beta=a.beta)


def _lgamma(a: Facts) -> Facts:
    return _applied("lgamma", a, is_convex=a.is_affine & (a.low >= 0))


def _huber(delta: Facts, r: Facts) -> Facts:
    is_convex = _composed("as its argument", "positive", r)[0]
    return _applied("huber", delta, r, is_convex=is_convex & delta.is_constant & (delta.low >= 0))


def rules(are_proportional: Callable[[Indices, Indices], Mask]) -> dict[str, Callable[..., Facts]]:
    """`are_proportional` says of two affine slots if one is a positive multiple of the other."""

    def times(a: Facts, b: Facts) -> Facts:
        """a log(a/c) is convex, and falls as c grows."""
        is_entropy = np.zeros(np.shape(a.low), bool)
        for factor, log in (a, b), (b, a):
            slots, logged = np.broadcast_arrays(factor.numerator, log.logged, is_entropy)[:2]
            if (may_be := factor.is_affine & (slots != NO_SLOT) & (logged != NO_SLOT)).any():
                is_entropy[may_be] |= are_proportional(slots[may_be], logged[may_be])
        return _product(a, b, is_entropy)

    def xlogy(a: Facts, b: Facts) -> Facts:
        """Where a is 0, it has a value for any b."""
        is_sound = (b.low >= 0) | (a.low > 0) | (a.high < 0) | b.is_affine
        return _chosen(is_sound, times(a, _log("log", b)), _applied("xlogy", a, b))

    return {
        **{name: partial(_applied, name) for name in OPERATIONS},
        **{name: partial(_monomial, exponent=power) for power, name in NAMED_POWERS.items()},
        **{name: partial(_log, name) for name in ("log", "log2", "log10", "log1p")},
        **dict.fromkeys(["power", "monomial"], _power),
        "exp": _exp,
        "abs": _abs,
        "lgamma": _lgamma,
        "huber": _huber,
        "times": times,
        "over": _over,
        "xlogy": xlogy,
    }
