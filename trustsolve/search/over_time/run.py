"""A problem with functions of time, on finer and finer meshes until its answer is accurate."""

import time
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from trustsolve.errors import shorten
from trustsolve.report.over_time import on_the_grid, with_extras_on_the_grid
from trustsolve.report.point import result_without_iterate
from trustsolve.result import Iteration, Outcome, Result, Seconds
from trustsolve.search.over_time.errors import Solution
from trustsolve.search.over_time.lines import given_start
from trustsolve.search.over_time.meshed import MeshRuns, Steps
from trustsolve.search.over_time.refinement import Refinement, Stop, roughly_refined
from trustsolve.search.over_time.robust import with_robust_loss
from trustsolve.search.over_time.starts import Starts
from trustsolve.solver.driver.task import Task

_STARTS_FOR_GLOBAL = 20
_BETTER = 1e-6
_NO_TIME = 1e-6  # of the span at the start
_UNCHECKED = " No integrator takes equations of a higher index, so only halving has checked it."
_EMPTY_SPAN = "No time passes at this optimum. If some should, give the free end a lower bound."
_NOT_DETERMINED = (
    "There is no objective, and the functions are not determined, so this is one solution of many. "
    "An equation or an initial condition may be missing."
)
_CAUSES = {
    Stop.TOO_MANY_INTERVALS: "The mesh has reached its limit",
    Stop.TOO_SHORT_INTERVALS: "Doubles allow no finer mesh",
    Stop.FAILED: "A finer mesh gave no optimum",
}
_REMEDIES = {
    "stalled": "Raise options.accuracy, shorten the span, or smooth what changes abruptly.",
    "time_limit": "Raise options.time_limit or options.accuracy.",
    "iteration_limit": "Raise options.max_iterations or options.accuracy.",
    "cancelled": "Start again from this point to go on.",
}


