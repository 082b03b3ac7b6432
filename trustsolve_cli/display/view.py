"""Iterations and results as text. In a pipe there is no colour, and nothing is left out."""

import time
from collections.abc import Iterable
from itertools import islice, zip_longest
from typing import Literal

from rich.console import Console
from rich.text import Text

from trustsolve.errors import printable
from trustsolve.report.description import Check
from trustsolve.result import Iteration, Result
from trustsolve_cli.display.answer import (
    constraint_tables,
    sensitivity_tables,
    variable_tables,
)
from trustsolve_cli.display.courses import course_tables
from trustsolve_cli.display.digits import number

Output = Literal["text", "json", "csv"]

_FIRST_ROWS = 30
_SECONDS_BETWEEN_ROWS, _SECONDS_BETWEEN_GROUPS = 0.2, 1.0
_MOST_LINES = 30
_TITLES = "objective", "violation", "optimality", "radius", "step"
_SEARCH_TITLES = "best whole point", "bound", "gap", "nodes", ""
_LOG_LINE = "{:>5}  {:>17}  {:>10}  {:>10}  {:>9}  {:>9}  {}"


class View:
    def __init__(self, stderr: bool = False) -> None:
        self._console = Console(stderr=stderr, soft_wrap=True, highlight=False)
        self._shown = 0.0
        self._intervals: int | None = None
        self._titles: tuple[str, ...] = ()

    def iteration(self, row: Iteration) -> None:
        """On a terminal, rows that come too fast to read are passed over."""
        if row.groups is not None:
            if row.seconds > self._shown + _SECONDS_BETWEEN_GROUPS:
                self._shown = row.seconds
                self._say(f"{row.groups:,} groups are done after {row.seconds:.0f} s", "dim")
            return
        if (titles := _SEARCH_TITLES if row.nodes is not None else _TITLES) != self._titles:
            self._titles = titles
            self._say(_LOG_LINE.format("", *titles, ""), "dim")
        if row.intervals not in (None, self._intervals):
            self._intervals = row.intervals
            self._say(f"a mesh of {row.intervals:,} intervals", "dim")
        is_too_soon = time.monotonic() < self._shown + _SECONDS_BETWEEN_ROWS
        if self._console.is_terminal and row.iteration >= _FIRST_ROWS and is_too_soon:
            return
        self._shown = time.monotonic()
        if row.nodes is not None:
            cells = number(row.objective, ".10g"), number(row.bound, ".6g"), number(row.gap, ".2%")
            self._say(_LOG_LINE.format(row.iteration, *cells, f"{row.nodes:,}", "", ""))
            return
        notes = (
            [f"start {row.start}"] if row.start else [f"attempt {row.attempt}"] * (row.attempt > 1)
        )
        notes += [f"round {row.round}, penalty {row.penalty:.3g}"] if row.round else []
        notes += ["restoration"] * (row.phase == "restoration") + ["rejected"] * (not row.accepted)
        sizes = [
            number(size, ".2e") for size in (row.violation, row.optimality, row.radius, row.step)
        ]
        self._say(
            _LOG_LINE.format(row.iteration, number(row.objective, ".10g"), *sizes, ", ".join(notes))
        )

    def result(self, result: Result) -> None:
        colour = "green" if result.outcome == "optimal" else "yellow"
        self._say(
            f"\n{result.outcome}: objective {number(result.objective, '.10g')}", f"bold {colour}"
        )
        self._say(result.message)
        for warning in result.warnings:
            self._say(f"warning: {warning}", "yellow")
        seconds = result.seconds.compile + result.seconds.solve
        work = f"{result.iterations} iterations"
        if result.groups:
            work = f"{len(result.groups):,} groups"
        if result.nodes is not None:
            work = f"{result.nodes:,} node{'s' * (result.nodes != 1)}"
            work += f", bound {number(result.bound, '.10g')}"
        self._say(f"{result.method}, {work}, {seconds:.3g} s", "dim")
        is_cut = self._console.is_terminal
        kinds = variable_tables, course_tables, constraint_tables, sensitivity_tables
        for table in (table for tables in kinds for table in tables(result, is_cut)):
            self.table(table.header, table.rows)
            for note in table.notes:
                self._say(note, "dim")
        optima = enumerate(result.optima or [], start=1)
        self.table(
            ["optimum", "objective", "starts"],
            ([str(k), number(o.objective), str(o.count)] for k, o in optima),
        )

    def check(self, report: Check) -> None:
        for formula in report.formulas:
            self._say(f"{formula.field}: {formula.read_as}")
        sizes = report.sizes
        self._say(
            f"No mistakes. Variables: {sizes.variables:,}; equalities: {sizes.equalities:,}; "
            f"inequalities: {sizes.inequalities:,}.",
            "bold green",
        )
        for warning in report.warnings:
            self._say(f"warning: {warning}", "yellow")

    def heading(self, text: str) -> None:
        self._say(f"\n{text}", "bold")

    def table(self, header: list[str], rows: Iterable[list[str]], is_whole: bool = False) -> None:
        remaining, is_cut = iter(rows), self._console.is_terminal and not is_whole
        lines = list(islice(remaining, _MOST_LINES if is_cut else None))
        if not lines:
            return
        widths = [max(map(len, column)) for column in zip_longest(header, *lines, fillvalue="")]

        def laid_out(cells: list[str]) -> str:
            return "  ".join(
                [cells[0].ljust(widths[0]), *map(str.rjust, cells[1:], widths[1:])]
            ).rstrip()

        self._say("\n" + laid_out(header), "bold")
        self._say("\n".join(map(laid_out, lines)))
        if more := sum(1 for _ in remaining):
            self._say(f"and {more:,} more; --json or a pipe shows them all", "dim")

    def _say(self, line: str, style: str = "") -> None:
        lines = map(printable, line.rstrip().split("\n"))
        self._console.print(Text("\n".join(lines), style))
