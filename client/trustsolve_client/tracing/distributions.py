"""The common distributions of `scipy.stats`, written so that they can be traced."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, gammaln, log_expit, log_ndtr, ndtr, xlogy

CONTINUOUS = "pdf", "logpdf", "cdf", "logcdf", "sf", "logsf"
DISCRETE = "pmf", "logpmf"
_LOG_ROOT_2PI = np.log(2 * np.pi) / 2


class _Family(NamedTuple):
    """Each function takes (x - loc)/scale, and then the shapes."""

    logpdf: Callable[..., Any]
    cdf: Callable[..., Any] | None = None
    sf: Callable[..., Any] | None = None
    logcdf: Callable[..., Any] | None = None
    logsf: Callable[..., Any] | None = None
    is_positive: bool = False
    """Whether it has no mass below `loc`."""


def _positive(value: Any) -> Any:
    """The same, but without a value below 0, as in SciPy."""
    return (
        np.sqrt(value) ** 2
        if hasattr(value, "tape")
        else np.where(np.greater(value, 0), value, np.nan)
    )


def _log_choose(n: Any, k: Any) -> Any:
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)


def _gamma(z: Any, a: Any) -> Any:
    return xlogy(a - 1, z) - z - gammaln(_positive(a))


def _beta(z: Any, a: Any, b: Any) -> Any:
    norm = gammaln(_positive(a)) + gammaln(_positive(b)) - gammaln(a + b)
    return xlogy(a - 1, z) + xlogy(b - 1, 1 - z) - norm


def _student(z: Any, df: Any) -> Any:
    norm = gammaln((df + 1) / 2) - gammaln(df / 2) - np.log(df * np.pi) / 2
    return norm - (df + 1) / 2 * np.log1p(z**2 / df)


def _symmetric(logpdf: Any, cdf: Any, logcdf: Any = None) -> _Family:
    return _Family(logpdf, cdf, lambda z: cdf(-z), logcdf, logcdf and (lambda z: logcdf(-z)))


def _of_hazard(logpdf: Any, hazard: Any) -> _Family:
    """From the cumulative hazard, which is -log(sf)."""
    return _Family(
        logpdf,
        cdf=lambda *given: -np.expm1(-hazard(*given)),
        sf=lambda *given: np.exp(-hazard(*given)),
        logsf=lambda *given: -hazard(*given),
        is_positive=True,
    )


_FAMILIES = {
    "norm": _symmetric(lambda z: -(z**2) / 2 - _LOG_ROOT_2PI, ndtr, log_ndtr),
    "logistic": _symmetric(lambda z: log_expit(z) + log_expit(-z), expit, log_expit),
    "cauchy": _symmetric(
        lambda z: -np.log1p(z**2) - np.log(np.pi), lambda z: 0.5 + np.arctan(z) / np.pi
    ),
    "laplace": _Family(lambda z: -abs(z) - np.log(2)),
    "t": _Family(_student),
    "skewnorm": _Family(lambda z, a: np.log(2) - z**2 / 2 - _LOG_ROOT_2PI + log_ndtr(a * z)),
    "gumbel_r": _Family(
        lambda z: -z - np.exp(-z),
        lambda z: np.exp(-np.exp(-z)),
        lambda z: -np.expm1(-np.exp(-z)),
        lambda z: -np.exp(-z),
    ),
    "lognorm": _Family(
        lambda z, s: -((np.log(z) / s) ** 2) / 2 - np.log(s) - np.log(z) - _LOG_ROOT_2PI,
        lambda z, s: ndtr(np.log(z) / _positive(s)),
        lambda z, s: ndtr(-np.log(z) / _positive(s)),
        lambda z, s: log_ndtr(np.log(z) / _positive(s)),
        lambda z, s: log_ndtr(-np.log(z) / _positive(s)),
        is_positive=True,
    ),
    "expon": _of_hazard(np.negative, np.positive),
    "rayleigh": _of_hazard(lambda z: np.log(z) - z**2 / 2, lambda z: z**2 / 2),
    "weibull_min": _of_hazard(
        lambda z, c: np.log(c) + xlogy(c - 1, z) - z**c, lambda z, c: z ** _positive(c)
    ),
    "gamma": _Family(_gamma, is_positive=True),
    "chi2": _Family(lambda z, df: _gamma(z / 2, df / 2) - np.log(2), is_positive=True),
    "beta": _Family(_beta, is_positive=True),
    "halfnorm": _Family(lambda z: np.log(2) - z**2 / 2 - _LOG_ROOT_2PI, is_positive=True),
    "poisson": _Family(lambda k, mu: xlogy(k, mu) - _positive(mu) - gammaln(k + 1)),
    "bernoulli": _Family(lambda k, p: xlogy(k, p) + xlogy(1 - k, 1 - p)),
    "binom": _Family(lambda k, n, p: _log_choose(n, k) + xlogy(k, p) + xlogy(n - k, 1 - p)),
    "nbinom": _Family(
        lambda k, n, p: _log_choose(k + _positive(n) - 1, k) + n * np.log(p) + xlogy(k, 1 - p)
    ),
    "geom": _Family(lambda k, p: np.log(p) + xlogy(k - 1, 1 - p)),
}
_BELOW = {"pdf": 0.0, "logpdf": -np.inf, "cdf": 0.0, "logcdf": -np.inf, "sf": 1.0, "logsf": 0.0}


def evaluate(method: str, distribution: Any, x: Any, *args: Any, **keywords: Any) -> Any:
    """As `distribution.method(x, ...)`."""
    shapes = (distribution.shapes or "").replace(",", " ").split()
    given = (
        {"loc": 0.0, "scale": 1.0}
        | dict(zip([*shapes, "loc", "scale"], args, strict=False))
        | keywords
    )
    x, loc, scale, *values = (
        each if hasattr(each, "tape") else np.asarray(each)
        for each in (x, given["loc"], given["scale"], *map(given.__getitem__, shapes))
    )
    family, method = _FAMILIES.get(distribution.name), method.replace("pmf", "pdf")
    if family is None or not (method.endswith("pdf") or family.cdf):
        raise TypeError(f"{distribution.name}.{method}")
    offset = x - loc
    if method.endswith("pdf"):
        found = family.logpdf(offset / scale, *values) - np.log(scale)
        found = np.exp(found) if method == "pdf" else found
    elif own := getattr(family, method):
        found = own(offset / _positive(scale), *values)
    else:
        found = np.log(
            getattr(family, method.removeprefix("log"))(offset / _positive(scale), *values)
        )
    if not family.is_positive:
        return found
    is_inside = offset >= 0 if distribution.name in ("expon", "halfnorm") else offset > 0
    return np.where(is_inside, found, _BELOW[method])