class TimeRun:
    """Used like a Run. Its log has the iterations on all meshes."""

    @np.errstate(all="ignore")
    def __init__(self, task: Task) -> None:
        self.task, self._runs = task, MeshRuns(task)
        self.latest_variables = task.problem.variables.start
        self._best: Solution | None = None
        """Of the starts, and at the end of all."""
        self._refinement: Refinement | None = None
        self._outcome: Outcome = "cancelled"
        self._cause = "Cancelled"

    def __iter__(self) -> Iterator[Iteration | None]:
        steps = np.errstate(all="ignore")(self._work().__next__)
        with suppress(StopIteration):
            while True:
                yield steps()

    @property
    def has_optimum(self) -> bool:
        return self._outcome == "optimal"

    @np.errstate(all="ignore")
    def result(self) -> Result:
        runs, seconds = self._runs, time.perf_counter() - self._runs.began
        error = self._refinement.error if self._refinement else None
        if not (best := self._latest_best() or runs.unfinished()):
            result = result_without_iterate(self.task, self._outcome, seconds)
            is_refused = self._outcome == "stalled"
            return result.model_copy(update={"message": self._cause}) if is_refused else result
        result = on_the_grid(best.collocation, best.result, best.x)
        fields = {
            "outcome": self._outcome,
            "message": self._message(best, error),
            "is_global": self.has_optimum and bool(runs.is_convex),
            "bound": None,
            "iterations": max(0, runs.rows - 1),
            "evaluations": runs.evaluations,
            "seconds": Seconds(compile=self.task.reading_seconds, solve=seconds),
            "discretization_error": None if error == np.inf else error,
            "warnings": [*result.warnings, *self._warnings(best)],
        }
        return result.model_copy(update=fields)

    @np.errstate(all="ignore")
    def with_extras(self, result: Result) -> Result:
        best = self._latest_best()
        assert best
        return with_extras_on_the_grid(self.task, best.collocation, best.x, best.result, result)

    def _latest_best(self) -> Solution | None:
        return self._refinement.optimum if self._refinement else self._best

    def _work(self) -> Steps[None]:
        runs, model = self._runs, self._runs.model
        if model.first_mesh.count > model.most_intervals / 2:
            limit = f"for equations of this size the limit is {model.most_intervals // 2:,}"
            needed = f"at least {model.first_mesh.count:,} intervals"
            return self._end("stalled", f"The inputs and the times need {needed}, and {limit}.")
        best = yield from runs.mended((yield from self._from_the_starts()))
        self._best = best = yield from with_robust_loss(runs, best)
        if not best.is_optimal:
            return self._fail(best)
        self._refinement = Refinement(runs, best)
        stop, failure = (yield from self._refinement.steps()), self._refinement.failure
        if stop is Stop.ACCURATE:
            self._outcome = "optimal"
        elif stop is Stop.FAILED and failure and self._verdict(failure) != "stalled":
            self._refinement = None
            self._fail(failure)
        else:
            self._end("stalled", _CAUSES.get(stop, ""))
        return None

    def _from_the_starts(self) -> Steps[Solution]:
        runs, options, best_rank = self._runs, self.task.options, None
        count = _STARTS_FOR_GLOBAL if options.seeks_global else options.starts
        for start in (starts := Starts(runs.model, options.seed, count)):
            found = yield from runs.from_start(start)
            refined = (yield from roughly_refined(runs, found)) if found.is_optimal else None
            is_sound = refined is not None and not self._has_empty_span(refined)
            found = refined or found
            starts.record(found if is_sound else None)
            if not best_rank or self._rank(found, is_sound) < best_rank:
                self._best, best_rank = found, self._rank(found, is_sound, _BETTER)
            if (is_sound and runs.is_convex) or runs.limit:
                break
        assert self._best
        return self._best

    def _rank(self, solution: Solution, is_sound: bool, margin: float = 0.0) -> tuple[float, ...]:
        result, sign = solution.result, self.task.problem.sign
        violation = np.inf if result.violation is None else result.violation
        value = np.inf if result.objective is None else sign * result.objective
        is_feasible = solution.is_optimal or violation <= self.task.options.tolerance
        flaws = not is_sound, not solution.is_optimal, 0.0 if is_feasible else violation
        return *flaws, value - margin * abs(value)

    def _has_empty_span(self, solution: Solution) -> bool:
        """If no time passes, nothing can change, and so that is often an optimum."""
        model = self._runs.model
        if not (model.timeline.has_free_end and solution.is_optimal):
            return False
        first = model.on(model.first_mesh)
        given = np.ptp(first.ends(given_start(first)))
        return bool(np.ptp(solution.collocation.ends(solution.x)) <= _NO_TIME * given)

    def _warnings(self, best: Solution) -> Iterator[str]:
        problem, model = best.collocation.problem, self._runs.model
        if self._has_empty_span(best):
            yield _EMPTY_SPAN
        is_open = problem.free[model.timeline.first :].sum() > np.sum(
            problem.row_lower == problem.row_upper
        )
        if is_open and not problem.graph.degrees(problem.free)[0]:
            yield _NOT_DETERMINED

    def _verdict(self, failure: Solution) -> Outcome:
        """Where a state turns a switch, a mesh may have no solution though the equations do."""
        outcome = failure.result.outcome
        is_doubtful = outcome == "infeasible" and failure.collocation.problem.graph.has_gates
        return "stalled" if is_doubtful or outcome == "iteration_limit" else outcome

    def _fail(self, failure: Solution) -> None:
        self._best = failure
        self._end(self._verdict(failure), "")

    def _end(self, outcome: Outcome, cause: str) -> None:
        self._outcome, self._cause = self._runs.limit or outcome, cause
        if self._outcome == "time_limit":
            self._cause = f"Stopped after {self.task.requested_seconds:g} s"
        elif self._outcome == "iteration_limit":
            self._cause = f"Stopped after {self.task.options.max_iterations} iterations"

    def _message(self, best: Solution, error: float | None) -> str:
        model, count, own = self._runs.model, best.collocation.mesh.count, best.result
        mesh = f"a mesh of {count:,} interval{'s' * (count > 1)}"
        size = "is not known yet" if error in (None, np.inf) else f"is estimated at {error:.0e}"
        if self.has_optimum:
            return f"{own.message} On {mesh}, the error {size}.{_UNCHECKED * (not model.equations)}"
        if best.is_optimal:
            worst = self._refinement.worst_time if self._refinement else None
            place = f"{shorten(model.timeline.name)} = {worst or 0:.6g}"
            return (
                f"{self._cause}. This is the optimum on {mesh}, but it is not verified to the "
                f"accuracy of {model.accuracy:g}: its error {size}"
                f"{f', and is largest near {place}' * (worst is not None)}. "
                f"{_REMEDIES[self._outcome]}"
            )
        if own.outcome == self._outcome and own.outcome in ("infeasible", "unbounded", "undefined"):
            return f"{own.message} This was found on {mesh}, and on coarser ones."
        is_met = own.violation is not None and own.violation <= self.task.options.tolerance
        return (
            f"{self._cause or 'No start led to a verified optimum'}. This is the best point so "
            f"far, on {mesh}, and it is {'feasible' if is_met else 'not feasible'}. Give starts "
            "and bounds for the variables, try options.starts, or smooth what changes abruptly."
        )
