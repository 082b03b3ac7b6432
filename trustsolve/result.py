"""What a solve gives back. A number that is not finite is None."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, SupportsIndex, TypeAlias

from pydantic import AfterValidator, BaseModel, Field
from typing_extensions import TypeAliasType

Outcome: TypeAlias = Literal[
    "optimal",
    "infeasible",
    "unbounded",
    "iteration_limit",
    "time_limit",
    "stalled",
    "undefined",
    "cancelled",
]
Number: TypeAlias = float | None
_Matrix: TypeAlias = list[list[Number]]
if TYPE_CHECKING:  # mypy cannot follow an alias that names itself
    Shaped: TypeAlias = Any
else:
    Shaped = TypeAliasType(
        "Shaped",
        Annotated[
            Number | list[Number] | list["Shaped"] | dict[str, "Shaped"],
            Field(union_mode="left_to_right"),
        ],
    )


class Iteration(BaseModel):
    """One row of the log. Row 0 is the start."""

    iteration: int
    objective: Number
    violation: Number = Field(
        description="The largest excess of a constraint over its bound, on the scale of its terms."
    )
    optimality: Number = Field(description="The error in the optimality conditions.")
    radius: Number = Field(description="The radius of the trust region.")
    step: Number = Field(description="The length of the step that was just tried.")
    ratio: Number = Field(description="Its actual over its predicted reduction.")
    accepted: bool
    phase: Literal["main", "restoration"] = Field(
        description="In restoration, the method minimizes the violation alone."
    )
    attempt: int = Field(description="Above 1 when `auto` tries again in another way.")
    start: int = Field(default=0, description="Above 0: where that start of a multistart ended.")
    round: int | None = Field(
        default=None, description="Of the augmented Lagrangian around a paper's method, from 1."
    )
    penalty: Number = Field(default=None, description="That round's penalty parameter.")
    nodes: int | None = Field(default=None, description="In a search: how many are solved so far.")
    bound: Number = Field(default=None, description="The best objective that is still possible.")
    gap: Number = Field(default=None, description="Its relative distance from the objective.")
    groups: int | None = Field(default=None, description="With `by`: how many are done so far.")
    intervals: int | None = Field(default=None, description="With `time`: those of the mesh.")
    point: list[Number] | None = Field(
        description="The variables, if there are at most two or with `log_points`."
    )
    seconds: float = Field(description="Since the first iteration began.")


class ConstraintResult(BaseModel):
    """One entry of `subject_to`. A family has lists, in loop order."""

    name: str | None
    value: Number | list[Number] = Field(description="Left minus right, or the middle of a range.")
    multiplier: Number | list[Number] = Field(
        description="The change of the objective per unit added to the right side or active end."
    )
    labels: list[str] | list[list[str]] | None = Field(
        default=None, description="In a family over labels: those of each entry of the lists."
    )
    indices: list[int] | list[list[int]] | None = Field(
        default=None, description="In another family: those of its loops and axes, unless 0, 1, 2…"
    )


class _ByName(list[ConstraintResult]):
    """A constraint can be picked by its name as well as by its place."""

    def __getitem__(self, key: SupportsIndex | slice | str) -> Any:
        if not isinstance(key, str):
            return super().__getitem__(key)
        if found := next((each for each in self if each.name == key), None):
            return found
        raise KeyError(key)


def by_name(constraints: list[ConstraintResult]) -> _ByName:
    return _ByName(constraints)


class _Subscriptable(BaseModel):
    def __getitem__(self, name: str) -> Any:
        """As the client's dict allows."""
        return vars(self)[name]


class Evaluations(_Subscriptable):
    functions: int
    gradients: int
    hessians: int


class Seconds(_Subscriptable):
    compile: float = Field(description="Reading the formulas and deriving their derivatives.")
    solve: float


class Optimum(BaseModel):
    objective: Number
    variables: dict[str, Shaped]
    count: int = Field(description="How many starts ended here.")


class Fit(_Subscriptable):
    """A variable that a bound holds, or that the data cannot determine, has nulls.

    With `by`, each variable's and each figure's place holds an object by group.
    """

    standard_errors: dict[str, Shaped] = Field(description="In the shapes of the variables.")
    covariance: _Matrix | dict[str, _Matrix | None] = Field(
        description="Of all entries, in the order of the variables."
    )
    degrees_of_freedom: int | dict[str, int | None] | None = Field(
        description="Null for a likelihood, as is the next."
    )
    residual_deviation: Number | dict[str, Number]
    intervals: dict[str, Shaped] = Field(
        default_factory=dict, description="`[low, high]` for each entry, at `options.confidence`."
    )
    definition_errors: dict[str, Shaped] = Field(
        default_factory=dict, description="Of each definition that depends on the variables."
    )
    r_squared: Number | dict[str, Number] = Field(default=None, description="For the form `fit`.")
    aic: Number | dict[str, Number] = Field(default=None, description="For `fit`, without a loss.")


class Group(_Subscriptable):
    outcome: Outcome
    objective: Number


class Sensitivity(_Subscriptable):
    """Derivatives in one parameter. If that is an array, its axes follow the others."""

    objective: Shaped
    variables: dict[str, Shaped]


class Result(BaseModel):
    """How a solve ended, and the best point that it found."""

    outcome: Outcome
    message: str = Field(description="What the outcome means here, and what to try.")
    method: str = Field(description="The method that ran; never `auto`.")
    objective: Number
    variables: dict[str, Shaped] = Field(
        description="In the shapes they were declared in; along a labelled axis, an object."
    )
    constraints: Annotated[list[ConstraintResult], AfterValidator(by_name)]
    bound_multipliers: dict[str, Shaped] = Field(
        description="The change of the objective per unit added to each variable's active bound."
    )
    violation: Number
    optimality: Number
    iterations: int
    attempts: int = Field(description="How many `auto` made; the log's rows say which is which.")
    evaluations: Evaluations
    seconds: Seconds
    optima: list[Optimum] | None = Field(
        default=None, description="With several starts: the distinct local optima, best first."
    )
    is_global: bool = Field(
        default=False, description="Whether it is proved that no other point is better."
    )
    bound: Number = Field(
        default=None, description="In a search: the best objective that may still be possible."
    )
    nodes: int | None = Field(default=None, description="In a search: how many were solved.")
    definitions: dict[str, Shaped] = Field(
        default_factory=dict, description="The value of each at the point, unless it is very large."
    )
    fit: Fit | None = Field(default=None, description="For least squares and likelihoods.")
    groups: dict[str, Group] | None = Field(default=None, description="For a fit with `by`.")
    sensitivities: dict[str, Sensitivity] | None = Field(
        default=None, description="At an optimum, for each parameter in `options.sensitivities`."
    )
    time: dict[str, Shaped] | None = Field(
        default=None, description="With `time`: the grid on which its functions are given."
    )
    functions_of_time: list[str] = Field(
        default_factory=list,
        description="The variables and definitions that have a list on that grid for each entry.",
    )
    discretization_error: Number = Field(
        default=None, description="With `time`: an estimate of the mesh's relative error."
    )
    warnings: list[str] = Field(
        default_factory=list, description="What was accepted, but is probably a slip."
    )
