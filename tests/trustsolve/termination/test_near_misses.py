"""A point that misses the tolerance counts only if its objective can vouch for it."""

import pytest

from trustsolve.termination.acceptable import AcceptablePoint
from trustsolve.termination.optimality import MeasuredIterate


@pytest.mark.parametrize(
    ("error", "noise", "is_kept"), [(5e-8, 1e-14, True), (5e-8, 1e-4, False), (5e-9, 1e-4, True)]
)
def test_a_near_miss_needs_an_objective_with_digits(error, noise, is_kept):
    measured = MeasuredIterate(None, 1.0, 0.0, 0.0, True, error, objective_size=1.0, noise=noise)
    acceptable = AcceptablePoint(tolerance=1e-8)
    acceptable.follow(measured, error, may_be_optimal=True)
    assert (acceptable.point is measured) == is_kept
