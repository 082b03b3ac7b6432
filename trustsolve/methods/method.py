"""What the registry knows about a method."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from trustsolve.methods.iterate import Iterates
from trustsolve.nlp.nlp import NLP
from trustsolve.options import Options
from trustsolve.problem.problem import Problem, ProblemClass

_CLASS_IN_WORDS = {
    ProblemClass.UNCONSTRAINED: "no constraints and no bounds",
    ProblemClass.LINEAR_EQUALITY: "only linear equalities, and no bounds",
    ProblemClass.EQUALITY: "only equalities, and no bounds",
    ProblemClass.GENERAL: "any problem",
}


@dataclass(frozen=True, kw_only=True)
class Method:
    name: str
    summary: str
    citation: str | None
    algorithm: Callable[..., Any]
    options: type[Options] = Options
    own_class: ProblemClass = ProblemClass.GENERAL
    size_limit: Callable[[int, int], str | None] | None = None
    """From the numbers of variables and rows to what is too large about them, if anything."""
    second_order: bool = False
    is_retried: bool = False
    """Whether the driver follows a failed or doubtful attempt with others. Only `auto` asks it."""
    runs_as: str | None = None
    """The name that results carry, if not this method's own."""

    def iterates(self, nlp: NLP, options: Any) -> Iterates:
        """Takes an instance of this method's `options`."""
        return self.algorithm(nlp, options)

    @property
    def reported_name(self) -> str:
        return self.runs_as or self.name

    @property
    def takes(self) -> str:
        return f"It takes {_CLASS_IN_WORDS[self.own_class]}."

    def refusal(self, problem: Problem) -> str | None:
        """Why the method cannot take this problem, if it cannot."""
        if self.own_class < ProblemClass.GENERAL and problem.kind > self.own_class:
            return f"takes {_CLASS_IN_WORDS[self.own_class]}"
        if self.size_limit is None:
            return None
        return self.size_limit(int(problem.free.sum()), len(problem.bounded_rows))
