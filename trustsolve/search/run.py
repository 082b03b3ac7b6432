"""One method on one problem, from the first iterate to the result."""

import itertools
import time
from collections.abc import Iterator

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.problem.problem import Problem
from trustsolve.report.messages import RunSummary, explain
from trustsolve.report.point import describe_point, plotted
from trustsolve.report.shapes import finite
from trustsolve.result import Evaluations, Iteration, Result, Seconds
from trustsolve.search.vertex import at_a_vertex
from trustsolve.solver.analysis import convexity
from trustsolve.solver.driver.attempt import Measured
from trustsolve.solver.driver.forms import Forms
from trustsolve.solver.driver.schedule import Ending, Schedule
from trustsolve.solver.driver.task import Task
from trustsolve.solver.methods.interior.method import interior
from trustsolve.solver.nlp.postsolve import written_variables

_FRACTION_FOR_THE_PROOF = 0.25  # of the time limit


class Run:
    """Iterate over it for the log, then ask for the result. Stopping early cancels the run."""

    def __init__(
        self, task: Task, like: Forms | None = None, is_convex: bool | None = None
    ) -> None:
        """`like` are the `forms` of a run of the same task from another start.

        A caller who knows already whether the problem `is_convex` spares the proof.
        """
        began, seconds = time.perf_counter(), task.options.time_limit
        self.task, self._deadline = task, began + seconds
        self.seeks_a_vertex = task.method.algorithm is interior and not task.problem.is_discrete
        self._vertex: Ending | None = None
        with np.errstate(all="ignore"):
            self.forms = Forms(task, like)
            if self.forms.has_calls:
                is_convex = False
            elif is_convex is None:  # before the derivatives, so that its memory is free for them
                proof_ends = began + _FRACTION_FOR_THE_PROOF * seconds
                is_convex = _is_convex(task.problem, self.forms.statement, proof_ends)
            self._schedule = Schedule(
                self.forms, task.method, task.options, self._deadline, is_convex
            )
            # Planning the derivatives counts as compiling.
            _ = self.forms.first if task.problem.start_multipliers is None else self.forms.judged
        self.is_convex, self._is_over = is_convex, False
        self.latest_variables = task.problem.variables.start
        """Those of the log's latest row."""
        self._began = time.perf_counter()
        self._compile_seconds = task.reading_seconds + self._began - began

    def __iter__(self) -> Iterator[Iteration]:
        yield from map(self._log_row, itertools.count(), self._schedule)
        self._is_over = True
        if self.seeks_a_vertex:
            self.move_to_a_vertex()

    @property
    def is_quickly_unique(self) -> bool:
        """Whether Newton's steps lead from its warm start to the only optimum that there is."""
        found = self._schedule.continuation if self.is_convex else None
        return bool(found and found[1].is_isolated)

    def move_to_a_vertex(self) -> None:
        self._vertex = at_a_vertex(self.task, self._schedule.ending(), self._deadline)

    def ending(self) -> Ending:
        """How it ends if it stops now."""
        ending = self._vertex or self._schedule.ending()
        return ending if self._is_over else ending._replace(outcome="cancelled")

    @property
    def has_optimum(self) -> bool:
        return self.ending().outcome == "optimal"

    def best_variables(self) -> Vector:
        point = self.ending().measured.point
        return written_variables(point.nlp, point.derivatives.point, self.task.problem)

    @np.errstate(all="ignore")
    def result(self) -> Result:
        """As things stand, and without its extras. The run can go on afterwards."""
        task, schedule, ending = self.task, self._schedule, self.ending()
        message = explain(RunSummary(task, self.forms, schedule, ending, self.is_convex))
        return Result(
            outcome=ending.outcome,
            message=message,
            is_global=self.is_convex and ending.outcome == "optimal",
            method=task.method.reported_name,
            **describe_point(task, ending),
            iterations=max(0, schedule.logged - 1),
            attempts=schedule.attempts,
            evaluations=Evaluations(**vars(self.forms.workspace.counts)),
            seconds=Seconds(compile=self._compile_seconds, solve=time.perf_counter() - self._began),
        )

    @np.errstate(all="ignore")
    def _log_row(self, number: int, measured: Measured) -> Iteration:
        problem, point, iterate = self.task.problem, measured.point, measured.iterate
        trial = iterate.trial
        self.latest_variables = written_variables(
            point.nlp, point.derivatives.point, problem
        ).copy()
        return Iteration(
            iteration=number,
            objective=finite(problem.sign * point.objective),
            violation=finite(point.violation),
            optimality=finite(measured.optimality),
            radius=finite(iterate.radius),
            step=finite(trial.length) if trial else None,
            ratio=finite(trial.ratio) if trial else None,
            accepted=trial.accepted if trial else True,
            phase="restoration" if iterate.is_restoring else "main",
            attempt=measured.attempt,
            round=iterate.round.number if iterate.round else None,
            penalty=iterate.round.penalty if iterate.round else None,
            point=plotted(self.latest_variables, self.task.options),
            seconds=time.perf_counter() - self._began,
        )


def _is_convex(problem: Problem, restated: Problem, deadline: float) -> bool:
    """As it was written, but within the bounds that its rows have turned out to be."""
    found, count = restated.variables, len(problem.free)
    if found is not problem.variables:
        problem = problem.with_bounds(found.lower[:count], found.upper[:count])
    return convexity.is_convex(problem, deadline)
