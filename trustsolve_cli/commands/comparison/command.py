"""The command itself. It returns its exit code."""

import json
import sys
from collections.abc import Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path

from trustsolve.errors import invalid, shorten
from trustsolve.report.csv_output import write_csv
from trustsolve_cli.commands.comparison import tables
from trustsolve_cli.commands.comparison.costs import Table
from trustsolve_cli.commands.comparison.entrants import assignments, check_shared, entrants
from trustsolve_cli.commands.comparison.runs import Contest, Run, request_files, run_all
from trustsolve_cli.display.picture_files import checked_picture_path, writing
from trustsolve_cli.display.view import Output, View
from trustsolve_cli.exits import EXIT_CODES, INVALID, mistakes_reported, note
from trustsolve_cli.inputs.files import read_request_file
from trustsolve_cli.solvers import Solver


def compare(
    solver: Solver,
    source: str,
    methods: Sequence[str],
    options: Sequence[str],
    output: Output,
    plot: Path | None,
) -> int:
    is_folder = source != "-" and Path(source).is_dir()
    with mistakes_reported(as_json=output == "json"):
        chosen, shared = entrants(methods), assignments(options, "--option")
        check_shared(shared)
        for name in shared:
            if not any(name in each.method.options.model_fields for each in chosen):
                raise invalid("--option", f"none of these methods has the option '{name}'")
        picture = _picture_path(source, is_folder, plot)
        files = request_files(Path(source)) if is_folder else {_name_of(source): Path(source)}
    contests = []
    for name, path in files.items():
        with mistakes_reported(f"{shorten(path.name)}: " * is_folder, output == "json") as request:
            request |= read_request_file(str(path) if is_folder else source)
            contests.append(Contest.checked(solver, name, request, shared))

    table: list[list[Run]] = []
    with suppress(KeyboardInterrupt):
        for contest in contests:
            with mistakes_reported(f"{shorten(contest.name)}: " * is_folder):
                table.append(runs := list(run_all(solver, contest, chosen)))
            _print_at_once(runs, output, is_folder)
            if runs[-1].outcome == "cancelled":
                break
    _print_at_the_end(table, output, is_folder)

    # A problem that was interrupted would count against the methods that it did not reach.
    whole = [runs for runs in table if runs[-1].outcome != "cancelled"]
    if picture and whole:
        if output == "text":
            tables.show_standings(View(), whole)
        _draw(whole, picture)
    return _exit_code(table) if len(whole) == len(contests) else EXIT_CODES["cancelled"]


def _name_of(file: str) -> str:
    return "stdin" if file == "-" else Path(file).stem


def _picture_path(source: str, is_folder: bool, plot: Path | None) -> Path | None:
    """It is checked before the runs, which may take long."""
    if plot is None:
        return Path(f"{Path(source).resolve().name}-profile.svg") if is_folder else None
    if not is_folder:
        raise invalid("--plot", "a performance profile needs a folder of problems")
    return checked_picture_path(plot)


def _print_at_once(runs: Sequence[Run], output: Output, is_folder: bool) -> None:
    if output == "text":
        view = View()
        if is_folder:
            view.heading(shorten(runs[0].problem))
        tables.show_runs(view, runs)
    for run in (run for run in runs if run.refusal):
        note(f"{run.label} was not run on {shorten(run.problem)}: {run.refusal}")


def _print_at_the_end(table: Table, output: Output, is_folder: bool) -> None:
    if output == "csv":
        write_csv(sys.stdout, tables.csv_rows(chain(*table)))
    elif output == "json" and is_folder:
        print(json.dumps({runs[0].problem: tables.results_by_label(runs) for runs in table}))
    elif output == "json":
        print(json.dumps(tables.results_by_label(chain(*table))))


def _draw(table: Table, path: Path) -> None:
    from trustsolve_cli.commands.comparison import (
        profiles,  # Matplotlib takes half a second to load
    )

    with writing(path):
        profiles.draw(table, path)
    note(f"the performance profile is in {path}")


def _exit_code(table: Table) -> int:
    """0 if any run is optimal. Else it tells the outcome of the first."""
    codes = [EXIT_CODES[run.result.outcome] for run in chain(*table) if run.result]
    return 0 if 0 in codes else next(iter(codes), INVALID)
