"""A request that has passed every check and is ready to run."""

from dataclasses import dataclass, field, replace

from trustsolve.options import Options
from trustsolve.problem.problem import Problem
from trustsolve.solver.linalg.kkt_pattern import KKTPatterns
from trustsolve.solver.methods.method import Method


@dataclass(frozen=True)
class Task:
    problem: Problem
    method: Method
    options: Options
    reading_seconds: float
    varied: Problem | None = None
    """With the parameters of `options.sensitivities` as further variables."""
    has_searched: bool = False
    """Whether its start is the best fit that a search has found."""
    has_starts: bool = True
    """Whether the request gave one to a variable that the search would have drawn."""
    search_seconds: float = 0.0
    """What that search took, and `options.time_limit` now lacks."""
    kkt_patterns: KKTPatterns = field(default_factory=KKTPatterns)
    """Shared by the tasks that are made from this one, such as its starts and its nodes."""

    @property
    def needs_a_search(self) -> bool:
        return self.problem.is_discrete or self.options.seeks_global

    @property
    def requested_seconds(self) -> float:
        return self.options.time_limit + self.search_seconds

    def within(self, seconds: float) -> "Task":
        """With this time limit, unless its own is shorter."""
        if self.options.time_limit <= seconds:
            return self
        return replace(self, options=self.options.model_copy(update={"time_limit": seconds}))
