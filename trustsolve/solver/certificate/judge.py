"""The verdict on a point. On a kink, it is the verdict on every smooth piece that meets there.

See Griewank & Walther, Optim. Methods Softw. 31 (2016), for the conditions.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from trustsolve.arrays import BREAKDOWNS, Mask, any_true, dot, finite_part
from trustsolve.options import ACCEPTABLE
from trustsolve.solver.analysis.saturation import Saturation
from trustsolve.solver.certificate.active_set import NEAR
from trustsolve.solver.certificate.calls import certify_calls
from trustsolve.solver.certificate.guess import Guess, guess_from, on_all_rows
from trustsolve.solver.certificate.newton import Effort
from trustsolve.solver.certificate.pieces import (
    MARGIN,
    ON,
    RELAXED,
    UNTOUCHED,
    Kinks,
    Sides,
    kink_groups,
)
from trustsolve.solver.certificate.point import KKTPoint
from trustsolve.solver.certificate.smooth import certify_smooth
from trustsolve.solver.certificate.verdicts import Certified, LowerPoint, Reason, Undecided, Verdict
from trustsolve.solver.nlp.violation import ROUNDING

_UNDERFLOW = 1e-285  # a row's magnitude below which its violation cannot be measured
_MOST_ROUNDS = 4  # Newton's steps may lead onto further kinks
_MOST_COMBINED = 4  # of so many kinks at one point, every combination of sides is tried


@np.errstate(all="ignore")
def certify(guess: Guess, effort: Effort) -> Verdict:
    """Is this a local minimum? The verdict depends on nothing but the arguments."""
    try:
        verdict = _verdict(guess, effort)
    except BREAKDOWNS:
        return Undecided()
    if isinstance(verdict, Certified) and not verdict.point.holds_its_large_rows(effort.tolerance):
        return Undecided(Reason.INFEASIBLE)
    return (isinstance(verdict, Certified) and _rejection_by_underflow(verdict.point)) or verdict


def _rejection_by_underflow(point: KKTPoint) -> Undecided | None:
    """exp(-x) == 0 is not met at x = 720, where its terms have vanished along with its value."""
    if not point.y.size:
        return None
    sizes, is_violated = point.magnitudes.rows, point.excess > 0
    is_void = (sizes < _UNDERFLOW) & (is_violated | ~point.nlp.is_inequality)
    if not any_true(is_void):
        return None
    if (term := Saturation(point.nlp, point.derivatives.point).underflowed_term()) is not None:
        return Undecided(Reason.PLATEAU, (term,))
    is_called = point.derivatives.errors and any_true(is_void & is_violated)
    return Undecided(Reason.IDLE, tuple(point.nlp.free)) if is_called else None


def _verdict(guess: Guess, effort: Effort) -> Verdict:
    given = guess.point
    if not given.derivatives.point.is_finite():
        return Undecided()
    if given.derivatives.errors and given.nlp.has_objective:
        return certify_calls(given, effort)
    if not (given.nlp.has_objective and kink_groups(given.nlp.problem.graph)):
        return certify_smooth(given, effort)
    kinks = Kinks(given)
    verdict = _certify_near_kinks(guess, kinks, effort, may_relax=True)
    if (
        isinstance(verdict, Undecided)
        and (kinks.near(NEAR) & ~kinks.is_test & ~kinks.is_root).any()
    ):
        return _certify_near_kinks(guess, kinks, effort, may_relax=False)
    return verdict


def _certify_near_kinks(guess: Guess, kinks: Kinks, effort: Effort, may_relax: bool) -> Verdict:
    """A relaxed piece holds both sides of its kinks, so one verdict serves for all of them."""
    given, tolerance = guess.point, effort.tolerance
    for _ in range(_MOST_ROUNDS):
        chosen = np.where(kinks.is_root, kinks.near(ON), kinks.near(NEAR))
        sides = kinks.sides(chosen, kinks.is_convex & (may_relax | kinks.is_root))
        verdict = _certify_piece(guess, kinks, sides, effort)
        if isinstance(verdict, Undecided):
            return verdict
        guess = guess_from(verdict.point, given.nlp)
        if isinstance(verdict, LowerPoint):
            return (
                LowerPoint(guess.point) if guess.point.is_below(given, tolerance) else Undecided()
            )
        is_exact, kinks = kinks.are_exact(verdict.point, sides), Kinks(guess.point)
        is_unseen = kinks.near(ON) & (sides == UNTOUCHED) & ~(kinks.is_root & ~kinks.is_convex)
        if is_exact and not is_unseen.any():
            if not _agrees(guess.point, verdict.point, tolerance):
                break
            return _rejection_by_other_sides(guess, kinks, sides, effort) or verdict
    return Undecided()


def _certify_piece(guess: Guess, kinks: Kinks, sides: Sides, effort: Effort) -> Verdict:
    if not sides.any():
        return certify_smooth(guess.point, effort)
    nlp = kinks.nlp_of(kinks.piece(sides), sides)
    y, own = np.zeros(len(nlp.problem.row_lower)), on_all_rows(guess.point.nlp, guess.point.y)
    y[: len(own)] = own
    if guess.kink_multipliers is not None:
        y[len(own) :][: np.count_nonzero(sides)] = guess.kink_multipliers[kinks.slots[sides != 0]]
    verdict = certify_smooth(KKTPoint(nlp, nlp.at_start(), y[nlp.rows]), effort)
    if isinstance(verdict, Certified) and verdict.point.violation and sides[kinks.is_test].any():
        return certify_smooth(verdict.point, effort)  # any violation may be across a jump
    return verdict


def _agrees(true: KKTPoint, on_piece: KKTPoint, tolerance: float) -> bool:
    """Whether the true objective is as low as the piece's would be with margins of 0."""
    nlp, x = on_piece.nlp, on_piece.x
    is_on_margin = (np.abs(x) < ON * nlp.scaling.sizes) & ((x == nlp.lower) | (x == nlp.upper))
    is_on_margin[: true.nlp.size] = False
    multipliers = np.abs(on_piece.slopes) * is_on_margin
    least = on_piece.objective - dot(multipliers, np.abs(x))
    allowed = true.negligible(ACCEPTABLE * tolerance) + ACCEPTABLE * on_piece.noise
    allowed += MARGIN * ROUNDING**2 * dot(multipliers, nlp.scaling.sizes) + ROUNDING * abs(
        true.objective
    )
    return true.violation <= tolerance and true.objective - least <= allowed


