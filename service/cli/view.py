"""Iterations and results as text. In a pipe there is no colour, and nothing is left out."""

import time
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Literal

from rich.console import Console
from rich.text import Text

from service.cli.entries import Entry, constraint_entries, variable_entries
from trustsolve.description import Check
from trustsolve.errors import shorten
from trustsolve.result import Iteration, Result

Output = Literal["text", "json", "csv"]

_FIRST_ROWS = 30
_SECONDS_BETWEEN_ROWS = 0.2
_MOST_LINES = 30
_LOG_LINE = "{:>5}  {:>17}  {:>10}  {:>10}  {:>9}  {:>9}  {}"


class View:
    def __init__(self, stderr: bool = False) -> None:
        self._console = Console(stderr=stderr, soft_wrap=True, highlight=False)
        self._shown = 0.0

    def iteration(self, row: Iteration) -> None:
        """On a terminal, rows that come too fast to read are passed over."""
        if row.iteration == 0:
            self._say(
                _LOG_LINE.format("", "objective", "violation", "optimality", "radius", "step", ""),
                "dim",
            )
        is_too_soon = time.monotonic() < self._shown + _SECONDS_BETWEEN_ROWS
        if self._console.is_terminal and row.iteration >= _FIRST_ROWS and is_too_soon:
            return
        self._shown = time.monotonic()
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
        self._say(f"{result.method}, {result.iterations} iterations, {seconds:.3g} s", "dim")
        self.table(["variable", "value", "bound's price"], _variables(result))
        self.table(["binding constraint", "value", "price"], _binding_constraints(result))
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
        widths = [max(map(len, column)) for column in zip(header, *lines, strict=True)]

        def laid_out(cells: list[str]) -> str:
            return "  ".join(
                [cells[0].ljust(widths[0]), *map(str.rjust, cells[1:], widths[1:])]
            ).rstrip()

        self._say("\n" + laid_out(header), "bold")
        self._say("\n".join(map(laid_out, lines)))
        if more := sum(1 for _ in remaining):
            self._say(f"and {more:,} more; --json or a pipe shows them all", "dim")

    def _say(self, line: str, style: str = "") -> None:
        self._console.print(Text(line.rstrip(), style))


def number(value: float | None, form: str = ".8g") -> str:
    return "-" if value is None else format(value, form)


def entry_name(entry: Entry, cut: Callable[[str], str] = shorten) -> str:
    place = f"[{', '.join(map(cut, entry.place))}]" if entry.place else ""
    return cut(entry.name) + place


def _variables(result: Result) -> Iterator[list[str]]:
    for entry in variable_entries(result):
        is_shown = result.outcome == "optimal" and entry.price
        yield [
            entry_name(entry),
            number(entry.value),
            number(entry.price, ".6g") if is_shown else "",
        ]


def _binding_constraints(result: Result) -> Iterator[list[str]]:
    """An optimum gives every other one a price of exactly 0."""
    for entry in constraint_entries(result) if result.outcome == "optimal" else ():
        if entry.price:
            yield [entry_name(entry), number(entry.value, ".3g"), number(entry.price, ".6g")]
