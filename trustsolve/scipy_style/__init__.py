"""SciPy's functions, solved in this process. They are the client's, so both behave alike."""

from trustsolve.client_copy import (
    Answer,
    InvalidProblem,
    Program,
    SciPyStyle,
    TraceError,
    Watch,
    solve_traced,
)
from trustsolve.scipy_style.engine import InProcess
from trustsolve.scipy_style.untraced import solve_untraced

__all__ = [
    "TraceError",
    "curve_fit",
    "differential_evolution",
    "fsolve",
    "least_squares",
    "leastsq",
    "minimize",
    "minimize_scalar",
    "root",
]

# A longer trace takes more time than the calls for its differences would.
_LEAST_OPERATIONS, _OPERATIONS_FOR_EACH = 30_000, 2_000
_MOST_SEARCHED, _CLEARLY = 50, 1e-8


def _solve(program: Program, watch: Watch | None) -> Answer:
    most = max(_LEAST_OPERATIONS, _OPERATIONS_FOR_EACH * len(program.start))
    try:
        answer = solve_traced(engine := InProcess(), program, watch, most)
    except TraceError as error:
        cause = str(error)
    except InvalidProblem as error:
        if any(each.field.startswith(("method", "options")) for each in error.errors):
            raise
        cause = f"The formulas of the trace are refused: {error.errors[0].message}."
    else:
        return _lowest_stair(program, watch, answer) if engine.has_jumps else answer
    return solve_untraced(program, watch, cause)


def _lowest_stair(program: Program, watch: Watch | None, traced: Answer) -> Answer:
    """Each point of a stair is a local optimum. Only a direct search goes on down."""
    is_plain = program.objective and not (program.loss or len(program.integers))
    if (
        not (is_plain and traced.is_optimal)
        or len(program.start) > _MOST_SEARCHED
        or traced.jacobian().any()
    ):
        return traced
    searched = solve_untraced(program, watch, "Its trace is a staircase, whose slopes are all 0.")
    is_lower = searched.objective < traced.objective - _CLEARLY * abs(traced.objective)
    return searched if is_lower and searched.fields["violation"] <= _CLEARLY else traced


_HERE = SciPyStyle(_solve)
minimize, minimize_scalar = _HERE.minimize, _HERE.minimize_scalar
least_squares, leastsq, curve_fit = _HERE.least_squares, _HERE.leastsq, _HERE.curve_fit
root, fsolve, differential_evolution = _HERE.root, _HERE.fsolve, _HERE.differential_evolution
