"""CSV as people save it: finds the separator and the header, and passes over what is no data."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from trustsolve.errors import InvalidRequest, invalid, quote
from trustsolve.modelling.tables.cells import readings

_SEPARATORS = ("\t", ";", ",", "|", " ")  # the earlier ones are less likely to stand in a cell
_NO_SEPARATOR = "\x1f"  # for a table of one column
_SAMPLE_ROWS = 200
_HEADER_ROWS = 50  # the header is among the first so many
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[\r\n]', re.IGNORECASE)
_SUMMARY = re.compile(
    r"(?:(?:grand |sub)?totals?|sum|summe|gesamt|mean|average)(?: *\(.*\))?", re.IGNORECASE
)

Row = list[str]


class CsvText:
    def __init__(self, text: str, relevance: Callable[[Row], int]) -> None:
        """`relevance` counts the wanted columns that a row would name as the header."""
        self._text = text.removeprefix("\ufeff").rstrip("\x1a")
        if len(self._text) < 300 and len(self._text.strip().splitlines()) == 1:
            advice = "send the file's text, since only `trustsolve solve` opens a path"
            raise invalid(
                "data", f"a table needs a header and rows, but this is one line; {advice}"
            )
        declared = _DECLARED_SEPARATOR.match(self._text)
        separators = [declared[1]] if declared and declared[1] not in '"\r' else _SEPARATORS
        choices = [self._choice(each, relevance) for each in [*separators, _NO_SEPARATOR]]
        _, self._separator, self._header_number, sample = max(choices, key=lambda each: each[0])
        if self._header_number < 0:
            raise invalid("data", "expected a table: a header of names, and rows below it")
        self.header = [cell.strip() for cell in sample[self._header_number]]
        self.usual_marks = {","} if self._separator == ";" else set()
        """The decimal mark that its separator suggests."""

    def columns(self, wanted: Sequence[int]) -> tuple[list[int], list[list[str]]]:
        """The number of each row of data, as a spreadsheet counts, and the wanted columns."""
        numbers: list[int] = []
        columns: list[list[str]] = [[] for _ in wanted]
        width, first, last = len(self.header), self.header[0], (0, [""])
        rows = enumerate(self._rows(self._separator, checks_quotes=True), start=1)
        for number, row in islice(rows, self._header_number + 1, None):
            if len(row) != width or row[0][:1] in " #" or row[0] == first:
                if not self._is_data(number, row):
                    continue
                row += [""] * (width - len(row))
            numbers.append(number)
            last = (number, row) if any(row[1:]) else last  # a footnote has one cell
            for column, place in zip(columns, wanted, strict=True):
                column.append(row[place])
        if _SUMMARY.fullmatch(word := next(filter(None, last[1]), "").strip(" :")):
            raise invalid(
                "data",
                f"row {last[0]} begins with {quote(word)} and seems to be a total; remove it",
            )
        return numbers, columns

    def _is_data(self, number: int, row: Row) -> bool:
        cells = [cell.strip() for cell in row]
        is_comment = (
            bool(cells) and re.match(r"#[ #]", cells[0] + " ") and self.header[0][:1] != "#"
        )
        if is_comment or not any(cells) or cells == self.header:
            return False
        if any(cells[len(self.header) :]) or (
            self._separator == " " and len(row) < len(self.header)
        ):
            message = f"row {number} has {len(row)} cells, but the header has {len(self.header)}"
            raise invalid(
                "data", f"{message}; put a cell that holds a {quote(self._separator)} in quotes"
            )
        return True

    def _choice(
        self, separator: str, relevance: Callable[[Row], int]
    ) -> tuple[tuple[int, ...], str, int, list[Row]]:
        """How well this separator does, and the header that it finds among the first rows."""
        try:
            sample = list(islice(self._rows(separator), _SAMPLE_ROWS))
        except InvalidRequest:
            return (-1,), separator, -1, []
        filled = [(k, row) for k, row in enumerate(sample) if any(map(str.strip, row))]
        widths = Counter(len(row) for _, row in filled[len(filled) // 2 :])
        width = widths.most_common(1)[0][0] if widths else 0

        def merit(row: Row) -> tuple[int, ...]:
            return relevance(row), sum(bool(cell.strip()) and not readings(cell) for cell in row)

        number, header = max(
            filled[:_HEADER_ROWS], key=lambda each: merit(each[1]), default=(0, [])
        )
        found, names = merit(header)
        if not names:
            return (-1,), separator, -1, []
        fits = len(header) == width > 1
        is_plausible = fits or separator == _NO_SEPARATOR or (separator != " " and len(header) > 1)
        return (is_plausible, found, fits), separator, number, sample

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
                "data", f"row {count + 2} cannot be read: {error}; is a quote left open?"
            ) from None
        if checks_quotes and before and before != ["\x1e"]:
            raise invalid("data", f"a quote in row {count + 1} is never closed")
