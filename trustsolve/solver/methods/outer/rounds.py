"""The method of multipliers. In each round, a paper's algorithm minimizes a penalty function."""

import math
from collections.abc import Generator
from enum import Enum, auto
from itertools import count
from typing import Any

from trustsolve.arrays import dot, max_norm
from trustsolve.solver.methods.iterate import Iterate, Iterates, Round
from trustsolve.solver.methods.outer.augmented_lagrangian import AugmentedLagrangian
from trustsolve.solver.methods.shared.equality_iterate import EqualityIterate
from trustsolve.solver.methods.shared.options import PaperOptions
from trustsolve.solver.methods.shared.progress import Algorithm, Progress
from trustsolve.solver.methods.shared.units import Units, natural_units
from trustsolve.solver.nlp.evaluation import Derivatives

_ENOUGH_PROGRESS = 0.25  # unless a round cuts the violation to this fraction, the penalty grows
_GROWTH = 10.0
_LARGEST_PENALTY = 1e20
_ONLY_ROUNDING = 1e-10  # a violation, or a slope over the multipliers, that no penalty can lower
_SLOPE_PER_VIOLATION = 0.3  # a round ends at this slope, so early rounds are short
_RUNAWAY = 100  # times the first violation: the objective falls faster than the penalty rises
_ALONG_A_RAY = 1e-3  # of the variables: with less, they run away along the constraints
_FAR_CLOSER = 0.25
_OUTGROWN = 1e4  # the factor by which a unit must be off to be taken afresh
_BETWEEN_LOOKS = 100  # iterations, at the units
_MOST_RESCALINGS = 5
_MOST_IDLE_ROUNDS = 3


class _End(Enum):
    SOLVED = auto()
    STALLED = auto()
    RAN_AWAY = auto()
    COULD_NOT_BEGIN = auto()


class Rounds:
    def __init__(
        self,
        algorithm: Algorithm,
        options: PaperOptions,
        problem: AugmentedLagrangian,
        start: Derivatives,
    ) -> None:
        self._algorithm, self._options = algorithm, options
        self._rescalings_left = _MOST_RESCALINGS if options.units == "natural" else 0
        self._begin(problem, start)

    def _begin(self, problem: AugmentedLagrangian, start: Derivatives) -> None:
        self._problem = problem
        self._here = EqualityIterate.first(problem, start, start.point.x / problem.units.variables)
        self._curvature: Any = None
        self._violation = math.inf
        """The largest entry of V at the end of the latest round."""
        self._closest, self._least_excess = self._here, math.inf
        """The iterate that came closest to meeting all constraints, and how close."""

    def iterates(self) -> Iterates:
        idle = 0
        for number in count(1):
            before = self._violation
            end = yield from self._run(number)
            if end is _End.COULD_NOT_BEGIN:
                return
            is_too_weak = self._violation > max(_ENOUGH_PROGRESS * before, _ONLY_ROUNDING)
            self._prepare_next(end, _GROWTH if is_too_weak or end is _End.RAN_AWAY else 1.0)
            if end is not _End.RAN_AWAY:
                self._rescale_if_outgrown()
            idle = idle + 1 if end is _End.STALLED and self._violation <= _ONLY_ROUNDING else 0
            if idle >= _MOST_IDLE_ROUNDS or not self._problem.penalty <= _LARGEST_PENALTY:
                break

    def _run(self, number: int) -> Generator[Iterate, None, _End]:
        """One round. Unless it runs away, the next one can go on from its end."""
        problem, end, limit = self._problem, _End.COULD_NOT_BEGIN, 0.0
        steps = self._algorithm(self._here, self._options, self._curvature)
        for iteration, progress in enumerate(steps, start=1):
            here, trial, end = progress.iterate, progress.trial, _End.STALLED
            violation, residual = max_norm(problem.violations(here.values)), max_norm(here.residual)
            yield self._for_driver(progress, number)
            limit = limit or _RUNAWAY * max(1.0, violation, residual)
            if violation > max(limit, _ALONG_A_RAY * max_norm(here.x)):
                return _End.RAN_AWAY
            if (
                trial
                and trial.accepted
                and residual <= violation
                and self._is_level(here, violation)
            ):
                end = _End.SOLVED
                break
            if iteration % _BETWEEN_LOOKS == 0 and self._new_units(here):
                break
        if end is not _End.COULD_NOT_BEGIN:
            self._here, self._violation, self._curvature = here, violation, progress.curvature
        return end

    def _is_level(self, here: EqualityIterate, violation: float) -> bool:
        rounding = _ONLY_ROUNDING * self._problem.penalty * violation
        enough = max(_SLOPE_PER_VIOLATION * min(violation, 1.0), rounding)
        return max_norm(here.lagrangian_gradient) <= enough

    def _for_driver(self, progress: Progress, number: int) -> Iterate:
        iterate, excess = progress.for_driver(), self._problem.excess(progress.iterate.values)
        iterate.round = Round(number, self._problem.penalty)
        if excess < self._least_excess:
            self._closest, self._least_excess = progress.iterate, excess
        return iterate

    def _prepare_next(self, end: _End, growth: float) -> None:
        old, values = self._problem, self._here.values
        multipliers = old.multipliers if end is _End.RAN_AWAY else old.next_multipliers(values)
        self._problem = old.with_parameters(multipliers, old.penalty * growth)
        self._here = self._restated(self._here)
        if end is not _End.SOLVED:
            self._curvature = None
        if self._least_excess < _FAR_CLOSER * old.excess(values):
            self._go_back_if_lower()

    def _go_back_if_lower(self) -> None:
        """A weak penalty lets a design shrink to nothing, where no row has a slope to lead back.

        Lu & Zhang (Math. Program. 135, 2012) keep a feasible point for the same purpose.
        """
        closest = self._restated(self._closest)
        if self._merit(closest) < self._merit(self._here):
            self._here, self._curvature = closest, None

    def _rescale_if_outgrown(self) -> None:
        """Far from the start, one penalty no longer fits. The rounds then begin again from here."""
        if units := self._new_units(self._here):
            self._rescalings_left -= 1
            problem = self._problem.in_units(units, self._options.outer_penalty)
            self._begin(problem, self._here.slopes.source)

    def _new_units(self, here: EqualityIterate) -> Units | None:
        if not self._rescalings_left:
            return None
        units = natural_units(self._problem.nlp, here.slopes.source, self._problem.units)
        return units if units.factor_from(self._problem.units) > _OUTGROWN else None

    def _restated(self, iterate: EqualityIterate) -> EqualityIterate:
        return EqualityIterate.first(self._problem, iterate.slopes.source, iterate.x)

    def _merit(self, iterate: EqualityIterate) -> float:
        """With the kept rows penalized too."""
        return iterate.objective + self._problem.penalty / 2 * dot(
            iterate.residual, iterate.residual
        )
