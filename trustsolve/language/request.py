"""The fields of a request and their types. Formulas are only text here."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeAlias

from pydantic import BaseModel, ConfigDict, Discriminator, Field, StrictFloat, StrictInt, Tag

from trustsolve.errors import InvalidProblem
from trustsolve.language.normalization import normalize
from trustsolve.language.validation import validate


def _form(value: Any) -> str:
    """Which member of a union a value is meant to be, so that only that one is complained of."""
    if isinstance(value, Mapping | BaseModel):
        return "<object>"
    if isinstance(value, list | tuple):
        return "<table>" if value and isinstance(value[0], list | tuple) else "<list>"
    return "<single>"


def _either(expected: str) -> Discriminator:
    return Discriminator(_form, custom_error_type="form", custom_error_message=expected)


Finite: TypeAlias = Annotated[StrictFloat, Field(allow_inf_nan=False)]
Length: TypeAlias = Annotated[StrictInt, Field(ge=1)]
Label: TypeAlias = Annotated[str, Field(max_length=255)]
_NUMBERS = "expected a number, a list of numbers or a list of such lists"

Numbers: TypeAlias = Annotated[
    Annotated[Finite, Tag("<single>")]
    | Annotated[list[Finite], Tag("<list>")]
    | Annotated[list[list[Finite]], Tag("<table>")],
    _either(_NUMBERS),
]
Bounds: TypeAlias = Annotated[
    Annotated[StrictFloat | None, Tag("<single>")]
    | Annotated[list[StrictFloat | None], Tag("<list>")]
    | Annotated[list[list[StrictFloat | None]], Tag("<table>")],
    _either(_NUMBERS),
]
Size: TypeAlias = Annotated[
    Annotated[Length | None, Tag("<single>")]
    | Annotated[list[Length], Field(min_length=1, max_length=2), Tag("<list>")],
    _either("expected a length or [rows, columns]"),
]


class Variable(BaseModel):
    """A variable or an array of them. A single number stands for every entry."""

    model_config = ConfigDict(extra="forbid")

    start: Numbers = 0.0
    lower: Bounds = Field(default=None, description="null means no bound.")
    upper: Bounds = Field(default=None, description="null means no bound.")
    size: Size = Field(default=None, description="A length or [rows, columns].")


Declaration: TypeAlias = Annotated[
    Annotated[Finite, Tag("<single>")]
    | Annotated[list[Finite], Tag("<list>")]
    | Annotated[list[list[Finite]], Tag("<table>")]
    | Annotated[Variable, Tag("<object>")],
    _either(_NUMBERS),
]
Constraints: TypeAlias = Annotated[
    Annotated[list[str], Tag("<list>")] | Annotated[dict[Label, str], Tag("<object>")],
    _either("expected a list of constraints, or an object of name to constraint"),
]


class Request(BaseModel):
    """A problem, and how to solve it."""

    model_config = ConfigDict(extra="forbid")

    parameters: dict[str, Numbers] = Field(
        default_factory=dict, description="Name to a number, a list or a list of lists."
    )
    variables: dict[str, Declaration] = Field(
        min_length=1, description="Name to its start values, or to {start, lower, upper, size}."
    )
    definitions: dict[str, str] = Field(
        default_factory=dict, description="Name to an expression that later formulas may use."
    )
    minimize: str | None = None
    maximize: str | None = None
    subject_to: Constraints = Field(
        default_factory=list, description="Constraints, as a list or by name."
    )
    method: str = Field(default="auto", description="A name from `GET /methods`.")
    options: dict[str, Any] = Field(default_factory=dict, description="The method's options.")
    warm_start: Annotated[Label, Field(min_length=1)] | None = Field(
        default=None, description="Start from this job's result."
    )
    callback_url: Annotated[str, Field(max_length=2000)] | None = Field(
        default=None, description="Post the ended job there; the operator must list its host."
    )


def read_request(data: object) -> Request:
    """Check the fields of decoded JSON, raising InvalidProblem."""
    known = [*Request.model_fields, *Variable.model_fields]
    try:
        return validate(Request, data, known)
    except InvalidProblem:
        if not isinstance(data, Mapping):
            raise
    # Normalizing visits every number, so a request that is clean already is spared it.
    return validate(Request, normalize(data), known)
