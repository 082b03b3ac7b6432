"""`trustsolve solve`. It returns its exit code."""

import sys

from service.cli.csv_output import result_rows, write_csv
from service.cli.exits import EXIT_CODES, mistakes_reported, note
from service.cli.files import read_request_file
from service.cli.solvers import Solver
from service.cli.view import Output, View


def solve(solver: Solver, file: str, output: Output) -> int:
    view = View(stderr=output == "json")
    is_watched = output == "text" or (output == "json" and sys.stderr.isatty())
    with mistakes_reported() as request:
        request |= read_request_file(file)
        result = solver.solve(request, view.iteration if is_watched else lambda _: None)
    if output == "json":
        print(result.model_dump_json())
    elif output == "csv":
        write_csv(sys.stdout, result_rows(result))
        for line in [*[result.message] * (result.outcome != "optimal"), *result.warnings]:
            note(line)
    else:
        view.result(result)
    return EXIT_CODES[result.outcome]
