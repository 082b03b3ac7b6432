"""The robust losses of a fit. Each is r² near 0, and grows more slowly beyond its scale c."""

from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from trustsolve.arrays import Matrix

LossName: TypeAlias = Literal["huber", "soft_l1", "cauchy"]


class Loss(NamedTuple):
    """The functions take u = r/c."""

    tuning: float
    """c in standard deviations. It keeps 95% of the efficiency if there are no outliers."""
    value: Callable[[Matrix], Matrix]
    """The loss over c²."""
    weight: Callable[[Matrix], Matrix]
    """Its slope over that of u²."""
    curvature: Callable[[Matrix], Matrix]
    """Its second derivative over that of u²."""


LOSSES: dict[LossName, Loss] = {
    "huber": Loss(
        1.345,
        lambda u: np.where(np.abs(u) <= 1, u * u, 2 * np.abs(u) - 1),
        lambda u: 1 / np.maximum(np.abs(u), 1),
        lambda u: (np.abs(u) <= 1).astype(float),
    ),
    "soft_l1": Loss(
        1.287,
        lambda u: 2 * u * u / (1 + np.hypot(1, u)),
        lambda u: 1 / np.hypot(1, u),
        lambda u: np.hypot(1, u) ** -3,
    ),
    "cauchy": Loss(
        2.385,
        lambda u: np.log1p(u * u),
        lambda u: 1 / (1 + u * u),
        lambda u: (1 - u * u) / np.square(1 + u * u),
    ),
}
