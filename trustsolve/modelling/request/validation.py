"""Pydantic's findings, retold as mistakes that name the field."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from trustsolve.errors import InvalidRequest, Mistake, quote, shorten, suggestion

Schema = TypeVar("Schema", bound=BaseModel)

_MOST_REPORTED = 10
_UNION_TAGS = {"<single>", "<list>", "<table>", "<object>", "<text>", "<texts>", "[key]"}
_PLAINER = {
    "missing": "this field is required",
    "model_type": "expected a JSON object",
    "dict_type": "expected a JSON object",
    "float_type": "expected a number",
    "int_type": "expected a whole number",
    **dict.fromkeys(["bool_type", "bool_parsing"], "expected true or false"),
    "string_type": "expected text in quotes",
    "finite_number": "expected a finite number",
    "recursion_loop": "this is nested beyond any limit",
}
# What other tools call our fields.
_MEANT = {
    **dict.fromkeys(["constraints", "constraint", "equations", "st", "s.t."], "write subject_to"),
    **dict.fromkeys(["objective", "cost", "loss", "goal"], "write minimize or maximize"),
    **dict.fromkeys(["params", "constants"], "write parameters"),
    **dict.fromkeys(["functions", "expressions"], "write definitions"),
    **dict.fromkeys(["vars", "unknowns"], "write variables"),
    "bounds": "give each variable its own, as {lower: 0, upper: 1}",
    "solver": "write method",
    "model": "write fit",
    **{name: f"write fit: {{model: ..., {name}: ...}}" for name in ("sigma", "by")},
    **{
        name: f"write options: {{{name}: ...}}"
        for name in ("tolerance", "max_iterations", "time_limit", "starts", "confidence")
    },
}
_MEANT_WITHIN = {
    "variables": {
        **dict.fromkeys(["min", "lb", "low", "minimum"], "write lower"),
        **dict.fromkeys(["max", "ub", "high", "maximum"], "write upper"),
        **dict.fromkeys(["x0", "initial", "init", "guess", "value"], "write start"),
        **dict.fromkeys(["shape", "length"], "write size"),
        "bounds": "write lower and upper",
        **dict.fromkeys(["type", "domain", "int", "bool"], "write integer: true, or binary: true"),
    },
    "fit": {
        **dict.fromkeys(["weights", "weight"], "write sigma, which is 1/sqrt(weight)"),
        **dict.fromkeys(["group", "groups", "groupby", "group_by"], "write by"),
        **dict.fromkeys(["start", "p0", "bounds"], "give them in variables, beside fit"),
        **dict.fromkeys(["formula", "models"], "write model"),
    },
    "options": {
        **dict.fromkeys(["tol", "ftol", "gtol", "xtol"], "write tolerance"),
        **dict.fromkeys(["timeout", "max_time", "max_cpu_time"], "write time_limit"),
        **dict.fromkeys(["maxiter", "max_iter", "iterations"], "write max_iterations"),
    },
}


def validate(
    schema: type[Schema],
    data: object,
    known_fields: Sequence[str],
    within: Sequence[str] = (),
    inner_fields: Mapping[str | int, Sequence[str]] | None = None,
) -> Schema:
    """`inner_fields` are those of the objects within each field."""
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        findings = error.errors(include_url=False, include_input=False)[:_MOST_REPORTED]
        inner = inner_fields or {}
        mistakes = (
            as_mistake(
                f, known_fields if len(f["loc"]) <= 1 else inner.get(f["loc"][0], ()), within
            )
            for f in findings
        )
        raise InvalidRequest(*mistakes) from None


def as_mistake(
    finding: ErrorDetails, known_fields: Sequence[str] = (), within: Sequence[str] = ()
) -> Mistake:
    path = [*within, *finding["loc"]]
    if finding["type"] == "extra_forbidden":
        name = str(path[-1])
        meant = _MEANT_WITHIN.get(str(path[0]), _MEANT).get(name.lower())
        allowed = f"; the fields are {', '.join(known_fields)}" if known_fields else ""
        hint = f"; {meant}" if meant else suggestion(name, known_fields) or allowed
        message = f"unknown field {quote(name)}{hint}"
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
