"""The functions of time as a table, with a row for each time."""

from collections.abc import Iterator
from itertools import chain, groupby

import numpy as np

from trustsolve.errors import shorten
from trustsolve.report.entries import definition_entries, grid_of, variable_entries
from trustsolve.result import Result
from trustsolve_cli.display.answer import Table, entry_name
from trustsolve_cli.display.digits import with_error

_ROWS, _COLUMNS, _TABLES = 11, 5, 4  # on a terminal


def course_tables(result: Result, is_cut: bool) -> Iterator[Table]:
    axis, grid = grid_of(result)
    if not grid:
        return
    entries = chain(variable_entries(result, True), definition_entries(result, True))
    named = groupby(entries, lambda entry: entry_name(entry._replace(place=entry.place[:-1])))
    columns = [(name, [*own]) for name, own in named]
    places, width, shown = range(len(grid)), len(columns) or 1, len(columns)
    if is_cut:
        even = np.linspace(grid[0], grid[-1], _ROWS)
        places = np.unique(np.abs(np.array(grid) - even[:, None]).argmin(axis=1)).tolist()
        width, shown = _COLUMNS, min(shown, _COLUMNS * _TABLES)
    digits = ".6g" if is_cut and abs(grid[0]) < 100 * (grid[-1] - grid[0]) else ".12g"
    for first in range(0, shown, width):
        own = columns[first : first + width]
        rows = [
            [format(grid[k], digits), *(with_error(e[k].value, e[k].error, ".6g") for _, e in own)]
            for k in places
        ]
        note = f"{len(grid):,} times of {len(columns):,} functions; --csv or a pipe shows them all"
        notes = [note] * (is_cut and first + width >= shown)
        yield Table([shorten(axis), *(name for name, _ in own)], rows, notes)
