"""`trustsolve solve`. It returns its exit code."""

import sys
from collections.abc import Sequence
from pathlib import Path

from service.cli.csv_output import result_rows, write_csv
from service.cli.exits import EXIT_CODES, mistakes_reported, note
from service.cli.files import read_request_file
from service.cli.overrides import Sweep, overridden
from service.cli.picture_files import checked_picture_path, writing
from service.cli.solvers import Solver
from service.cli.sweeping import sweep
from service.cli.view import Output, View


def solve(
    solver: Solver,
    file: str,
    output: Output,
    method: str | None,
    settings: Sequence[str],
    swept: str | None,
    plot: Path | None,
) -> int:
    view = View(stderr=output == "json")
    is_watched = output == "text" or (output == "json" and sys.stderr.isatty())
    with mistakes_reported(as_json=output == "json") as request:
        request |= overridden(read_request_file(file), method, settings)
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
        from service.cli.pictures import draw_answer  # Matplotlib takes half a second to load

        with writing(plot):
            draw_answer(request, result, plot)
    return EXIT_CODES[result.outcome]
