"""A problem as a method sees it: a start, bounds, and counted evaluations in the free variables."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from trustsolve.arrays import Vector, any_true
from trustsolve.problem.calls import calls_of
from trustsolve.problem.problem import Problem
from trustsolve.solver.linalg.hessian import Hessian
from trustsolve.solver.linalg.kkt_pattern import KKTPatterns
from trustsolve.solver.nlp.difference_evaluator import DifferenceEvaluator
from trustsolve.solver.nlp.evaluation import Derivatives, Evaluator, Point
from trustsolve.solver.nlp.graph_evaluator import GraphEvaluator
from trustsolve.solver.nlp.scaling import Scaling


@dataclass
class Counts:
    functions: int = 0
    gradients: int = 0
    hessians: int = 0


@dataclass(frozen=True)
class Workspace:
    """What all the NLPs of one run share."""

    kkt_patterns: KKTPatterns = field(default_factory=KKTPatterns)
    counts: Counts = field(default_factory=Counts)


class NLP:
    """Minimize f(x) with lower <= x <= upper and row_lower <= c(x) <= row_upper.

    Fixed variables and rows without a bound are left out. Callers silence NumPy's warnings.
    """

    def __init__(
        self,
        problem: Problem,
        evaluator: Evaluator,
        workspace: Workspace,
        sizes: Vector | None = None,
    ) -> None:
        """The evaluator may be that of a problem that differs only in its start."""
        self.problem, self.evaluator, self.workspace = problem, evaluator, workspace
        self.structure = structure = evaluator.structure
        self.scaling = Scaling(structure, problem.variables, sizes)
        self.free, self.rows = structure.free, problem.bounded_rows
        self.size, self.row_count = len(self.free), len(self.rows)
        variables, free = (
            problem.variables,
            self.free if len(self.free) < len(problem.free) else slice(None),
        )
        self.start = variables.start[free]
        self.lower, self.upper = variables.lower[free], variables.upper[free]
        self.row_lower, self.row_upper = structure.row_lower, structure.row_upper
        self.is_inequality = self.row_lower < self.row_upper
        self.has_objective = bool(structure.objective.slots.size)
        self.has_bounds = any_true(np.isfinite(self.lower) | np.isfinite(self.upper))
        self.has_inequalities = self.has_bounds or any_true(self.is_inequality)

    @classmethod
    def exact(
        cls, problem: Problem, workspace: Workspace | None = None, sizes: Vector | None = None
    ) -> Self:
        """With first and second derivatives, which are exact unless it calls Python functions."""
        kind = DifferenceEvaluator if calls_of(problem.graph) else GraphEvaluator
        evaluator = kind.of(problem, second_order=True)
        return cls(problem, evaluator, workspace or Workspace(), sizes)

    def with_sizes(self, sizes: Vector) -> "NLP":
        other = object.__new__(NLP)
        scaling = Scaling(self.structure, self.problem.variables, sizes)
        vars(other).update(vars(self), scaling=scaling)
        return other

    def evaluate(self, x: Vector) -> Point:
        self.workspace.counts.functions += 1
        return self.evaluator.evaluate(x)

    def differentiate(self, point: Point) -> Derivatives:
        self.workspace.counts.gradients += 1
        return self.evaluator.differentiate(point)

    def hessian(self, at: Derivatives, objective_weight: float, y: Vector) -> Hessian:
        self.workspace.counts.hessians += 1
        return self.evaluator.hessian(at, objective_weight, y)

    def gauss_newton(self, at: Derivatives, objective_weight: float) -> Hessian:
        self.workspace.counts.hessians += 1
        return self.evaluator.gauss_newton(at, objective_weight)

    def assemble(self, at: Derivatives, curvatures: Vector) -> Hessian:
        self.workspace.counts.hessians += 1
        return self.evaluator.assemble(at, curvatures)

    def at_start(self) -> Derivatives:
        """At the given start, or the nearest point within the bounds. They may not be finite."""
        return self.differentiate(self.evaluate(self.start.clip(self.lower, self.upper)))

    def derivatives_at(self, x: Vector) -> Derivatives | None:
        """None if a value or a slope is undefined there."""
        point = self.evaluate(x)
        if not point.is_finite():
            return None
        derivatives = self.differentiate(point)
        return derivatives if derivatives.is_finite() else None

    def excess(self, point: Point) -> Vector:
        """How far each row is beyond its bounds."""
        values = point.constraints
        return np.abs(values - np.minimum(np.maximum(values, self.row_lower), self.row_upper))

    def within_bounds(self, x: Vector) -> Vector:
        return np.minimum(np.maximum(x, self.lower), self.upper) if self.has_bounds else x

    def room_downhill(self, x: Vector, slopes: Vector) -> Vector:
        """How far each variable can move against its slope before it meets a bound."""
        return np.where(slopes > 0, x - self.lower, self.upper - x)
