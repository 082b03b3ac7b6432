"""The fields of a request and their types. Formulas are only text here."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias, cast

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Discriminator,
    Field,
    StrictFloat,
    StrictInt,
    Tag,
)
from typing_extensions import TypeAliasType

from trustsolve.errors import InvalidRequest, invalid
from trustsolve.modelling.request.normalization import are_numbers, normalize
from trustsolve.modelling.request.validation import validate
from trustsolve.modelling.syntax.cursor import Cursor
from trustsolve.modelling.syntax.spellings import heading_of, plain_name
from trustsolve.modelling.syntax.tokens import Source
from trustsolve.modelling.tables.table import Table
from trustsolve.modelling.tables.usage import usage_of


def _form(value: Any) -> str:
    """Which member of a union a value is meant to be, so that only that one is complained of."""
    if isinstance(value, Mapping | BaseModel):
        return "<object>"
    if not isinstance(value, list | tuple):
        return "<text>" if isinstance(value, str) else "<single>"
    if value and isinstance(value[0], list | tuple | Mapping):
        return "<table>"
    return "<texts>" if value and isinstance(value[0], str) else "<list>"


def _flat_form(value: Any) -> str:
    return "<list>" if isinstance(value, list | tuple) else _form(value)


def _not_numbers(value: Any) -> Any:
    """Numbers in quotes are refused here, so that `normalize` reads them."""
    if are_numbers([value] if isinstance(value, str) else value):
        raise ValueError("expected a number")
    return value


def _either(expected: str, form: Callable[[Any], str] = _form) -> Discriminator:
    return Discriminator(form, custom_error_type="form", custom_error_message=expected)


Finite: TypeAlias = Annotated[StrictFloat, Field(allow_inf_nan=False)]
Length: TypeAlias = Annotated[StrictInt, Field(ge=1)]
Label: TypeAlias = Annotated[str, Field(max_length=255)]
Words: TypeAlias = Annotated[str, AfterValidator(_not_numbers)]
_NUMBERS = "expected a number, a list, or an object of label to number"

if TYPE_CHECKING:  # mypy cannot follow an alias that names itself
    Entries: TypeAlias = Any
else:
    Entries = TypeAliasType(
        "Entries",
        Annotated[
            Annotated[Finite, Tag("<single>")]
            | Annotated[Words, Tag("<text>")]
            | Annotated[list[Finite], Tag("<list>")]
            | Annotated[list[str], AfterValidator(_not_numbers), Tag("<texts>")]
            | Annotated[list["Entries"], Tag("<table>")]
            | Annotated[dict[str, "Entries"], Tag("<object>")],
            _either(_NUMBERS),
        ],
    )
Parameter: TypeAlias = Annotated[
    Annotated[Finite, Tag("<single>")]
    | Annotated[list[Finite], Tag("<list>")]
    | Annotated[list[str], AfterValidator(_not_numbers), Tag("<texts>")]
    | Annotated[list[Entries], Tag("<table>")]
    | Annotated[dict[str, Entries], Tag("<object>")],
    _either(f"{_NUMBERS}; a formula belongs in definitions"),
]
if TYPE_CHECKING:  # mypy cannot follow an alias that names itself
    Bounds: TypeAlias = Any
else:
    Bounds = TypeAliasType(
        "Bounds",
        Annotated[
            Annotated[StrictFloat | None, Tag("<single>")]
            | Annotated[Words, Tag("<text>")]
            | Annotated[list[StrictFloat | None], Tag("<list>")]
            | Annotated[list["Bounds"], Tag("<table>")]
            | Annotated[dict[str, "Bounds"], Tag("<object>")],
            _either(_NUMBERS),
        ],
    )
Extent: TypeAlias = Annotated[
    Annotated[Length, Tag("<single>")] | Annotated[Words, Tag("<text>")],
    _either("expected a length"),
]
Size: TypeAlias = Annotated[
    Annotated[Length | None, Tag("<single>")]
    | Annotated[Words, Tag("<text>")]
    | Annotated[list[Extent], Field(min_length=1), Tag("<list>")],
    _either("expected a length, or a list with one for each axis", _flat_form),
]
Over: TypeAlias = Annotated[
    Annotated[None, Tag("<single>")]
    | Annotated[str, Tag("<text>")]
    | Annotated[list[str], Field(min_length=1), Tag("<list>")],
    _either("expected the name of a parameter, or a list of such names", _flat_form),
]


class Variable(BaseModel):
    """A variable or an array of them. A single number stands for every entry.

    A text is a formula of parameters.
    """

    model_config = ConfigDict(extra="forbid")

    start: Entries = Field(default=0.0, description="Where the search begins.")
    lower: Bounds = Field(default=None, description="null means no bound.")
    upper: Bounds = Field(default=None, description="null means no bound.")
    size: Size = Field(default=None, description="A length, or one for each axis.")
    over: Over = Field(default=None, description="The parameters whose labels its axes have.")
    integer: bool = Field(default=False, description="Whether it must be a whole number.")
    binary: bool = Field(default=False, description="Whether it must be 0 or 1.")


Declaration: TypeAlias = Annotated[
    Annotated[Finite, Tag("<single>")]
    | Annotated[Words, Tag("<text>")]
    | Annotated[list[Finite], Tag("<list>")]
    | Annotated[list[Entries], Tag("<table>")]
    | Annotated[Variable, Tag("<object>")],
    _either("expected a start value, a list of them, or an object such as {start, lower, upper}"),
]
Constraints: TypeAlias = Annotated[
    Annotated[list[str], Tag("<list>")] | Annotated[dict[Label, str], Tag("<object>")],
    _either("expected a list of constraints, or an object of name to constraint", _flat_form),
]
Cell: TypeAlias = Annotated[
    Annotated[float | None, Tag("<single>")] | Annotated[str, Tag("<text>")],
    _either("expected a number, a text or null"),
]
_CSV: TypeAlias = Annotated[str, Tag("<text>")]
_Columns: TypeAlias = Annotated[dict[str, list[Cell]], Tag("<object>")]
_TABLE = "expected CSV text, or an object of column to list"
Data: TypeAlias = Annotated[Annotated[None, Tag("<single>")] | _CSV | _Columns, _either(_TABLE)]
NamedData: TypeAlias = Annotated[_CSV | _Columns, _either(_TABLE)]
Names: TypeAlias = Annotated[
    Annotated[str | None, Tag("<text>")] | Annotated[list[str], Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list) else "<text>"),
]
_FORMULA_FIELDS = (
    "parameters",
    "data",
    "tables",
    "variables",
    "definitions",
    "minimize",
    "maximize",
    "subject_to",
)


class Request(BaseModel):
    """A problem, and how to solve it."""

    model_config = ConfigDict(extra="forbid")

    name: Label | None = Field(default=None, description="Free text that the job list shows.")
    parameters: dict[str, Parameter] = Field(
        default_factory=dict,
        description="Name to a number, nested lists, an object by label, or a list of labels.",
    )
    data: Data = Field(default=None, description="A table. Each column is a parameter.")
    tables: dict[str, NamedData] = Field(
        default_factory=dict,
        description="Name to a table like `data`. A formula reaches a column as `name.column`.",
    )
    variables: dict[str, Declaration] = Field(
        default_factory=dict,
        min_length=1,
        description="Name to its start values, or to an object such as {start, lower, upper}. "
        "It is required, unless `nl` or `warm_start` stands for it.",
    )
    definitions: dict[str, str] = Field(
        default_factory=dict,
        description="A name, a function `f(u)` or entries `v[t]`, to a formula.",
    )
    minimize: str | None = Field(
        default=None, description="The objective. With no objective, a feasible point is sought."
    )
    maximize: str | None = Field(default=None, description="The objective, in place of `minimize`.")
    subject_to: Constraints = Field(
        default_factory=list, description="Constraints, as a list or by name."
    )
    nl: str | None = Field(
        default=None,
        description="In place of the formulas: an AMPL `.nl` file, as text or binary in base64.",
    )
    col: Names = Field(default=None, description="With `nl`: the variables' names, as in `.col`.")
    row: Names = Field(default=None, description="With `nl`: the constraints' names, as in `.row`.")
    method: str = Field(default="auto", description="A name from `GET /methods`.")
    options: dict[str, Any] = Field(default_factory=dict, description="The method's options.")
    warm_start: Annotated[Label, Field(min_length=1)] | None = Field(
        default=None,
        description="Start from this job's result. Without `variables`, the fields given here "
        "are laid over that job's request.",
    )
    callback_url: Annotated[str, Field(max_length=2000)] | None = Field(
        default=None, description="Post the ended job there; the operator must list its host."
    )

    @cached_property
    def opened_tables(self) -> dict[str, Table]:
        """`data` and the `tables`, by their names in formulas. Only their headers are read yet."""
        if self.data is None and not self.tables:
            return {}
        cursors = [Cursor(Source("", text, {})) for text in self._formulas()]
        formulas = [cursor.tokens for cursor in cursors]
        tables = {
            plain_name(name): Table(data, usage_of(plain_name(name), formulas), name)
            for name, data in self.tables.items()
        }
        if self.data is None:
            return tables
        uses = {
            (token, after == "(")
            for tokens in formulas
            for before, token, after in zip(["", *tokens], tokens, [*tokens[1:], ""], strict=False)
            if before != "."
        }
        bound = {name for cursor in cursors for name in cursor.indices}
        for key in self.definitions:
            bound |= set(Source("", key, {}).tokens()) if heading_of(key)[1] else set()
        keys = [*self.parameters, *self.variables, *self.definitions, *self.tables]
        declared, names = {heading_of(key)[0] for key in keys}, {name for name, _ in uses}
        usage = usage_of("data", [] if "data" in declared | bound else formulas)
        called = {name for name in names if (name, False) not in uses}
        usage = replace(usage, names=names, called=called, declared=declared, bound=bound)
        return tables | {"data": Table(self.data, usage)}

    @property
    def table(self) -> Table | None:
        return None if self.data is None else self.opened_tables["data"]

    def without_formulas(self) -> "Request":
        """Its variables are the same, since its tables still drop the rows that they did."""
        request = self.model_copy(
            update={"definitions": {}, "minimize": "0", "maximize": None, "subject_to": []}
        )
        request.opened_tables = self.opened_tables
        return request

    def _formulas(self) -> list[str]:
        """With the keys of definitions, and the texts in declarations."""
        given = self.subject_to
        texts: list[Any] = [*self.definitions, *self.definitions.values()]
        texts += (
            self.minimize,
            self.maximize,
            *(given.values() if isinstance(given, dict) else given),
        )
        for variable in self.variables.values():
            fields = vars(variable) if isinstance(variable, Variable) else {"start": variable}
            for key, value in fields.items():
                texts += value if key in ("size", "over") and isinstance(value, list) else [value]
        return [text for text in texts if isinstance(text, str)]


def read_request(data: object) -> Request:
    """Check the fields of decoded JSON, raising InvalidRequest."""
    check = partial(
        validate,
        Request,
        known_fields=[*Request.model_fields],
        inner_fields=[*Variable.model_fields],
    )
    try:
        request = check(data)
    except InvalidRequest:
        if not isinstance(data, Mapping):
            raise
        if isinstance(table := data.get("data"), Mapping) and str in map(type, table.values()):
            advice = "give several tables in the field tables"
            raise invalid("data", f"each column must be a list; {advice}") from None
        request = None
    # Normalizing visits every number, so a request that is clean already is spared it.
    return _with_one_model(request or check(normalize(cast(Mapping[str, Any], data))))


def _with_one_model(request: Request) -> Request:
    """It is given either as formulas or as a file."""
    if request.nl is None and not request.variables:
        raise invalid("variables", "this field is required")
    others = ("col", "row") if request.nl is None else _FORMULA_FIELDS
    for field in (field for field in others if getattr(request, field)):
        raise invalid(
            field, "this belongs with nl" if request.nl is None else "give nl or formulas, not both"
        )
    return request
