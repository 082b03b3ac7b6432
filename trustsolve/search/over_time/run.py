"""A problem with functions of time, on finer and finer meshes until its answer is accurate."""

import time
from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import TypeAlias, TypeVar

import numpy as np

from trustsolve.arrays import Vector, largest
from trustsolve.dynamics.collocation import Collocation
from trustsolve.dynamics.mesh import Mesh
from trustsolve.problem.losses import LOSSES
from trustsolve.problem.problem import Problem
from trustsolve.report.over_time import on_the_grid, with_extras_on_the_grid
from trustsolve.report.point import result_without_iterate
from trustsolve.report.shapes import flattened, listed, row_multipliers
from trustsolve.result import Evaluations, Iteration, Outcome, Result, Seconds
from trustsolve.search.fits.robust import scale_of
from trustsolve.search.global_search.run import SearchRun
from trustsolve.search.over_time import errors
from trustsolve.search.over_time.errors import Solution
from trustsolve.search.over_time.lines import given_start
from trustsolve.search.over_time.model import Model
from trustsolve.search.over_time.starts import Start, Starts
from trustsolve.search.over_time.tether import tethered
from trustsolve.search.run import Run
from trustsolve.solver.certificate.verdicts import Certified
from trustsolve.solver.driver.task import Task

_Found = TypeVar("_Found")
Steps: TypeAlias = Generator[Iteration | None, None, _Found]

_TRIAL, _ITERATIONS = 150, 500  # for one start, and for one mesh
_STARTS_FOR_GLOBAL = 20
_MOST_SPLITS = 8  # for the controls' sake, between two comparisons
_MOST_SETBACKS = 2  # finer meshes on which a failure is tried again
_ROUGH = 0.3  # times the root of the accuracy, since the objective is flat in a control's error
_TETHERED, _LOOSE = 50, 1e-4  # the iterations and the tolerance of a tethered problem
_GENTLY = 1.0, 30.0
_ROUGH_ROUNDS, _TRUSTED = 3, 1e-2
_NO_TIME = 1e-6  # of the span at the start
_STILL = 0.01
_BETTER = 1e-6
_MOST_SCALES, _SETTLED_SCALE = 10, 0.01


