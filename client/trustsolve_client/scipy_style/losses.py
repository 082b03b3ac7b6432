"""The robust losses of `least_squares`."""

from typing import Any, NamedTuple

import numpy as np

from ..tracing.numbers import Function, Vector


class Loss(NamedTuple):
    value: Function
    """ρ(r²), from r."""
    slope: Function
    curvature: Function
    """ρ' and ρ'', from z = r²."""

    def scaled(self, scale: float) -> Function:
        if self.value is np.square:
            return np.square
        return lambda residuals: scale**2 * self.value(residuals / scale)

    def weighted(self, residuals: Vector, slopes: Any, scale: float) -> tuple[Any, Vector]:
        """The J whose J'J is the Gauss-Newton matrix (Triggs et al., 2000); and the gradient."""
        squares = (residuals / scale) ** 2
        weights = np.maximum(
            self.slope(squares) + 2 * squares * self.curvature(squares), np.finfo(float).eps
        )
        return slopes * np.sqrt(weights)[:, None], (self.slope(squares) * residuals) @ slopes


_LOSSES = {
    "linear": Loss(np.square, np.ones_like, np.zeros_like),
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


def loss_from(given: Any) -> Loss:
    """A name, or a function from z to ρ and its two derivatives."""
    if callable(given):
        return Loss(lambda r: given(r**2)[0], lambda z: given(z)[1], lambda z: given(z)[2])
    if given not in _LOSSES:
        raise ValueError(f"loss must be a function, or one of {', '.join(_LOSSES)}")
    return _LOSSES[given]
