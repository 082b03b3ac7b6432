"""One run of a method from one start, judged iterate by iterate."""

from dataclasses import replace

import numpy as np

from trustsolve.analysis.saturation import plateau_of_violation
from trustsolve.methods.iterate import Ending, Iterates
from trustsolve.options import NEAR
from trustsolve.result import Outcome
from trustsolve.termination.convergence import Judge, Verdict
from trustsolve.termination.early_polish import Shortcut
from trustsolve.termination.optimality import Judged, StoppingTest
from trustsolve.termination.plateau import plateau_at_minimum
from trustsolve.termination.polish import finish

_OUTCOMES: dict[Ending, Outcome] = {
    Ending.STALLED: "stalled",
    Ending.INFEASIBLE: "infeasible",
    Ending.UNDEFINED: "undefined",
}


class Attempt:
    def __init__(self, number: int, iterates: Iterates, test: StoppingTest) -> None:
        self.number, self._iterates = number, iterates
        self._test, self._nlp = test, test.nlp
        self._shortcut = Shortcut(test)
        self.length = 0
        self.judge: Judge | None = None
        """From the first iterate on."""
        self.ending: Outcome | None = None
        self.verdict: Verdict | None = None
        """None until it has ended, and also if it had no iterate."""
        self.before_finish: Judged | None = None
        """The verdict's point as the method left it."""

    @property
    def is_nearly_there(self) -> bool:
        return bool(self.judge and self.judge.candidate.point)

    @np.errstate(all="ignore")
    def advance(self) -> Judged | None:
        """The next point for the log, or None if the method has given up."""
        try:
            iterate = next(self._iterates)
        except StopIteration as stop:
            self.end(_OUTCOMES[stop.value])
            return None
        except (ArithmeticError, np.linalg.LinAlgError):  # numbers beyond what a double can hold
            self.end("stalled")
            return None
        iterate.attempt, self.length = self.number, self.length + 1
        judged = self._test.measure(iterate)
        judge = self.judge = self.judge or Judge(self._nlp, self._test.tolerance, judged)
        if not (verdict := judge.consider(judged)):
            return self._end_by_shortcut(judged, judge) or judged
        if self._fails_with_new_sizes(verdict):
            judge.candidate.point = None
            return judged
        settled = self._settle(verdict, judge)
        return settled.point if verdict.point is judged else judged

    @np.errstate(all="ignore")
    def end(self, reason: Outcome) -> None:
        self.ending = reason
        if self.judge:
            verdict = self.judge.conclude(reason)
            if self._fails_with_new_sizes(verdict):
                verdict = replace(verdict, outcome="stalled")
            self._settle(verdict, self.judge)

    def _end_by_shortcut(self, judged: Judged, judge: Judge) -> Judged | None:
        """The answer, if there is a shortcut to a point that passes every test."""
        point = self._shortcut.from_point(judged)
        if not (point and judge.is_exact(point)):
            return None
        verdict = Verdict("optimal", point)
        if self._fails_with_new_sizes(verdict):
            return None
        if plateau_at_minimum(self._nlp, point) is not None:
            return None
        judge.consider(point)
        self.before_finish, self.verdict, self.ending = judged, verdict, "optimal"
        return point

    def _fails_with_new_sizes(self, verdict: Verdict) -> bool:
        """Whether an optimum passed only because the start made some variables look tiny."""
        nlp, iterate = self._nlp, verdict.point.iterate
        if not (verdict.outcome == "optimal" and nlp.has_objective):
            return False
        if not nlp.enlarge_sizes(iterate.derivatives, iterate.multipliers):
            return False
        again = replace(
            iterate, derivatives=replace(iterate.derivatives, magnitudes=None), next_step=None
        )
        return self._test.measure(again).error > NEAR * self._test.tolerance

    def _settle(self, verdict: Verdict, judge: Judge) -> Verdict:
        """End with this verdict, unless the finish or a plateau says otherwise."""
        found = self.before_finish = verdict.point
        if verdict.outcome in ("optimal", "stalled"):
            verdict = self._after_finish(verdict)
        plateau = None
        if verdict.outcome == "infeasible":
            plateau = plateau_of_violation(self._nlp, judge.latest.iterate.derivatives)
        elif verdict.outcome == "optimal" and self._nlp.has_objective:
            plateau = plateau_at_minimum(self._nlp, found)
        if plateau is not None:
            verdict = Verdict("stalled", found, plateau)
        self.verdict, self.ending = verdict, verdict.outcome
        return verdict

    def _after_finish(self, verdict: Verdict) -> Verdict:
        """The finish can confirm a stall that only rounding caused, or fail to confirm a doubt."""
        found, tolerance = verdict.point, self._test.tolerance
        is_stall = verdict.outcome == "stalled"
        if is_stall and (found.violation > NEAR * tolerance or found.iterate.may_be_saddle):
            return verdict
        point = finish(self._test, found)
        if is_stall:
            is_same = point is not found and not point.is_below(found, tolerance)
            is_confirmed = (
                is_same
                and point.error <= tolerance
                and not self._fails_with_new_sizes(Verdict("optimal", point))
            )
        else:
            is_doubtful = point.error > tolerance and point.unfinished > NEAR * tolerance
            is_confirmed = bool(point.iterate.next_step) or not is_doubtful
        return Verdict("optimal", point) if is_confirmed else Verdict("stalled", found)
