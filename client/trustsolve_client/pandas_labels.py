"""A pandas Series or DataFrame as plain data with its labels. pandas itself is never imported."""

from collections.abc import Mapping
from typing import Any


def is_labelled(value: Any) -> bool:
    return hasattr(value, "iloc")


def by_label(entries: Any, axes: list[Any]) -> Any:
    """Rows first. An axis that only counts 0, 1, 2 becomes a list."""
    if not axes:
        return entries
    items = [by_label(entry, axes[1:]) for entry in entries]
    return items if _only_counts(axes[0]) else _nested(axes[0].tolist(), items)


def by_column(table: Any) -> Any:
    """An index that has labels becomes a column, under its name or as `index`."""
    if isinstance(table, Mapping):
        indexes = [column.index for column in table.values() if is_labelled(column)]
        if not all(index.equals(indexes[0]) for index in indexes):
            raise ValueError("its columns are Series with different indexes; pass one DataFrame")
        return {
            name: each.to_numpy() if is_labelled(each) else each for name, each in table.items()
        }
    if not is_labelled(table):
        return table
    table = table if _only_counts(table.index) else table.reset_index(allow_duplicates=True)
    table = table.to_frame() if table.ndim == 1 else table
    return _nested([*map(str, table.columns)], [_cells(column) for _, column in table.items()])


def _cells(column: Any) -> Any:
    if column.dtype.kind in "fiub" and not column.hasnans:
        return column.to_numpy(float).tolist()
    cells = column.astype(object).where(column.notna(), None).tolist()
    return [each if type(each) is str else _cell(each) for each in cells]


def _cell(value: Any) -> Any:
    return (
        value if value is None else float(value) if isinstance(value, int | float) else _text(value)
    )


def _text(label: Any) -> str:
    return str(label).removesuffix(" 00:00:00")  # a date is written without its midnight


def _only_counts(axis: Any) -> bool:
    return axis.dtype.kind in "iu" and axis.tolist() == list(range(len(axis)))


def _nested(keys: list[Any], items: list[Any]) -> dict[str, Any]:
    """A tuple, as a MultiIndex has, gives objects within objects."""
    nested: dict[str, Any] = {}
    for key, item in zip(keys, items, strict=True):
        *outer, last = map(_text, key if isinstance(key, tuple) else [key])
        level = nested
        for name in outer:
            level = level.setdefault(name, {})
        if last in level:
            raise ValueError(
                f"the label {last!r} is given twice; to go by position, pass .to_numpy()"
            )
        level[last] = item
    return nested