def _rejection_by_other_sides(
    guess: Guess, kinks: Kinks, sides: Sides, effort: Effort
) -> LowerPoint | Undecided | None:
    here, tolerance = guess.point, effort.tolerance
    is_held = kinks.near(ON) & (sides != UNTOUCHED) & (sides != RELAXED)
    if not is_held.any():
        return None
    groups, are_independent = _groups_of_equal_switches(kinks, sides, is_held)
    compared, has_jumps = 0, (kinks.is_test & (sides != UNTOUCHED)).any()
    for turned in _combinations(groups):
        if effort.is_out_of_time:
            return Undecided(Reason.OUT_OF_TIME)
        other = np.where(turned, -sides, sides)
        if _is_beyond_a_wall(kinks, other, tolerance):
            continue
        verdict, compared = _certify_piece(guess, kinks, other, effort), compared + 1
        if isinstance(verdict, Undecided):
            if verdict.reason is Reason.INFEASIBLE and has_jumps:  # their sides may contradict
                continue
            return verdict
        if (there := guess_from(verdict.point, here.nlp).point).is_below(here, tolerance):
            return LowerPoint(there)
        fall = here.objective - verdict.point.objective - verdict.point.noise
        if isinstance(verdict, LowerPoint) or fall > ACCEPTABLE * here.negligible(tolerance):
            return Undecided()  # the piece is lower, though the formulas are not
    return (
        None
        if are_independent or compared <= _MOST_COMBINED or len(groups) <= _MOST_COMBINED
        else Undecided()
    )


def _groups_of_equal_switches(kinks: Kinks, sides: Sides, is_held: Mask) -> tuple[list[Mask], bool]:
    """Kinks that every move crosses together, and whether the groups can be crossed one by one."""
    places = is_held.nonzero()[0]
    slopes = kinks.slopes(min(len(places), kinks.point.nlp.size) + 2)[:, places] * sides[places]
    slopes = finite_part(slopes / np.abs(slopes).max(axis=0))
    _, firsts, kinds = np.unique(slopes.round(13), axis=1, return_index=True, return_inverse=True)
    groups = [np.isin(np.arange(len(sides)), places[kinds == k]) for k in range(len(firsts))]
    rank = np.linalg.matrix_rank(slopes[:, firsts], ON)
    return groups, bool(rank == len(groups))


def _combinations(groups: list[Mask]) -> Iterator[Mask]:
    if len(groups) > _MOST_COMBINED:
        yield from (*groups, np.any(groups, axis=0))
        return
    for choice in [*product([False, True], repeat=len(groups))][1:]:
        yield np.any(np.compress(choice, groups, axis=0), axis=0)


def _is_beyond_a_wall(kinks: Kinks, sides: Sides, tolerance: float) -> bool:
    """Whether the objective jumps up on the way into this piece."""
    here, piece = kinks.point, kinks.piece(sides)
    variables, graph = piece.variables, piece.graph
    here.nlp.workspace.counts.functions += 1
    slots = graph.evaluate(variables.start.clip(variables.lower, variables.upper))
    rise = slots[graph.outputs.first] - here.objective
    return bool(rise > ON * here.magnitudes.objective_terms + MARGIN * here.negligible(tolerance))
