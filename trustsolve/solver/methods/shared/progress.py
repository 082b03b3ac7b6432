"""What passes from a paper's algorithm to the code that runs it."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

from trustsolve.solver.methods.iterate import Iterate, Trial
from trustsolve.solver.methods.shared.equality_iterate import EqualityIterate


class Progress(NamedTuple):
    """Where the algorithm stands before a step."""

    iterate: EqualityIterate
    radius: float
    trial: Trial | None
    curvature: Any = None
    """Its quasi-Newton model, in a form of its own, for the next outer round to begin with."""

    def for_driver(self) -> Iterate:
        here, problem = self.iterate, self.iterate.problem
        return Iterate(
            here.slopes.source,
            problem.nlp_multipliers(here.values, here.y),
            self.radius,
            self.trial,
            1 / problem.units.rows,
        )


Steps: TypeAlias = Iterator[Progress]
"""They end when the algorithm has stalled."""
Algorithm: TypeAlias = Callable[[EqualityIterate, Any, Any], Steps]
"""Takes the start, the method's options, and the `curvature` of an earlier run or None."""
