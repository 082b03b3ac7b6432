"""What the registry knows about a method."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from trustsolve.options import Options
from trustsolve.problem.problem import Problem, ProblemClass
from trustsolve.solver.methods.iterate import Iterates
from trustsolve.solver.nlp.nlp import NLP

_OUTER_PART = {
    ProblemClass.UNCONSTRAINED: "all bounds and constraints",
    ProblemClass.LINEAR_EQUALITY: "bounds, inequalities and nonlinear equalities",
    ProblemClass.EQUALITY: "bounds and inequalities",
}


@dataclass(frozen=True, kw_only=True)
class Method:
    name: str
    summary: str
    citation: str | None
    algorithm: Callable[..., Any]
    options: type[Options] = Options
    own_class: ProblemClass = ProblemClass.GENERAL
    """The widest class that the algorithm solves by itself, without the outer method."""
    size_limit: Callable[[int, int], str | None] | None = None
    """From the numbers of variables and rows to what is too large about them, if anything."""
    second_order: bool = False
    is_retried: bool = False
    """Whether the driver follows a failed attempt with others. Only `auto` asks it."""
    runs_as: str | None = None
    """The name that results carry, if not this method's own."""

    def iterates(self, nlp: NLP, options: Any) -> Iterates:
        """Takes an instance of this method's `options`."""
        return self.algorithm(nlp, options)

    @property
    def reported_name(self) -> str:
        return self.runs_as or self.name

    @property
    def outer_part(self) -> str | None:
        """What the outer method takes, in words."""
        return _OUTER_PART.get(self.own_class)

    def refusal(self, problem: Problem) -> str | None:
        """Why the method cannot take this problem, if it cannot."""
        if self.size_limit is None:
            return None
        return self.size_limit(int(problem.free.sum()), len(problem.bounded_rows))
