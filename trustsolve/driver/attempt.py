"""One run of a method from one start, judged iterate by iterate."""

from dataclasses import replace

import numpy as np

from trustsolve.methods.iterate import Failure, Iterates
from trustsolve.result import Outcome
from trustsolve.termination.convergence import ConvergenceCheck, Termination
from trustsolve.termination.early_polish import EarlyPolish
from trustsolve.termination.optimality import MeasuredIterate, StoppingTest
from trustsolve.termination.verification import fails_with_new_sizes, is_optimal_as_it_is, verify

_OUTCOMES: dict[Failure, Outcome] = {
    Failure.STALLED: "stalled",
    Failure.INFEASIBLE: "infeasible",
    Failure.UNDEFINED: "undefined",
}


class Attempt:
    def __init__(self, number: int, iterates: Iterates, test: StoppingTest) -> None:
        self.number, self._iterates = number, iterates
        self._test = test
        self._early_polish = EarlyPolish(test)
        self.length = 0
        """How many iterates it has had."""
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
        """The next point for the log, or None if the method has given up."""
        measured = self._next_iterate()
        if measured is None:
            return None
        if self.convergence is None:
            self.convergence = ConvergenceCheck(self._test.nlp, self._test.tolerance, measured)
        proposed = self.convergence.observe(measured)
        if proposed is None:
            return self._end_early(measured, self.convergence) or measured
        if self._is_false_optimum(proposed):
            self.convergence.acceptable.point = None
            return measured
        termination = verify(self._test, proposed, measured)
        self._end_with(termination, unpolished=proposed.point)
        return termination.point if proposed.point is measured else measured

    @np.errstate(all="ignore")
    def end(self, reason: Outcome) -> None:
        """Stop because the method has given up, or a limit is reached."""
        self.outcome = reason
        if self.convergence:
            proposed = self.convergence.conclude(reason)
            if self._is_false_optimum(proposed):
                proposed = replace(proposed, outcome="stalled")
            termination = verify(self._test, proposed, self.convergence.latest)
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
        iterate.attempt, self.length = self.number, self.length + 1
        return self._test.measure(iterate)

    def _end_early(
        self, measured: MeasuredIterate, convergence: ConvergenceCheck
    ) -> MeasuredIterate | None:
        """The answer, if an early polish leads to a point that passes every test."""
        point = self._early_polish.from_point(measured)
        if not (point and convergence.is_exact(point) and is_optimal_as_it_is(self._test, point)):
            return None
        convergence.observe(point)
        self._end_with(Termination("optimal", point), unpolished=measured)
        return point

    def _is_false_optimum(self, proposed: Termination) -> bool:
        return proposed.outcome == "optimal" and fails_with_new_sizes(self._test, proposed.point)

    def _end_with(self, termination: Termination, unpolished: MeasuredIterate) -> None:
        self.termination, self.outcome = termination, termination.outcome
        self.unpolished = unpolished
