"""What the registry knows about a method."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from trustsolve.driver.iterate import Iterates
from trustsolve.model.model import Model
from trustsolve.model.problem import Problem, ProblemClass
from trustsolve.options import Options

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
    iterates: Callable[[Model, Any], Iterates]
    """Takes the model and an instance of `options`."""
    options: type[Options] = Options
    widest_class: ProblemClass = ProblemClass.GENERAL
    second_order: bool
    runs_as: str | None = None
    """The name that results carry, if not this method's own."""

    @property
    def reported_name(self) -> str:
        return self.runs_as or self.name

    @property
    def takes(self) -> str:
        return f"It takes {_CLASS_IN_WORDS[self.widest_class]}."

    def objection(self, problem: Problem) -> str | None:
        """Why the method cannot take this problem, if it cannot."""
        if self.widest_class < ProblemClass.GENERAL and problem.kind > self.widest_class:
            return f"takes {_CLASS_IN_WORDS[self.widest_class]}"
        return None
