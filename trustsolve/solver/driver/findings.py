"""Which question an attempt's points put to the certificate, and when."""

from typing import TypeAlias

import numpy as np

from trustsolve.options import ACCEPTABLE
from trustsolve.solver.certificate.guess import Guess, guess_from, on_all_rows
from trustsolve.solver.certificate.infeasibility import Infeasible, certify_infeasible
from trustsolve.solver.certificate.judge import certify
from trustsolve.solver.certificate.newton import Effort
from trustsolve.solver.certificate.point import KKTPoint
from trustsolve.solver.certificate.unboundedness import Unbounded, certify_unbounded
from trustsolve.solver.certificate.verdicts import Certified, LowerPoint, Undecided, Verdict
from trustsolve.solver.driver.attempt import Attempt, Measured, Signal
from trustsolve.solver.driver.forms import Forms

Finding: TypeAlias = Verdict | Infeasible | Unbounded

_EARLY_FAILURES = 2  # before convergence, the method's own steps are the better way on


@np.errstate(all="ignore")
def finding_on_the_way(attempt: Attempt, forms: Forms, effort: Effort) -> Finding | None:
    """None lets the attempt go on."""
    if not (attempt.latest and (signal := attempt.signal())):
        return None
    guess = guess_from(attempt.latest.point, forms.judged)
    if signal is Signal.RUNNING_AWAY:
        further = _further(attempt, guess.point, effort)
        return further if isinstance(further, Unbounded) else None
    if signal is Signal.STUCK:
        found = _infeasibility(attempt.latest, guess.point, effort)
        return found if isinstance(found, Infeasible) else None
    if signal is Signal.CLOSE:
        return _certified_early(guess, effort)
    if signal is Signal.WANDERING:
        verdict = certify(guess, effort)
        return verdict if isinstance(verdict, Certified) else None
    finding = _finding(guess, effort, is_last_chance=signal is Signal.IDLE)
    return None if isinstance(finding, Undecided) and finding.is_open else finding


@np.errstate(all="ignore")
def finding_at_the_end(attempt: Attempt, forms: Forms, effort: Effort) -> Finding:
    """For an attempt that has given up or used its budget."""
    if not (attempt.best and attempt.latest):
        return Undecided()
    best, latest, tolerance = attempt.best.point, attempt.latest.point, effort.tolerance
    guess = guess_from(latest, forms.judged)
    further = _further(attempt, guess.point, effort)
    if isinstance(further, Unbounded):
        return further
    if not attempt.has_ended:  # it may be wandering among equally good points
        return _certified_early(guess, effort) or further or Undecided()
    if min(best.violation, guess.point.violation) > ACCEPTABLE * tolerance:
        found = _infeasibility(attempt.latest, guess.point, effort)
        if not isinstance(found, Undecided):
            return found
    # The latest point has the better multipliers, so it is preferred unless it is clearly worse.
    if latest.violation > tolerance**0.5 or best.is_below(latest, tolerance**0.5):
        guess = guess_from(best, forms.judged)
    return _finding(guess, effort, is_last_chance=True)


def _certified_early(guess: Guess, effort: Effort) -> Certified | None:
    verdict = certify(guess, effort._replace(failures=_EARLY_FAILURES))
    return verdict if isinstance(verdict, Certified) else None


def _finding(guess: Guess, effort: Effort, is_last_chance: bool) -> Finding:
    verdict, loose = certify(guess, effort), ACCEPTABLE * effort.tolerance
    if isinstance(verdict, LowerPoint):
        return certify_unbounded(guess.point.x, verdict.point, effort) or verdict
    is_open = isinstance(verdict, Undecided) and verdict.is_open
    if is_open and is_last_chance and guess.point.violation <= loose:
        again = certify(guess, effort._replace(tolerance=loose))
        return again if isinstance(again, Certified) else verdict
    return verdict


def _infeasibility(latest: Measured, point: KKTPoint, effort: Effort) -> Finding:
    scales = on_all_rows(latest.point.nlp, latest.iterate.row_scales)[point.nlp.rows]
    return certify_infeasible(point, scales, effort)


def _further(attempt: Attempt, point: KKTPoint, effort: Effort) -> Finding | None:
    """What lies ahead on the way that the attempt is going."""
    if not (earlier := attempt.milestone()):
        return None
    return certify_unbounded(guess_from(earlier, point.nlp).point.x, point, effort)
