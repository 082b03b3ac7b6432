"""Python functions of one vector, as a request."""

import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..errors import TraceError
from .formulas import VARIABLES, Formulas
from .functions import traced_variables
from .numbers import Function, Vector, at_the_start, guarded
from .substitutes import substitutes
from .tape import Ids, Tape
from .values import Untraceable, lift, wrap

_LIBRARIES = ("numpy", "scipy", "pandas", __name__.partition(".")[0])
_AGREEMENT = 1e-9
_JITTER = 1e-10  # of each operation: what so small an error can change is left to rounding
_NEARBY = 0.1
_UNFAITHFUL = (
    "{} gives {}, but its trace gives {}. So it depends on something that tracing cannot see. "
    "pandas and np.matrix have rules of their own: use .to_numpy() or np.asarray on the data. "
    "Other causes are sums of truth values, random numbers, tests of a type, and earlier calls."
)


class Model:
    def __init__(self, start: Vector, lower: Vector, upper: Vector, most_operations: float) -> None:
        self._start, self._lower, self._upper = start, lower, upper
        self._tape = Tape(len(start), most_operations)
        self._traces: list[tuple[str, Function, Ids]] = []

    @contextmanager
    def tracing(self) -> Iterator[None]:
        """Afterwards, a traced value that a function has kept stands for its value at the start."""
        try:
            with substitutes(), np.errstate(all="ignore"):
                yield
        finally:
            self._tape.close(self._start)

    def trace(self, name: str, function: Function) -> Ids:
        """Plain numbers come first, so that a function's own faults appear as in SciPy."""
        at_the_start(function, self._start)
        ids = self._recorded(function, traced_variables(self._tape))
        self._traces.append((name, function, ids))
        return ids

    def trace_on(self, ids: Any, function: Function) -> Ids:
        """Of a function of these traced values."""
        name, inner, _ = next(each for each in self._traces if each[2] is ids)
        found = self._recorded(function, wrap(self._tape, ids.copy()))
        self._traces.append((name, lambda x: function(at_the_start(inner, x)), found))
        return found

    def request(self, objective: Ids | None, constraints: Sequence[Any]) -> dict[str, Any]:
        """Each constraint is its ids and their two ends."""
        outputs = [] if objective is None else [objective.reshape(())]
        rows = [
            (ids[kind], least, most)
            for ids, lower, upper in constraints
            for kind, least, most in by_kind(len(ids), lower, upper)
        ]
        formulas = Formulas(self._tape, [*outputs, *(ids for ids, _, _ in rows)])
        subject_to = [
            comparison(formulas.text(ids), least, most, formulas.constant)
            for ids, least, most in rows
        ]
        return {
            "variables": {VARIABLES: declaration(self._start, self._lower, self._upper)},
            **({"minimize": formulas.text(outputs[0])} if outputs else {}),
            "subject_to": subject_to,
            "definitions": formulas.definitions,
            "parameters": formulas.parameters,
        }

    def verify_around(self, x: Vector) -> None:
        """That the functions agree with their trace, here and at a point on either side."""
        shares = _NEARBY * np.random.default_rng(0).uniform(0.3, 1, len(x))
        change = shares * np.where(x == 0, 1.0, np.abs(x)) * np.cos(2.0 * np.arange(len(x)))
        for point in x, x + change, x - change:
            self._verify(point.clip(self._lower, self._upper))

    @np.errstate(all="ignore")
    def verify_value(self, ids: Ids | None, x: Vector, value: float | None) -> None:
        """That the formulas have given what the trace does."""
        if ids is not None:
            values, errors = self._values_and_errors(x)
            found, allowed = values[ids].item(), 1000 * errors[ids].item()
            if value is None or not abs(value - found) <= allowed + 1e-6 * abs(found):
                raise TraceError(_UNFAITHFUL.format("The objective", found, value))

    @np.errstate(all="ignore")
    def _verify(self, x: Vector) -> None:
        values, errors = self._values_and_errors(x)
        for name, function, ids in self._traces:
            own, traced = guarded(function)(x), values[ids]
            if len(own) != len(ids) and not np.isnan(own).all():
                raise TraceError(_UNFAITHFUL.format(name, f"{len(own)} numbers", len(ids)))
            if len(own) != len(ids):  # it has raised an error
                own = np.where(np.isfinite(traced).all(), np.nan, traced)
            agrees = np.abs(own - traced) <= _AGREEMENT * np.abs(traced) + errors[ids]
            agrees = np.where(np.isfinite(traced), agrees, ~np.isfinite(own))
            if not agrees.all():
                both = (f"{each[~agrees][0]:.12g}" for each in (own, traced))
                raise TraceError(_UNFAITHFUL.format(name, *both))

    def _values_and_errors(self, x: Vector) -> tuple[Vector, Vector]:
        values = self._tape.evaluate(x)
        others = (self._tape.evaluate(x, sign * _JITTER, seed) for seed, sign in enumerate((1, -1)))
        return values, np.nan_to_num(np.abs([*others] - values), posinf=0.0).sum(axis=0)

    def _recorded(self, function: Function, argument: Any) -> Ids:
        tape = self._tape
        try:
            found = function(argument)
            parts = found if isinstance(found, list | tuple) and found else [found]
            ids = np.concatenate([lift(tape, each).ravel() for each in parts])
        except Exception as error:
            raise TraceError(_explanation(error, tape.refusal or error)) from error
        if tape.refusal:
            raise TraceError(_explanation(tape.refusal, tape.refusal))
        return ids


def by_kind(count: int, lower: Any, upper: Any) -> Iterator[tuple[Any, Vector, Vector]]:
    """Which rows are equations, with their ends; then the same for the inequalities."""
    least, most = (np.broadcast_to(np.ravel(end), count).astype(float) for end in (lower, upper))
    for kind in least == most, (least != most) & (np.isfinite(least) | np.isfinite(most)):
        if kind.any():
            yield kind, least[kind], most[kind]


def comparison(text: str, least: Vector, most: Vector, constant: Function) -> str:
    if least[0] == most[0]:
        return f"{text} == {constant(least)}"
    return f"{constant(least)} <= {text} <= {constant(most)}"


def declaration(start: Vector, lower: Vector, upper: Vector) -> dict[str, Any]:
    lowest, highest = ([None if np.isinf(b) else b for b in end.tolist()] for end in (lower, upper))
    return {"start": start.tolist(), "lower": lowest, "upper": highest}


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