class TimeRun:
    """Used like a Run. Its log has the iterations on all meshes."""

    def __init__(self, task: Task) -> None:
        self.task, self._began = task, time.perf_counter()
        self.latest_variables = task.problem.variables.start
        deadline = self._began + task.options.time_limit
        with np.errstate(all="ignore"):
            self._model = Model(task.problem, task.options.accuracy, deadline)
        self._best: Solution | None = None
        self._running: tuple[Collocation, Run | SearchRun] | None = None
        self._finished: list[Result] = []
        self._is_convex: bool | None = None
        self._rows = 0
        self._error: float | None = None
        """The latest estimate for the best solution, or for one on a coarser mesh."""
        self._outcome: Outcome = "cancelled"
        self._cause = "Cancelled"

    def __iter__(self) -> Iterator[Iteration | None]:
        steps = self._work()
        while True:
            with np.errstate(all="ignore"):
                row = next(steps, False)
            if row is False:
                return
            yield row  # type: ignore[misc]

    @property
    def has_optimum(self) -> bool:
        return self._outcome == "optimal"

    @np.errstate(all="ignore")
    def result(self) -> Result:
        seconds = time.perf_counter() - self._began
        if not (best := self._best or (self._running and self._solution(*self._running))):
            result = result_without_iterate(self.task, self._outcome, seconds)
            is_refused = self._outcome == "stalled"
            return result.model_copy(update={"message": self._cause}) if is_refused else result
        counts = {
            k: sum(r.evaluations[k] for r in self._finished) for k in Evaluations.model_fields
        }
        fields = {
            "outcome": self._outcome,
            "message": self._message(best),
            "is_global": best.result.is_global and self.has_optimum and self._is_convex is True,
            "iterations": max(0, self._rows - 1),
            "evaluations": Evaluations(**counts),
            "seconds": Seconds(compile=self.task.reading_seconds, solve=seconds),
            "discretization_error": self._error if self._error != np.inf else None,
        }
        return on_the_grid(best.collocation, best.result, best.x).model_copy(update=fields)

    @np.errstate(all="ignore")
    def with_extras(self, result: Result) -> Result:
        best = self._best
        assert best
        return with_extras_on_the_grid(self.task, best.collocation, best.x, best.result, result)

    def _work(self) -> Steps[None]:
        model = self._model
        if model.first_mesh.count > model.most_intervals / 2:
            limit = f"for equations of this size the limit is {model.most_intervals // 2:,}"
            needed = f"at least {model.first_mesh.count:,} intervals"
            return self._end("stalled", f"The inputs and the times need {needed}, and {limit}.")
        solution = yield from self._from_the_starts()
        solution = solution and (yield from self._mended(solution))
        if solution and solution.is_optimal and model.problem.fitting:
            solution = yield from self._with_robust_loss(solution)
        if solution and solution.is_optimal:
            solution = yield from self._refined(solution)
        if self._outcome == "cancelled" and not self._is_at_a_limit():
            assert solution
            self._best, self._error = solution, None
            self._end(solution.result.outcome.replace("iteration_limit", "stalled"), "")  # type: ignore[arg-type]

    def _from_the_starts(self) -> Steps[Solution | None]:
        options = self.task.options
        count = _STARTS_FOR_GLOBAL if options.seeks_global else options.starts
        for start in (starts := Starts(self._model, options.seed, count)):
            found = yield from self._roughly_refined((yield from self._tried(start)))
            is_sound = found.is_optimal and not self._is_doubtful(found)
            starts.record(found if is_sound else None)
            if not self._best or self._rank(found) < self._rank(self._best, _BETTER):
                self._best = found
            if (is_sound and self._is_convex) or self._is_at_a_limit():
                break
        return self._best

    def _tried(self, start: Start) -> Steps[Solution]:
        model, collocation, x = self._model, start.collocation, start.x
        for pull in start.pulls:
            sizes = model.sizes(collocation, x)
            problem = tethered(
                model.prepared(collocation, x), collocation.layout.owners, sizes, pull
            )
            run = Run(self._task(problem, _TETHERED, _LOOSE), is_convex=False)
            yield from (None for _ in run)
            x = run.best_variables()
        return (yield from self._solved(start._replace(x=x), _TRIAL))

    def _roughly_refined(self, solution: Solution) -> Steps[Solution]:
        """An optimum that lives on the errors of a coarse mesh must not beat a true one."""
        for _ in range(_ROUGH_ROUNDS if self._model.has_controls and not self._is_convex else 0):
            if not solution.is_optimal or self._is_at_a_limit():
                break
            mesh = solution.collocation.mesh
            excess = errors.against_lsoda(self._model, solution) / _TRUSTED
            finer = mesh.split(errors.pieces_for(excess, mesh.degree + 1))
            if finer.count == mesh.count or not self._allows(finer):
                break
            solution = yield from self._on(finer, solution)
        return solution

    def _is_doubtful(self, solution: Solution) -> bool:
        """If no time passes, nothing can change, and so that is often an optimum."""
        if not self._model.timeline.has_free_end:
            return False
        first = self._model.on(self._model.first_mesh)
        given = np.ptp(first.ends(given_start(first)))
        return bool(np.ptp(solution.collocation.ends(solution.x)) <= _NO_TIME * given)

    def _mended(self, solution: Solution) -> Steps[Solution]:
        """A coarse mesh can be infeasible or unbounded where the problem is not."""
        for _ in range(_MOST_SETBACKS):
            mesh = solution.collocation.mesh.split(2)
            if solution.is_optimal or self._is_at_a_limit() or not self._allows(mesh):
                break
            solution = yield from self._solved(self._moved(solution, mesh), _ITERATIONS)
        return solution

    def _refined(self, solution: Solution) -> Steps[Solution]:
        """Splits where the errors are, and then compares with a mesh of half the widths."""
        model, accuracy, strictness, splits = self._model, self._model.accuracy, 1.0, 0
        coarse: Solution | None = None
        before, is_still = None, False
        while solution.is_optimal:
            self._best, mesh = solution, solution.collocation.mesh
            change = self._change(coarse, solution) if coarse else np.inf
            is_checked = change <= accuracy and solution.is_isolated and not model.has_controls
            local = np.zeros(1) if is_checked else errors.against_lsoda(model, solution)
            if largest(local) <= accuracy and errors.leaves_bounds(model, solution):
                model.kept_bounds = np.zeros((2, len(solution.sizes)), bool)
            local = np.maximum(local, errors.violations(model, solution))
            if model.is_late():
                break
            if coarse or self._error is None or largest(local) > self._error:
                self._error = max(change if coarse else 0.0, largest(local))
            if coarse and max(change, largest(local)) <= accuracy:
                self._end("optimal", "")
                break
            if coarse:
                strictness, splits = strictness * 2, 0
            pieces = errors.pieces_for(local / accuracy, mesh.degree + 1)
            if before and errors.change_of_objective(model, before, solution) < _STILL * accuracy:
                is_still = not solution.is_isolated  # then the controls need not settle
            if model.has_controls and splits < _MOST_SPLITS and not is_still:
                excess = errors.roughness(model, solution) * strictness / (_ROUGH * accuracy**0.5)
                pieces, splits = np.maximum(pieces, errors.pieces_for(excess, 2)), splits + 1
            finer, coarse = mesh.split(pieces), None
            if finer.count == mesh.count:
                finer, coarse = mesh.split(2), solution
            is_stuck = coarse and largest(local) > accuracy
            if is_stuck or not self._allows(finer):
                self._end("stalled", self._where_it_is_hard(solution, local, bool(is_stuck)))
                break
            if self._is_at_a_limit():
                break
            before, solution = solution, (yield from self._on(finer, solution))
            solution = yield from self._mended(solution)
            if solution.collocation.mesh is not finer:
                coarse = None
        return solution

    def _on(self, mesh: Mesh, earlier: Solution) -> Steps[Solution]:
        start = self._moved(earlier, mesh)
        y = earlier.collocation.carried_multipliers(earlier.y, start.collocation)
        found = yield from self._solved(start, _TRIAL, y)
        if not (found.is_optimal or self._is_at_a_limit()):
            found = yield from self._tried(start._replace(pulls=_GENTLY))
        return found

    def _with_robust_loss(self, solution: Solution) -> Steps[Solution]:
        """Its scale is found from the residuals, and those from the fit with that scale."""
        fitting, scale = self._model.problem.fitting, 0.0
        assert fitting
        centred = fitting.weights * (fitting.observed - fitting.observed.mean())
        spread, is_live = np.array([centred @ centred]), np.ones((1, len(centred)), bool)
        for _ in range(_MOST_SCALES if fitting.loss else 0):
            problem, loss = solution.collocation.problem, LOSSES[fitting.loss or "huber"]
            assert problem.fitting
            misfits = problem.graph.evaluate(solution.x)[problem.fitting.differences]
            rank = int(problem.free[: self._model.timeline.first].sum())
            found = float(
                scale_of((fitting.weights * misfits)[None], is_live, rank, loss, spread)[0]
            )
            if scale and not abs(found / scale - 1) > _SETTLED_SCALE:
                break
            scale = found if 0 < found * found < np.inf else 1.0
            robust = replace(fitting.with_scale(scale), warnings=self.task.problem.warnings)
            self._model = Model(robust, self._model.accuracy, self._model.deadline)
            start = Start(self._model.on(solution.collocation.mesh), solution.x, True)
            if not (solution := (yield from self._solved(start, _ITERATIONS))).is_optimal:
                break
        return solution

    def _change(self, coarse: Solution, fine: Solution) -> float:
        """Where other points are just as good, only the objective must agree."""
        model = self._model
        changes = [errors.change_of_objective(model, coarse, fine)]
        if fine.is_isolated or not model.equations:
            changes.append(errors.change_of_constants(model, coarse, fine))
        if (fine.is_isolated and not model.has_controls) or not model.equations:
            changes.append(errors.change_of_functions(model, coarse, fine))
        return max(changes)

    def _moved(self, solution: Solution, mesh: Mesh) -> Start:
        collocation = self._model.on(mesh)
        return Start(
            collocation, solution.collocation.layout.carried(solution.x, collocation.layout)
        )

    def _solved(self, start: Start, iterations: int, y: Vector | None = None) -> Steps[Solution]:
        options, collocation = self.task.options, start.collocation
        problem = self._model.prepared(collocation, start.x)
        y = np.zeros(len(problem.row_lower)) if y is None and start.is_close else y
        tolerance = min(options.tolerance, options.accuracy / 100)
        task = self._task(replace(problem, start_multipliers=y), iterations, tolerance)
        run = SearchRun(task) if problem.is_discrete else Run(task, is_convex=self._is_convex)
        if isinstance(run, Run):
            run.seeks_a_vertex = False  # at one, controls would chatter
        self._running, self._is_convex = (collocation, run), isinstance(run, Run) and run.is_convex
        for row in run:
            if row:
                row.iteration, row.intervals, self._rows = (
                    self._rows,
                    start.collocation.mesh.count,
                    self._rows + 1,
                )
                row.seconds = time.perf_counter() - self._began
                constants = run.latest_variables[: self._model.timeline.first]
                row.point = listed(constants) if options.log_points else None
            yield row
        solution, self._running = self._solution(collocation, run), None
        self._finished.append(
            solution.result.model_copy(update={"variables": {}, "constraints": []})
        )
        return solution

    def _task(self, problem: Problem, iterations: int, tolerance: float) -> Task:
        options = self.task.options
        changes = {
            "max_iterations": max(0, min(iterations, options.max_iterations - self._rows)),
            "time_limit": max(self._model.deadline - time.perf_counter(), 1e-9),
            "tolerance": tolerance,
            "global": False,
        }
        own = options.model_copy(update=changes)
        return replace(self.task, problem=problem, options=own, varied=None)

    def _solution(self, collocation: Collocation, run: Run | SearchRun) -> Solution:
        result, problem = run.result(), collocation.problem
        x = np.nan_to_num(flattened(problem.variables.blocks, result.variables))
        y = np.zeros(len(problem.row_lower))
        if not problem.choices:
            y = np.nan_to_num(row_multipliers(problem, result.constraints))
        finding = run.ending().finding if isinstance(run, Run) else None
        is_isolated = not isinstance(finding, Certified) or finding.is_isolated
        return Solution(collocation, result, x, y, is_isolated, self._model.sizes(collocation, x))

    def _rank(self, solution: Solution, margin: float = 0.0) -> tuple[bool, bool, float, float]:
        result = solution.result
        violation = np.inf if result.violation is None else result.violation
        value = np.inf if result.objective is None else self.task.problem.sign * result.objective
        is_feasible = solution.is_optimal or violation <= self.task.options.tolerance
        return (
            not solution.is_optimal,
            self._is_doubtful(solution),
            0.0 if is_feasible else violation,
            value - margin * abs(value),
        )

    def _allows(self, mesh: Mesh) -> bool:
        return mesh.count <= self._model.most_intervals

    def _is_at_a_limit(self) -> bool:
        if self._model.is_late():
            self._end("time_limit", f"Stopped after {self.task.requested_seconds:g} s")
        elif self._rows > self.task.options.max_iterations:
            self._end("iteration_limit", f"Stopped after {self._rows - 1} iterations")
        return self._outcome in ("time_limit", "iteration_limit")

    def _end(self, outcome: Outcome, cause: str) -> None:
        self._outcome, self._cause = outcome, cause

    def _where_it_is_hard(self, solution: Solution, local: Vector, is_stuck: bool) -> str:
        mesh = solution.collocation.mesh
        limit = "Doubles allow no finer mesh" if is_stuck else "The mesh reached its limit"
        if not largest(local) > self._model.accuracy:
            return limit
        worst = solution.collocation.grid(solution.x)[mesh.degree * int(local.argmax())]
        return f"{limit}, with the largest error near {self._model.timeline.name} = {worst:.6g}"

    def _message(self, best: Solution) -> str:
        count, accuracy = best.collocation.mesh.count, self._model.accuracy
        mesh = f"{count:,} interval{'s' * (count > 1)}"
        error = "is not known yet"
        if self._error is not None and self._error < np.inf:
            error = f"is estimated at {self._error:.0e}"
        if self.has_optimum:
            unchecked = "" if self._model.equations else _UNCHECKED
            return f"{best.result.message} On a mesh of {mesh}, the error {error}.{unchecked}"
        if not best.is_optimal:
            cause = f"{self._cause}. " * bool(self._cause)
            return f"{cause}On a mesh of {mesh}: {best.result.message}"
        return (
            f"{self._cause}. This is the optimum on a mesh of {mesh}, but it is not verified to "
            f"the accuracy of {accuracy:g}: its error {error}. {_REMEDIES[self._outcome]}"
        )


_UNCHECKED = " No integrator takes equations of a higher index, so only halving has checked it."
_REMEDIES = {
    "stalled": "Raise options.accuracy, shorten the span, or smooth what changes abruptly.",
    "time_limit": "Raise options.time_limit or options.accuracy.",
    "iteration_limit": "Raise options.max_iterations or options.accuracy.",
    "cancelled": "Start again from this point to go on.",
}
