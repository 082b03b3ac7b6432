"""Whether fits are poor, and what to do about it."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from trustsolve.arrays import Indices, Mask, Matrix, any_true
from trustsolve.problem.special import from_scipy
from trustsolve.report.fits.statistics import Sample, Statistics

_CHANCE = 0.05
_NEGLIGIBLE = 1e-6  # of the data's variance: a smaller misfit may follow any pattern
_SMOOTH, _FEW = 0.1, 8  # noise in so many rows is this smooth less than once in 2,000 times
_UNEVEN_RATIO, _ROUNDING = 25, 1e-24  # of variances
_FLAT = "The fit is no better than a constant, to within chance. "
_PATTERN = (
    "The residuals follow a pattern, so the fit misses something, and its errors are too small. "
)
_UNEVEN = (
    "The models' residuals differ much in size, yet all count alike, so the errors are wrong. "
    "Give each model a sigma."
)
_UNDERSTATED = (
    "The residuals are far larger than sigma says, so the errors are too small. Correct sigma or "
    "the model, or leave sigma out."
)


class ModelKind(NamedTuple):
    is_linear: bool
    has_starts: bool

    @property
    def remedy(self) -> str:
        if self.is_linear:
            return "Add a term to the model, or try another."
        if self.has_starts:
            return "Leave out the starts, so that they are searched for; or try another model."
        return "If the model is right, give a start or bounds for a centre, a frequency or a rate."


def doubts(
    sample: Sample, found: Statistics, model: ModelKind, inputs: Iterable[Matrix] = ()
) -> Iterator[tuple[str, Mask]]:
    """Each warning, and the fits that get it. A pattern is also sought along these inputs."""
    is_flat, advice = is_no_better_than_constants(sample, found, model.is_linear), model.remedy
    is_patterned = has_pattern(sample, found, inputs) & ~is_flat
    if not sample.has_sigma and sample.models.any():
        yield _UNEVEN, _are_uneven(sample)
    yield _FLAT + advice, is_flat
    yield _PATTERN + advice, is_patterned
    if sample.has_sigma and not sample.loss:
        excess = found.deviation**2 - 1
        is_large = (excess > 3) & (excess > 5 * np.sqrt(2 / found.freedom))
        yield _UNDERSTATED, is_large & ~is_flat & ~is_patterned


def _are_uneven(sample: Sample) -> Mask:
    own = [(sample.models == k) & (sample.weights != 0) for k in range(sample.models.max() + 1)]
    counts = np.sum(own, axis=2)
    variances = (
        np.array([np.vecdot(sample.pulls * is_own, sample.pulls) for is_own in own]) / counts
    )
    is_uneven = variances.max(axis=0) > _UNEVEN_RATIO * variances.min(axis=0)
    is_exact = variances.max(axis=0) <= _ROUNDING * np.square(sample.observed).max(axis=1)
    return np.asarray(is_uneven & (counts.min(axis=0) >= _FEW) & ~is_exact)


def is_no_better_than_constants(sample: Sample, found: Statistics, is_linear: bool) -> Mask:
    """By the F test. With so few rows that it finds nothing, a fit must also explain little."""
    explained, more = found.r_squared, sample.counts - found.freedom - sample.models.max(axis=1) - 1
    if sample.loss:  # outliers must count for neither
        pulls = np.divide(
            sample.pulls,
            sample.residuals,
            np.ones_like(sample.weights),
            where=sample.residuals != 0,
        )
        lighter = sample._replace(weights=sample.weights * pulls)
        explained = 1 - np.vecdot(sample.pulls, sample.pulls) / lighter.left_by_constants()
    if not any_true(explained < 0.5):
        return np.zeros(len(explained), bool)
    ratio = explained / np.maximum(more, 1) / ((1 - explained) / found.freedom)
    # A sine or a peak has about one try for each row to fit noise.
    chance = _CHANCE if is_linear else _CHANCE / sample.counts
    is_chance = from_scipy("fdtrc")(np.maximum(more, 1), found.freedom, ratio.clip(0)) > chance
    return is_chance & (explained < 0.5) & np.isfinite(explained)


def has_pattern(sample: Sample, found: Statistics, inputs: Iterable[Matrix]) -> Mask:
    """Whether residuals are clearly like their neighbours: by row, fitted value or an input."""
    pulls = sample.pulls
    fitted = np.where(
        sample.weights != 0, sample.observed + sample.residuals / sample.weights, np.inf
    )
    orders = (key.argsort(axis=1, kind="stable") for key in (fitted, *inputs))
    fits = np.arange(len(pulls))[:, None]
    series = np.array([pulls, *(pulls[fits, order] for order in orders)])
    tests = _is_serial(series) | _is_smooth(series, sample.counts)
    return np.asarray(tests.any(axis=0) & (1 - found.r_squared > _NEGLIGIBLE))


def _is_smooth(residuals: Matrix, counts: Indices) -> Mask:
    """This needs fewer rows. The second differences of noise have 6 times its variance."""
    rises = residuals[..., 1:] - residuals[..., :-1]
    bends = rises[..., 1:] - rises[..., :-1]
    roughness = np.vecdot(bends, bends) / (6 * (counts - 2))
    return (roughness < _SMOOTH * np.vecdot(residuals, residuals) / counts) & (counts >= _FEW)


def _is_serial(residuals: Matrix) -> Mask:
    """A missed sine may also make them alternate, or do so in pairs."""
    is_serial, squares = np.zeros(residuals.shape[:-1], bool), np.vecdot(residuals, residuals)
    for lag in 1, 2:
        products = residuals[..., lag:] * residuals[..., :-lag]
        # Measured by its own terms, the sum is not fooled by a few large residuals.
        total = products.sum(axis=-1)
        correlation, score = total / squares, total / np.sqrt(np.vecdot(products, products))
        is_serial |= (np.abs(correlation) > 0.25) & (np.abs(score) > 5)
        is_serial |= (correlation > 0.5) & (score > 3) & (lag == 1)
    return is_serial
