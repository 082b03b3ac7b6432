"""Makes a method out of a paper's algorithm."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from trustsolve.methods.iterate import Failure, Iterates
from trustsolve.methods.method import Method
from trustsolve.methods.shared.equality_iterate import EqualityIterate
from trustsolve.methods.shared.equality_problem import EqualityProblem
from trustsolve.methods.shared.progress import Algorithm
from trustsolve.methods.shared.units import given_units, moderate_units
from trustsolve.methods.start import find_start
from trustsolve.nlp.nlp import NLP

_MOST_DENSE = 2000  # an iteration then takes seconds


def dense_size_limit(variables: int, rows: int) -> str | None:
    if max(variables, rows) <= _MOST_DENSE:
        return None
    return f"works with dense matrices, and takes at most {_MOST_DENSE:,} variables and constraints"


@dataclass(frozen=True, kw_only=True)
class PaperMethod(Method):
    algorithm: Algorithm
    size_limit: Callable[[int, int], str | None] | None = dense_size_limit

    def iterates(self, nlp: NLP, options: Any) -> Iterates:
        start = find_start(nlp, nlp.start)
        if start is None:
            return Failure.UNDEFINED
        units = given_units(nlp) if options.units == "given" else moderate_units(nlp, start)
        problem, progress = EqualityProblem(nlp, units), None
        first = EqualityIterate.first(problem, start, start.point.x / units.variables)
        for progress in self.algorithm(first, options):
            yield progress.for_driver()
        return Failure.STALLED if progress else Failure.UNDEFINED
