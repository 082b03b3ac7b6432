"""Solves a program by sending the formulas of its trace."""

from collections.abc import Mapping
from functools import cache
from typing import Any, Protocol

import numpy as np

from ..tracing.formulas import VARIABLES
from ..tracing.model import Model
from ..tracing.numbers import Vector
from .program import Answer, Program, Watch

_MOST_DENSE = 10**7  # entries


class Engine(Protocol):
    """A service, or the solver in this process."""

    def solve(self, request: dict[str, Any], watch: Watch | None) -> Mapping[str, Any]:
        """The fields of its result."""

    def differentiate(self, request: dict[str, Any], x: Vector) -> Mapping[str, Any]:
        """What `POST /derivatives` gives, with this start."""


def solve_traced(
    engine: Engine, program: Program, watch: Watch | None, most_operations: float = np.inf
) -> Answer:
    """Raises TraceError unless the functions agree with their trace, at the answer too."""
    model = Model(program.start, program.lower, program.upper, most_operations)
    with model.tracing():
        values = objective = None
        if program.objective:
            values = objective = model.trace("The objective", program.objective)
        if loss := program.loss:
            objective = model.trace_on(values, lambda residuals: np.sum(loss(residuals)) / 2)
        rows = [
            (model.trace(f"Constraint {number}", each.function), each.lower, each.upper)
            for number, each in enumerate(program.constraints)
        ]
    model.verify_around(program.start)
    request = model.request(objective, rows) | dict(program.settings)
    fields = engine.solve(_with_declarations(request, program), watch)
    x = np.array(fields["variables"][VARIABLES], float)
    if fields["outcome"] == "optimal":
        model.verify_around(x)
        model.verify_value(objective, x, fields["objective"])

    @cache
    def derivatives() -> Mapping[str, Any]:
        asked = model.request(None, [(values, 0, 0)]) if program.loss else request
        return engine.differentiate(asked, x)

    def jacobian() -> Any:
        if program.objective and not program.loss:
            return np.array([derivatives()["gradient"]], float)
        return _matrix(derivatives()["jacobian"])

    return Answer(x, fields, jacobian, lambda: _matrix(derivatives()["hessian"]))


def _with_declarations(request: dict[str, Any], program: Program) -> dict[str, Any]:
    if program.is_start_given and not len(program.integers):
        return request
    own: dict[str, Any] = dict(request["variables"][VARIABLES], size=len(program.start))
    variables, rows, places = {VARIABLES: own}, [], [*map(int, program.integers)]
    if places:
        ends = {name: [own[name][k] for k in places] for name in ("start", "lower", "upper")}
        variables["whole"] = {"integer": True, **ends}
        rows = [f"{VARIABLES}[{k}] == whole[{number}]" for number, k in enumerate(places)]
    if not program.is_start_given:
        del own["start"]
    return request | {"variables": variables, "subject_to": request["subject_to"] + rows}


def _matrix(entries: Mapping[str, Any] | None) -> Any:
    if entries is None:
        return None
    values, shape = np.array(entries["values"], float), tuple(entries["shape"])
    places = tuple(np.array(entries[name], np.intp) for name in ("rows", "columns"))
    if shape[0] * shape[1] > max(_MOST_DENSE, 4 * len(values)):
        from importlib import import_module  # only so large a problem needs SciPy

        return import_module("scipy.sparse").csr_array((values, places), shape)
    matrix = np.zeros(shape)
    matrix[places] = values
    return matrix
