"""Like `trustsolve compare` on a folder, but it writes Markdown, CSV and a picture at once."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from benchmarks.tables import markdown
from trustsolve import InvalidProblem
from trustsolve.report.csv_output import write_csv
from trustsolve_cli.commands.comparison import profiles
from trustsolve_cli.commands.comparison.costs import MEASURES, Table, standings
from trustsolve_cli.commands.comparison.entrants import entrants
from trustsolve_cli.commands.comparison.runs import Contest, Run, request_files, run_all
from trustsolve_cli.inputs.files import read_request_file
from trustsolve_cli.solvers import LocalSolver

PROBLEMS = Path(__file__).with_name("problems")


def summary(table: Table) -> str:
    against = f"fewer / as many / more iterations than {table[0][0].label}"
    rows = (
        [
            each.label,
            f"{each.solved} of {len(table)}",
            " / ".join(map(str, each.tally)),
            f"{each.ratios[0]:.2f}" if each.ratios[0] else "",
        ]
        for each in standings(table)
    )
    return markdown(["method", "solved", against, "geometric mean of the ratio"], rows)


def _cell(run: Run) -> str:
    if run.result and run.outcome == "optimal":
        return f"{run.result.iterations} ({run.result.objective:.6g})"
    return run.outcome


def write(table: Table, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    header = ["iterations (objective)", *(run.label for run in table[0])]
    details = markdown(header, ([runs[0].problem, *map(_cell, runs)] for runs in table))
    (folder / "table.md").write_text(f"{summary(table)}\n{details}", "utf-8")
    rows: list[list[object]] = [["problem", "method", "outcome", "objective", *MEASURES]]
    for run in (run for runs in table for run in runs):
        if result := run.result:
            measured = [measure(result) for measure in MEASURES.values()]
            rows.append([run.problem, run.label, result.outcome, result.objective, *measured])
    with (folder / "results.csv").open("w", newline="", encoding="utf-8") as file:
        write_csv(file, rows)
    profiles.draw(table, folder / "profiles.svg")


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="+", help="each as name, or as name:option=value,...")
    parser.add_argument("--problems", type=Path, default=PROBLEMS, help="a folder of requests")
    parser.add_argument("--out", type=Path, default=Path("build/comparison"))
    parser.add_argument("--tolerance", type=float, default=1e-6, help="the same for every method")
    parser.add_argument("--time-limit", type=float, default=10)
    given = parser.parse_args(arguments)
    common = {"tolerance": given.tolerance, "time_limit": given.time_limit}
    try:
        chosen, files = entrants(given.methods), request_files(given.problems)
    except InvalidProblem as error:
        parser.error(str(error))
    solver, table = LocalSolver(), []
    for name, path in files.items():
        try:
            request = read_request_file(str(path))
            request.pop("options", None)
            table.append([*run_all(solver, Contest.checked(solver, name, request, common), chosen)])
        except InvalidProblem as error:
            sys.exit(f"{path}: {error}")
        if table[-1][-1].outcome == "cancelled":
            sys.exit("Interrupted.")
    write(table, given.out)
    print(summary(table), f"Details and profiles are in {given.out}.", sep="\n")


if __name__ == "__main__":
    main()
