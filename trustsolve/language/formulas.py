"""The formulas of a request, parsed one at a time, each with the field that holds it."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

from trustsolve.language import tree
from trustsolve.language.parser import parse_constraint, parse_expression
from trustsolve.language.request import Request, Variable
from trustsolve.language.spellings import plain_name
from trustsolve.language.tokens import Kind, Source
from trustsolve.language.validation import field_name


class Definition(NamedTuple):
    source: Source
    parsed: tree.Expression
    name: str


class Objective(NamedTuple):
    source: Source
    parsed: tree.Expression


class Constraint(NamedTuple):
    source: Source
    parsed: tree.Constraint
    name: str | None


Formula: TypeAlias = Definition | Objective | Constraint


def parse_formulas(request: Request) -> Iterator[Formula]:
    """The definitions in their order, then the objective if there is one, then the constraints.

    Each is parsed only when it is asked for, so that the trees need not all be in memory at once.
    """
    declared = _declared_names(request)
    for name, text in request.definitions.items():
        source = Source(field_name(["definitions", name]), text, declared)
        yield Definition(source, parse_expression(source), plain_name(name))
    for field in ("minimize", "maximize"):
        if (text := getattr(request, field)) is not None:
            source = Source(field, text, declared)
            yield Objective(source, parse_expression(source))
    given = request.subject_to
    for key, text in given.items() if isinstance(given, dict) else enumerate(given):
        source = Source(field_name(["subject_to", key]), text, declared)
        yield Constraint(source, parse_constraint(source), key if isinstance(key, str) else None)


def _declared_names(request: Request) -> dict[str, Kind]:
    declared: dict[str, Kind] = dict.fromkeys(map(plain_name, request.definitions), "definition")
    for name, value in (request.parameters | request.variables).items():
        declared[plain_name(name)] = "array" if _is_array(value) else "scalar"
    return declared


def _is_array(value: object) -> bool:
    if isinstance(value, Variable):
        return value.size is not None or list in map(type, (value.start, value.lower, value.upper))
    return isinstance(value, list)
