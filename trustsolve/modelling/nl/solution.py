"""A result as the text of a `.sol` file."""

from collections.abc import Iterator, Sequence
from typing import Any

from trustsolve.modelling.nl.header import Header
from trustsolve.result import Outcome, Result

# Front ends read the hundreds: solved, infeasible, unbounded, a limit, a failure.
CODES: dict[Outcome, int] = {
    "optimal": 0,
    "infeasible": 200,
    "unbounded": 300,
    "iteration_limit": 400,
    "time_limit": 402,
    "cancelled": 401,
    "stalled": 500,
    "undefined": 550,
}
_WITHOUT_A_FEASIBLE_POINT = 70  # is added to the code of a limit, as in AMPL's own solvers
# Pyomo's `appsi` looks for these on the second line.
_IN_IPOPTS_WORDS: dict[Outcome, str] = {
    "optimal": "Optimal Solution Found",
    "infeasible": "Problem may be infeasible",
    "unbounded": "The problem might be unbounded",
    "iteration_limit": "Maximum Number of Iterations Exceeded",
    "time_limit": "Maximum CPU Time Exceeded",
}
REFUSED = 560
_USUAL_OPTIONS = [1, 1, 0]
_REALS_ON_VARIABLES = 4


def solution_text(
    header: Header, message: str, result: Result, is_feasible: bool, maximizes: bool
) -> str:
    """A dual is the change of the objective per unit added to the bound, as a multiplier is."""
    duals = _numbers([each.multiplier for each in result.constraints[: header.constraints]])
    code, words = CODES[result.outcome], _IN_IPOPTS_WORDS.get(result.outcome, "Not Solved")
    code += _WITHOUT_A_FEASIBLE_POINT * (code // 100 == 4 and not is_feasible)
    lines = [*_values(header, message, duals, _flat(result.variables), code)]
    lines.insert(1, f"({words}.)")
    prices, sign = _flat(result.bound_multipliers), -1 if maximizes else 1
    for name, side in ("ipopt_zU_out", -sign), ("ipopt_zL_out", sign):
        lines.append(f"suffix {_REALS_ON_VARIABLES} {len(prices)} {len(name) + 1} 0 0")
        lines += [name, *(f"{k} {z if side * z > 0 else 0.0!r}" for k, z in enumerate(prices))]
    return "\n".join([*lines, ""])


def refusal_text(header: Header | None, message: str) -> str:
    """`header` is None if even that could not be read."""
    return "\n".join([*_values(header, message, [], [], REFUSED), ""])


def _values(
    header: Header | None, message: str, duals: Sequence[float], x: Sequence[float], code: int
) -> Iterator[str]:
    options = header.options if header and len(header.options) >= 3 else _USUAL_OPTIONS
    tolerance = [header.tolerance] if header and header.tolerance is not None else []
    rows, columns = (header.constraints, header.variables) if header else (0, 0)
    yield from (" ".join(message.split()), "", "Options")
    counts = [len(options) + 2 * len(tolerance), *options, rows, len(duals), columns, len(x)]
    yield from map(repr, [*counts, *tolerance, *duals, *x])
    yield f"objno 0 {code}"


def _flat(by_name: dict[str, Any]) -> list[float]:
    """From the one list `x`, or a number for each name."""
    values = list(by_name.values())
    return _numbers(values[0] if isinstance(values[0], list) else values)


def _numbers(values: Sequence[Any]) -> list[float]:
    return [0.0 if value is None else float(value) for value in values]
