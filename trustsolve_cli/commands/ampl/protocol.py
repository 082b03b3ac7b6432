"""Reads STUB.nl, solves it here or on a server, and writes STUB.sol.

Whatever happens is told in the `.sol` file, and the exit code is 0: front ends read no other. No
printed line may begin with a digit, or Pyomo takes it for a row of IPOPT's log.
"""

import os
import sys
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import trustsolve
from trustsolve.errors import InvalidRequest, listed, shorten
from trustsolve.modelling.limits import Limits
from trustsolve.modelling.nl.header import Header
from trustsolve.modelling.nl.solution import refusal_text, solution_text
from trustsolve.modelling.request.schema import read_request
from trustsolve.preparation import prepare
from trustsolve.result import Iteration, Result
from trustsolve.search.runs import begin
from trustsolve_cli.commands.ampl.options import IPOPTS_FILE, gather, translate
from trustsolve_cli.display.digits import number
from trustsolve_cli.inputs.nl_files import nl_request
from trustsolve_cli.interrupts import Show, run_until_interrupted

_NAME = f"trustsolve {trustsolve.__version__}"
_NO_TIME = 1e-9
_LOG_LINE = "{:<10}{:>18}{:>12}{:>12}"


class _NoResult(Exception):
    """The server gave none."""


def answer(program: str, arguments: Sequence[str], began: float | None = None) -> int:
    """The arguments are the stub and the options. Returns the exit code.

    A time limit counts from `began`, since Pyomo kills a solver that overruns it by a second.
    """
    began = began or time.monotonic()
    if not arguments:
        return _fail("expected: trustsolve STUB -AMPL [key=value ...]")
    stub = arguments[0].removesuffix(".nl")
    path = Path(f"{stub}.nl")
    try:
        data = path.read_bytes()
    except OSError as error:
        return _fail(f"{path}: {error.strerror}")
    header = None
    try:
        header = Header.read(data)
        text = _solve(nl_request(data, path), header, program, arguments[1:], began)
    except (InvalidRequest, _NoResult, MemoryError) as error:
        reason = "there is not enough memory" if isinstance(error, MemoryError) else str(error)
        text = refusal_text(header, _say(f"{_NAME}: not solved: {reason}"))
    try:
        Path(f"{stub}.sol").write_text(text, "utf-8")
    except OSError as error:
        return _fail(f"{stub}.sol: {error.strerror}")
    return 0


def _solve(
    request: dict[str, Any], header: Header, program: str, arguments: Sequence[str], began: float
) -> str:
    names = dict.fromkeys(["trustsolve", Path(program).name])
    has_file, lines = (
        Path(IPOPTS_FILE).is_file(),
        [os.environ.get(f"{n}_options", "") for n in names],
    )
    is_ipopt = "ipopt" in names
    given = gather(lines, arguments, IPOPTS_FILE * (has_file and is_ipopt))
    settings = translate(given)
    request |= {"method": settings.method, "options": settings.options}
    task = prepare(read_request(request), Limits())
    if not settings.is_quiet:
        _say(f"{_NAME}: {header.variables:,} variables, {header.constraints:,} constraints")
        if settings.ignored:
            _say(f"These options have no effect here: {listed([*map(shorten, settings.ignored)])}.")
        if has_file and not (is_ipopt or "option_file_name" in given):
            _say(f"The file {IPOPTS_FILE} is not read. To use it, name it in option_file_name.")
        print(_LOG_LINE.format("", "objective", "violation", "optimality"))
    show: Show = (lambda _: None) if settings.is_quiet else _show
    limit = task.options.time_limit
    left = max(limit - (time.monotonic() - began), _NO_TIME)
    if url := os.environ.get("TRUSTSOLVE_URL"):
        if "time_limit" in settings.options:
            request["options"] = settings.options | {"time_limit": left}
        result = _solve_on_server(url, request, show)
    else:
        result = run_until_interrupted(
            begin(replace(task.within(left), search_seconds=limit - left)), show
        )
    is_feasible = result.violation is not None and result.violation <= task.options.tolerance
    message = _say(_message(result, is_feasible))
    return solution_text(header, message, result, is_feasible, task.problem.sign < 0)


def _solve_on_server(url: str, request: dict[str, Any], show: Show) -> Result:
    from trustsolve.client_copy import TrustsolveError
    from trustsolve_cli.solvers import RemoteSolver

    try:
        return RemoteSolver(url, os.environ.get("TRUSTSOLVE_API_KEY")).solve(request, show)
    except TrustsolveError as error:
        raise _NoResult(f"at TRUSTSOLVE_URL, {error}") from None


def _message(result: Result, is_feasible: bool) -> str:
    outcome = result.outcome.replace("_", " ")
    if result.outcome == "time_limit" and is_feasible:
        outcome += ", feasible solution"  # the words that JuMP looks for
    objective = "" if result.objective is None else f"; objective {result.objective:.10g}"
    work = f"{result.iterations} iterations" if result.nodes is None else f"{result.nodes} nodes"
    summary = f"{_NAME}: {outcome}{objective}; {work}."
    return " ".join([summary, result.message, *result.warnings])


def _show(row: Iteration) -> None:
    forms = (row.objective, ".10g"), (row.violation, ".2e"), (row.optimality, ".2e")
    line = _LOG_LINE.format(f"iter {row.iteration}", *(number(*form) for form in forms))
    if row.nodes is not None:
        best, bound = number(row.objective, ".10g"), number(row.bound, ".10g")
        line = f"node {row.nodes}: best {best}, bound {bound}, gap {number(row.gap, '.2%')}"
    print(line, flush=True)


def _say(text: str) -> str:
    line = " ".join(text.split())
    print(line, flush=True)
    return line


def _fail(message: str) -> int:
    print(f"trustsolve: {message}", file=sys.stderr)
    return 1
