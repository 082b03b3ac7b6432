"""What SciPy's least-squares functions compute around the solve."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .model import Function, Vector


class Loss(NamedTuple):
    value: Function
    """ρ(r²), from r."""
    slope: Function
    curvature: Function
    """ρ' and ρ'', from z = r²."""


LOSSES = {
    "linear": Loss(lambda r: r**2, np.ones_like, np.zeros_like),
    "soft_l1": Loss(
        lambda r: 2 * r**2 / (np.sqrt(1 + r**2) + 1),
        lambda z: (1 + z) ** -0.5,
        lambda z: -((1 + z) ** -1.5) / 2,
    ),
    "huber": Loss(
        lambda r: np.where(r**2 <= 1, r**2, 2 * np.sqrt(r**2) - 1),
        lambda z: np.maximum(z, 1) ** -0.5,
        lambda z: -(np.maximum(z, 1) ** -1.5) / 2 * (z > 1),
    ),
    "cauchy": Loss(lambda r: np.log1p(r**2), lambda z: 1 / (1 + z), lambda z: -((1 + z) ** -2)),
    "arctan": Loss(
        lambda r: np.arctan(r**2), lambda z: 1 / (1 + z**2), lambda z: -2 * z / (1 + z**2) ** 2
    ),
}

_STEP = 6e-6  # the cube root of ε, for a central difference
_VISIBLE = 1e-8  # of the residuals' terms: a smaller change has few digits
_MOST_WIDENINGS = 6
_SINGULAR = 1e-9


@np.errstate(all="ignore")
def jacobian(residuals: Function, x: Vector, lower: Vector, upper: Vector) -> Vector:
    """By central differences within the bounds. A step widens if its variable is nearly 0."""

    def difference(k: int, step: float) -> tuple[Vector, float]:
        below, above = x.copy(), x.copy()
        below[k], above[k] = max(x[k] - step, lower[k]), min(x[k] + step, upper[k])
        return residuals(above) - residuals(below), above[k] - below[k]

    steps = _STEP * np.where(x == 0, _STEP, np.abs(x))
    columns = [difference(k, step) for k, step in enumerate(steps)]
    terms = np.linalg.norm(residuals(x)) + max(np.linalg.norm(c) for c, _ in columns) / _STEP
    for k, step in enumerate(steps):
        for power in range(1, _MOST_WIDENINGS + 1):
            if np.linalg.norm(columns[k][0]) > _VISIBLE * terms:
                break
            columns[k] = difference(k, step * 1e3**power)
    return np.column_stack([change / (width or 1) for change, width in columns])


def with_loss(name: str, residuals: Vector, slopes: Vector) -> tuple[Vector, Vector]:
    """The J whose J'J is the cost's Gauss-Newton matrix (Triggs et al., 2000); and the gradient."""
    loss, squares = LOSSES[name], residuals**2
    weights = np.maximum(
        loss.slope(squares) + 2 * squares * loss.curvature(squares), np.finfo(float).eps
    )
    return slopes * np.sqrt(weights)[:, None], (loss.slope(squares) * residuals) @ slopes


def covariance(slopes: Vector, squares: float, is_absolute: bool) -> Vector:
    """(J'J)⁻¹, times the residuals' variance unless their errors are `absolute`."""
    count, size = slopes.shape
    units = np.linalg.norm(slopes, axis=0)
    if np.isfinite(units).all() and units.all() and count >= size + (not is_absolute):
        _, values, axes = np.linalg.svd(slopes / units, full_matrices=False)
        if values[-1] > _SINGULAR * values[0]:
            inverse = (axes.T / values**2) @ axes / np.outer(units, units)
            return inverse * (1 if is_absolute else squares / (count - size))
    warnings.warn("The data do not determine every parameter.", RuntimeWarning, stacklevel=3)
    return np.full((size, size), np.inf)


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
    """What divides the residuals by their errors, or by a factor of their covariance."""
    sigma = np.asarray(1.0 if sigma is None else sigma, float)
    if sigma.size == 1 or sigma.shape == (count,):
        return lambda residuals: residuals / sigma.ravel()
    if sigma.shape != (count, count):
        raise ValueError(f"sigma has the shape {sigma.shape}, but there are {count} values")
    inverse = np.linalg.inv(np.linalg.cholesky(sigma))
    return lambda residuals: inverse @ residuals


def usable_data(
    xdata: Any, ydata: Any, sigma: Any, nan_policy: str | None
) -> tuple[Any, Vector, Any]:
    """With "omit", the points that have a NaN are left out. `xdata` may be any object."""
    ydata, is_listed = np.asarray(ydata, float), isinstance(xdata, list | tuple | np.ndarray)
    is_series = hasattr(xdata, "to_numpy") and xdata.ndim == 1
    xdata = np.asarray(xdata, float) if is_listed or is_series else xdata
    if nan_policy == "omit":
        kept = ~(np.isnan(ydata) | np.isnan(xdata).reshape(-1, ydata.size).any(axis=0))
        xdata, ydata = xdata[..., kept], ydata[kept]
        if np.size(sigma) > 1:
            sigma = np.asarray(sigma)[np.ix_(*[kept] * np.ndim(sigma))]
    for name, values in ("xdata", xdata), ("ydata", ydata):
        if isinstance(values, np.ndarray) and not (values.size and np.isfinite(values).all()):
            raise ValueError(f"{name} is empty, or has a NaN or an infinity; see nan_policy")
    return xdata, ydata, sigma
