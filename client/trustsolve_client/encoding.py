"""NumPy's, pandas's and SymPy's objects as JSON data, without importing those libraries."""

import sys
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

from trustsolve_client.assumptions import with_assumed_bounds


def plain_body(body: Any) -> Any:
    """A request, or a batch with one as its `problem`."""
    if not isinstance(body, Mapping):
        return plain(body)
    special = {"problem": plain_body, "data": _table, "variables": _variables}
    encoded = {str(field): special.get(field, plain)(value) for field, value in body.items()}
    return with_assumed_bounds(body, encoded)


def plain(value: Any) -> Any:
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(entry) for entry in value]
    if isinstance(value, Decimal | Fraction):
        return float(value)
    if _is_pandas(value):
        return _by_label(value.to_numpy().tolist(), value.axes)
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    sympy = sys.modules.get("sympy")  # whoever has an expression has imported it
    if sympy and isinstance(value, sympy.Basic):
        return _formula(value, sympy)
    raise TypeError(f"a request cannot hold a {type(value).__name__}")


def _is_pandas(value: Any) -> bool:
    return hasattr(value, "iloc")


def _variables(given: Any) -> Any:
    if isinstance(given, Mapping):
        given = {
            name: {"start": each} if _is_pandas(each) else each for name, each in given.items()
        }
    return plain(given)


def _table(table: Any) -> Any:
    """An index that has labels becomes a column."""
    if isinstance(table, Mapping):
        indexes = [column.index for column in table.values() if _is_pandas(column)]
        if not all(index.equals(indexes[0]) for index in indexes):
            raise ValueError("the Series in data have different indexes; pass one DataFrame")
        table = {
            name: each.to_numpy() if _is_pandas(each) else each for name, each in table.items()
        }
    if not _is_pandas(table):
        return plain(table)
    table = table if _only_counts(table.index) else table.reset_index(allow_duplicates=True)
    table = table.to_frame() if table.ndim == 1 else table
    columns = table.astype(object).where(table.notna(), None).to_numpy().T.tolist()
    return _nested([*map(str, table.columns)], [[*map(_cell, each)] for each in columns])


def _cell(value: Any) -> Any:
    return (
        value if value is None else float(value) if isinstance(value, int | float) else _text(value)
    )


def _text(label: Any) -> str:
    return str(label).removesuffix(" 00:00:00")  # a date is written without its midnight


def _only_counts(axis: Any) -> bool:
    return axis.dtype.kind in "iu" and axis.tolist() == list(range(len(axis)))


def _by_label(entries: Any, axes: list[Any]) -> Any:
    if not axes:
        return plain(entries)
    items = [_by_label(entry, axes[1:]) for entry in entries]
    return items if _only_counts(axes[0]) else _nested(axes[0].tolist(), items)


def _nested(keys: list[Any], items: list[Any]) -> dict[str, Any]:
    """A tuple, as a MultiIndex has, gives objects within objects."""
    nested: dict[str, Any] = {}
    for key, item in zip(keys, items, strict=True):
        *outer, last = map(_text, key if isinstance(key, tuple) else [key])
        level = nested
        for name in outer:
            level = level.setdefault(name, {})
        if last in level:
            raise ValueError(f"the label {last!r} is given twice; for a list, pass .to_numpy()")
        level[last] = item
    return nested


def _formula(expression: Any, sympy: Any) -> str | float:
    if expression in (sympy.true, sympy.false):  # as x >= 0 is for a positive x
        return "0 <= 1" if expression else "1 <= 0"
    if expression.is_Relational:
        left, right = (_formula(side, sympy) for side in expression.args)
        return f"{left} {expression.rel_op} {right}"
    if expression.is_number and expression.is_extended_real:
        return float(expression)
    # With a prefix, a constant cannot be taken for a variable of the same name. SymPy itself
    # would print a float to only 15 digits.
    texts = {sympy.E: "math.e", sympy.pi: "math.pi"}
    texts |= {number: f"({float(number)!r})" for number in expression.atoms(sympy.Float)}
    return str(expression.doit().xreplace({old: sympy.Symbol(text) for old, text in texts.items()}))
