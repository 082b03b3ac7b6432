"""`trustsolve solve --sweep`: a solve for each value of one parameter."""

import json
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from trustsolve.errors import shorten
from trustsolve.report.csv_output import write_csv
from trustsolve.report.entries import variable_entries
from trustsolve.result import Result
from trustsolve_cli.display.answer import entry_name
from trustsolve_cli.display.digits import number
from trustsolve_cli.display.picture_files import writing
from trustsolve_cli.display.view import Output, View
from trustsolve_cli.exits import EXIT_CODES, note
from trustsolve_cli.inputs.overrides import Sweep, with_value
from trustsolve_cli.solvers import Solver

_MOST_COLUMNS = 6


def sweep(
    solver: Solver, request: dict[str, Any], swept: Sweep, output: Output, plot: Path | None
) -> int:
    """Each solve gives what `--set` would."""
    results: list[Result] = []
    with suppress(KeyboardInterrupt):
        for value in swept.values:
            changed = with_value(request, swept.name, value, "--sweep")
            results.append(solver.solve_beside(results[-1] if results else None, changed))
            if results[-1].outcome == "cancelled":
                break
    points = list(zip(swept.values, results, strict=False))
    if output == "json":
        print(json.dumps([{"value": v, "result": result.model_dump()} for v, result in points]))
    elif output == "csv":
        write_csv(sys.stdout, _csv_rows(swept.name, points))
    elif points:
        _show(swept.name, points)
    if plot:
        from trustsolve_cli.display.pictures import (
            draw_sweep,  # Matplotlib takes half a second to load
        )

        with writing(plot):
            draw_sweep(swept.name, points, plot)
    for warning in dict.fromkeys(each for result in results for each in result.warnings):
        note(warning)
    if len(results) < len(swept.values):
        return EXIT_CODES["cancelled"]
    return next(filter(None, (EXIT_CODES[result.outcome] for result in results)), 0)


def _values(result: Result, most: int | None = None) -> dict[str, float | None]:
    entries = islice(variable_entries(result), most)
    return {entry_name(entry, cut=str): entry.value for entry in entries}


def _csv_rows(name: str, points: Sequence[tuple[float, Result]]) -> Iterator[Sequence[object]]:
    by_point = [_values(result) for _, result in points]
    columns = [*{column: None for each in by_point for column in each}]  # a size may be swept
    yield [name, "outcome", "objective", *columns]
    for (value, result), found in zip(points, by_point, strict=True):
        yield [value, result.outcome, result.objective, *map(found.get, columns)]


def _show(name: str, points: Sequence[tuple[float, Result]]) -> None:
    columns = [*_values(points[0][1], _MOST_COLUMNS + 1)]
    shown, rows = columns[:_MOST_COLUMNS], []
    for value, result in points:
        found = _values(result)
        cells = [number(found.get(column), ".6g") for column in shown]
        rows.append([number(value), result.outcome, number(result.objective), *cells])
    View().table([shorten(name), "outcome", "objective", *map(shorten, shown)], rows, is_whole=True)
    if len(columns) > len(shown):
        note("--csv gives all variables")
