"""The verdict on a point if its functions are called. No formula then tells where a kink is."""

import numpy as np

from trustsolve.arrays import Matrix, Vector, dot, random_fractions
from trustsolve.solver.certificate.idle import rejection_by_idle_variables
from trustsolve.solver.certificate.newton import Effort
from trustsolve.solver.certificate.point import KKTPoint
from trustsolve.solver.certificate.sampling import certify_by_sampling
from trustsolve.solver.certificate.smooth import certify_smooth
from trustsolve.solver.certificate.verdicts import Certified, Undecided, Verdict

_SHRINKING = 8
_LENGTHS = 1e-5 / _SHRINKING ** np.arange(8)  # of the scales
_LINEAR = 3 * _SHRINKING  # an error that falls by more than this is of second order
_CLEAR = 1e3  # times the noise
_DIRECTIONS = 3


def certify_calls(given: KKTPoint, effort: Effort) -> Verdict:
    verdict = Undecided() if _is_on_a_kink(given) else certify_smooth(given, effort)
    if isinstance(verdict, Certified):
        given = verdict.point
        verdict = Undecided() if _is_on_a_kink(given) or _falls_off_its_bounds(given) else verdict
    if isinstance(verdict, Undecided) and verdict.is_open and effort.is_full:
        verdict = certify_by_sampling(given, effort) or verdict
    if isinstance(verdict, Certified) and not verdict.is_isolated:
        return rejection_by_idle_variables(verdict.point, effort.tolerance) or verdict
    return verdict


def _is_on_a_kink(point: KKTPoint) -> bool:
    """Whether its slopes are wrong to first order. Differences take a kink for a narrow bowl."""
    return any(
        _has_a_linear_error(point, each) for each in _directions(point) * (_inward(point) == 0)
    )


def _falls_off_its_bounds(point: KKTPoint) -> bool:
    """On a bound a slope may be wrong, as that of a root is, but no way may lead down."""
    steps = _LENGTHS[1] * _inward(point) * (point.magnitudes.scales + np.abs(_directions(point)))
    least = _CLEAR * point.noise + point.negligible(_LENGTHS[-1])
    return bool(steps.any()) and any(_change(point, step)[0] < -least for step in steps)


def _directions(point: KKTPoint) -> Matrix:
    fractions = random_fractions(_DIRECTIONS * point.nlp.size).reshape(_DIRECTIONS, -1)
    return (2 * fractions - 1) * point.magnitudes.scales


def _inward(point: KKTPoint) -> Vector:
    """1 on a lower bound, -1 on an upper one, and else 0."""
    near = _LENGTHS[-1] * point.magnitudes.scales
    return 1.0 * (point.x - point.nlp.lower <= near) - (point.nlp.upper - point.x <= near)


def _has_a_linear_error(point: KKTPoint, direction: Vector) -> bool:
    """Over the shortest steps at which it still shows above the noise."""
    previous, is_linear = 0.0, False
    for length in _LENGTHS:
        error = abs(_change(point, length * direction)[1])
        is_linear = 0 < previous <= _LINEAR * error
        if not (previous := error) > _CLEAR * point.noise:
            break
    return is_linear


def _change(point: KKTPoint, step: Vector) -> tuple[float, float]:
    """That of the Lagrangian, and what its slopes leave unexplained."""
    there, here = (
        point.nlp.evaluate(point.nlp.within_bounds(point.x + step)),
        point.derivatives.point,
    )
    change = there.objective - here.objective + dot(point.y, there.constraints - here.constraints)
    return change, change - dot(point.slopes, there.x - point.x)
