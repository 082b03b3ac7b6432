"""A table of a request, of which only the columns that formulas use are read."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import compress, islice
from typing import Any, NamedTuple

import numpy as np

from trustsolve.arrays import Mask, Vector
from trustsolve.errors import MOST_NAMED, InvalidRequest, invalid, listed, quote
from trustsolve.modelling.tables.cells import MISSING, Mark, UnreadableCell, are_codes, marks_shown
from trustsolve.modelling.tables.columns import (
    Column,
    are_compact_dates,
    are_filled,
    as_array,
    has_a_number,
    holds_numbers,
    placeholder_in,
    read_column,
    spelt_alike,
)
from trustsolve.modelling.tables.csv_text import CsvText
from trustsolve.modelling.tables.names import ColumnNames, column_name, names_of
from trustsolve.modelling.tables.usage import Usage

_SAMPLE = 200  # rows that show the decimal mark
_MOST_KEYS = 200_000
_DOUBTFUL_LABELS = MISSING - {"none"}


class Contents(NamedTuple):
    columns: dict[int, Column]
    """By their places."""
    rows: Sequence[int]
    """The number of each, as a spreadsheet counts."""
    row_labels: list[str] | None
    warnings: list[str]
    row_keys: Vector | None
    """The first column of a named table, if it has distinct whole numbers."""
    partly_numeric: list[int]
    """The columns that its matrix lacks, though they have some numbers."""
    gaps: dict[int, Mask]


class Table:
    def __init__(
        self, data: str | Mapping[str, Sequence[Any]], usage: Usage, name: str | None = None
    ) -> None:
        """Without a name it is the request's `data`, whose columns are parameters."""
        self.name, self.field = name or "data", f"tables.{name}" if name else "data"
        self.is_data = name is None
        keys = usage.keys | usage.keys_or_whole
        wanted = {
            each.casefold() for each in {*usage.names - usage.declared, *map(column_name, keys)}
        }

        def relevance(row: list[str]) -> int:
            return sum(any(name.casefold() in wanted for name in names_of(cell)) for cell in row)

        self._data: CsvText | Mapping[str, Sequence[Any]] = (
            CsvText(data, self.field, relevance, needs_header="columns" in keys)
            if isinstance(data, str)
            else data
        )
        self.headers = self._data.header if isinstance(self._data, CsvText) else list(self._data)
        self.names = names = ColumnNames(self.name, self.field, self.headers, usage)
        self.bare_names = names.bare if self.is_data else []
        self.used_names = {n: names.of_bare(n) for n in self.bare_names if n in usage.names}
        self.is_whole = usage.is_whole or None in map(names.of_key, usage.keys_or_whole)
        self.used = self.places_of(usage)
        gapless = usage.gapless
        self._with_gaps = set() if gapless is None else {*self.used} - {*map(names.of_key, gapless)}
        self._by = names.of_key(usage.by) if usage.by else None
        self.key_place = -1 if self.is_data else self._only_column_of_words() or 0
        """The column that labels the others, if its words are distinct."""

    def places_of(self, usage: Usage) -> list[int]:
        places = {*map(self.names.of_key, usage.keys | usage.keys_or_whole), *usage.positions}
        places.update(place for name, place in self.used_names.items() if name in usage.names)
        return [place for place in range(len(self.headers)) if place in places]

    def title(self, place: int) -> str:
        return f"column {quote(header) if (header := self.headers[place]) else place + 1}"

    def read(self) -> Contents:
        """Without the rows that lack a value in a column that is used."""
        everything, key = range(len(self.headers)), self.key_place
        places = everything if self.is_whole else sorted({*self.used, key} & {*everything})
        rows, columns, warnings = self._cells(list(places) or [*everything[:1]])
        cells = dict(zip(places, columns, strict=False))
        is_numeric = {place: holds_numbers(column) for place, column in cells.items()}
        if self._by in cells and self._by not in self.used_names.values():
            is_numeric[self._by] &= not isinstance(next(iter(cells[self._by]), None), str)
        cells |= {k: as_array(column) for k, column in cells.items() if is_numeric[k] and k != key}
        filled = {place: are_filled(column, is_numeric[place]) for place, column in cells.items()}
        in_matrix = [k for k in cells if self.is_whole and is_numeric[k] and filled[k].any()]
        used = sorted({*self.used, *(k for k in in_matrix if not self._is_an_index(k))})
        gaps = {k: ~filled[k] for k in self._with_gaps if 0 < filled[k].sum() < len(filled[k])}
        for place, is_gap in gaps.items():
            stand_in = cells[place][is_gap.argmin()]
            cells[place] = [stand_in if g else c for c, g in zip(cells[place], is_gap, strict=True)]
        needed = (filled[place] for place in used if place not in gaps)
        is_kept = np.all([np.ones(len(rows), bool), *needed], axis=0)
        if used and not is_kept.any():
            blamed = [place for place in used if not filled[place].any()] or used
            titles = listed([self.title(place).removeprefix("column ") for place in blamed])
            raise invalid(
                self.field, f"no row has a value in {'each of ' * (len(blamed) > 1)}{titles}"
            )
        if not is_kept.all():
            warnings.append(self._dropped([*compress(rows, ~is_kept)]))
            if self._by is not None:
                warnings += _lost_groups(cells[self._by], filled[self._by], is_kept)
            rows, gaps = [*compress(rows, is_kept)], {k: own[is_kept] for k, own in gaps.items()}
            cells = {place: [*compress(column, is_kept)] for place, column in cells.items()}
        shown = (cell for place in used for cell in cells[place][:_SAMPLE] if isinstance(cell, str))
        marks = marks_shown(shown) or getattr(self._data, "usual_marks", set())
        read: dict[int, Column] = {}
        for place in used:
            try:
                read[place] = read_column(cells[place], is_numeric[place], marks)
            except UnreadableCell as fault:
                raise self.fault_at(rows[fault.position], place, fault.cause) from None
            warnings += self._doubts(place, read[place], rows)
        may_label = key in cells and filled[key][is_kept].all()
        labels = _distinct_words(cells[key], is_numeric[key]) if may_label else None
        keys = _distinct_whole_numbers(cells[0]) if may_label and key == 0 and not labels else None
        left_out = [k for k in cells if self.is_whole and k != max(key, 0) and not is_numeric[k]]
        partly = [k for k in left_out if has_a_number(cells[k])]
        return Contents(read, rows, labels, warnings, keys, partly, gaps)

    def as_columns(self) -> dict[str, Sequence[Any]]:
        """The same table as an object of column to list."""
        data, everything = self._data, [*range(len(self.headers))]
        columns = dict(zip(self.headers, self._cells(everything)[1], strict=True))
        if isinstance(data, CsvText):
            shown = (cell for cells in columns.values() for cell in cells[:_SAMPLE])
            has_unclear_marks = "," in data.usual_marks and not marks_shown(shown)
            if has_unclear_marks or len(columns) < len(everything):
                raise invalid(self.field, "to vary its columns, give it as an object of lists")
        return columns

    def first_rows(self, count: int, width: int) -> tuple[int, list[list[float | str | None]]]:
        """How many rows there are, and the top of each of the first columns as it is read."""
        rows, columns, _ = self._cells([*range(min(width, len(self.headers)))])
        places = {*self.used} & {*range(width)} or range(len(columns))
        shown = (c for k in places for c in columns[k][:_SAMPLE] if isinstance(c, str))
        marks = marks_shown(shown) or getattr(self._data, "usual_marks", set())
        return len(rows), [_as_read(cells, marks)[:count] for cells in columns]

    def fault_at(self, row: int, place: int, cause: str) -> InvalidRequest:
        return invalid(self.field, f"in row {row}, {self.title(place)}, {cause}")

    def _only_column_of_words(self) -> int | None:
        data = self._data
        samples = data.sample_columns() if isinstance(data, CsvText) else data.values()
        places = [place for place, cells in enumerate(samples) if not holds_numbers(cells)]
        return places[0] if len(places) == 1 else None

    def _is_an_index(self, place: int) -> bool:
        """pandas writes the numbers of the rows as a first column without a header."""
        return place == 0 and not self.headers[0] and any(self.headers)

    def _cells(self, places: list[int]) -> tuple[Sequence[int], list[Any], list[str]]:
        if isinstance(self._data, CsvText):
            return self._data.columns(places)
        columns = [self._data[self.headers[place]] for place in places]
        for place, column in zip(places, columns, strict=True):
            if len(column) != len(columns[0]):
                first = f"{quote(self.headers[places[0]])} has {len(columns[0])}"
                message = f"{quote(self.headers[place])} has {len(column)} rows, but {first}"
                raise invalid(self.field, message)
        return range(1, len(columns[0]) + 1 if columns else 1), columns, []

    def _dropped(self, rows: list[int]) -> str:
        first = listed([*map(str, rows[:MOST_NAMED])], len(rows))
        which = f"row {first}" if len(rows) == 1 else f"{len(rows):,} rows ({first})"
        return f"Dropped {which} of {self.name}, for a missing value in a column that is used."

    def _doubts(self, place: int, column: Column, rows: Sequence[int]) -> list[str]:
        where = f"in {self.title(place)} of {self.name}"
        if isinstance(column, list):
            distinct = dict.fromkeys(column)
            doubtful = {label for label in distinct if label.lower() in _DOUBTFUL_LABELS}
            alike = [
                f"{quote(one)} and {quote(other)} {where} are read as two labels. If they are "
                "the same, spell them alike."
                for one, other in islice(spelt_alike(distinct), 1)
            ]
            return alike + [
                f"{quote(label)} {where} is read as a label. If it stands for a missing value, "
                "leave those cells empty."
                for label in sorted(doubtful)[:1]
            ]
        if are_compact_dates(column):
            return [
                f"The numbers {where} look like dates, but are read as numbers. To count days, "
                "write them as 2024-01-31."
            ]
        if (value := placeholder_in(column)) is None:
            return []
        return [
            f"{value:.12g} {where}, first in row {rows[int((column == value).argmax())]}, is read "
            "as a measurement. If it stands for a missing value, leave those cells empty."
        ]


