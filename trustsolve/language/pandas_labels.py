"""A pandas Series or DataFrame as plain data with its labels. pandas itself is never imported."""

from typing import Any

from trustsolve.errors import invalid, quote


def is_labelled(value: Any) -> bool:
    return hasattr(value, "iloc")


def by_label(value: Any, field: str) -> Any:
    """Rows first. An axis that only counts 0, 1, 2 becomes a list."""
    return _nested(value.to_numpy().tolist(), value.axes, field)


def by_column(frame: Any, field: str) -> dict[str, list[Any]]:
    """An index that has labels becomes a column, under its name or as `index`."""
    if not _only_counts(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    frame = frame.to_frame() if frame.ndim == 1 else frame
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().T.tolist()
    columns = ([_cell(each) for each in column] for column in cells)
    return _object(list(map(str, frame.columns)), list(columns), field)


def _cell(value: Any) -> Any:
    return (
        value if value is None else float(value) if isinstance(value, int | float) else _text(value)
    )


def _text(label: Any) -> str:
    return str(label).removesuffix(" 00:00:00")  # a date is written without its midnight


def _only_counts(axis: Any) -> bool:
    return axis.dtype.kind in "iu" and axis.tolist() == list(range(len(axis)))


def _nested(entries: Any, axes: list[Any], field: str) -> Any:
    if not axes:
        return entries
    items = [_nested(entry, axes[1:], field) for entry in entries]
    return items if _only_counts(axes[0]) else _object(axes[0].tolist(), items, field)


def _object(keys: list[Any], items: list[Any], field: str) -> dict[str, Any]:
    """A tuple, as a MultiIndex has, gives objects within objects."""
    nested: dict[str, Any] = {}
    for key, item in zip(keys, items, strict=True):
        *outer, last = map(_text, key if isinstance(key, tuple) else [key])
        level = nested
        for name in outer:
            level = level.setdefault(name, {})
        if last in level:
            raise invalid(
                field,
                f"the label {quote(last)} is given twice; to go by position, pass .to_numpy()",
            )
        level[last] = item
    return nested
