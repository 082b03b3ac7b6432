"""The one loop of a run: take a candidate, solve it, have it judged, and keep the best point.

Whatever else happens only adds candidates. A lower point adds a restart from there, a kink adds
smooth pieces, and the failure of the first attempt adds `auto`'s retries.
"""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from trustsolve.memory import cached_property
from trustsolve.options import ACCEPTABLE, Options
from trustsolve.result import Outcome
from trustsolve.solver.certificate.guess import guess_from
from trustsolve.solver.certificate.infeasibility import Infeasible
from trustsolve.solver.certificate.newton import Effort
from trustsolve.solver.certificate.point import KKTPoint
from trustsolve.solver.certificate.unboundedness import Unbounded
from trustsolve.solver.certificate.verdicts import Certified, Reason, Undecided
from trustsolve.solver.driver.attempt import Attempt, Candidate, Measured, rank
from trustsolve.solver.driver.candidates import SLOW_AFTER, Candidates
from trustsolve.solver.driver.continuation import continued
from trustsolve.solver.driver.findings import Finding, finding_at_the_end, finding_on_the_way
from trustsolve.solver.driver.forms import Forms
from trustsolve.solver.methods.iterate import Iterate, Round
from trustsolve.solver.methods.method import Method
from trustsolve.solver.nlp.violation import ROUNDING

_MOST_ATTEMPTS = 60
_CLEARLY = 1e-3  # of the objective: a point this much lower discredits another attempt's optimum


class Ending(NamedTuple):
    outcome: Outcome
    measured: Measured
    finding: Finding


