"""Which of the first rows of a CSV text is its header, and where its data begins."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

from trustsolve.modelling.tables.cells import is_missing, readings

Row: TypeAlias = list[str]
Numbered: TypeAlias = tuple[int, Row]

_FIRST_ROWS, _ROWS_BEFORE_DATA = 50, 6  # the header is among these
_CELLS_LOOKED_AT, _LONGEST_HEADER = 16, 2000
_DATE = re.compile(r"\s*[0-9]{1,4}(?:[-/.]\w{1,9}[-/.][0-9]{2}|[-:][0-9]{2})")
_OF_A_TITLE = re.compile(r"^[^(\[]*?(?::|[0-9]{4}| [0-9]+ *$)")


class Head(NamedTuple):
    names: Row
    """Empty texts if the table has no header."""
    first: int
    """The place of the first row after it."""
    width: int
    """Of most rows."""
    relevance: int = 0
    is_in_doubt: bool = False
    """Whether the first row is taken for data though it has words."""


def find_head(sample: list[Row], relevance: Callable[[Row], int], is_needed: bool) -> Head | None:
    """`relevance` counts the wanted columns that a row would name."""
    filled = [(k, row) for k, row in enumerate(sample) if any(map(str.strip, row))]
    if not (plain := [each for each in filled if not is_comment(each[1])] or filled):
        return None
    later = plain[len(plain) // 2 :]
    width = Counter(len(row) for _, row in later).most_common(1)[0][0]
    first = _first_row_of_data(plain, next(row for _, row in later if len(row) == width))
    before = [each for each in filled if first is None or each[0] < first[0]]
    candidates = dict(filled[:_FIRST_ROWS] + before[-_ROWS_BEFORE_DATA:] * (first is not None))
    rows = [(k, _uncommented(row, width)) for k, row in candidates.items()]
    number, best = max(rows, key=lambda each: (relevance(each[1]), *_merit(each[1], width)))
    if (found := relevance(best)) or first is None:
        return Head(best, number + 1, width, found) if found or _merit(best, width)[1] else None
    above = [each for each in rows if each[0] < first[0]]
    number, best = max(
        above,
        key=lambda each: (*_merit(each[1], width), not _is_a_title(sample, each[0])),
        default=(0, []),
    )
    if _merit(best, width)[1] and (len(best) == width or len(best) > max(1, width - 2)):
        return Head(best, number + 1, width)
    words = [cell for cell in first[1] if not (readings(cell) or is_missing(cell))]
    if is_needed:
        return Head(first[1], first[0] + 1, width)
    return Head([""] * width, first[0], width, is_in_doubt=not all(map(_DATE.match, words)))


def regrouped(sample: list[Row], lines: Iterable[str]) -> list[Row]:
    """Between spaces, a header may have spaces of its own, or lack a name for the row numbers."""
    widths = Counter(len(row) for row in sample[len(sample) // 2 :] if row)
    width, rows = max(widths, key=widths.__getitem__, default=0), [*sample]
    for k, (row, line) in enumerate(zip(sample, lines, strict=False)):
        if len(row) == width and any(map(readings, row)):
            break
        text = line.strip().lstrip("# ")
        if len(row) == width or len(text) > _LONGEST_HEADER or any(map(readings, row)):
            continue
        has_numbered_rows = [each[:1] for each in sample[k + 1 : k + 3]] == [["1"], ["2"]]
        ways = [re.split(r"  ++", text), re.split(r" ++(?![ (\[])", text)]
        ways = [["", *row]] if has_numbered_rows and text.startswith('"') else ways
        rows[k] = next((cells for cells in ways if len(cells) == width > 1), row)
    return rows


def is_comment(row: Row) -> bool:
    return bool(row) and row[0].lstrip().startswith("#")


def _merit(row: Row, width: int) -> tuple[bool, int]:
    names = sum(bool(cell.strip()) and not readings(cell) for cell in row[:_FIRST_ROWS])
    return len(row) == width and names > 0, names


def _is_a_title(sample: list[Row], place: int) -> bool:
    """It has a date, a number or a colon in its words, or an empty line follows it."""
    row, below = sample[place], sample[place + 1]
    return not any(map(str.strip, below)) or any(map(_OF_A_TITLE.search, row[:_CELLS_LOOKED_AT]))


def _first_row_of_data(rows: list[Numbered], typical: Row) -> Numbered | None:
    """The first that has its numbers where a typical row has. None in a table of words."""
    numeric = [bool(readings(cell)) for cell in typical[:_CELLS_LOOKED_AT]]

    def is_data(row: Row) -> bool:
        pairs = [*zip(row, numeric, strict=False)]
        is_alike = all(
            (readings(cell) or is_missing(cell)) if is_number else not readings(cell)
            for cell, is_number in pairs
        )
        has_corner = not row[0].strip() and not numeric[0]  # as above a column of labels
        return is_alike and not has_corner and any(readings(cell) for cell, _ in pairs)

    return next((each for each in rows if len(each[1]) == len(typical) and is_data(each[1])), None)


def _uncommented(row: Row, width: int) -> Row:
    """A header behind '#' may be separated otherwise than the data, as np.savetxt allows."""
    if not is_comment(row) or len(row) == width:
        return row
    text = " ".join(row).strip("# ")
    splits = (re.split(pattern, text) for pattern in (r"[,;\t]", r"[,;\s]+"))
    return next((cells for cells in splits if len(cells) == width), row)
