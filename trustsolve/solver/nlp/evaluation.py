"""What an evaluator gives: the values and derivatives of a problem's functions at a point."""

from dataclasses import dataclass
from math import isfinite
from typing import Any, Protocol

import numpy as np

from trustsolve.arrays import Matrix, Vector, all_finite
from trustsolve.memory import cached_property
from trustsolve.problem.derivatives.terms import Pairs, Partials
from trustsolve.solver.linalg.hessian import Hessian
from trustsolve.solver.linalg.jacobian import Jacobian
from trustsolve.solver.nlp.least_squares import SumOfSquares
from trustsolve.solver.nlp.magnitudes import Magnitudes
from trustsolve.solver.nlp.structure import Structure


@dataclass(slots=True)
class Point:
    """The values of the functions at x. One that is undefined there is NaN or infinite."""

    x: Vector
    objective: float
    constraints: Vector
    slots: Vector

    def is_finite(self) -> bool:
        return isfinite(self.objective) and all_finite(self.constraints)


class Errors(Protocol):
    """What noise and differences do to the function that has these adjoints."""

    def of_value(self, adjoints: Vector) -> float: ...

    def of_slopes(self, adjoints: Vector) -> Matrix:
        """Each row is an error that its gradient may have, whatever the other rows do."""


@dataclass
class Derivatives:
    """A point with its first derivatives."""

    point: Point
    gradient: Vector
    jacobian: Jacobian
    partials: Partials
    slot_gradients: Any
    """In the form of the evaluator's chain rule, for the Hessian."""
    magnitudes: Magnitudes | None = None
    """Kept here by `Scaling.magnitudes`, so that a method and the driver share them."""
    errors: Errors | None = None
    """None if the derivatives are exact, or too rough to be judged."""

    def is_finite(self) -> bool:
        entries = self.jacobian if isinstance(self.jacobian, np.ndarray) else self.jacobian.data
        return all_finite(self.gradient) and all_finite(entries)

    @cached_property
    def dense_jacobian(self) -> Matrix:
        return self.jacobian if isinstance(self.jacobian, np.ndarray) else self.jacobian.toarray()


class Evaluator(Protocol):
    """The objective f and the bounded rows c, as functions of the free variables.

    It has no state and knows no start, so all the runs on one problem can share it. A Hessian is
    a sum over `pairs` of slots: a curvature times the outer product of the two slots' gradients.
    """

    structure: Structure
    pairs: Pairs
    is_dense: bool
    """Whether Jacobians and Hessians are dense arrays."""

    @property
    def squares(self) -> SumOfSquares | None:
        """The objective as a sum of squares, if it is one."""

    def with_fixed(self, x: Vector) -> Vector:
        """All variables, from the free ones."""

    def evaluate(self, x: Vector) -> Point: ...

    def differentiate(self, point: Point) -> Derivatives: ...

    def hessian(self, at: Derivatives, objective_weight: float, y: Vector) -> Hessian:
        """Of the Lagrangian `objective_weight * f + y'c`."""

    def gauss_newton(self, at: Derivatives, objective_weight: float) -> Hessian:
        """The Hessian of a sum of squares, without the curvature of what is squared."""

    def hessian_pattern(self, at: Derivatives) -> Hessian:
        """A Hessian of zeros, with the entries stored that any other has."""

    def adjoints(
        self, at: Derivatives, objective_weight: float, y: Vector, lowest_layer: int
    ) -> Vector:
        """The Lagrangian's derivative in each slot that this layer or a later one reads."""

    def pair_curvatures(self, at: Derivatives, adjoints: Vector) -> Vector:
        """The curvature of each of `pairs` in the function with these adjoints."""

    def assemble(self, at: Derivatives, curvatures: Vector) -> Hessian:
        """The Hessian in which `pairs` have these curvatures."""
