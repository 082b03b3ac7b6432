"""SciPy's functions, solved in this process. The tracer is the client's, so both behave alike."""

from typing import Any

from trustsolve.client_copy import SciPyStyle, TraceError, Watch
from trustsolve.local import begin_locally
from trustsolve.search.runs import answer

__all__ = ["TraceError", "curve_fit", "least_squares", "minimize"]


def _solve(request: dict[str, Any], watch: Watch | None) -> dict[str, Any]:
    run = begin_locally(request)
    for row in run:
        is_step = row and row.iteration and row.accepted and not row.start
        if watch and row and is_step and not watch(run.latest_variables, row.objective):
            break
    return answer(run).model_dump()


_HERE = SciPyStyle(_solve)
minimize, least_squares, curve_fit = _HERE.minimize, _HERE.least_squares, _HERE.curve_fit
