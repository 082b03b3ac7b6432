"""CSV as people save it: finds the separator and the header, and passes over what is no data."""

import csv
import io
import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from operator import itemgetter
from typing import NamedTuple

from trustsolve.errors import InvalidRequest, invalid, listed, quote
from trustsolve.modelling.tables.cells import is_missing, is_numeric, readings
from trustsolve.modelling.tables.headers import (
    Head,
    Numbered,
    Row,
    find_head,
    is_comment,
    regrouped,
)

_SEPARATORS = ("\t", ";", ",", "|", " ")  # the earlier ones are less likely to stand in a cell
_NO_SEPARATOR = "\x1f"  # for a table of one column
_SAMPLE_ROWS, _MOST_COMMENTS = 400, 5000
_FIRST_ROWS, _MOST_UNITS, _MOST_SUMMARIES = 24, 5, 6
_PREAMBLE = re.compile(r"(?:\s*+#[^\r\n]*+)*+")
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[\r\n]', re.IGNORECASE)
_SUMMARY = re.compile(
    r"(?:(?:grand |sub)?totals?|sum|summe|gesamt|mean|average)(?: *\(.*\))?", re.IGNORECASE
)


class _Choice(NamedTuple):
    """How a text reads with one separator."""

    merit: tuple[int, ...]
    separator: str
    head: Head
    sample: list[Row]


