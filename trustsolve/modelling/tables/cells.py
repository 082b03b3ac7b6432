"""The cells of a table as numbers, however their spreadsheet has written them."""

import re
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np

from trustsolve.arrays import Vector, all_finite
from trustsolve.errors import quote
from trustsolve.modelling.syntax.spellings import SYMBOLS

Mark: TypeAlias = str
"""The decimal mark: a point or a comma."""

NO_LABEL = frozenset(["", "n/a", "#n/a", "nan"])
MISSING = NO_LABEL.union(
    ["na", "n.a.", "null", "none", "missing", "mm", "m", "?", ":", "–", "—", "…"],
    (sign * count for sign in "-.*" for count in range(1, 11)),
)
"""What stands for no number, in lower case."""
_PLAIN_SIGNS = SYMBOLS | {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}  # full-width forms
_DRESS = re.compile(r"(?<![0-9])[$€£¥₹]|[$€£¥₹](?!\s*[0-9])|^=?[\"']|\"$")
_GROUPS = re.compile(r"(?<=[0-9])[\s'](?=[0-9]{3}(?![0-9]))")
_FORMS: dict[Mark, re.Pattern[str]] = {
    mark: re.compile(
        rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other}][0-9]{{2,3}})*[{other}][0-9]{{3}})"
        rf"(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    )
    for mark, other in [(".", ","), (",", ".")]
}
_CODE = re.compile(r"\0(?:0[0-9]|[0-9]{16})")
_SAMPLE = 1000


class UnreadableCell(Exception):
    def __init__(self, position: int, cause: str) -> None:
        self.position, self.cause = position, cause


def readings(cell: str) -> dict[Mark, float]:
    """Its value with each decimal mark that it may have."""
    text, factor = (
        _GROUPS.sub("", _DRESS.sub("", cell.translate(_PLAIN_SIGNS).strip())).strip(),
        1.0,
    )
    if text.startswith("(") and text.endswith(")"):  # as accountants write a minus
        text, factor = text[1:-1].strip(), -1.0
    elif text.endswith("-"):
        text, factor = text[:-1], -1.0
    if factor < 0 and text.startswith(("-", "+")):
        return {}
    if text.endswith("%"):
        text, factor = text[:-1].rstrip(), factor * 100
    text = re.sub(r"^([-+])\s+", r"\1", text)
    text = re.sub(r"(?<=[0-9])D(?=[-+][0-9])", "e", text)  # Fortran's exponent
    return {
        mark: float(text.replace("," if mark == "." else ".", "").replace(",", ".")) / factor
        for mark, form in _FORMS.items()
        if form.fullmatch(text)
    }


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING


def are_codes(cells: Sequence[str]) -> bool:
    """Whether they are digits that a number would not keep, as in 01067 or a long serial number."""
    if not all(cell.strip().isdecimal() for cell in cells[:_SAMPLE]):
        return False
    text = "\0".join(["", *map(str.strip, cells)])
    return text.isascii() and text.replace("\0", "").isdecimal() and bool(_CODE.search(text))


def marks_shown(cells: Iterable[str]) -> set[Mark]:
    """The decimal marks of the cells that can be read in one way only."""
    return {mark for found in map(readings, cells) if len(found) == 1 for mark in found}


def is_numeric(cells: Sequence[str]) -> bool:
    """Whether at least half are numbers. Then a word among them is a slip, and not a label."""
    sample = cells[:: 1 + len(cells) // _SAMPLE]
    return 2 * sum(bool(readings(cell)) for cell in sample) >= len(sample)


def without_common_unit(cells: list[str]) -> list[str]:
    """If each is a number, a space and the same word, as `5 kg` is."""
    number, _, unit = cells[0].strip().replace("\u00a0", " ").rpartition(" ")
    bare = [cell.strip().removesuffix(unit) for cell in cells] if readings(number) else []
    is_common = bare and all(each[-1:].isspace() for each in bare) and is_numeric(bare)
    return bare if is_common and not readings(unit) else cells


def read_numbers(cells: Sequence[str], elsewhere: set[Mark]) -> Vector:
    """`elsewhere` are the marks that the rest of the table shows. Raises UnreadableCell."""
    if (numbers := _plain_numbers(cells, elsewhere)) is not None:
        return numbers
    known = {cell: readings(cell) for cell in set(cells)}
    own = {mark for found in known.values() if len(found) == 1 for mark in found}
    numbers = np.empty(len(cells))
    for position, cell in enumerate(cells):
        found = known[cell]
        if len(set(found.values())) > 1:
            # A point is a decimal point unless its own column shows otherwise.
            marks = own or (elsewhere if "," in cell else {"."} | elsewhere)
            if len(marks) != 1:
                either = " or ".join(f"{value:.15g}" for value in found.values())
                raise UnreadableCell(
                    position,
                    f"{quote(cell)} may be {either}; write decimals with a point, "
                    "and thousands without a separator",
                )
            found = {mark: found[mark] for mark in marks}
        if not found or not np.isfinite(value := next(iter(found.values()))):
            raise UnreadableCell(
                position, f"{quote(cell)} is not a number; correct it, or leave the cell empty"
            )
        numbers[position] = value
    return numbers


def _plain_numbers(cells: Sequence[str], elsewhere: set[Mark]) -> Vector | None:
    """Quickly, if they have no separator but one decimal mark, and that is beyond doubt."""
    text, own = "\0".join(cells), marks_shown(cells[:_SAMPLE])
    if "," in text and "." not in text and own == {","}:
        cells = text.replace(",", ".").split("\0") if text.count("\0") < len(cells) else cells
    elif "_" in text or ("." in text and "," in elsewhere and own != {"."}):
        return None
    try:
        numbers = np.array(cells, float)
    except ValueError:
        return None
    return numbers if all_finite(numbers) else None
