"""Looks beyond a stationary point, where its second derivatives do not settle the matter.

The test of that is to displace the point a little. At a regular minimum one Newton step leads
back. What is left of the displacement otherwise lies along the flat directions, in which there
may be an inflection, a maximum as flat as that of -x^4, a plateau, or equally good points.
"""

from collections.abc import Iterator
from itertools import permutations

import numpy as np

from trustsolve.arrays import (
    Mask,
    Vector,
    any_true,
    dot,
    largest,
    max_norm,
    random_fractions,
    random_vector,
)
from trustsolve.solver.analysis.saturation import Saturation
from trustsolve.solver.certificate.active_set import NEAR, ActiveSet
from trustsolve.solver.certificate.descent import lower_along, projected
from trustsolve.solver.certificate.model import Model
from trustsolve.solver.certificate.newton import Effort, Stage, advanced, rounding_of_gain
from trustsolve.solver.certificate.point import KKTPoint
from trustsolve.solver.certificate.step import Step, newton_step
from trustsolve.solver.certificate.verdicts import Certified, LowerPoint, Reason, Undecided, Verdict
from trustsolve.solver.nlp.violation import ROUNDING

_WEAK = 1e-6  # of the objective's scale: a bound with a smaller price may hide a way down
_DISPLACEMENT = 1e3  # the displacement, over the distance that rounding leaves open
_LEFT_OVER = 0.1  # of the displacement
_RETURN_STEPS = 4
_NOISY = 1e-14  # a curvature, over the Hessian's diagonal. Its square is all rounding.

Rejection = LowerPoint | Undecided | None


def verdict_on_stationary(point: KKTPoint, last: Stage, effort: Effort) -> Verdict:
    step, tolerance = last.step, effort.tolerance
    if not (model := _without_weak_bounds(step)).is_factored:
        return Undecided()
    if rejection := _rejection_by_curvature(point, model, step, tolerance):
        return rejection
    uncertainty = step.gain + rounding_of_gain(step) + dot(np.abs(point.y), point.excess)
    displaced = _displaced(point, model, uncertainty)
    is_regular = model.is_definite and last.is_settled and not step.soft
    if is_regular and displaced and _leads_back(point, displaced, model):
        return Certified(point)
    if is_lost_in_rounding(point, tolerance) or _is_far_out_in_a_valley(point, step, tolerance):
        return Undecided()
    problem = point.nlp.problem
    is_exact = model.is_definite and problem.graph.is_quadratic and problem.has_linear_rows
    if displaced and not is_exact and (there := Model(displaced, model.active)).is_factored:
        flat = displaced.x - point.x + _way_back(point, displaced, there)
        for direction in _variants(flat, model, there):
            if rejection := _rejection_along(point, direction, model.active, effort):
                return rejection
    return _lost_direction(point, step) or Certified(point, is_isolated=False)


def _without_weak_bounds(step: Step) -> Model:
    model = step.model
    point = model.point
    slope = max_norm(point.derivatives.gradient * point.magnitudes.scales)
    weak = _WEAK * slope + 10 * ROUNDING * model.unit
    variables, rows = (each <= weak for each in step.prices)
    if not (any_true(variables) or any_true(rows)):
        return model
    return Model(point, model.active.without(variables, rows))


def _rejection_by_curvature(
    point: KKTPoint, model: Model, step: Step, tolerance: float
) -> Rejection:
    """Negative curvature with no lower point is allowed only if a weak bound may block it."""
    softest = min(step.soft, key=lambda each: each.curvature, default=None)
    for direction in filter(None, [model.downward_direction(), softest]):
        vector = direction.vector * (NEAR / model.length(direction.vector))
        ways = (vector, -vector) if direction.curvature < 0 else ()
        if lower := [*filter(None, (lower_along(point, way, tolerance) for way in ways))]:
            return LowerPoint(min(lower, key=lambda each: each.value))
    if downward := step.model.downward_direction():
        diagonal = dot(step.model.diagonal, downward.vector**2)
        if -downward.curvature > point.negligible(tolerance) + tolerance * diagonal:
            return Undecided()
    return None


def _displaced(point: KKTPoint, model: Model, uncertainty: float) -> KKTPoint | None:
    """Each free variable moves at random, by far more than it is uncertain but little else."""
    nlp, scales = point.nlp, point.magnitudes.scales
    reach = np.sqrt(uncertainty / model.diagonal) if uncertainty else np.inf
    reach = np.fmin(_DISPLACEMENT * reach, NEAR**2 * np.minimum(scales, nlp.scaling.box_sizes))
    reach = np.maximum(reach, _DISPLACEMENT * np.spacing(np.abs(point.x)))
    change = np.copysign(reach * (1 - random_fractions(nlp.size) / 2), random_vector(nlp.size))
    change *= np.where(nlp.room_downhill(point.x, -change) < reach, -1, 1) * ~model.active.variables
    return point.moved_to(point.x + change) or point.moved_to(point.x - change)


def _way_back(point: KKTPoint, displaced: KKTPoint, model: Model) -> Vector:
    rows = point.derivatives.point.constraints - displaced.derivatives.point.constraints
    return model.solve(displaced.slopes - point.slopes, rows)[0]


def _leads_back(point: KKTPoint, displaced: KKTPoint, model: Model) -> bool:
    change = displaced.x - point.x
    left_over = change + _way_back(point, displaced, model)
    return not any_true(~(np.abs(left_over) <= _LEFT_OVER * np.abs(change)))


