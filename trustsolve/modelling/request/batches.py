"""One problem with several sets of parameters."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from trustsolve.errors import InvalidRequest, Mistake
from trustsolve.modelling.request.overrides import check_overrides, overridden, ready_for
from trustsolve.modelling.request.schema import Request, read_request
from trustsolve.modelling.request.validation import validate

Member = TypeVar("Member")


class BatchRequest(BaseModel):
    """One problem, to be solved once for each set of parameters."""

    model_config = ConfigDict(extra="forbid")

    problem: dict[str, Any]
    parameters: list[dict[str, Any]] = Field(
        min_length=1,
        description="Each overrides some of the problem's own parameters, or columns of its data.",
    )


def evenly_spaced(first: float, last: float, count: int) -> list[float]:
    """In decimal fractions, since rounding would miss 0, or make 0.30000000000000004 of 0.3."""
    start, span = Fraction(repr(first)), Fraction(repr(last)) - Fraction(repr(first))
    return [float(start + span * k / (count - 1)) for k in range(count)]


def read_batch(data: object) -> BatchRequest:
    return validate(BatchRequest, data, [*BatchRequest.model_fields])


def read_base(problem: object, parameters: list[dict[str, Any]]) -> Request:
    try:
        return ready_for(read_request(problem), set().union(*parameters))
    except InvalidRequest as error:
        raise _placed(error, "") from None


def members(
    base: Request, parameters: list[dict[str, Any]], make: Callable[[Request], Member]
) -> Iterator[Member]:
    """What `make` gives for each member's request. A mistake says which member has it."""
    for number, overrides in enumerate(parameters):
        check_overrides(base, overrides, ["parameters", number])
        try:
            yield make(overridden(base, overrides))
        except InvalidRequest as error:
            raise _placed(error, f" (with parameters[{number}])") from None


def _placed(error: InvalidRequest, note: str) -> InvalidRequest:
    mistakes = (Mistake(f"problem.{m.field}", m.message + note, m.column) for m in error.errors)
    return type(error)(*mistakes)
