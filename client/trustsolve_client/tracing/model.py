"""Python functions of one vector, as a request."""

import traceback
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trustsolve_client.errors import TraceError
from trustsolve_client.tracing.formulas import VARIABLES, Formulas
from trustsolve_client.tracing.functions import traced_variables
from trustsolve_client.tracing.tape import Ids, Tape
from trustsolve_client.tracing.values import Untraceable, lift

Vector = NDArray[np.float64]
Function = Callable[[Any], Any]

_LIBRARIES = ("numpy", "scipy", "pandas", "trustsolve_client")
_AGREEMENT = 1e-6
_UNFAITHFUL = (
    "{} gives {:.10g} at the answer, but its trace gave {}. So it depends on something that "
    "tracing cannot see, such as random numbers, the type of its argument or earlier calls."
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
        self._first_objective = first.item()
        self._first_rows = [_on_numbers(each.function, start).ravel() for each in constraints]

    def request(self, lower: Vector, upper: Vector) -> dict[str, Any]:
        tape = Tape(len(self._start))
        objective, rows = _trace(tape, self._objective).reshape(()), []
        for function, *ends in self._constraints:
            ids = _trace(tape, function).ravel()
            least, most = (np.broadcast_to(np.ravel(end), ids.shape) for end in ends)
            kinds = least == most, (least != most) & (np.isfinite(least) | np.isfinite(most))
            rows += [(ids[kind], least[kind], most[kind]) for kind in kinds if kind.any()]
        formulas = Formulas(tape, [objective, *(ids for ids, _, _ in rows)])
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

    def verify(self, x: Vector, objective: float) -> None:
        """That the functions themselves agree with their trace at an optimum."""
        found = _on_numbers(self._objective, x).item()
        first = np.nan_to_num(self._first_objective, posinf=0, neginf=0)
        if abs(found - objective) > _AGREEMENT * (abs(objective) + abs(first) + _AGREEMENT):
            raise TraceError(_UNFAITHFUL.format("The objective", found, f"{objective:.10g}"))
        for number, (function, *ends) in enumerate(self._constraints):
            rows = _on_numbers(function, x).ravel()
            excess = np.abs(rows - rows.clip(*map(np.ravel, ends)))
            sizes = 1 + np.abs(rows) + np.abs(np.nan_to_num(self._first_rows[number]))
            if (is_broken := excess > 1000 * _AGREEMENT * sizes).any():
                within = "a value within its bounds"
                raise TraceError(
                    _UNFAITHFUL.format(f"Constraint {number}", rows[is_broken][0], within)
                )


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
        cause = Untraceable(f"this works only on plain numbers{detail}. {advice}")
    return f"The function cannot be traced, since {cause}.\n{shown}".rstrip()
