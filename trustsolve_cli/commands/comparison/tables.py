"""The runs as rows: for a terminal, for CSV and for JSON."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from trustsolve.errors import shorten
from trustsolve_cli.commands.comparison.costs import MEASURES, Table, standings
from trustsolve_cli.commands.comparison.runs import Run
from trustsolve_cli.display.digits import number
from trustsolve_cli.display.view import View
from trustsolve_cli.exits import note

_HEADER = ["method", "outcome", "objective", "violation", "iterations", "f", "∇f", "∇²f", "seconds"]
_CSV_HEADER = [
    *("problem", "method", "outcome", "objective", "violation", "optimality", "iterations"),
    *("functions", "gradients", "hessians", "seconds"),
]


def show_runs(view: View, runs: Sequence[Run]) -> None:
    view.table(_HEADER, map(_cells, runs), is_whole=True)
    by_label = {run.label: run.result for run in runs}
    if (auto := by_label.get("auto")) and auto.attempts == 1 and by_label.get("interior"):
        note("auto is interior with retries. It needed none, so the two made the same run.")


def show_standings(view: View, table: Table) -> None:
    first = shorten(table[0][0].label)
    view.heading(f"Each method over {first}: geometric means on the problems that both solve")
    view.table(
        ["method", "solved", *MEASURES, "fewer / as many / more iterations"],
        (
            [
                each.label,
                f"{each.solved} of {len(table)}",
                *(number(ratio, ".2f") for ratio in each.ratios),
                " / ".join(map(str, each.tally)),
            ]
            for each in standings(table)
        ),
        is_whole=True,
    )


def csv_rows(runs: Iterable[Run]) -> Iterator[Sequence[object]]:
    yield _CSV_HEADER
    for run in runs:
        row: list[object] = [run.problem, run.label, run.outcome]
        if result := run.result:
            row += [result.objective, result.violation, result.optimality, result.iterations]
            row += [*result.evaluations.model_dump().values(), result.seconds.solve]
        yield row + [None] * (len(_CSV_HEADER) - len(row))


def results_by_label(runs: Iterable[Run]) -> dict[str, Any]:
    return {run.label: run.result.model_dump() for run in runs if run.result}


def _cells(run: Run) -> list[str]:
    if not (result := run.result):
        return [run.label, run.outcome, *[""] * (len(_HEADER) - 2)]
    return [
        run.label,
        run.outcome,
        number(result.objective, ".10g"),
        number(result.violation, ".1e"),
        str(result.iterations),
        *map(str, result.evaluations.model_dump().values()),
        f"{result.seconds.solve:.3f}",
    ]
