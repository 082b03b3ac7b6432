"""CSV for a spreadsheet to open."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import TextIO

from trustsolve.report.entries import (
    Entry,
    constraint_entries,
    definition_entries,
    entries_by_group,
    grid_of,
    variable_entries,
)
from trustsolve.result import Result

_FIGURES = ("residual_deviation", "degrees_of_freedom", "r_squared", "aic")
_FORMULA_START = re.compile(r'(^|[;\t\r\n])([\s"]*+)([-=+@]?)')


def write_csv(file: TextIO, rows: Iterable[Sequence[object]]) -> None:
    csv.writer(file).writerows([*map(_inert, row)] for row in rows)


def result_rows(result: Result) -> Iterator[Sequence[object]]:
    """Only a fit has errors, and only one in the form `fit` has intervals."""
    if result.groups:
        yield from _group_rows(result)
        return
    fit = result.fit
    width = 5 if not fit else 6 if fit.r_squared is None else 8
    yield ["kind", "name", "entry", "value", "price", "standard error", "low", "high"][:width]
    yield ["objective", result.outcome, "", result.objective, *[None] * 4][:width]
    kinds: dict[str, Callable[[Result], Iterator[Entry]]] = {
        "variable": variable_entries,
        "constraint": constraint_entries,
        "definition": definition_entries,
    }
    for kind, entries in kinds.items():
        for e in entries(result):
            ends = e.interval or (None, None)
            yield [kind, e.name, ", ".join(e.place), e.value, e.price, e.error, *ends][:width]
    axis, grid = grid_of(result)
    for kind, of_time in ("variable", variable_entries), ("definition", definition_entries):
        for e in of_time(result, True):
            place = ", ".join([*e.place[:-1], f"{axis} = {grid[int(e.place[-1])]!r}"])
            ends = e.interval or (None, None)
            yield [kind, e.name, place, e.value, e.price, e.error, *ends][:width]
    for name in _FIGURES if fit and fit.r_squared is not None else ():
        yield ["fit", name, "", getattr(fit, name), *[None] * 4]


def _group_rows(result: Result) -> Iterator[Sequence[object]]:
    groups = entries_by_group(result)
    names = [*dict.fromkeys(name for own in groups.values() for name in own)]
    headers = (header for name in names for header in (name, f"{name} error"))
    yield ["group", "outcome", *headers, "objective", *_FIGURES]
    for label, group in (result.groups or {}).items():
        own = groups[label]
        pairs = (
            (own[name].value, own[name].error) if name in own else (None, None) for name in names
        )
        figures = (getattr(result.fit, name)[label] for name in _FIGURES)
        yield [label, group.outcome, *chain.from_iterable(pairs), group.objective, *figures]


def _inert(cell: object) -> object:
    """A spreadsheet would run text that begins like a formula, and may split a cell at ';'."""
    return _FORMULA_START.sub(_quoted, cell) if isinstance(cell, str) else cell


def _quoted(start: re.Match[str]) -> str:
    """Spaces match without a sign too, so that a long run of them is passed over only once."""
    return start.expand(r"\1'\2\3") if start[3] else start[0]
