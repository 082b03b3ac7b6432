"""The runs on single meshes, which share one log and its limits."""

import time
from collections.abc import Generator
from dataclasses import replace
from typing import TypeAlias, TypeVar

import numpy as np

from trustsolve.arrays import Vector, all_finite
from trustsolve.dynamics.collocation import Collocation
from trustsolve.dynamics.mesh import Mesh
from trustsolve.options import ACCEPTABLE
from trustsolve.problem.problem import Problem
from trustsolve.report.shapes import flattened, listed, row_multipliers
from trustsolve.result import Evaluations, Iteration, Outcome
from trustsolve.search.global_search.run import SearchRun
from trustsolve.search.over_time.errors import Solution
from trustsolve.search.over_time.model import Model
from trustsolve.search.over_time.simulation import Simulator
from trustsolve.search.over_time.starts import Start
from trustsolve.search.over_time.tether import steadied, tethered
from trustsolve.search.run import Run
from trustsolve.solver.certificate.verdicts import Certified
from trustsolve.solver.driver.task import Task

_Found = TypeVar("_Found")
Steps: TypeAlias = Generator[Iteration | None, None, _Found]
"""It gives the rows of the log, or None for work without one, and returns what it has found."""

_TRIAL, _ITERATIONS = 150, 500  # where there is more to try, and where there is not
_TETHERED, _LOOSE = 50, 1e-4  # the iterations and the tolerance of a tethered problem
_GENTLY = 1.0, 30.0
_MOST_SETBACKS = 2  # finer meshes on which a failure is tried again


class MeshRuns:
    def __init__(self, task: Task) -> None:
        self.task, self.began = task, time.perf_counter()
        deadline = self.began + task.options.time_limit
        self.model = Model(task.problem, task.options.accuracy, deadline)
        self.rows, self.evaluations = 0, Evaluations(functions=0, gradients=0, hessians=0)
        self.is_convex: bool | None = None
        """What is proved on the first mesh holds on all."""
        self._running: tuple[Collocation, Run | SearchRun] | None = None

    @property
    def limit(self) -> Outcome | None:
        """The one that has been reached."""
        if self.model.is_late():
            return "time_limit"
        return "iteration_limit" if self.rows > self.task.options.max_iterations else None

    def unfinished(self) -> Solution | None:
        return self._solution(*self._running) if self._running else None

    def from_start(self, start: Start) -> Steps[Solution]:
        model, collocation, x = self.model, start.collocation, start.x
        for pull in start.pulls:
            sizes, owners = model.sizes(collocation, x), collocation.layout.owners
            problem = tethered(model.prepared(collocation, x), owners, sizes, pull)
            run = Run(self._task(problem, _TETHERED, _LOOSE), is_convex=False)
            yield from (None for _ in run)
            x = run.best_variables()
        return (yield from self._solved(start._replace(x=x), _TRIAL))

    def on(self, mesh: Mesh, earlier: Solution) -> Steps[Solution]:
        """From an optimum on another mesh."""
        start = self._moved(earlier, mesh)
        y = earlier.collocation.carried_multipliers(earlier.y, start.collocation)
        found = yield from self._solved(start, _TRIAL, y)
        if not (found.is_optimal or self.limit) and self.model.has_controls:
            found = yield from self._solved(start, _TRIAL, y, slack=ACCEPTABLE)
        if not (found.is_optimal or self.limit):
            if self.model.equations:  # a fast state may be far from where the old mesh had it
                x = Simulator(self.model, start.collocation).simulated(start.x)
                start = start._replace(x=x) if all_finite(x) else start
            found = yield from self.from_start(start._replace(pulls=_GENTLY))
        return found

    def mended(self, solution: Solution) -> Steps[Solution]:
        """A coarse mesh can be infeasible or unbounded where the problem is not."""
        for _ in range(_MOST_SETBACKS):
            mesh = solution.collocation.mesh.split(2)
            if solution.is_optimal or self.limit or mesh.count > self.model.most_intervals:
                break
            solution = yield from self._solved(self._moved(solution, mesh), _ITERATIONS)
        return solution

    def _moved(self, solution: Solution, mesh: Mesh) -> Start:
        collocation, layout = self.model.on(mesh), solution.collocation.layout
        return Start(collocation, layout.carried(solution.x, collocation.layout))

    def _solved(
        self, start: Start, iterations: int, y: Vector | None = None, slack: float = 1.0
    ) -> Steps[Solution]:
        """`y` are the multipliers of a start that is an optimum on another mesh."""
        model, options, collocation = self.model, self.task.options, start.collocation
        problem = model.prepared(collocation, start.x)
        tolerance = slack * min(options.tolerance, options.accuracy / ACCEPTABLE)
        if y is not None and model.has_controls:
            sizes = model.sizes(collocation, start.x)
            sizes *= np.isin(np.arange(len(sizes)), model.roles.controls)
            problem = steadied(problem, collocation.layout.owners, sizes, tolerance)
        y = np.zeros(len(problem.row_lower)) if y is None and start.is_close else y
        task = self._task(replace(problem, start_multipliers=y), iterations, tolerance)
        run = SearchRun(task) if problem.is_discrete else Run(task, is_convex=self.is_convex)
        if isinstance(run, Run):
            run.seeks_a_vertex = False  # at one, controls would chatter
        self._running, self.is_convex = (collocation, run), isinstance(run, Run) and run.is_convex
        for row in run:
            if row:
                row.iteration, row.intervals = self.rows, collocation.mesh.count
                row.seconds, self.rows = time.perf_counter() - self.began, self.rows + 1
                constants = run.latest_variables[: model.timeline.first]
                row.point = listed(constants) if options.log_points else None
            yield row
        solution, self._running = self._solution(collocation, run), None
        counts = solution.result.evaluations
        self.evaluations = Evaluations(**{k: v + counts[k] for k, v in self.evaluations})
        return solution

    def _task(self, problem: Problem, iterations: int, tolerance: float) -> Task:
        options = self.task.options
        changes = {
            "max_iterations": max(0, min(iterations, options.max_iterations - self.rows)),
            "time_limit": max(self.model.deadline - time.perf_counter(), 1e-9),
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
        return Solution(collocation, result, x, y, is_isolated, self.model.sizes(collocation, x))
