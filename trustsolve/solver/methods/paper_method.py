"""Makes a method out of a paper's algorithm: alone on its own class, else in outer rounds."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from trustsolve.options import Options
from trustsolve.solver.methods.iterate import Iterates
from trustsolve.solver.methods.method import Method
from trustsolve.solver.methods.outer.augmented_lagrangian import AugmentedLagrangian
from trustsolve.solver.methods.outer.rounds import Rounds
from trustsolve.solver.methods.shared.equality_iterate import EqualityIterate
from trustsolve.solver.methods.shared.equality_problem import EqualityProblem
from trustsolve.solver.methods.shared.options import PaperOptions
from trustsolve.solver.methods.shared.progress import Algorithm
from trustsolve.solver.methods.shared.units import given_units, moderate_units, natural_units
from trustsolve.solver.methods.start import PUSH, find_start
from trustsolve.solver.nlp.evaluation import Derivatives
from trustsolve.solver.nlp.nlp import NLP

_MOST_DENSE = 2000  # an iteration then takes seconds
_WARM_PUSH = 1e-10


def dense_size_limit(variables: int, rows: int) -> str | None:
    if max(variables, rows) <= _MOST_DENSE:
        return None
    return f"works with dense matrices, and takes at most {_MOST_DENSE:,} variables and constraints"


@dataclass(frozen=True, kw_only=True)
class PaperMethod(Method):
    algorithm: Algorithm
    options: type[Options] = PaperOptions
    size_limit: Callable[[int, int], str | None] | None = dense_size_limit

    def iterates(self, nlp: NLP, options: Any) -> Iterates:
        y = nlp.problem.start_multipliers
        start = find_start(nlp, nlp.start, PUSH if y is None else _WARM_PUSH)
        if start is None:
            return
        if nlp.problem.kind <= self.own_class:
            yield from self._alone(nlp, start, options)
            return
        units = given_units(nlp) if options.units == "given" else natural_units(nlp, start)
        problem = AugmentedLagrangian(nlp, units, self.own_class, options.outer_penalty)
        if y is not None:
            problem = problem.warm_started(start, y[nlp.rows])
        yield from Rounds(self.algorithm, options, problem, start).iterates()

    def _alone(self, nlp: NLP, start: Derivatives, options: PaperOptions) -> Iterates:
        units = given_units(nlp) if options.units == "given" else moderate_units(nlp, start)
        problem = EqualityProblem(nlp, units)
        first = EqualityIterate.first(problem, start, start.point.x / units.variables)
        for progress in self.algorithm(first, options, None):
            yield progress.for_driver()
