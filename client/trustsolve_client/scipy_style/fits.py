"""What SciPy's least-squares functions compute around the solve."""

import inspect
import sys
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ..tracing.numbers import Function, Vector

_UNDETERMINED = (
    "Covariance of the parameters could not be estimated, since the data do not determine them all."
)
_SINGULAR = 10  # times the accuracy of the Jacobian


def inverse_of_normal_matrix(slopes: Any, accuracy: float) -> Vector | None:
    """(J'J)⁻¹, or None if J has no full rank."""
    slopes = slopes if isinstance(slopes, np.ndarray) else slopes.toarray()
    units = np.linalg.norm(slopes, axis=0)
    if not (np.isfinite(units).all() and units.all() and len(slopes) >= len(units)):
        return None
    _, values, axes = np.linalg.svd(slopes / units, full_matrices=False)
    is_regular = values[-1] > _SINGULAR * accuracy * values[0]
    return (axes.T / values**2) @ axes / np.outer(units, units) if is_regular else None


def covariance(slopes: Any, accuracy: float, squares: float, is_absolute: bool) -> Vector:
    """(J'J)⁻¹, times the residuals' variance unless their errors are `absolute`."""
    (count, size), inverse = slopes.shape, inverse_of_normal_matrix(slopes, accuracy)
    if inverse is not None and (is_absolute or count > size):
        return inverse * (1 if is_absolute else squares / (count - size))
    category = _warning(getattr(sys.modules.get("scipy.optimize"), "OptimizeWarning", UserWarning))
    warnings.warn(_UNDETERMINED, category, stacklevel=3)
    return np.full((size, size), np.inf)


@cache
def _warning(of_scipy: type[Warning]) -> type[Warning]:
    """A program may filter SciPy's class, or RuntimeWarning."""
    return type("OptimizeWarning", (of_scipy, RuntimeWarning), {})


def default_start(f: Callable[..., Any], bounds: Callable[[int], tuple[Vector, Vector]]) -> Vector:
    """As in SciPy: 1, or the middle of a box, or 1 inside a single bound."""
    kinds = inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD
    size = sum(each.kind in kinds for each in inspect.signature(f).parameters.values()) - 1
    if size < 1:
        raise ValueError("the number of parameters cannot be told from f, so give p0")
    lower, upper = bounds(size)
    with np.errstate(invalid="ignore"):
        choices = np.array([(lower + upper) / 2, lower + 1, upper - 1, np.ones(size)])
    return choices[np.isfinite(choices).argmax(axis=0), np.arange(size)]


def whitening(sigma: Any, count: int) -> Function:
    """What divides residuals or their slopes by their errors, or by a root of their covariance."""
    if sigma is None:
        return lambda residuals: residuals
    sigma = np.asarray(sigma, float)
    if sigma.size == 1 or sigma.shape == (count,):
        return lambda residuals: (residuals.T / sigma.ravel()).T
    if sigma.shape != (count, count):
        raise ValueError(f"sigma has the shape {sigma.shape}, but there are {count} values")
    inverse = np.linalg.inv(np.linalg.cholesky(sigma))
    return lambda residuals: inverse @ residuals


def usable_data(
    xdata: Any, ydata: Any, sigma: Any, check_finite: bool | None, nan_policy: str | None
) -> tuple[Any, Vector, Any]:
    """With "omit", the points that have a NaN are left out. `xdata` may be any object."""
    ydata, is_listed = np.asarray(ydata, float), isinstance(xdata, list | tuple | np.ndarray)
    xdata = np.asarray(xdata, float) if is_listed else xdata
    if nan_policy == "omit":
        gaps = np.isnan(np.asarray(xdata, float)).reshape(-1, ydata.size).any(axis=0)
        kept = ~(np.isnan(ydata) | gaps)
        xdata, ydata = xdata[..., kept] if is_listed else xdata[kept], ydata[kept]
        if np.size(sigma) > 1:
            sigma = np.asarray(sigma)[np.ix_(*[kept] * np.ndim(sigma))]
    is_checked = nan_policy is None if check_finite is None else check_finite
    for name, values in ("xdata", xdata), ("ydata", ydata):
        if isinstance(values, np.ndarray):
            is_faulty = (
                ~np.isfinite(values) if is_checked else np.isnan(values) & (nan_policy == "raise")
            )
            if not values.size or is_faulty.any():
                raise ValueError(f"{name} is empty, or has a NaN or an infinity; see nan_policy")
    return xdata, ydata, sigma


@np.errstate(all="ignore")
def plainest(xdata: Any, model: Function) -> Any:
    """A Series as an array of doubles, unless the model tells the two apart."""
    if not (hasattr(xdata, "to_numpy") and xdata.ndim == 1 and xdata.dtype.kind in "iuf"):
        return xdata
    array = np.asarray(xdata, float)
    try:
        expected = np.asarray(model(xdata), float)
    except Exception:
        return array
    try:
        is_same = np.allclose(model(array), expected, rtol=1e-5, atol=0, equal_nan=True)
    except Exception:
        return xdata
    return array if is_same else xdata
