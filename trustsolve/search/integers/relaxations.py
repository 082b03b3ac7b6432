"""Solves the problem within a node's bounds, with its integers free to be fractions."""

import time
from collections.abc import Generator
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.problem.problem import Problem
from trustsolve.result import Evaluations
from trustsolve.search.run import Run
from trustsolve.solver.analysis.convexity import is_convex
from trustsolve.solver.certificate.guess import on_all_rows
from trustsolve.solver.driver.task import Task
from trustsolve.solver.methods.interior.method import interior
from trustsolve.solver.methods.interior.strategy import NEIGHBOUR
from trustsolve.solver.nlp.postsolve import lagrangian_gradient, written_variables
from trustsolve.solver.presolve.linear_rows import stays_defined, without_bounding_rows
from trustsolve.solver.presolve.propagation import Box, Propagation
from trustsolve.solver.presolve.whole_rows import with_whole_rows, without_fixed_integers

_NODE_ITERATIONS = 150


class Relaxed:
    """How a run ended, in the variables and rows of the problem as it was written."""

    @np.errstate(all="ignore")
    def __init__(self, run: Run, problem: Problem) -> None:
        self.run = run
        ending = run.ending()
        self.outcome, self.optimality = ending.outcome, ending.measured.optimality
        self.point = point = ending.measured.point
        self.objective = point.objective
        self.multipliers = on_all_rows(point.nlp, point.y)[: len(problem.row_lower)]
        self.x = written_variables(point.nlp, point.derivatives.point, problem).copy()

    @np.errstate(all="ignore")
    def slopes(self) -> Vector:
        """Of the Lagrangian, which are the prices of the bounds."""
        return lagrangian_gradient(self.point.nlp, self.point.derivatives, 1.0, self.point.y)

    @np.errstate(all="ignore")
    def steepest(self) -> float:
        """What a move of one variable by its size may do to the objective."""
        return self.point.magnitudes.steepest


Solving: TypeAlias = Generator[None, None, Relaxed]
"""Yields after each iteration, so that the caller can stop there."""


class Relaxations:
    """All of them share the problem's graph, its derivatives' code and its proof of convexity."""

    def __init__(self, task: Task) -> None:
        self._task, self._deadline = task, time.perf_counter() + task.options.time_limit
        self._problem, declared = with_whole_rows(task.problem), task.problem.variables
        self._integers, self._propagation = declared.integers, Propagation(self._problem)
        self.root = self._propagation.tightened(declared.lower, declared.upper)
        """None if the bounds alone show that no whole point is feasible."""
        self.is_convex = self.root is not None and self._is_convex(self.reduced(self.root))
        self.evaluations = Evaluations(functions=0, gradients=0, hessians=0)
        self._quick_method = replace(task.method, is_retried=False)
        if task.method.algorithm is interior:
            algorithm = partial(interior, warm=NEIGHBOUR)
            self._quick_method = replace(self._quick_method, algorithm=algorithm)

    @property
    def is_out_of_time(self) -> bool:
        return time.perf_counter() >= self._deadline

    def narrowed(self, low: Vector, high: Vector, cutoff: float) -> Box | None:
        """All bounds that follow from these of the integers. None if nothing beats the cutoff."""
        assert self.root
        return self._propagation.tightened(*self._with_integers(*self.root, low, high), cutoff)

    def reduced(self, box: Box) -> Problem:
        """With the integers' bounds, the variables that the box fixes, and the rows that matter.

        The box's other bounds follow from the rows, and would only make the optimum degenerate.
        """
        own = self.within(box.lower[self._integers], box.upper[self._integers]).variables
        problem, is_fixed = self._problem.with_bounds(own.lower, own.upper), box.lower == box.upper
        smaller = problem.with_bounds(*np.where(is_fixed, box, (own.lower, own.upper)))
        with np.errstate(all="ignore"):
            problem = smaller if stays_defined(problem, smaller) else problem
        is_met = self._propagation.met_rows(problem.variables.lower, problem.variables.upper)
        is_met &= self._problem.is_linear_row  # another may still have to keep its value
        return replace(
            problem,
            row_lower=np.where(is_met, -np.inf, problem.row_lower),
            row_upper=np.where(is_met, np.inf, problem.row_upper),
        )

    def within(self, low: Vector, high: Vector) -> Problem:
        """The problem as it was written, with these bounds on its integers."""
        declared = self._task.problem.variables
        bounds = self._with_integers(declared.lower, declared.upper, low, high)
        return self._task.problem.with_bounds(*bounds)

    def begin(self, problem: Problem, is_thorough: bool) -> Run:
        """Only a thorough run has the user's limit of iterations, and `auto`'s retries."""
        task, most = self._task, self._task.options.max_iterations
        limits = {
            "time_limit": max(self._deadline - time.perf_counter(), 1e-9),
            "max_iterations": most if is_thorough else min(most, _NODE_ITERATIONS),
        }
        method = task.method if is_thorough else self._quick_method
        own = replace(
            task,
            problem=without_fixed_integers(problem),
            method=method,
            options=task.options.model_copy(update=limits),
            reading_seconds=0.0,
        )
        return Run(own, is_convex=None if is_thorough else False)

    def solve(self, problem: Problem, is_thorough: bool = False) -> Solving:
        run = self.begin(problem, is_thorough)
        yield from (None for _ in run)
        return self.ended(run)

    def ended(self, run: Run) -> Relaxed:
        for name, count in vars(run.forms.workspace.counts).items():
            setattr(self.evaluations, name, self.evaluations[name] + count)
        return Relaxed(run, self._task.problem)

    @np.errstate(all="ignore")
    def _is_convex(self, root: Problem) -> bool:
        """Within the bounds that every run keeps, which are wider than the root's box."""
        kept = without_bounding_rows(root).variables
        return is_convex(root.with_bounds(kept.lower, kept.upper), self._deadline)

    def _with_integers(self, lower: Vector, upper: Vector, low: Vector, high: Vector) -> Box:
        lower, upper = lower.copy(), upper.copy()
        lower[self._integers], upper[self._integers] = low, high
        return Box(lower, upper)
