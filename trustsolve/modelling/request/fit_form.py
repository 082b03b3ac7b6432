"""The field `fit`."""

from typing import Annotated, Literal, NamedTuple, TypeAlias

from pydantic import BaseModel, ConfigDict, Field, StrictFloat, Tag

from trustsolve.errors import invalid
from trustsolve.modelling.request.unions import either, flat_form

_MOST_MODELS = 1000

_OneOrMore: TypeAlias = (
    Annotated[str, Tag("<text>")]
    | Annotated[list[str], Field(min_length=1, max_length=_MOST_MODELS), Tag("<list>")]
)
_Sigma: TypeAlias = Annotated[str, Tag("<text>")] | Annotated[StrictFloat | None, Tag("<single>")]
_SIGMA = "expected a column, a formula or a number"


class ModelText(NamedTuple):
    field: str
    text: str
    sigma_field: str
    sigma: str | None

    @property
    def texts(self) -> list[str]:
        return [self.text] if self.sigma is None else [self.text, self.sigma]


class FitForm(BaseModel):
    """Models, and how to weigh and group their rows."""

    model_config = ConfigDict(extra="forbid")

    model: Annotated[_OneOrMore, either("expected a model or a list of them", flat_form)] = Field(
        description="Such as `y ~ a*exp(-k*t)`. Those of a list may share their names."
    )
    sigma: Annotated[
        _Sigma | Annotated[list[Annotated[_Sigma, either(_SIGMA)]], Tag("<list>")],
        either(_SIGMA, flat_form),
    ] = Field(
        default=None,
        description="The data's known deviations, or one such formula for each model. With it, "
        "the errors are absolute.",
    )
    loss: Literal["huber", "soft_l1", "cauchy"] | None = Field(
        default=None, description="In place of squares, so that outliers count less."
    )
    by: str | None = Field(default=None, description="A column. Each group is fitted on its own.")

    @property
    def models(self) -> list[ModelText]:
        texts = [self.model] if isinstance(self.model, str) else self.model
        sigmas = self.sigma if isinstance(self.sigma, list) else [self.sigma] * len(texts)
        if len(sigmas) != len(texts) or 0 < sigmas.count(None) < len(sigmas):
            raise invalid("fit.sigma", f"give one for all models, or one for each of {len(texts)}")
        return [
            ModelText(
                self._field + f"[{k}]" * isinstance(self.model, list),
                text,
                "fit.sigma" + f"[{k}]" * isinstance(self.sigma, list),
                None if sigma is None else str(sigma),
            )
            for k, (text, sigma) in enumerate(zip(texts, sigmas, strict=True))
        ]

    @property
    def _field(self) -> str:
        return "fit.model"


class ShortFitForm(FitForm):
    """For a `fit` that is only its models."""

    @property
    def _field(self) -> str:
        return "fit"


FitField: TypeAlias = Annotated[
    Annotated[None, Tag("<single>")] | _OneOrMore | Annotated[FitForm, Tag("<object>")],
    either("expected a model such as y ~ a*x + b, a list of them, or {model, ...}", flat_form),
]
