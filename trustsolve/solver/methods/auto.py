"""The default: the interior method, which the driver runs again in other ways if it fails."""

from dataclasses import replace

from trustsolve.solver.methods.interior.method import INTERIOR

AUTO = replace(
    INTERIOR,
    name="auto",
    summary="The default: interior, tried again in other ways if it crawls, stalls or finds a "
    "nonlinear problem infeasible.",
    is_retried=True,
    runs_as=INTERIOR.name,
)
