"""The `data` of a request: a table whose columns are parameters."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence, Set
from itertools import compress
from typing import Any

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.errors import MOST_NAMED, invalid, listed, quote
from trustsolve.modelling.syntax.spellings import builtin_name, plain_name
from trustsolve.modelling.syntax.tokens import KEYWORDS
from trustsolve.modelling.syntax.vocabulary import CALLABLE, CONSTANTS
from trustsolve.modelling.tables.cells import (
    EMPTY,
    Mark,
    UnreadableCell,
    is_numeric,
    marks_shown,
    read_numbers,
    readings,
    without_common_unit,
)
from trustsolve.modelling.tables.csv_text import CsvText

Column = Vector | list[str]
_BUILT_IN = {*CALLABLE, *CONSTANTS, *KEYWORDS, "else", "axis", "data"}
_SAMPLE = 200  # rows that show the decimal mark
# A run of spaces is tried from its beginning alone, or the time would be quadratic.
_UNIT = re.compile(r"(?<!\s)(?:\s*+[(\[{].*|\s++/\s.*|\s++in\s++\S++$)|,.*", re.DOTALL)


def column_name(header: str) -> str:
    """The header with '_' for whatever cannot stand in a name: `Flow (l/s)` is `Flow_l_s`."""
    if (name := plain_name(header.strip())).isidentifier() and name not in KEYWORDS:
        return name
    name = re.sub(r"[\W_]+", "_", name).strip("_")
    return f"_{name}" if name[:1].isdigit() or name in KEYWORDS else name


def _names_of(header: str) -> list[str]:
    """A formula may leave out the unit."""
    return [
        *filter(
            None,
            dict.fromkeys([column_name(header), column_name(_UNIT.sub("", plain_name(header)))]),
        )
    ]


class Table:
    """Only the columns that are used are read, so the others may hold anything."""

    def __init__(
        self,
        data: str | Mapping[str, Sequence[Any]],
        used: Set[str],
        declared: Set[str],
        bound: Set[str] = frozenset(),
    ) -> None:
        """Of the names `used` in formulas, some are `declared` and some `bound` by a loop."""
        wanted = {name.casefold() for name in used - declared}

        def relevance(row: list[str]) -> int:
            return sum(any(name.casefold() in wanted for name in _names_of(cell)) for cell in row)

        self._data = CsvText(data, relevance) if isinstance(data, str) else data
        self.headers = self._data.header if isinstance(self._data, CsvText) else list(self._data)
        places: dict[str, list[int]] = defaultdict(list)
        short: dict[str, list[int]] = defaultdict(list)
        for place, names in enumerate(map(_names_of, self.headers)):
            for name, known in zip(names, (places, short), strict=False):
                known[name].append(place)
        self._places = {name: own for name, own in short.items() if name not in declared} | places
        folded: dict[str, list[int]] = defaultdict(list)
        for name, own in self._places.items():
            folded[name.casefold()] += own
        for name in sorted(used - declared - bound - self._places.keys()):  # in another case
            if (
                len(own := folded.get(name.casefold(), [])) == 1
                and builtin_name(name) not in _BUILT_IN
            ):
                self._places[name] = own
        self.names = list(self._places)
        self.used = [name for name in self.names if name in used]

    @property
    def shortest_names(self) -> list[str]:
        own = (
            [name for name in _names_of(header) if self._places.get(name) == [k]]
            for k, header in enumerate(self.headers)
        )
        return [names[-1] for names in own if names]

    def columns(self) -> tuple[dict[str, Column], list[str]]:
        """Those that are used, without the rows that have an empty cell in one; and warnings."""
        for name in self.used:
            if len(places := self._places[name]) > 1:
                headers = listed([f"{quote(self.headers[k])} (column {k + 1})" for k in places])
                raise invalid(
                    "data", f"{quote(name)} may be any of {headers}; give them distinct headers"
                )
        if not self.used:
            return {}, []
        numbers, cells = self._cells([self._places[name][0] for name in self.used])
        is_kept, warnings = np.ones(len(numbers), bool), []
        for column in cells:
            is_kept &= np.array(_filled(column), bool)
        if len(numbers) > 2 and isinstance(self._data, CsvText) and _begins_with_units(cells):
            warnings.append(f"Row {numbers[0]} of data has no number, and is taken for units.")
            numbers, cells, is_kept = numbers[1:], [column[1:] for column in cells], is_kept[1:]
        if not is_kept.any():
            raise invalid(
                "data", f"no row has a value in each of {listed([*map(quote, self.used)])}"
            )
        if dropped := [str(numbers[k]) for k in (~is_kept).nonzero()[0][:MOST_NAMED]]:
            count = int((~is_kept).sum())
            rows = (
                f"row {dropped[0]}" if count == 1 else f"{count:,} rows ({listed(dropped, count)})"
            )
            warnings.append(f"Dropped {rows} of data, for an empty cell in a column that is used.")
            numbers, cells = (
                list(compress(numbers, is_kept)),
                [list(compress(column, is_kept)) for column in cells],
            )
        marks = marks_shown(
            cell for column in cells for cell in column[:_SAMPLE] if isinstance(cell, str)
        )
        if not marks and isinstance(self._data, CsvText):
            marks = self._data.usual_marks
        pairs = zip(self.used, cells, strict=True)
        return {name: self._read(name, column, numbers, marks) for name, column in pairs}, warnings

    def _cells(self, places: list[int]) -> tuple[Sequence[int], list[Any]]:
        if isinstance(self._data, CsvText):
            return self._data.columns(places)
        columns = [self._data[self.headers[place]] for place in places]
        for place, column in zip(places, columns, strict=True):
            if len(column) != len(columns[0]):
                first = f"{quote(self.headers[places[0]])} has {len(columns[0])}"
                raise invalid(
                    "data",
                    f"{quote(self.headers[place])} has {len(column)} rows, but {first}",
                )
        return range(1, len(columns[0]) + 1), columns

    def _read(
        self, name: str, cells: list[Any], numbers: Sequence[int], marks: set[Mark]
    ) -> Column:
        kinds = set(map(type, cells))
        if str not in kinds and np.isfinite(values := np.array(cells, float)).all():
            return values
        if kinds != {str}:
            cells = [cell if isinstance(cell, str) else f"{cell:.17e}" for cell in cells]
        if not is_numeric(cells) and not is_numeric(cells := without_common_unit(cells)):
            return [unicodedata.normalize("NFC", cell.strip()) for cell in cells]
        try:
            return read_numbers(cells, marks)
        except UnreadableCell as fault:
            header = self.headers[self._places[name][0]]
            place = f"row {numbers[fault.position]}, column {quote(header)}"
            raise invalid("data", f"in {place}, {fault.cause}") from None


def _filled(cells: Sequence[Any]) -> list[bool]:
    return [
        cell.strip().lower() not in EMPTY
        if isinstance(cell, str)
        else not (cell is None or math.isnan(cell))
        for cell in cells
    ]


def _begins_with_units(columns: list[list[str]]) -> bool:
    firsts = [column[0] for column in columns if readings(column[1]) and readings(column[2])]
    is_unit = [
        not any(map(str.isdigit, cell.lstrip()[:1])) and not readings(cell) for cell in firsts
    ]
    return all(is_unit) and any(_filled(firsts))
