"""The options that all the papers' methods have."""

from typing import Literal

from pydantic import Field

from trustsolve.options import Options


class PaperOptions(Options):
    units: Literal["natural", "given"] = Field(
        default="natural",
        description="`given` keeps the problem's own units, however far from 1 its sizes are.",
    )
    outer_penalty: float = Field(
        default=10, gt=0, le=1e12, description="The first penalty of the augmented Lagrangian."
    )
