"""A request that has passed every check and is ready to run."""

from dataclasses import dataclass

from trustsolve.methods.method import Method
from trustsolve.options import Options
from trustsolve.problem.problem import Problem


@dataclass(frozen=True)
class Task:
    problem: Problem
    method: Method
    options: Options
    reading_seconds: float
    varied: Problem | None = None
    """With the parameters of `options.sensitivities` as further variables."""
