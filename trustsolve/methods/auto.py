"""The default: whatever solves the most problems."""

from dataclasses import replace

from trustsolve.methods.interior.method import INTERIOR

AUTO = replace(
    INTERIOR,
    name="auto",
    summary="The default. Runs the best method for the problem, which the result names.",
    runs_as=INTERIOR.name,
)
