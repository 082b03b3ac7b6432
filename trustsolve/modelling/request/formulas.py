"""The formulas of a request, parsed one at a time, each with the field that holds it."""

from collections import ChainMap
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

from trustsolve.errors import invalid, quote
from trustsolve.modelling.request.schema import Request, Variable
from trustsolve.modelling.request.time_usage import timed_definitions
from trustsolve.modelling.request.validation import field_name
from trustsolve.modelling.syntax import tree
from trustsolve.modelling.syntax.cursor import Cursor
from trustsolve.modelling.syntax.parser import (
    parse_constraint,
    parse_definition,
    parse_expression,
    parse_model,
)
from trustsolve.modelling.syntax.spellings import heading_of, plain_name
from trustsolve.modelling.syntax.tokens import Heading, Kind, Source, is_name


class Definition(NamedTuple):
    source: Source
    parsed: tree.Expression
    name: str
    parameters: list[str] | None = None
    """Set for a function."""


class Entries(NamedTuple):
    """A definition of some entries of an array, such as `v[t + 1]`."""

    source: Source
    parsed: tree.Expression
    name: str
    heading: Heading
    indices: list[tree.Expression]
    loops: tree.Loops | None


class Objective(NamedTuple):
    source: Source
    parsed: tree.Expression


class Model(NamedTuple):
    """One of `fit`. The sides of `parsed` are the observations and what is fitted to them."""

    source: Source
    parsed: tree.Comparison
    sigma: Objective | None
    is_last: bool

    @property
    def texts(self) -> list[str]:
        return [self.source.text, *([self.sigma.source.text] if self.sigma else [])]

    @property
    def sides(self) -> tuple[str, str]:
        tokens, at = self.source.tokens(), self.parsed.at
        return " ".join(tokens[:at]), " ".join(tokens[at + 1 :])


class Constraint(NamedTuple):
    source: Source
    parsed: tree.Constraint
    name: str | None


Formula: TypeAlias = Definition | Entries | Objective | Model | Constraint


def parse_formulas(request: Request) -> Iterator[Formula]:
    """The definitions in their order, then the objective or the models, then the constraints.

    Each is parsed only when it is asked for, so that the trees need not all be in memory at once.
    """
    declared = declared_names(request)
    for heading, text in request.definitions.items():
        yield _definition(heading, text, declared)
    for field in ("minimize", "maximize"):
        if (text := getattr(request, field)) is not None:
            source = Source(field, text, declared)
            yield Objective(source, parse_expression(source))
    for model in (models := request.fit_form.models if request.fit_form else []):
        source, sigma = Source(model.field, model.text, declared), None
        if model.sigma is not None:
            own = Source(model.sigma_field, model.sigma, declared)
            sigma = Objective(own, parse_expression(own))
        yield Model(source, parse_model(source), sigma, model is models[-1])
    given = request.subject_to
    for key, text in given.items() if isinstance(given, dict) else enumerate(given):
        source = Source(field_name(["subject_to", key]), text, declared)
        yield Constraint(source, parse_constraint(source), key if isinstance(key, str) else None)


def declared_names(request: Request) -> dict[str, Kind]:
    kinds: dict[str, Kind] = {"": "definition", "(": "function", "[": "array"}
    declared: dict[str, Kind] = dict.fromkeys(request.opened_tables, "table")
    declared |= dict.fromkeys(request.table.bare_names if request.table else (), "array")
    for name, bracket in map(heading_of, request.definitions):
        declared[name] = kinds[bracket]
    for name, value in (request.parameters | request.all_variables).items():
        declared[plain_name(name)] = "array" if _is_array(value) else "scalar"
    if request.axis:
        timed = {request.axis, *request.functions_of_time}
        timed |= timed_definitions(request.definitions, timed)
        declared |= {name: "timed" for name in timed if declared.get(name) != "function"}
        declared[request.axis] = "axis"
    return declared


def _definition(key: str, text: str, declared: Mapping[str, Kind]) -> Definition | Entries:
    field, (name, bracket) = field_name(["definitions", key]), heading_of(key)
    parameters = None
    if bracket == "(":
        parameters = _parameters(Heading(field, key, declared))
        declared = ChainMap(dict.fromkeys(parameters, "scalar"), declared)  # type: ignore[arg-type]
    source = Source(field, text, declared)
    parsed, loops = parse_definition(source)
    if bracket != "[":
        value = tree.Comprehension(parsed, loops, parsed.at) if loops else parsed
        return Definition(source, value, name, parameters)
    bound: dict[str, Kind] = dict.fromkeys(Cursor(source).indices, "scalar")
    heading = Heading(field, key, ChainMap(bound, declared))  # type: ignore[arg-type]
    target, misplaced = parse_definition(heading)
    if misplaced:
        raise invalid(field, "the 'for' belongs at the end of the formula, and not in the name")
    return Entries(source, parsed, name, heading, _indices(target, heading), loops)


def _parameters(heading: Heading) -> list[str]:
    inside = heading.tokens()[2:-1]
    names = inside[:-1:2]
    if not (
        names
        and all(map(is_name, names))
        and inside[1::2] == [","] * (len(names) - 1) + [")"]
        and not len(inside) % 2
    ):
        advice = "write a function as f(u, v), and entries as v[0] or v[t + 1]"
        raise heading.error(0, f"{quote(heading.text)} cannot be defined; {advice}")
    if len(set(names)) < len(names):
        raise heading.error(0, "two of its arguments have the same name")
    return names


def _indices(target: tree.Expression, heading: Heading) -> list[tree.Expression]:
    indices: list[Any] = []
    while isinstance(target, tree.Element):
        indices = [*target.indices, *indices]
        target = target.base
    while indices and indices[-1] == tree.Slice(None, None, None, indices[-1].at):
        indices.pop()  # x[t, :] is x[t]
    is_plain = {tree.Slice, tree.NewAxis}.isdisjoint(map(type, indices))
    if not (indices and is_plain and isinstance(target, tree.Name)):
        raise heading.error(
            0, "write the entries to define as v[0] or v[t + 1], with a 'for' after the formula"
        )
    return indices


def _is_array(value: object) -> bool:
    if isinstance(value, Variable):
        columns = map(type, (value.start, value.lower, value.upper))
        return not (value.size is value.over is None and {list, dict}.isdisjoint(columns))
    return isinstance(value, list | dict)
