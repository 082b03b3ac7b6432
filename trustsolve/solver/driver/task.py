"""A request that has passed every check and is ready to run."""

from dataclasses import dataclass

from trustsolve.options import Options
from trustsolve.problem.problem import Problem
from trustsolve.solver.methods.method import Method


@dataclass(frozen=True)
class Task:
    problem: Problem
    method: Method
    options: Options
    reading_seconds: float
    varied: Problem | None = None
    """With the parameters of `options.sensitivities` as further variables."""