class CsvText:
    def __init__(
        self, text: str, field: str, relevance: Callable[[Row], int], needs_header: bool
    ) -> None:
        """`relevance` counts the wanted columns that a row would name as the header."""
        self._text, self._field = text.removeprefix("\ufeff").rstrip("\x1a"), field
        if len(self._text) < 300 and len(self._text.strip().splitlines()) == 1:
            advice = "send the file's text, since only `trustsolve solve` opens a path"
            raise invalid(field, f"a table needs a header and rows, but this is one line; {advice}")
        declared = _DECLARED_SEPARATOR.match(self._text)
        separators = [declared[1]] if declared and declared[1] not in '"\r' else _SEPARATORS
        choices = (self._choice(s, relevance, needs_header) for s in [*separators, _NO_SEPARATOR])
        if not (best := max(filter(None, choices), key=lambda each: each.merit, default=None)):
            raise invalid(field, "expected a table: a header of names, and rows below it")
        _, self._separator, self._head, self._sample = best
        self.header = [cell.strip() for cell in self._head.names]
        self.usual_marks = {","} if self._separator == ";" else set()
        """The decimal mark that its separator suggests."""

    def columns(self, wanted: Sequence[int]) -> tuple[list[int], list[list[str]], list[str]]:
        """The number of each row of data as a spreadsheet counts, the columns, and warnings."""
        numbers: list[int] = []
        cells: list[str] = []
        pick = itemgetter(*wanted, -1)  # with the last cell, so that it always gives a tuple
        width, first = len(self.header), self.header[0]
        last: deque[Numbered] = deque(maxlen=_MOST_SUMMARIES)
        units = self._rows_of_units(wanted)
        rows = enumerate(self._rows(self._separator, checks_quotes=True), start=1)
        for number, row in islice(rows, max(units, default=self._head.first), None):
            if len(row) != width or row[0][:1] in " #" or row[0] == first:
                if not self._is_data(number, row):
                    continue
                row += [""] * (width - len(row))
            numbers.append(number)
            cells += pick(row)
            if (width > 1 and row[-1]) or any(row[1:]):  # a footnote has one cell
                last.append((number, row))
        doubts = self._about_ends(
            [(n, self._sample[n - 1]) for n in numbers[:1] if n <= len(self._sample)], [*last]
        )
        columns = [cells[k :: len(wanted) + 1] for k in range(len(wanted))]
        return numbers, columns, self._warnings(units) + doubts

    def sample_columns(self) -> list[Sequence[str]]:
        """From the later of the first rows, which are past any units."""
        rows = [row for row in self._sample[self._head.first :] if len(row) == len(self.header)]
        return [*zip(*rows[len(rows) // 2 :], strict=True)]

    def _about_ends(self, first: list[Numbered], last: list[Numbered]) -> list[str]:
        """Warnings of rows there that may be no data. A last row that is a total is refused."""
        table, doubts = self._field.removeprefix("tables."), []
        for number, row in dict(first + last).items():
            word, is_last = next(filter(None, row), "").strip(" :"), [(number, row)] == last[-1:]
            if is_last and _SUMMARY.fullmatch(word):
                message = f"row {number} begins with {quote(word)} and seems to be a total"
                raise invalid(self._field, f"{message}; remove it")
            is_bare = is_last and not row[0] and len(last) > 2 and all(r[0] for _, r in last[:-1])
            is_odd = self._begins_with_numbers and not (readings(word) or is_missing(word))
            if _SUMMARY.fullmatch(word) or is_bare or (is_odd and word[:1].isalpha()):
                begins = "has no first cell" if is_bare else f"begins with {quote(word)}"
                doubts.append(
                    f"Row {number} of {table} {begins}, and is read as data. If it holds a "
                    "summary or units, remove it."
                )
        return doubts[:2]

    @cached_property
    def _begins_with_numbers(self) -> bool:
        """Or with dates, in most rows."""
        cells = [row[0].lstrip(" +-.") for row in self._sample[self._head.first :] if any(row)]
        cells = [cell for cell in cells if not cell.startswith("#")]
        return 2 * sum(cell[:1].isdigit() for cell in cells) > len(cells)

    def _warnings(self, units: list[int]) -> list[str]:
        table = self._field.removeprefix("tables.")
        if self._head.is_in_doubt:
            return [
                f"Row {self._head.first + 1} of {table} has numbers, and is taken for data. If it "
                "is the header, use a column by its header in a formula."
            ]
        if len(units) > 1:
            rows = listed([*map(str, units)])
            return [f"Rows {rows} of {table} have no numbers, and are taken for units."]
        return [f"Row {row} of {table} has no number, and is taken for units." for row in units]

    def _rows_of_units(self, wanted: Sequence[int]) -> list[int]:
        """The numbers of the rows between the header and the data, as of units and formats."""
        rows = [*enumerate(self._sample, start=1)][self._head.first :]
        rows = [(number, row) for number, row in rows if any(map(str.strip, row))][:_FIRST_ROWS]
        later = [row for _, row in rows[max(1, len(rows) // 2) :] if not is_comment(row)]
        places = {*range(min(len(self.header), _FIRST_ROWS)), *wanted[:_FIRST_ROWS]}
        numeric = [k for k in places if _has_numbers([row[k] for row in later if k < len(row)])]
        units: list[int] = []
        for number, row in rows[: min(_MOST_UNITS, len(rows) - 2)]:
            cells = {k: row[k].strip() for k in numeric if k < len(row)}
            own = [cells[k] for k in wanted if k in cells] or [*cells.values()]
            if is_comment(row) and self._is_a_remark(row):
                continue
            # A lone m is a unit, or else a mark for a missing value; the other cells tell which.
            telling = [*cells.values()] if units or all(map(is_missing, own)) else own
            if any(map(readings, telling)) or all(map(is_missing, telling)):
                break
            # A cell such as 1.2x is a slip, unless its row has no number at all.
            is_sure = len(cells) > 1 and not any(map(readings, cells.values()))
            if not is_sure and any(cell.lstrip("<>~≈≤≥ ")[:1].isdigit() for cell in own):
                break
            units.append(number)
        return units

    def _is_a_remark(self, row: Row) -> bool:
        """Among words, a cell such as #3 is data. So is any behind a header that is itself '#'."""
        cell = row[0].strip()
        is_struck_out = bool(re.match(r"#[-+.]?[0-9]", cell)) and self._begins_with_numbers
        return (is_struck_out or bool(re.match(r"#[ #]", cell + " "))) and self.header[0] != "#"

    def _is_data(self, number: int, row: Row) -> bool:
        cells = [cell.strip() for cell in row]
        if not any(cells) or self._is_a_remark(row) or cells == self.header:
            return False
        if any(cells[len(self.header) :]) or (
            self._separator == " " and len(row) < len(self.header)
        ):
            message = f"row {number} has {len(row)} cells, but the header has {len(self.header)}"
            advice = f"put a cell that holds a {quote(self._separator)} in quotes"
            advice = advice if len(row) > len(self.header) else "write NA for a missing value"
            raise invalid(self._field, f"{message}; {advice}")
        return True

    def _choice(
        self, separator: str, relevance: Callable[[Row], int], needs_header: bool
    ) -> _Choice | None:
        preamble = _PREAMBLE.match(self._text)
        comments = min(preamble[0].count("#") if preamble else 0, _MOST_COMMENTS)
        try:
            sample = list(islice(self._rows(separator), comments + _SAMPLE_ROWS))
        except InvalidRequest:
            return None
        if separator == " ":
            sample = regrouped(sample, islice(io.StringIO(self._text, newline=""), len(sample)))
        if not (head := find_head(sample, relevance, needs_header)):
            return None
        fits = len(head.names) == head.width > 1
        is_plausible = fits or separator == _NO_SEPARATOR
        is_plausible |= separator != " " and len(head.names) > 1
        return _Choice((is_plausible, head.relevance, fits), separator, head, sample)

    def _rows(self, separator: str, checks_quotes: bool = False) -> Iterator[Row]:
        # A quote that is never closed would swallow the rest of the text, and so this line.
        lines = io.StringIO(self._text + "\n\x1e", newline="")
        text = map(str.strip, lines) if separator == " " else lines
        reader, before, count = (
            csv.reader(text, delimiter=separator, skipinitialspace=True),
            None,
            0,
        )
        try:
            for count, row in enumerate(reader):  # noqa: B007
                if before is not None:
                    yield before
                before = row
        except csv.Error as error:
            raise invalid(
                self._field, f"row {count + 2} cannot be read: {error}; is a quote left open?"
            ) from None
        if checks_quotes and before and before != ["\x1e"]:
            raise invalid(self._field, f"a quote in row {count + 1} is never closed")


def _has_numbers(cells: list[str]) -> bool:
    filled = [cell for cell in cells if not is_missing(cell)]
    return bool(filled) and is_numeric(filled)
