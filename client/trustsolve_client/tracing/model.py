"""Python functions of one vector, as a request."""

import traceback
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import TraceError
from .formulas import VARIABLES, Formulas
from .functions import traced_variables
from .tape import Ids, Tape
from .values import Untraceable, lift

Vector = NDArray[np.float64]
Function = Callable[[Any], Any]

_LIBRARIES = ("numpy", "scipy", "pandas", __name__.partition(".")[0])
_AGREEMENT = 1e-6
_NUDGE = 1e-9  # of each variable: what so small a move changes is left to rounding
_NEARBY = 0.1
_UNFAITHFUL = (
    "{} gives {}, but its trace gives {}. So it depends on something that tracing cannot see. "
    "pandas and np.matrix have rules of their own: use .to_numpy() or np.asarray on the data. "
    "Other causes are sums of truth values, random numbers, tests of a type, and earlier calls."
)


class Constraint(NamedTuple):
    function: Function
    lower: Any
    upper: Any


class Model:
    def __init__(
        self, objective: Function, start: Vector, constraints: Sequence[Constraint]
    ) -> None:
        self._objective, self._start, self._constraints = objective, start, constraints
        # Plain numbers come first, so that a function's own faults appear as they would in SciPy.
        if np.size(first := _on_numbers(objective, start)) != 1:
            raise ValueError(f"the objective must be one number, but has the shape {first.shape}")
        self._is_defined = all(
            np.isfinite(values).all()
            for values in (first, *(_on_numbers(each.function, start) for each in constraints))
        )
        self._tape = Tape(len(start))
        self._traces: list[tuple[str, Function, Ids]] = []

    def request(self, lower: Vector, upper: Vector) -> dict[str, Any]:
        """Raises TraceError unless the trace agrees with the functions at and near the start."""
        objective, rows = self._traced("The objective", self._objective).reshape(()), []
        for number, (function, *ends) in enumerate(self._constraints):
            ids = self._traced(f"Constraint {number}", function)
            least, most = (np.broadcast_to(np.ravel(end), ids.shape) for end in ends)
            kinds = least == most, (least != most) & (np.isfinite(least) | np.isfinite(most))
            rows += [(ids[kind], least[kind], most[kind]) for kind in kinds if kind.any()]
        if self._is_defined:
            self._tape.fill_gaps()
        shares = np.random.default_rng(0).random(len(self._start))
        self.verify(self._start)
        self.verify((self._start + _NEARBY * shares * (1 + np.abs(self._start))).clip(lower, upper))
        formulas = Formulas(self._tape, [objective, *(ids for ids, _, _ in rows)])
        subject_to = [
            f"{formulas.text(ids)} == {formulas.constant(least)}"
            if least[0] == most[0]
            else f"{formulas.constant(least)} <= {formulas.text(ids)} <= {formulas.constant(most)}"
            for ids, least, most in rows
        ]
        bounds = {"lower": _listed(lower), "upper": _listed(upper)}
        return {
            "variables": {VARIABLES: {"start": self._start.tolist(), **bounds}},
            "minimize": formulas.text(objective),
            "subject_to": subject_to,
            "definitions": formulas.definitions,
            "parameters": formulas.parameters,
        }

    @np.errstate(all="ignore")
    def verify(self, x: Vector) -> None:
        """That the functions themselves agree with their trace at this point."""
        values = self._tape.evaluate(x)
        nudged = self._tape.evaluate(x + _NUDGE * (_NUDGE + np.abs(x)) * np.cos(np.arange(len(x))))
        for name, function, ids in self._traces:
            own, traced = _on_numbers(function, x).ravel(), values[ids]
            if len(own) != len(ids):
                raise TraceError(_UNFAITHFUL.format(name, f"{len(own)} numbers", len(ids)))
            allowed = _AGREEMENT * (np.abs(own) + _NUDGE) + np.abs(nudged[ids] - traced)
            if (differs := np.abs(own - traced) > allowed).any():
                both = (f"{each[differs][0]:.10g}" for each in (own, traced))
                raise TraceError(_UNFAITHFUL.format(name, *both))

    def _traced(self, name: str, function: Function) -> Ids:
        ids = _trace(self._tape, function).ravel()
        self._traces.append((name, function, ids))
        return ids


def _listed(bounds: Vector) -> list[float | None]:
    return [None if np.isinf(bound) else bound for bound in bounds.tolist()]


@np.errstate(all="ignore")
def _on_numbers(function: Function, x: Vector) -> Vector:
    return np.asarray(function(x.copy()), float)


@np.errstate(all="ignore")
def _trace(tape: Tape, function: Function) -> Ids:
    try:
        ids = lift(tape, function(traced_variables(tape)))
    except Exception as error:
        raise TraceError(_explanation(error, tape.refusal or error)) from error
    if tape.refusal:
        raise TraceError(_explanation(tape.refusal, tape.refusal))
    return ids


def _explanation(error: Exception, cause: Exception) -> str:
    """With the innermost line that is the caller's own."""
    walked = [*traceback.walk_tb(error.__traceback__)]
    packages = [str(frame.f_globals.get("__name__")).partition(".")[0] for frame, _ in walked]
    own = [
        traceback.FrameSummary(frame.f_code.co_filename, line, frame.f_code.co_name)
        for (frame, line), package in zip(walked, packages, strict=True)
        if package not in _LIBRARIES
    ]
    shown = "".join(traceback.format_list(own[-1:]))
    if not isinstance(cause, Untraceable) or "scipy" in packages:
        detail = "" if isinstance(cause, Untraceable) else f" ({cause})"
        advice = "Write that step with NumPy's own functions, or the ufuncs of scipy.special"
        if any("scipy.sparse" in str(frame.f_globals.get("__name__")) for frame, _ in walked):
            advice = "Make the matrix dense with .toarray()"
        cause = Untraceable(f"this works only on plain numbers{detail}. {advice}")
    return f"The function cannot be traced, since {cause}.\n{shown}".rstrip()