def _as_read(cells: Sequence[Any], marks: set[Mark]) -> list[float | str | None]:
    """Its first cells. They stay text if one of them cannot be read."""
    is_numeric, top = holds_numbers(cells), [*cells[:_SAMPLE]]
    is_filled = are_filled(top, is_numeric)
    filled = [*compress(top, is_filled)]
    with suppress(UnreadableCell):
        filled = np.asarray(read_column(filled, is_numeric, marks)).tolist()
    values = iter(filled)
    return [next(values) if has_value else None for has_value in is_filled]


def _distinct_words(cells: list[Any], is_of_numbers: bool) -> list[str] | None:
    if is_of_numbers and not (set(map(type, cells)) == {str} and are_codes(cells)):
        return None
    labels = read_column(cells, False, set())
    return labels if isinstance(labels, list) and len(set(labels)) == len(labels) else None


def _distinct_whole_numbers(cells: list[Any]) -> Vector | None:
    if len(cells) > _MOST_KEYS:
        return None
    try:
        numbers = np.array(cells, float)
    except ValueError:
        return None
    is_whole = (np.abs(numbers) < 2**53).all() and not (numbers % 1).any()
    return numbers if is_whole and len(np.unique(numbers)) == len(numbers) else None


def _lost_groups(labels: Sequence[Any], is_filled: Mask, is_kept: Mask) -> list[str]:
    kept = {*compress(labels, is_kept)}
    lost = [each for each in dict.fromkeys(compress(labels, is_filled)) if each not in kept]
    names = [quote(each if isinstance(each, str) else f"{each:g}") for each in lost[:MOST_NAMED]]
    return [f"There is no fit for {listed(names, len(lost))}, where no row is left."] * bool(lost)
