"""The fields of a request and their types. Formulas are only text here."""

from collections.abc import Mapping
from functools import cached_property, partial
from itertools import chain
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias, cast

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    StrictFloat,
    StrictInt,
    Tag,
    WithJsonSchema,
)
from typing_extensions import TypeAliasType

from trustsolve.errors import InvalidRequest, invalid
from trustsolve.modelling.request.fit_form import FitField, FitForm, ShortFitForm
from trustsolve.modelling.request.name_usage import fitted_names, open_tables
from trustsolve.modelling.request.normalization import are_numbers, normalize
from trustsolve.modelling.request.time_usage import differentials, primed_names
from trustsolve.modelling.request.unions import column_form, either, flat_form
from trustsolve.modelling.request.validation import validate
from trustsolve.modelling.syntax.spellings import heading_of, plain_name
from trustsolve.modelling.syntax.tokens import is_name
from trustsolve.modelling.tables.table import Table


def _not_numbers(value: Any) -> Any:
    """Numbers in quotes are refused here, so that `normalize` reads them."""
    if are_numbers([value] if isinstance(value, str) else value):
        raise ValueError("expected a number")
    return value


def _one_axis(value: Any) -> Any:
    spans = [*value.values()] if isinstance(value, Mapping) else [None]
    if len(spans) > 1 or not all(isinstance(own, list | tuple) and len(own) == 2 for own in spans):
        raise ValueError("expected one axis with its start and its end, as in {t: [0, 10]}")
    return value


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
            either(_NUMBERS),
        ],
    )
Parameter: TypeAlias = Annotated[
    Annotated[Finite, Tag("<single>")]
    | Annotated[list[Finite], Tag("<list>")]
    | Annotated[list[str], AfterValidator(_not_numbers), Tag("<texts>")]
    | Annotated[list[Entries], Tag("<table>")]
    | Annotated[dict[str, Entries], Tag("<object>")],
    either(f"{_NUMBERS}; a formula belongs in definitions"),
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
            either(_NUMBERS),
        ],
    )
Extent: TypeAlias = Annotated[
    Annotated[Length, Tag("<single>")] | Annotated[Words, Tag("<text>")],
    either("expected a length"),
]
Size: TypeAlias = Annotated[
    Annotated[Length | None, Tag("<single>")]
    | Annotated[Words, Tag("<text>")]
    | Annotated[list[Extent], Field(min_length=1), Tag("<list>")],
    either("expected a length, or a list with one for each axis", flat_form),
]
Over: TypeAlias = Annotated[
    Annotated[None, Tag("<single>")]
    | Annotated[str, Tag("<text>")]
    | Annotated[list[str], Field(min_length=1), Tag("<list>")],
    either("expected the name of a parameter, or a list of such names", flat_form),
]

