"""CSV for a spreadsheet to open."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import TextIO

from trustsolve.result import Result
from trustsolve_cli.display.entries import constraint_entries, definition_entries, variable_entries

_FORMULA_START = re.compile(r'(^|[;\t\r\n])([\s"]*+)([-=+@]?)')


def write_csv(file: TextIO, rows: Iterable[Sequence[object]]) -> None:
    csv.writer(file).writerows([*map(_inert, row)] for row in rows)


def result_rows(result: Result) -> Iterator[Sequence[object]]:
    """Only a fit has the last column."""
    width = 6 if result.fit else 5
    yield ["kind", "name", "entry", "value", "price", "standard error"][:width]
    yield ["objective", result.outcome, "", result.objective, None, None][:width]
    kinds = {
        "variable": variable_entries,
        "constraint": constraint_entries,
        "definition": definition_entries,
    }
    for kind, entries in kinds.items():
        for e in entries(result):
            yield [kind, e.name, ", ".join(e.place), e.value, e.price, e.error][:width]


def _inert(cell: object) -> object:
    """A spreadsheet would run text that begins like a formula, and may split a cell at ';'."""
    return _FORMULA_START.sub(_quoted, cell) if isinstance(cell, str) else cell


def _quoted(start: re.Match[str]) -> str:
    """Spaces match without a sign too, so that a long run of them is passed over only once."""
    return start.expand(r"\1'\2\3") if start[3] else start[0]
