"""What each of SciPy's functions asks for, and what it gets back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..records import Fields
from ..tracing.numbers import Function, Vector

_STATUS = {"optimal": 0, "iteration_limit": 1, "time_limit": 1, "cancelled": 99}
_FAILED = 2


class Constraint(NamedTuple):
    function: Function
    lower: Any
    upper: Any
    jacobian: Function | None = None


@dataclass(frozen=True)
class Program:
    """All functions take the vector of the variables alone."""

    start: Vector
    lower: Vector
    upper: Vector
    objective: Function | None
    jacobian: Function | None = None
    loss: Function | None = None
    """If set, the objective gives residuals, and half the sum of their losses is minimized."""
    constraints: Sequence[Constraint] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The `method` and the `options` of a request."""
    most_calls: float = np.inf
    is_start_given: bool = True
    integers: Sequence[int] = ()
    """These two need a trace."""


class Answer(NamedTuple):
    x: Vector
    fields: Mapping[str, Any]
    """Those of a `Result`."""
    jacobian: Callable[[], Any]
    """That of the objective or the residuals; without either, that of the constraints."""
    hessian: Callable[[], Any]
    """Of the objective, or None if it is not known."""
    derivatives: str = "exact"
    trace_error: str | None = None
    accuracy: float = 1e-13
    """Of the Jacobian's columns."""

    @property
    def is_optimal(self) -> bool:
        return bool(self.fields["outcome"] == "optimal")

    @property
    def objective(self) -> float:
        return np.nan if self.fields["objective"] is None else float(self.fields["objective"])

    def as_result(self, **more: Any) -> "OptimizeResult":
        counts = self.fields["evaluations"]
        shared = OptimizeResult(
            message=self.fields["message"],
            success=self.is_optimal,
            status=_STATUS.get(self.fields["outcome"], _FAILED),
            outcome=self.fields["outcome"],
            fun=np.float64(self.objective),
            x=self.x,
            nit=self.fields["iterations"],
            nfev=counts["functions"],
            njev=counts["gradients"],
            nhev=counts["hessians"],
            derivatives=self.derivatives,
            trace_error=self.trace_error,
        )
        shared.update(more)
        return shared


class OptimizeResult(Fields):
    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def __repr__(self) -> str:
        shown = {name: str(value) for name, value in self.items() if value is not None}
        return "\n".join(
            f"{name:>16}: " + text.replace("\n", "\n" + 18 * " ") for name, text in shown.items()
        )


class Progress(NamedTuple):
    x: Vector
    objective: Any
    iteration: int


Watch: TypeAlias = Callable[[Progress], bool]
"""Is called after each step, and says whether to go on."""
Solver: TypeAlias = Callable[[Program, Watch | None], Answer]


class Functions:
    """The base of a group of SciPy's functions."""

    def __init__(self, solver: Solver) -> None:
        self._solver = solver
