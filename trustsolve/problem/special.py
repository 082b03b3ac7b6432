"""Special functions in forms that keep their digits far out in the tails."""

import math
from collections.abc import Callable

import numpy as np
import scipy

from trustsolve.arrays import Vector

_FAR_LEFT = -100.0  # from here on, the series below is more exact than the difference


def from_scipy(name: str) -> Callable[..., Vector]:
    """A function of `scipy.special`, which is slow to load and so is loaded at the first call."""
    return lambda *arguments: getattr(scipy.special, name)(*arguments)


def normpdf(x: Vector) -> Vector:
    return np.exp(-np.square(x) / 2) / math.sqrt(2 * math.pi)


def softplus(x: Vector) -> Vector:
    return np.logaddexp(0.0, x)


def lambertw(x: Vector) -> Vector:
    """The principal branch, which has no real value below -1/e."""
    return np.where(
        x > -1 / math.e, scipy.special.lambertw(x).real, np.where(x == -1 / math.e, -1, np.nan)
    )


def trigamma(x: Vector) -> Vector:
    """By reflection where x < 0, since SciPy's zeta takes -x steps there."""
    zeta = scipy.special.zeta(2, np.where(x < 0, 1 - x, x))
    return np.where(x < 0, np.square(np.pi / np.sin(np.pi * (x - np.round(x)))) - zeta, zeta)


def inverse_mills(x: Vector) -> Vector:
    """The slope of log(normcdf(x))."""
    return math.sqrt(2 / math.pi) / scipy.special.erfcx(-x / math.sqrt(2))


def inverse_mills_slope(x: Vector) -> Vector:
    ratio, small = inverse_mills(x), 1 / np.square(x)
    series = -1 + small * (1 - small * (6 - 50 * small))
    return np.where(x < _FAR_LEFT, series, -ratio * (x + ratio))


def quotient_or_0(x: Vector, y: Vector) -> Vector:
    """The slope of xlogy in y."""
    return np.where(x == 0, 0.0, x / y)
