"""Pydantic's findings, retold as mistakes that name the field."""

from collections.abc import Iterable, Sequence
from typing import TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from trustsolve.errors import InvalidProblem, Mistake, quote, shorten, suggestion

Schema = TypeVar("Schema", bound=BaseModel)

_MOST_REPORTED = 10
_UNION_TAGS = {"<single>", "<list>", "<table>", "<object>", "[key]"}
_PLAINER = {
    "missing": "this field is required",
    "model_type": "expected a JSON object",
    "dict_type": "expected a JSON object",
    "float_type": "expected a number",
    "int_type": "expected a whole number",
    "string_type": "expected text in quotes",
    "finite_number": "expected a finite number",
}


def validate(
    schema: type[Schema], data: object, known_fields: Sequence[str], within: Sequence[str] = ()
) -> Schema:
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        findings = error.errors(include_url=False, include_input=False)[:_MOST_REPORTED]
        raise InvalidProblem(*(as_mistake(f, known_fields, within) for f in findings)) from None


def as_mistake(
    finding: ErrorDetails, known_fields: Sequence[str] = (), within: Sequence[str] = ()
) -> Mistake:
    path = [*within, *finding["loc"]]
    if finding["type"] == "extra_forbidden":
        name = str(path[-1])
        message = f"unknown field {quote(name)}{suggestion(name, known_fields)}"
    else:
        message = _PLAINER.get(finding["type"]) or finding["msg"].replace("Input should", "must")
    return Mistake(field_name(path), message.removeprefix("Value error, "))


def field_name(path: Iterable[str | int]) -> str:
    """A path into the request, as in `variables.x.start[2]`."""
    parts = (
        f"[{step}]" if isinstance(step, int) else f".{shorten(step)}"
        for step in path
        if step not in _UNION_TAGS
    )
    return "".join(parts).removeprefix(".")
