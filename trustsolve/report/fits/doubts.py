"""Whether fits are poor, and what to do about it."""

from collections.abc import Iterator

import numpy as np

from trustsolve.arrays import Indices, Mask, Matrix
from trustsolve.problem.special import from_scipy
from trustsolve.report.fits.statistics import Sample, Statistics

_CHANCE = 0.05
_NEGLIGIBLE = 1e-6  # of the data's variance: a smaller misfit may follow any pattern
_SMOOTH, _FEW = 0.1, 8  # noise in so many rows is this smooth less than once in 2,000 times
_FLAT = "The fit is no better than a constant. "
_PATTERN = (
    "The residuals follow a pattern, so the fit misses something, and its errors are too small. "
)
_UNDERSTATED = (
    "The residuals are far larger than sigma says, so the errors are too small. Correct sigma or "
    "the model, or leave sigma out."
)


def remedy(is_linear: bool, has_starts: bool) -> str:
    if is_linear:
        return "Add a term to the model, or try another."
    if has_starts:
        return "Leave out the starts, so that they are searched for; or try another model."
    return "If the model is right, give a start or bounds for a centre, a frequency or a rate."


def doubts(sample: Sample, found: Statistics, advice: str) -> Iterator[tuple[str, Mask]]:
    """Each warning, and the fits that get it."""
    is_flat = is_no_better_than_constants(sample, found)
    is_patterned = has_pattern(sample, found) & ~is_flat
    yield _FLAT + advice, is_flat
    yield _PATTERN + advice, is_patterned
    if sample.has_sigma and not sample.loss:
        excess = found.deviation**2 - 1
        is_large = (excess > 3) & (excess > 5 * np.sqrt(2 / found.freedom))
        yield _UNDERSTATED, is_large & ~is_flat & ~is_patterned


def is_no_better_than_constants(sample: Sample, found: Statistics) -> Mask:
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
    ratio = explained / np.maximum(more, 1) / ((1 - explained) / found.freedom)
    is_chance = from_scipy("fdtrc")(np.maximum(more, 1), found.freedom, ratio.clip(0)) > _CHANCE
    return is_chance & (explained < 0.5) & np.isfinite(explained)


def has_pattern(sample: Sample, found: Statistics) -> Mask:
    """Whether residuals are clearly like their neighbours, by row or by fitted value."""
    pulls = sample.pulls
    fitted = np.where(
        sample.weights != 0, sample.observed + sample.residuals / sample.weights, np.inf
    )
    by_fitted = np.take_along_axis(pulls, fitted.argsort(axis=1, kind="stable"), axis=1)
    tests = [_is_serial(own) | _is_smooth(own, sample.counts) for own in (pulls, by_fitted)]
    return np.logical_or(*tests) & (1 - found.r_squared > _NEGLIGIBLE)


def _is_smooth(residuals: Matrix, counts: Indices) -> Mask:
    """This needs fewer rows. The second differences of noise have 6 times its variance."""
    bends = np.diff(residuals, 2)
    roughness = np.vecdot(bends, bends) / (6 * (counts - 2))
    return (roughness < _SMOOTH * np.vecdot(residuals, residuals) / counts) & (counts >= _FEW)


def _is_serial(residuals: Matrix) -> Mask:
    """A missed sine may also make them alternate, or do so in pairs."""
    is_serial, squares = np.zeros(len(residuals), bool), np.vecdot(residuals, residuals)
    for lag in 1, 2:
        products = residuals[:, lag:] * residuals[:, :-lag]
        # Measured by its own terms, the sum is not fooled by a few large residuals.
        total = products.sum(axis=1)
        correlation, score = total / squares, total / np.sqrt(np.vecdot(products, products))
        is_serial |= (np.abs(correlation) > 0.25) & (np.abs(score) > 5)
        is_serial |= (correlation > 0.5) & (score > 3) & (lag == 1)
    return is_serial