def _variants(flat: Vector, model: Model, displaced: Model) -> Iterator[Vector]:
    """±d, and ±d with one entry negated, since x*y*z*w has the same sign at d and -d."""
    if not (length := model.length(flat)) > 0:
        return
    flat = flat * (2 * NEAR / length)
    yield from (flat, -flat)
    is_factor = model.point.nlp.structure.is_in_a_term & (
        model.diagonal <= _LEFT_OVER * displaced.diagonal
    )
    fractions = np.abs(flat) / model.point.magnitudes.scales * is_factor
    if np.count_nonzero(fractions > NEAR / 2) > 1:
        turned = np.where(fractions == fractions.max(), -flat, flat)
        yield from (turned, -turned)


def _rejection_along(
    point: KKTPoint, direction: Vector, active: ActiveSet, effort: Effort
) -> Rejection:
    """Straight ahead, and then by Newton's steps from some way off, which can follow a bend.

    If those begin far too high, or promise more than they reach, they begin again nearer by.
    """
    tolerance, saturation = effort.tolerance, Saturation(point.nlp, point.derivatives.point)
    if lower := lower_along(point, direction, tolerance):
        return LowerPoint(lower)
    level = point.value - point.negligible(tolerance)
    for fraction in NEAR ** np.arange(_RETURN_STEPS):
        there, is_promising = point.moved_to(point.x + fraction * direction), False
        is_far = not there or there.value - point.value > point.magnitudes.objective_terms
        for _ in range(_RETURN_STEPS):
            if effort.is_out_of_time:
                return Undecided(Reason.OUT_OF_TIME)
            step = newton_step(there, active.with_those_on_bounds(there)) if there else None
            if not (step and ((is_promising := step.value < level) or saturation)):
                break
            there = advanced(step)
            lower = projected(there) if there and there.value < level else None
            if lower and lower.is_below(point, tolerance):
                return LowerPoint(lower)
        plateau = _plateau(point, there, saturation) if there else None
        if plateau or not (is_promising or is_far):
            return plateau
    return None


def _plateau(point: KKTPoint, there: KKTPoint, saturation: Saturation) -> Undecided | None:
    """Far out in the tail of exp, tanh or erf every slope is 0, though there is no minimum.

    The far tail of a fitted peak does not count, since other terms lead the peak back to its
    place. Nor does a redundant parameter, since it leaves the function's argument alone.
    """
    if _is_an_exact_fit(point) or there.value > point.value + point.noise + there.noise:
        return None
    distance = max_norm((there.x - point.x) / point.magnitudes.scales)
    term = saturation.term_changed_at(there.derivatives.point, NEAR * distance)
    return None if term is None or distance < NEAR / 2 else Undecided(Reason.PLATEAU, (term,))


def _lost_direction(point: KKTPoint, step: Step) -> Undecided | None:
    """A direction that changes nothing is taken for a redundant one, unless a noisy one shares
    its variables. Then it is the next of a series, as t² is after 1 and t over Unix times.
    """
    noisy: list[tuple[Mask, float]] = []
    for direction in step.soft if not _is_an_exact_fit(point) else ():
        fractions = np.abs(direction.vector) * np.sqrt(step.model.diagonal)
        if (curvature := abs(direction.curvature) / dot(fractions, fractions)) < _NOISY:
            noisy.append((fractions > NEAR * fractions.max(), curvature))
    for (lost, least), (other, more) in permutations(noisy, 2):
        if least < 100 * _NOISY**2 <= more and not any_true(other & ~lost):
            return Undecided(Reason.LOST_DIGITS, tuple(point.nlp.free[lost]))
    return None


def is_lost_in_rounding(point: KKTPoint, tolerance: float) -> bool:
    """Whether rounding x alone changes the value noticeably, as far out in a valley."""
    error = ROUNDING**2 * point.lagrangian.curvature_magnitude
    terms = point.magnitudes.objective_terms
    if any_true(_is_far(point)) and ROUNDING * terms > max(NEAR * abs(point.value), tolerance):
        return True  # huge terms cancel
    is_zero = point.is_a_root(tolerance) if point.nlp.evaluator.squares else error <= tolerance
    return error > _WEAK * terms and not is_zero


def _is_far_out_in_a_valley(point: KKTPoint, step: Step, tolerance: float) -> bool:
    """As a*(1 - exp(-k*t)) is at a = 1e9. The valley looks level only because of rounding."""
    if not any_true(is_far := _is_far(point) | _dwarfs_its_data(point)) or point.is_a_root(
        tolerance
    ):
        return False
    if point.nlp.problem.graph.is_quadratic or not step.model.diagonal.any():
        return False  # a level direction is then level all the way
    lengths = ((each, step.model.length(each.vector)) for each in step.soft)
    return any(
        each.curvature <= point.negligible(tolerance) * length**2
        and step.model.length(each.vector * is_far) > NEAR * length
        for each, length in lengths
    )


def _is_far(point: KKTPoint) -> Mask:
    return _WEAK * np.abs(point.x) > point.nlp.scaling.sizes


def _dwarfs_its_data(point: KKTPoint) -> bool:
    """Whether a fit's residuals are made of huge terms that cancel. Its start may be as far out."""
    if (squares := point.nlp.evaluator.squares) is None:
        return False
    residuals, sizes = squares.residuals(point.derivatives.point.slots, point.slot_magnitudes)
    constants = point.nlp.structure.graph.constants()
    return _WEAK * largest(sizes) > max(largest(residuals), largest(constants))


def _is_an_exact_fit(point: KKTPoint) -> bool:
    """A sum of squares cannot fall below 0."""
    return point.nlp.evaluator.squares is not None and point.value <= point.noise
