"""What the residuals of fits say. The first axis of each array counts the fits."""

from typing import NamedTuple

import numpy as np

from trustsolve.arrays import EPSILON, Indices, Matrix, Vector, finite_part
from trustsolve.problem.losses import Loss
from trustsolve.problem.special import from_scipy


class Sample(NamedTuple):
    residuals: Matrix
    """Times their weights."""
    weights: Matrix
    """A row with 0 is only padding."""
    observed: Matrix
    models: Indices
    """The number of each row's model."""
    has_sigma: bool = False
    loss: Loss | None = None
    scales: Vector | None = None

    @property
    def counts(self) -> Indices:
        return np.add.reduce(self.weights != 0, axis=1)

    @property
    def pulls(self) -> Matrix:
        """Half the slope of the loss, which for squares is the residual."""
        if self.loss is None or self.scales is None:
            return self.residuals
        return self.residuals * self.loss.weight(self.residuals / self.scales[:, None])

    def left_by_constants(self) -> Vector:
        """The sum of squares, if each model were the mean of its data."""
        total = np.zeros(len(self.weights))
        for model in range(self.models.max() + 1):
            squares = np.square(self.weights) * (self.models == model)
            means = np.vecdot(squares, self.observed) / squares.sum(axis=1)
            total += np.vecdot(squares, np.square(self.observed - finite_part(means)[:, None]))
        return total


class Statistics(NamedTuple):
    variance: Vector
    """Times (J'J)⁻¹, this is the covariance."""
    freedom: Indices
    deviation: Vector
    quantile: Vector
    """Half the width of an interval, in standard errors."""
    r_squared: Vector
    aic: Vector


def statistics(sample: Sample, ranks: Indices, confidence: float) -> Statistics:
    """`ranks` count the directions that the data determine."""
    counts, squares = sample.counts, np.vecdot(sample.residuals, sample.residuals)
    freedom, is_known = counts - ranks, sample.has_sigma and not sample.loss
    variance = np.where(freedom > 0, squares / freedom, np.nan)
    deviation = np.sqrt(variance)
    aic = 2 * ranks + (squares if sample.has_sigma else counts * np.log(squares / counts))
    if sample.loss and sample.scales is not None:
        # Huber, Robust Statistics (1981), section 7.6.
        slopes = sample.loss.curvature(sample.residuals / sample.scales[:, None])
        is_live, pulls = sample.weights != 0, sample.pulls
        mean = slopes.sum(axis=1, where=is_live) / counts
        scatter = np.square(slopes - mean[:, None]).sum(axis=1, where=is_live) / counts
        correction = 1 + ranks / counts * scatter / mean**2
        variance = (correction / mean) ** 2 * np.vecdot(pulls, pulls) / freedom
        deviation, aic = sample.scales / sample.loss.tuning, np.full(len(counts), np.nan)
    # Data that a model meets exactly still has its rounding.
    rounding = EPSILON * sample.weights * sample.observed
    variance = np.maximum(variance, np.vecdot(rounding, rounding) / counts)
    degrees, places = np.where(is_known, np.inf, freedom), [0]
    if len(degrees) > 1:
        degrees, places = np.unique(degrees, return_inverse=True)  # type: ignore[assignment]
    return Statistics(
        variance=np.ones(len(counts)) if is_known else variance,
        freedom=freedom,
        deviation=deviation,
        quantile=quantiles(degrees, confidence)[places],
        r_squared=1 - squares / sample.left_by_constants(),
        aic=aic,
    )


def quantiles(freedom: Vector | float, confidence: float) -> Vector:
    """Of Student's t, which with infinite freedom is the normal distribution."""
    return from_scipy("stdtrit")(freedom, (1 + confidence) / 2)
