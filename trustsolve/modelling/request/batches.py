"""One problem with several sets of parameters."""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from trustsolve.errors import InvalidRequest, Mistake, invalid, quote, suggestion
from trustsolve.modelling.request.schema import Request, read_request
from trustsolve.modelling.request.validation import field_name, validate

Member = TypeVar("Member")


class BatchRequest(BaseModel):
    """One problem, to be solved once for each set of parameters."""

    model_config = ConfigDict(extra="forbid")

    problem: dict[str, Any]
    parameters: list[dict[str, Any]] = Field(
        min_length=1, description="Each overrides some of the problem's own parameters."
    )


def read_batch(data: object) -> BatchRequest:
    return validate(BatchRequest, data, [*BatchRequest.model_fields])


def read_base(problem: object) -> Request:
    try:
        return read_request(problem)
    except InvalidRequest as error:
        raise _placed(error, "") from None


def members(
    base: Request, parameters: list[dict[str, Any]], make: Callable[[Request], Member]
) -> Iterator[Member]:
    """What `make` gives for each member's request. A mistake says which member has it."""
    for number, overrides in enumerate(parameters):
        for name in overrides.keys() - base.parameters.keys():
            hint = suggestion(name, base.parameters)
            if base.table and name in base.table.bare_names:
                hint = ", but a column of that name; to vary it, give it in parameters"
            message = f"the problem has no parameter {quote(name)}{hint}"
            raise invalid(field_name(["parameters", number, name]), message)
        try:
            checked = read_request({"variables": {"x": 0}, "parameters": overrides}).parameters
            yield make(base.model_copy(update={"parameters": base.parameters | checked}))
        except InvalidRequest as error:
            raise _placed(error, f" (with parameters[{number}])") from None


def _placed(error: InvalidRequest, note: str) -> InvalidRequest:
    mistakes = (Mistake(f"problem.{m.field}", m.message + note, m.column) for m in error.errors)
    return type(error)(*mistakes)
