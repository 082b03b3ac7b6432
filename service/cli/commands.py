"""The two commands. Each returns its exit code."""

import json
import sys
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import trustsolve_client as client
from service.cli.csv_output import result_rows, write_csv
from service.cli.files import read_request_file
from service.cli.solvers import LocalSolver, RemoteSolver
from service.cli.view import View
from trustsolve.errors import InvalidProblem
from trustsolve.options import Options
from trustsolve.result import Outcome

Solver = LocalSolver | RemoteSolver

FAILED, INVALID = 1, 2
EXIT_CODES: dict[Outcome, int] = {
    "optimal": 0,
    "infeasible": 3,
    "unbounded": 4,
    "iteration_limit": 5,
    "time_limit": 6,
    "stalled": 7,
    "undefined": 8,
    "cancelled": 130,
}


def solve(solver: Solver, request: dict[str, Any], as_json: bool) -> int:
    view = View(stderr=as_json)
    is_watched = not as_json or sys.stderr.isatty()
    result = solver.solve(request, view.iteration if is_watched else lambda _: None)
    if as_json:
        print(result.model_dump_json())
    else:
        view.result(result)
    return EXIT_CODES[result.outcome]


def solve_to_csv(solver: Solver, request: dict[str, Any], _as_json: bool) -> int:
    result = solver.solve(request, lambda _: None)
    write_csv(sys.stdout, result_rows(result))
    for line in [*[result.message] * (result.outcome != "optimal"), *result.warnings]:
        print(f"trustsolve: {line}", file=sys.stderr)
    return EXIT_CODES[result.outcome]


def compare(solver: Solver, request: dict[str, Any], as_json: bool) -> int:
    """Every method gets the same common options, and its own defaults for the rest."""
    given = request.get("options")
    common = (
        {k: v for k, v in given.items() if k in Options.model_fields}
        if isinstance(given, dict)
        else {}
    )
    request = request | {"method": "auto", "options": {"tolerance": 1e-6} | common}
    results = []
    for name in solver.methods(request):
        results.append((name, solver.solve(request | {"method": name}, lambda _: None)))
        if results[-1][1].outcome == "cancelled":
            break
    if as_json:
        print(json.dumps({name: result.model_dump() for name, result in results}))
    else:
        View().comparison(results)
    return EXIT_CODES["cancelled"] if results[-1][1].outcome == "cancelled" else 0


def run(
    command: Callable[[Solver, dict[str, Any], bool], int],
    file: str,
    url: str | None,
    api_key: str | None,
    as_json: bool,
) -> int:
    request: dict[str, Any] = {}
    try:
        request = read_request_file(file)
        return command(RemoteSolver(url, api_key) if url else LocalSolver(), request, as_json)
    except InvalidProblem as error:
        return _complain(client.InvalidProblem([asdict(m) for m in error.errors], request), INVALID)
    except client.TrustsolveError as error:
        return _complain(error, INVALID if isinstance(error, client.InvalidProblem) else FAILED)
    except MemoryError:
        return _complain("the problem needs more memory than there is", FAILED)


def _complain(error: object, code: int) -> int:
    print(f"trustsolve: {error}", file=sys.stderr)
    return code
