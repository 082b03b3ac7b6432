"""One column's cells: which are missing, and the numbers or labels of the others."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from trustsolve.arrays import Mask, Vector
from trustsolve.modelling.tables.cells import (
    MISSING,
    NO_LABEL,
    Mark,
    are_codes,
    is_missing,
    is_numeric,
    read_numbers,
    readings,
    without_common_unit,
)

Column: TypeAlias = Vector | list[str]

_SAMPLE = 1000
_UNSEEN = re.compile(r"\x1b\[[0-9;]{0,20}m|[\s\x00-\x1f\u200b-\u200f]")
_PLACEHOLDER = re.compile(r"-?9{2,}(?:\.9+)?|-999\.25|-?3276[78]|-?1e\+(?:2|3)[0-9]|9\.9+1?e\+3.")


def holds_numbers(cells: Sequence[Any]) -> bool:
    sample = cells[:: 1 + len(cells) // _SAMPLE]
    if not (texts := [c for c in sample if isinstance(c, str) and not is_missing(c)]):
        words = {cell.strip().lower() for cell in sample if isinstance(cell, str)} - NO_LABEL
        return not words or len(sample) < len(cells) or not all(type(c) is str for c in sample)
    texts += ["0" for cell in sample if isinstance(cell, float | int)]
    return is_numeric(texts) or is_numeric(without_common_unit(texts))


def has_a_number(cells: Sequence[Any]) -> bool:
    sample = cells[:: 1 + len(cells) // _SAMPLE]
    return any(readings(cell) if isinstance(cell, str) else cell is not None for cell in sample)


def are_compact_dates(values: Vector) -> bool:
    """Such as 20240131."""
    if not (len(values) > 1 and 19e6 < values.min() < values.max() < 21e6):
        return False
    months, days = values // 100 % 100, values % 100
    return bool(np.isin(months, range(1, 13)).all() and np.isin(days, range(1, 32)).all())


def as_array(cells: Sequence[Any]) -> Any:
    """If none of them is text. A missing one becomes NaN."""
    has_text = isinstance(next(iter(cells), None), str) or str in set(map(type, cells))
    return cells if has_text else np.array(cells, float)


def are_filled(cells: Sequence[Any] | Vector, is_of_numbers: bool) -> Mask:
    """Among labels, `none` and `NA` are labels too."""
    missing = MISSING if is_of_numbers else NO_LABEL
    if isinstance(cells, np.ndarray):
        return ~np.isnan(cells)
    if set(map(type, cells)) == {str}:
        if not is_of_numbers and missing.isdisjoint(cell.strip().lower() for cell in set(cells)):
            return np.ones(len(cells), bool)
        return ~np.fromiter(map(missing.__contains__, map(str.lower, map(str.strip, cells))), bool)
    return np.array([_is_filled(cell, missing) for cell in cells], bool)


def _is_filled(cell: Any, missing: frozenset[str]) -> bool:
    if isinstance(cell, str):
        return cell.strip().lower() not in missing
    return not (cell is None or math.isnan(cell))


def read_column(cells: Any, is_of_numbers: bool, marks: set[Mark]) -> Column:
    """None of the cells is missing. Raises UnreadableCell."""
    kinds = {float} if isinstance(cells, np.ndarray) else set(map(type, cells))
    if str not in kinds and np.isfinite(values := np.asarray(cells, float)).all():
        return values
    if kinds != {str}:
        form = ".17e" if is_of_numbers else ".15g"
        cells = [cell if isinstance(cell, str) else format(cell, form) for cell in cells]
    if not is_of_numbers or are_codes(cells):
        plain = {cell: unicodedata.normalize("NFC", cell.strip()) for cell in set(cells)}
        return cells if [*plain] == [*plain.values()] else [*map(plain.__getitem__, cells)]
    return read_numbers(cells if is_numeric(cells) else without_common_unit(cells), marks)


def placeholder_in(values: Vector) -> float | None:
    """A number such as -9999 that lies apart from all others, and so probably stands for none."""
    for extreme in values.min(), values.max():
        if (
            _PLACEHOLDER.fullmatch(f"{extreme:.12g}")
            and len(others := values[values != extreme]) > 1
        ):
            gap = np.abs(others - extreme).min()
            if gap > np.ptp(others) or extreme < 0 <= others.min():
                return float(extreme)
    return None


def spelt_alike(labels: Iterable[str], ignores_zeros: bool = False) -> Iterator[tuple[str, str]]:
    """Pairs of distinct labels that differ only in case, spaces, a last point or unseen signs."""
    seen: dict[str, str] = {}
    for label in labels:
        plain = _UNSEEN.sub("", unicodedata.normalize("NFKC", label)).casefold().rstrip(".")
        is_code = ignores_zeros and plain.isdecimal()
        plain = plain.lstrip("0") if is_code else plain
        # Aa and aa may be genes.
        if (is_code or len(plain) > 2) and seen.setdefault(plain, label) != label:
            yield seen[plain], label
