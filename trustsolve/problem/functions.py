"""The functions that a formula may call. One entry here adds a function to the language."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.problem import special

KnownSign: TypeAlias = Literal[
    "positive", "negative", "as its argument", "against its argument", "any"
]


@dataclass(frozen=True)
class Function:
    value: Callable[..., Any]
    """Computes it on arrays."""
    sign: KnownSign = "any"
    slope: KnownSign = "any"
    """The signs of its value and its derivative. They let presolve replace an `abs` inside it."""
    saturation: Callable[..., Vector] | None = None
    """If it has a flat tail: -log of its distance from its limit."""
    symbolic: Callable[..., Any] | None = None
    """Its formula, given the SymPy module and the arguments, unless it is known by this name."""
    arguments: int = 1
    curvature: KnownSign = "any"
    """The sign of its second derivative, for proofs of convexity."""
    domain: tuple[float, float] = (-np.inf, np.inf)
    """Outside this, it has no value."""


# derivatives/special.py has their slopes.
SPECIAL_FUNCTIONS = {
    "lgamma": Function(special.from_scipy("gammaln")),
    "gamma": Function(special.from_scipy("gamma")),
    "erfc": Function(
        special.from_scipy("erfc"),
        "positive",
        "negative",
        saturation=np.square,
        curvature="as its argument",
    ),
    "normcdf": Function(
        special.from_scipy("ndtr"),
        "positive",
        "positive",
        lambda a: np.square(a) / 2,
        curvature="against its argument",
    ),
    "normpdf": Function(special.normpdf, "positive", saturation=lambda a: np.square(a) / 2),
    "log_normcdf": Function(
        special.from_scipy("log_ndtr"), "negative", "positive", curvature="negative"
    ),
    "sigmoid": Function(
        special.from_scipy("expit"),
        "positive",
        "positive",
        saturation=np.abs,
        curvature="against its argument",
    ),
    "softplus": Function(
        special.softplus, "positive", "positive", lambda a: np.maximum(-a, 0), curvature="positive"
    ),
    "cbrt": Function(np.cbrt, "as its argument", "positive", curvature="against its argument"),
    "lambertw": Function(
        special.lambertw,
        "as its argument",
        "positive",
        curvature="negative",
        domain=(-1 / np.e, np.inf),
    ),
    "xlogy": Function(special.from_scipy("xlogy"), arguments=2),
    "logaddexp": Function(np.logaddexp, "any", "positive", arguments=2, curvature="positive"),
    "huber": Function(special.from_scipy("huber"), "positive", arguments=2),
}

# A huge exp counts as saturated too, since it saturates whatever is divided by it.
FUNCTIONS = {
    "exp": Function(np.exp, "positive", "positive", saturation=np.abs, curvature="positive"),
    "log": Function(np.log, "any", "positive", curvature="negative", domain=(0, np.inf)),
    "log10": Function(
        np.log10,
        "any",
        "positive",
        symbolic=lambda sp, a: sp.log(a) / sp.log(10),
        curvature="negative",
        domain=(0, np.inf),
    ),
    "log2": Function(
        np.log2,
        "any",
        "positive",
        symbolic=lambda sp, a: sp.log(a) / sp.log(2),
        curvature="negative",
        domain=(0, np.inf),
    ),
    "log1p": Function(
        np.log1p,
        "as its argument",
        "positive",
        symbolic=lambda sp, a: sp.log(1 + a),
        curvature="negative",
        domain=(-1, np.inf),
    ),
    "expm1": Function(
        np.expm1,
        "as its argument",
        "positive",
        saturation=np.abs,
        symbolic=lambda sp, a: sp.exp(a) - 1,
        curvature="positive",
    ),
    "sqrt": Function(np.sqrt, "positive", "positive", curvature="negative", domain=(0, np.inf)),
    "erf": Function(
        special.from_scipy("erf"),
        "as its argument",
        "positive",
        saturation=np.square,
        curvature="against its argument",
    ),
    "sin": Function(np.sin),
    "cos": Function(np.cos),
    "tan": Function(np.tan),
    "asin": Function(
        np.asin, "as its argument", "positive", curvature="as its argument", domain=(-1, 1)
    ),
    "acos": Function(
        np.acos, "positive", "negative", curvature="against its argument", domain=(-1, 1)
    ),
    "atan": Function(
        np.atan,
        "as its argument",
        "positive",
        saturation=lambda a: 2 * np.log1p(np.abs(a)),
        curvature="against its argument",
    ),
    "atan2": Function(np.atan2, arguments=2),
    "sinh": Function(
        np.sinh, "as its argument", "positive", saturation=np.abs, curvature="as its argument"
    ),
    "cosh": Function(
        np.cosh, "positive", "as its argument", saturation=np.abs, curvature="positive"
    ),
    "tanh": Function(
        np.tanh,
        "as its argument",
        "positive",
        saturation=lambda a: 2 * np.abs(a),
        curvature="against its argument",
    ),
    "asinh": Function(np.asinh, "as its argument", "positive", curvature="against its argument"),
    "acosh": Function(np.acosh, "positive", "positive", curvature="negative", domain=(1, np.inf)),
    "atanh": Function(
        np.atanh, "as its argument", "positive", curvature="as its argument", domain=(-1, 1)
    ),
    **SPECIAL_FUNCTIONS,
    # These three have a kink, and derivatives/symbolic.py gives them one-sided derivatives.
    "abs": Function(np.abs, "positive", "as its argument", curvature="positive"),
    "min": Function(np.minimum, "any", "positive", arguments=2, curvature="negative"),
    "max": Function(np.maximum, "any", "positive", arguments=2, curvature="positive"),
}
