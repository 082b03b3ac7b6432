"""One run of a method from one start, judged iterate by iterate."""

from dataclasses import replace

import numpy as np

from trustsolve.methods.iterate import Failure, Iterates
from trustsolve.result import Outcome
from trustsolve.termination.convergence import ConvergenceCheck, Termination
from trustsolve.termination.early_polish import EarlyPolish
from trustsolve.termination.optimality import MeasuredIterate, StoppingTest
from trustsolve.termination.verification import (
    fails_after_resizing,
    passes_without_polishing,
    polish_and_verify,
)

_OUTCOMES: dict[Failure, Outcome] = {
    Failure.STALLED: "stalled",
    Failure.INFEASIBLE: "infeasible",
    Failure.UNDEFINED: "undefined",
}


class Attempt:
    def __init__(self, number: int, iterates: Iterates, test: StoppingTest) -> None:
        self.number, self._iterates = number, iterates
        self.test, self.nlp = test, test.nlp
        self._early_polish = EarlyPolish(test)
        self.iterate_count = 0
        self.convergence: ConvergenceCheck | None = None
        """From the first iterate on."""
        self.outcome: Outcome | None = None
        """None until it has ended."""
        self.termination: Termination | None = None
        """None until it has ended, and also if it had no iterate."""
        self.unpolished: MeasuredIterate | None = None
        """The termination's point as the method left it."""

    @property
    def has_acceptable_point(self) -> bool:
        return bool(self.convergence and self.convergence.acceptable.point)

    @np.errstate(all="ignore")
    def advance(self) -> MeasuredIterate | None:
        """The next point for the log, or None if the method has given up.

        The convergence check may propose an end. That is checked with new sizes, then polished.
        """
        measured = self._next_iterate()
        if measured is None:
            return None
        if self.convergence is None:
            self.convergence = ConvergenceCheck(self.test.nlp, self.test.tolerance, measured)
        proposed = self.convergence.observe(measured)
        if proposed is None:
            return self._try_early_polish(measured, self.convergence) or measured
        self.convergence.acceptable.forget()  # either the attempt ends, or its sizes were wrong
        if self._fails_after_resizing(proposed):
            return measured
        termination = polish_and_verify(self.test, proposed, measured)
        self._end_with(termination, unpolished=proposed.point)
        is_this_iterate = proposed.point is measured  # else an earlier one was the best
        return termination.point if is_this_iterate else measured

    @np.errstate(all="ignore")
    def end(self, reason: Outcome) -> None:
        """Stop because the method has given up, or a limit is reached."""
        self.outcome = reason
        if self.convergence:
            proposed = self.convergence.conclude(reason)
            if self._fails_after_resizing(proposed):
                proposed = replace(proposed, outcome="stalled")
            termination = polish_and_verify(self.test, proposed, self.convergence.latest)
            self._end_with(termination, unpolished=proposed.point)

    def _next_iterate(self) -> MeasuredIterate | None:
        try:
            iterate = next(self._iterates)
        except StopIteration as stop:
            self.end(_OUTCOMES[stop.value])
            return None
        except (ArithmeticError, np.linalg.LinAlgError):  # numbers beyond what a double can hold
            self.end("stalled")
            return None
        iterate.attempt, self.iterate_count = self.number, self.iterate_count + 1
        return self.test.measure(iterate)

    def _try_early_polish(
        self, measured: MeasuredIterate, convergence: ConvergenceCheck
    ) -> MeasuredIterate | None:
        """The answer, if an early polish leads to a point that passes every test."""
        point = self._early_polish.from_point(measured)
        if not (
            point and convergence.is_exact(point) and passes_without_polishing(self.test, point)
        ):
            return None
        convergence.observe(point)
        self._end_with(Termination("optimal", point), unpolished=measured)
        return point

    def _fails_after_resizing(self, proposed: Termination) -> bool:
        """Size the variables again at an optimum, which may change all later measurements."""
        return proposed.outcome == "optimal" and fails_after_resizing(self.test, proposed.point)

    def _end_with(self, termination: Termination, unpolished: MeasuredIterate) -> None:
        self.termination, self.outcome = termination, termination.outcome
        self.unpolished = unpolished
        self._iterates.close()  # which frees the method's own arrays
