"""The options that all the papers' methods have."""

from typing import Literal

from pydantic import Field

from trustsolve.options import Options


class PaperOptions(Options):
    units: Literal["natural", "given"] = Field(
        default="natural",
        description="`given` keeps the problem's own units, however far from 1 its sizes are.",
    )
