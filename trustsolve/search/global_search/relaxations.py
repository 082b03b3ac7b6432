"""Solves the problem within a node's bounds, with its integers free to be fractions."""

import time
from collections.abc import Generator
from dataclasses import replace
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np

from trustsolve.arrays import Mask, Vector, add_up, finite_part
from trustsolve.problem.choices import Choices
from trustsolve.problem.problem import Problem
from trustsolve.result import Evaluations
from trustsolve.search.global_search.switches import Switches
from trustsolve.search.random_starts import sizes_of
from trustsolve.search.run import Run
from trustsolve.solver.analysis.convexity import is_convex
from trustsolve.solver.certificate.guess import on_all_rows
from trustsolve.solver.driver.task import Task
from trustsolve.solver.methods.interior.method import interior
from trustsolve.solver.methods.interior.strategy import NEIGHBOUR
from trustsolve.solver.nlp.postsolve import written_variables
from trustsolve.solver.presolve.linear_rows import stays_defined, without_bounding_rows
from trustsolve.solver.presolve.propagation import Box, Propagation
from trustsolve.solver.presolve.whole_rows import with_whole_rows, without_fixed_integers

_NODE_ITERATIONS = 150
_LEEWAY = 100  # the factor by which one estimate of a size may differ from another
_WIDEST = 1e5  # sizes: a wider box says nothing of the size
_MARGIN = 1e-7  # of a row's terms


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
    def steepest(self) -> float:
        """What a move of one variable by its size may do to the objective."""
        return self.point.magnitudes.steepest


Solving: TypeAlias = Generator[None, None, Relaxed]
"""Yields after each iteration, so that the caller can stop there."""


class Relaxations:
    """All of them share the problem's graph, its derivatives' code and its proof of convexity."""

    def __init__(self, task: Task, switches: Switches) -> None:
        task = replace(task, problem=switches.problem)
        self._task, self.deadline = task, time.perf_counter() + task.options.time_limit
        self.problem, self.switches = task.problem, switches
        self._listed = (switches.written.choices or Choices()).listed
        self._margins = np.zeros(len(switches.implications.rows))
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
        return time.perf_counter() >= self.deadline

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
        return self._implied(
            replace(
                problem,
                row_lower=np.where(is_met, -np.inf, problem.row_lower),
                row_upper=np.where(is_met, np.inf, problem.row_upper),
            )
        )

    def within(self, low: Vector, high: Vector, kept_clear: Mask | bool = False) -> Problem:
        """The problem as it was written, with these bounds on its integers.

        Implications that are `kept_clear` get the margin that the strict ones always have.
        """
        declared = self.problem.variables
        bounds = self._with_integers(declared.lower, declared.upper, low, high)
        return self._implied(self.problem.with_bounds(*bounds), kept_clear)

    def whole_problem(self, cutoff: float) -> Problem | None:
        """For the engine. Its terms need bounds, and the other variables keep theirs."""
        assert self.root
        if not (box := self._propagation.tightened(*self.root, cutoff)):
            return None
        declared, is_tightened = self.problem.variables, self.problem.graph.is_in_a_term.copy()
        is_tightened[self._integers] = True
        ends = np.where(is_tightened, box, (declared.lower, declared.upper))
        return self._problem.with_bounds(*ends)

    @np.errstate(all="ignore")
    def sizes_at(self, x: Vector, is_feasible: bool) -> Vector:
        """The natural size of each variable, in keeping with its box. It also sets the margins."""
        assert self.root
        problem, box = self.problem.starting_at(x), np.abs(self.root).max(axis=0)
        most = np.maximum(_LEEWAY * self._sizes_without_big_m, np.abs(x) * is_feasible)
        sizes = np.minimum(sizes_of(problem), most)
        sizes = sizes.clip(np.where(box < _WIDEST * sizes, box / _LEEWAY, 0.0), box)
        sizes = np.where(sizes > 0, sizes, np.where(np.isfinite(box) & (box > 0), box, 1.0))
        if (rows := self.switches.implications.rows).size:
            outputs, slots = problem.graph.outputs, finite_part(np.abs(problem.graph.evaluate(x)))
            slots[: len(x)] = sizes
            terms = np.abs(outputs.weights) * slots[outputs.sources]
            self._margins = _MARGIN * add_up(outputs.rows, terms, len(outputs.pointers))[1 + rows]
        return sizes

    @cached_property
    def _sizes_without_big_m(self) -> Vector:
        """In x <= 5 + M*(1 - y), the size of x shows only at one value of y."""
        assert self.root
        sizes, ends = np.full(len(self.problem.free), np.inf), self.root
        for whole in (finite_part(end[self._integers]) for end in ends if self._integers.size):
            found = sizes_of(without_fixed_integers(self.within(whole, whole), self._listed[:0]))
            sizes = np.minimum(sizes, np.where(found > 0, found, np.inf))
        return sizes

    def _implied(self, problem: Problem, kept_clear: Mask | bool = False) -> Problem:
        implications = self.switches.implications
        problem = self.switches.with_chosen_values(problem)
        return implications.applied(problem, self._margins * (implications.is_strict | kept_clear))

    def begin(self, problem: Problem, is_thorough: bool, share: float = 1.0) -> Run:
        """Only a thorough run has the user's limit of iterations, and `auto`'s retries.

        It may take this share of the time that is left.
        """
        task, most = self._task, self._task.options.max_iterations
        limits = {
            "time_limit": max(share * (self.deadline - time.perf_counter()), 1e-9),
            "max_iterations": most if is_thorough else min(most, _NODE_ITERATIONS),
        }
        method = task.method if is_thorough else self._quick_method
        own = replace(
            task,
            problem=without_fixed_integers(problem, self._listed),
            method=method,
            options=task.options.model_copy(update=limits),
            reading_seconds=0.0,
        )
        return Run(own, is_convex=None if is_thorough else False)

    def solve(self, problem: Problem, is_thorough: bool = False) -> Solving:
        run = self.begin(problem, is_thorough)
        yield from (None for _ in run)
        return self.ended(run, problem)

    def ended(self, run: Run, problem: Problem | None = None) -> Relaxed:
        for name, count in vars(run.forms.workspace.counts).items():
            setattr(self.evaluations, name, self.evaluations[name] + count)
        return Relaxed(run, problem or self.problem)

    @np.errstate(all="ignore")
    def _is_convex(self, root: Problem) -> bool:
        """Within the bounds that every run keeps, which are wider than the root's box."""
        kept = without_bounding_rows(root).variables
        bounded = self.switches.implications.all_applied(root.with_bounds(kept.lower, kept.upper))
        return is_convex(bounded, self.deadline)

    def _with_integers(self, lower: Vector, upper: Vector, low: Vector, high: Vector) -> Box:
        lower, upper = lower.copy(), upper.copy()
        lower[self._integers], upper[self._integers] = low, high
        return Box(lower, upper)