Catalogue: TypeAlias = Annotated[
    Annotated[None, Tag("<single>")]
    | Annotated[str, Tag("<text>")]
    | Annotated[list[Finite], Field(min_length=1), Tag("<list>")],
    either("expected a list of numbers, or the name of a parameter that is one", flat_form),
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
    over: Over = Field(
        default=None,
        description="The parameters whose labels its axes have. With the axis of `time`, it is a "
        "function of that.",
    )
    integer: bool = Field(default=False, description="Whether it must be a whole number.")
    binary: bool = Field(default=False, description="Whether it must be 0 or 1.")
    values: Catalogue = Field(default=None, description="It must be one of these numbers.")

    @property
    def axes(self) -> list[str]:
        return [self.over] if isinstance(self.over, str) else self.over or []


Declaration: TypeAlias = Annotated[
    Annotated[Finite, Tag("<single>")]
    | Annotated[Words, Tag("<text>")]
    | Annotated[list[Finite], Tag("<list>")]
    | Annotated[list[Entries], Tag("<table>")]
    | Annotated[Variable, Tag("<object>")],
    either("expected a start value, a list of them, or an object such as {start, lower, upper}"),
]
Constraints: TypeAlias = Annotated[
    Annotated[list[str], Tag("<list>")] | Annotated[dict[Label, str], Tag("<object>")],
    either("expected a list of constraints, or an object of name to constraint", flat_form),
]
Cell: TypeAlias = Annotated[
    Annotated[float | None, Tag("<single>")] | Annotated[str, Tag("<text>")],
    either("expected a number, a text or null"),
]
_CSV: TypeAlias = Annotated[str, Tag("<text>")]
_Column: TypeAlias = Annotated[
    Annotated[list[float | None], Tag("<list>")]
    | Annotated[list[str | None], Tag("<texts>")]
    | Annotated[list[Cell], Tag("<table>")],
    Discriminator(column_form),
    WithJsonSchema({"type": "array", "items": {"type": ["number", "string", "null"]}}),
]
_Columns: TypeAlias = Annotated[dict[str, _Column], Tag("<object>")]
_TABLE = "expected CSV text, or an object of column to list"
Data: TypeAlias = Annotated[Annotated[None, Tag("<single>")] | _CSV | _Columns, either(_TABLE)]
NamedData: TypeAlias = Annotated[_CSV | _Columns, either(_TABLE)]
_End: TypeAlias = Annotated[
    Annotated[Finite, Tag("<single>")] | Annotated[str, Tag("<text>")],
    either("expected a number or a formula"),
]
Names: TypeAlias = Annotated[
    Annotated[str | None, Tag("<text>")] | Annotated[list[str], Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list) else "<text>"),
]
_FORMULA_FIELDS = (
    "parameters",
    "data",
    "tables",
    "time",
    "variables",
    "definitions",
    "minimize",
    "maximize",
    "fit",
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
    time: Annotated[dict[str, list[_End]], BeforeValidator(_one_axis)] = Field(
        default_factory=dict,
        description="For differential equations: the name of the axis, to its start and its end. "
        "These may be formulas of parameters and variables.",
    )
    variables: dict[str, Declaration] = Field(
        default_factory=dict,
        description="Name to its start values, or to an object such as {start, lower, upper}. "
        "It is required, unless `fit`, `time`, `nl` or `warm_start` stands for it.",
    )
    definitions: dict[str, str] = Field(
        default_factory=dict,
        description="A name, a function `f(u)` or entries `v[t]`, to a formula.",
    )
    minimize: str | None = Field(
        default=None, description="The objective. With no objective, a feasible point is sought."
    )
    maximize: str | None = Field(default=None, description="The objective, in place of `minimize`.")
    fit: FitField = Field(
        default=None,
        description="In place of `minimize`: a model such as `y ~ a*exp(-k*t)`, a list of them, or "
        "an object. Every unknown name in it is fitted, and needs no start.",
    )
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
        keys = [*self.parameters, *self.variables, *self.definitions, *self.tables]
        hidden = {self.axis, *self.functions_of_time} if self.axis else set()
        keys += hidden
        return open_tables(self.data, self.tables, self.formulas(), keys, self.fit_form, hidden)

    @cached_property
    def axis(self) -> str | None:
        """The name of time."""
        return next(map(plain_name, self.time), None)

    @cached_property
    def functions_of_time(self) -> list[str]:
        """The variables over the axis, and the undeclared names that have a derivative."""
        if not self.axis:
            return []
        declared = {*self.parameters, *self.variables, *self.definitions, *self.tables, self.axis}
        declared = {heading_of(key)[0] for key in declared}
        over = [
            plain_name(name)
            for name, own in self.variables.items()
            if isinstance(own, Variable) and self.axis in map(plain_name, own.axes)
        ]
        # A name in dy/dt counts too, so that the mistake is found there.
        meant = [
            name[1:] for name in sorted(differentials(self._constraints(), self.axis) - declared)
        ]
        names = dict.fromkeys([*primed_names(self.formulas()), *filter(is_name, meant)])
        return over + [name for name in names if name not in declared]

    @cached_property
    def fit_form(self) -> FitForm | None:
        if self.fit is None or isinstance(self.fit, FitForm):
            return self.fit
        return ShortFitForm(model=self.fit)

    @cached_property
    def all_variables(self) -> dict[str, Any]:
        """With the names that are left undeclared. The functions of time come last."""
        if not self.axis:
            return self._with_fitted_names()
        timed, found = self.functions_of_time, self._with_fitted_names()
        own = {plain_name(name): name for name in found}
        functions = {own.get(n, n): found.get(own.get(n, n), Variable()) for n in timed}
        return {name: each for name, each in found.items() if name not in functions} | functions

    def _with_fitted_names(self) -> dict[str, Any]:
        if not self.fit_form:
            return self.variables
        columns = self.table.bare_names if self.table else []
        known = {*map(plain_name, [*self.parameters, *self.tables]), *self.opened_tables, *columns}
        own = {plain_name(name): name for name in self.variables}
        equations = []
        if self.axis:  # dy and dt are no names to fit, but get a message on how to write them
            equations = self._constraints()
            known |= {self.axis, *self.functions_of_time, *differentials(equations, self.axis)}
        names = fitted_names(self.fit_form, self.definitions, known, own.keys(), equations)
        if own.keys() >= {*names}:
            return self.variables
        return {own.get(name, name): Variable() for name in names} | self.variables

    @property
    def table(self) -> Table | None:
        return None if self.data is None else self.opened_tables["data"]

    def without_formulas(self) -> "Request":
        """Its variables are the same, since its tables still drop the rows that they did."""
        request = self.model_copy(
            update={"definitions": {}, "minimize": "0", "maximize": None, "subject_to": []}
        )
        request.opened_tables, request.all_variables = self.opened_tables, self.all_variables
        request.functions_of_time = self.functions_of_time
        request.fit = request.fit_form = None
        return request

    def formulas(self) -> list[str]:
        models = self.fit_form.models if self.fit_form else []
        return [*self.formulas_beside_models(), *(text for each in models for text in each.texts)]

    def formulas_beside_models(self) -> list[str]:
        """With the keys of definitions."""
        texts: list[Any] = [*self.definitions, *self.definitions.values()]
        texts += self.minimize, self.maximize, *self._constraints(), *chain(*self.time.values())
        return [text for text in texts if isinstance(text, str)] + self.formulas_of_variables()

    def _constraints(self) -> list[str]:
        given = self.subject_to
        return [*given.values()] if isinstance(given, dict) else given

    def formulas_of_variables(self) -> list[str]:
        texts: list[Any] = []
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
        inner_fields={"fit": [*FitForm.model_fields], "variables": [*Variable.model_fields]},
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
    if (
        request.nl is None
        and request.fit is None
        and not (request.variables or request.functions_of_time)
    ):
        raise invalid("variables", "this field is required, with at least 1 variable")
    others = ("col", "row") if request.nl is None else _FORMULA_FIELDS
    for field in (field for field in others if getattr(request, field)):
        raise invalid(
            field, "this belongs with nl" if request.nl is None else "give nl or formulas, not both"
        )
    return request
