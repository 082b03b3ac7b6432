"""One run of a method from one start, judged iterate by iterate."""

from dataclasses import replace

import numpy as np

from trustsolve.analysis.saturation import plateau_of_violation
from trustsolve.methods.iterate import Failure, Iterates
from trustsolve.options import ACCEPTABLE
from trustsolve.result import Outcome
from trustsolve.termination.convergence import ConvergenceCheck, Termination
from trustsolve.termination.early_polish import EarlyPolish
from trustsolve.termination.optimality import MeasuredIterate, StoppingTest
from trustsolve.termination.plateau import plateau_at_minimum
from trustsolve.termination.polish import polish

_OUTCOMES: dict[Failure, Outcome] = {
    Failure.STALLED: "stalled",
    Failure.INFEASIBLE: "infeasible",
    Failure.UNDEFINED: "undefined",
}


class Attempt:
    def __init__(self, number: int, iterates: Iterates, test: StoppingTest) -> None:
        self.number, self._iterates = number, iterates
        self._test, self._nlp = test, test.nlp
        self._early_polish = EarlyPolish(test)
        self.length = 0
        self.convergence: ConvergenceCheck | None = None
        """From the first iterate on."""
        self.outcome: Outcome | None = None
        self.termination: Termination | None = None
        """None until it has ended, and also if it had no iterate."""
        self.unpolished: MeasuredIterate | None = None
        """The verdict's point as the method left it."""

    @property
    def has_acceptable_point(self) -> bool:
        return bool(self.convergence and self.convergence.acceptable.point)

    @np.errstate(all="ignore")
    def advance(self) -> MeasuredIterate | None:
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
        measured = self._test.measure(iterate)
        convergence = self.convergence = self.convergence or ConvergenceCheck(
            self._nlp, self._test.tolerance, measured
        )
        if not (termination := convergence.observe(measured)):
            return self._end_by_shortcut(measured, convergence) or measured
        if self._fails_with_new_sizes(termination):
            convergence.acceptable.point = None
            return measured
        settled = self._settle(termination, convergence)
        return settled.point if termination.point is measured else measured

    @np.errstate(all="ignore")
    def end(self, reason: Outcome) -> None:
        self.outcome = reason
        if self.convergence:
            termination = self.convergence.conclude(reason)
            if self._fails_with_new_sizes(termination):
                termination = replace(termination, outcome="stalled")
            self._settle(termination, self.convergence)

    def _end_by_shortcut(
        self, measured: MeasuredIterate, convergence: ConvergenceCheck
    ) -> MeasuredIterate | None:
        """The answer, if there is a shortcut to a point that passes every test."""
        point = self._early_polish.from_point(measured)
        if not (point and convergence.is_exact(point)):
            return None
        termination = Termination("optimal", point)
        if self._fails_with_new_sizes(termination):
            return None
        if plateau_at_minimum(self._nlp, point) is not None:
            return None
        convergence.observe(point)
        self.unpolished, self.termination, self.outcome = measured, termination, "optimal"
        return point

    def _fails_with_new_sizes(self, termination: Termination) -> bool:
        """Whether an optimum passed only because the start made some variables look tiny."""
        nlp, iterate = self._nlp, termination.point.iterate
        if not (termination.outcome == "optimal" and nlp.has_objective):
            return False
        if not nlp.enlarge_sizes(iterate.derivatives, iterate.multipliers):
            return False
        again = replace(
            iterate, derivatives=replace(iterate.derivatives, magnitudes=None), next_step=None
        )
        return self._test.measure(again).error > ACCEPTABLE * self._test.tolerance

    def _settle(self, termination: Termination, convergence: ConvergenceCheck) -> Termination:
        """End with this verdict, unless the finish or a plateau says otherwise."""
        found = self.unpolished = termination.point
        if termination.outcome in ("optimal", "stalled"):
            termination = self._after_polish(termination)
        plateau = None
        if termination.outcome == "infeasible":
            plateau = plateau_of_violation(self._nlp, convergence.latest.iterate.derivatives)
        elif termination.outcome == "optimal" and self._nlp.has_objective:
            plateau = plateau_at_minimum(self._nlp, found)
        if plateau is not None:
            termination = Termination("stalled", found, plateau)
        self.termination, self.outcome = termination, termination.outcome
        return termination

    def _after_polish(self, termination: Termination) -> Termination:
        """The finish can confirm a stall that only rounding caused, or fail to confirm a doubt."""
        found, tolerance = termination.point, self._test.tolerance
        is_stall = termination.outcome == "stalled"
        if is_stall and (not found.is_feasible or found.iterate.may_be_saddle):
            return termination
        point = polish(self._test, found)
        if is_stall:
            is_same = point is not found and not point.is_below(found, tolerance)
            is_confirmed = (
                is_same
                and point.error <= tolerance
                and not self._fails_with_new_sizes(Termination("optimal", point))
            )
        else:
            is_doubtful = point.error > tolerance and point.remaining_gain > ACCEPTABLE * tolerance
            is_confirmed = bool(point.iterate.next_step) or not is_doubtful
        return Termination("optimal", point) if is_confirmed else Termination("stalled", found)
