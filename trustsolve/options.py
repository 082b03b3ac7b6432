"""The options that every method has."""

from typing import TYPE_CHECKING, Annotated, TypeAlias

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    create_model,
    field_validator,
)

ACCEPTABLE = 100
"""A point that cannot be brought within the tolerance is judged again, by so many times that."""

Tolerance: TypeAlias = Annotated[
    float, Field(ge=1e-15, le=1e-2, description="On both violation and optimality.")
]
Names: TypeAlias = Annotated[
    tuple[str, ...], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
]


if TYPE_CHECKING:
    _WithGlobal = BaseModel
else:  # a class cannot declare a field whose name is a keyword
    _GLOBAL = Field(default=False, description="Search for the best optimum, and for a proof.")
    _WithGlobal = create_model("_WithGlobal", **{"global": (bool, _GLOBAL)})


class Options(_WithGlobal):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    tolerance: Tolerance = 1e-8
    accuracy: float = Field(
        default=1e-6,
        ge=1e-10,
        le=0.1,
        description="With `time`: the largest relative error that the mesh may cause.",
    )
    max_iterations: int = Field(default=3000, ge=0, le=1_000_000)
    time_limit: float = Field(default=300, gt=0, description="Seconds, not counting the queue.")
    starts: int = Field(
        default=1, ge=1, le=10_000, description="The given start, then random ones."
    )
    seed: int = Field(default=0, ge=0, le=2**32, description="For the random starts.")
    gap: float = Field(
        default=1e-6,
        ge=0,
        le=1,
        description="With integers or global: the relative gap that ends the search.",
    )
    definitions: Names = Field(default=(), description="Report these, however large they are.")
    likelihood: bool = Field(
        default=False,
        description="The objective is a log-likelihood, or minus one: give its errors.",
    )
    fit: bool = Field(default=False, description="Give standard errors even for a large problem.")
    confidence: float = Field(default=0.95, gt=0, lt=1, description="Of a fit's intervals.")
    sensitivities: Names = Field(default=(), description="Differentiate the optimum in these.")
    log_points: bool = Field(
        default=False, description="Keep the variables in the log, even if there are over two."
    )

    @property
    def seeks_global(self) -> bool:
        return bool(getattr(self, "global"))

    @field_validator("*", mode="before")
    @classmethod
    def _no_truth_values(cls, value: object, info: ValidationInfo) -> object:
        if (
            isinstance(value, bool)
            and cls.model_fields[str(info.field_name)].annotation is not bool
        ):
            raise ValueError("true and false are no numbers")
        return value


def check_order(options: Options, smaller: str, larger: str) -> None:
    if getattr(options, smaller) > getattr(options, larger):
        raise ValueError(f"{smaller} must not be above {larger}")
