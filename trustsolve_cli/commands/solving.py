"""`trustsolve solve` and `trustsolve fit`."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from trustsolve.report.csv_output import result_rows, write_csv
from trustsolve_cli.commands.sweeping import sweep
from trustsolve_cli.display.picture_files import checked_picture_path, writing
from trustsolve_cli.display.view import Output, View
from trustsolve_cli.exits import EXIT_CODES, mistakes_reported, note
from trustsolve_cli.inputs.files import read_request_file
from trustsolve_cli.inputs.overrides import Sweep, overridden
from trustsolve_cli.solvers import Solver


def request_in(file: str, method: str | None, settings: Sequence[str]) -> dict[str, Any]:
    return overridden(read_request_file(file), method, settings)


def solve(
    solver: Solver,
    read: Callable[[], dict[str, Any]],
    output: Output,
    swept: str | None,
    plot: Path | None,
) -> int:
    """Returns the exit code."""
    view, is_watched = View(stderr=output != "text"), output == "text" or sys.stderr.isatty()
    with mistakes_reported(as_json=output == "json") as request:
        request |= read()
        if plot:
            checked_picture_path(plot)
        if swept:
            return sweep(solver, request, Sweep.parse(swept), output, plot)
        result = solver.solve(request, view.iteration if is_watched else lambda _: None)
    if output == "json":
        print(result.model_dump_json())
    elif output == "csv":
        write_csv(sys.stdout, result_rows(result))
        for line in [*[result.message] * (result.outcome != "optimal"), *result.warnings]:
            note(line)
    else:
        view.result(result)
    if plot:
        from trustsolve_cli.display.pictures import (
            draw_answer,  # Matplotlib takes half a second to load
        )

        with writing(plot):
            draw_answer(request, result, plot)
    return EXIT_CODES[result.outcome]