class Schedule:
    """Iterating over it runs the attempts, and gives a point for each row of the log."""

    def __init__(
        self, forms: Forms, method: Method, options: Options, deadline: float, is_convex: bool
    ) -> None:
        self._forms, self._options, self._tolerance = forms, options, options.tolerance
        self._candidates = Candidates(forms, method, options, deadline)
        self._effort = Effort(options.tolerance, deadline=deadline)
        self._has_convex_rows = is_convex or forms.statement.has_linear_rows
        self.first: Attempt | None = None
        self._leader: Attempt | None = None
        self._current: Attempt | None = None
        self._answer: Ending | None = None
        self._infeasible: Ending | None = None
        self._best: Ending | None = None
        """Of the attempts that have ended or paused, in the judged form. The leader found it."""
        self._limit: Outcome | None = None
        self._last_restart = (np.inf, np.inf)
        self.attempts, self.logged = 1, 0
        self.last_round: Round | None = None
        self._may_continue = method.is_retried and options.max_iterations > 0

    @cached_property
    @np.errstate(all="ignore")
    def continuation(self) -> tuple[KKTPoint, Certified] | None:
        """A warm start, and the minimum that Newton's steps reach from it. Only `auto` tries."""
        start = self._forms.warm_start() if self._may_continue else None
        verdict = start and continued(start, self._effort)
        return (start, verdict) if start and verdict else None

    def __iter__(self) -> Iterator[Measured]:
        if self.continuation:
            start, verdict = self.continuation
            self.logged = 1
            yield _without_a_step(start, np.nan)
            answer = _without_a_step(verdict.point, verdict.optimality)
            self.logged, self._answer = 2, Ending("optimal", answer, verdict)
            yield answer
            return
        plan = self._plan()
        restarts: Iterator[Candidate] = iter(())
        while not (self._answer or self._limit):
            with np.errstate(all="ignore"):
                attempt = next(restarts, None) or next(plan, None)
            if attempt is None or self._is_at_a_limit():
                return
            if isinstance(attempt, Candidate):
                self.attempts += 1
                attempt = Attempt(self.attempts, attempt, self._options)
            finding = yield from self._advance(attempt)
            if (lower := self._record(attempt, finding)) and self.attempts < _MOST_ATTEMPTS:
                restarts = self._candidates.restarts(lower)
            if attempt.has_ended or attempt not in (self.first, self._leader):
                attempt.close()

    def _plan(self) -> Iterator[Candidate | Attempt]:
        """The first attempt is paused for the others, and goes on if none of them succeeds."""
        self.first = self._leader = first = Attempt(1, self._candidates.first(), self._options)
        yield first
        while self._best:
            if self._forms.has_calls:
                yield from self._candidates.for_calls(lambda: self.ending().measured.point)
            else:
                yield from self._candidates.other_forms(self._best.measured.point)
            if first.has_ended or first.budget >= SLOW_AFTER:
                if not (self._infeasible and self._has_convex_rows):
                    yield from self._candidates.retries(is_first_paused=not first.has_ended)
                break
            first.budget *= 3
            yield first
        for paused in first, self._leader:
            if paused and not paused.has_ended:
                paused.budget = np.inf
                yield paused

    def _is_at_a_limit(self) -> bool:
        if self.logged > self._options.max_iterations:
            self._limit = "iteration_limit"
        elif self.logged and self._effort.is_out_of_time:
            self._limit = "time_limit"
        return self._limit is not None

    def _advance(self, attempt: Attempt) -> Generator[Measured, None, Finding]:
        """Until there is a finding that ends it, it gives up, or a budget is used up."""
        self._current = attempt
        while attempt.count < attempt.budget and not self._is_at_a_limit() and attempt.advance():
            finding = finding_on_the_way(attempt, self._forms, self._effort)
            yield self._row(attempt, finding)
            if finding:
                attempt.has_ended = True
                return finding
        if self._limit:
            return Undecided()
        finding = finding_at_the_end(attempt, self._forms, self._effort)
        if isinstance(finding, Certified):  # the log ends at the answer
            yield self._row(attempt, finding)
        return finding

    def _row(self, attempt: Attempt, finding: Finding | None) -> Measured:
        assert attempt.latest
        self.logged, self.last_round = self.logged + 1, attempt.latest.iterate.round
        return _at(attempt.latest, finding) if isinstance(finding, Certified) else attempt.latest

    @np.errstate(all="ignore")
    def _record(self, attempt: Attempt, finding: Finding) -> KKTPoint | None:
        """Returns the point to start again from, if there is one."""
        if not attempt.best:
            return None
        own, before = self._judged(attempt.best), self._best and self._best.measured.point
        self._keep(attempt, own, finding)
        if isinstance(finding, Undecided):  # a piece has gone as far as its sides allow
            is_piece = attempt.nlp.problem.auxiliaries is not None and attempt is not self.first
            is_lower = before and own.point.is_below(before, _CLEARLY)
            return own.point if is_piece and is_lower else None
        found = _at(own, finding)
        if isinstance(finding, Unbounded):
            self._answer = Ending("unbounded", found, finding)
        elif isinstance(finding, Infeasible):
            if not self._infeasible or self._rank(found) < self._rank(self._infeasible.measured):
                self._infeasible = Ending("infeasible", found, finding)
        elif isinstance(finding, Certified):
            if not (before and before.is_below(self._judged(found).point, _CLEARLY)):
                self._answer = Ending("optimal", found, finding)
        else:
            self._keep(attempt, found, Undecided())
            if self._rank(found) < self._last_restart:
                self._last_restart = self._rank(found)
                return finding.point
        return None

    def _keep(self, attempt: Attempt, measured: Measured, finding: Finding) -> None:
        if not self._best or self._rank(measured) <= self._rank(self._best.measured):
            self._best, self._leader = Ending("stalled", measured, finding), attempt

    def _rank(self, measured: Measured) -> tuple[float, float]:
        return rank(measured.point, self._tolerance)

    def _judged(self, measured: Measured) -> Measured:
        return measured._replace(point=guess_from(measured.point, self._forms.judged).point)

    @np.errstate(all="ignore")
    def ending(self) -> Ending:
        """How the run ends if nothing more is tried."""
        if self._answer:
            return self._answer
        found = [self._best.measured] if self._best else []
        found += [self._judged(self._current.best)] if self._current and self._current.best else []
        best = min(found or [self._start()], key=self._rank)
        if self._infeasible and not self._contradicts(best.point, self._infeasible.measured.point):
            return self._infeasible._replace(measured=best)
        if not self._best:
            return Ending(self._limit or "undefined", best, Undecided())
        is_cut_short = self._best.finding == Undecided(Reason.OUT_OF_TIME)
        outcome = self._limit or ("time_limit" if is_cut_short else "stalled")
        return Ending(outcome, best, self._best.finding)

    def _contradicts(self, point: KKTPoint, least_violated: KKTPoint) -> bool:
        """Whether the point shows that a local minimum of the violation is a poor one."""
        gains, rounding = least_violated.excess - point.excess, ROUNDING * point.magnitudes.rows
        dominates = (gains >= -rounding).all() and (gains > ACCEPTABLE * rounding).any()
        return point.violation <= self._tolerance or bool(dominates and not self._has_convex_rows)

    def _start(self) -> Measured:
        judged = self._forms.judged
        start = KKTPoint(judged, judged.at_start(), np.zeros(judged.row_count))
        return _without_a_step(start, np.nan)


def _without_a_step(point: KKTPoint, optimality: float) -> Measured:
    iterate = Iterate(point.derivatives, point.y, np.nan, None, np.zeros(0))
    return Measured(point, optimality, iterate, 1)


def _at(measured: Measured, finding: Finding) -> Measured:
    """The row, with the point of the finding in its place."""
    assert not isinstance(finding, Undecided)
    optimality = finding.optimality if isinstance(finding, Certified) else measured.optimality
    return measured._replace(point=finding.point, optimality=optimality)
