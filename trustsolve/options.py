"""The options that every method has."""

from pydantic import BaseModel, ConfigDict, Field


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    tolerance: float = Field(
        default=1e-8, ge=1e-15, le=1e-2, description="On both violation and optimality."
    )
    max_iterations: int = Field(default=3000, ge=0, le=1_000_000)
    time_limit: float = Field(default=300, gt=0, description="Seconds, not counting the queue.")
