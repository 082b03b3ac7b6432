"""NumPy's, pandas's and SymPy's objects as JSON data, without importing those libraries.

A solve in process encodes its request here too, so that both ways take the same requests.
"""

import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from numbers import Integral, Number, Real
from typing import Any

from .assumptions import with_assumed_bounds
from .errors import InvalidProblem, Mistake
from .pandas_labels import by_column, by_label, is_labelled
from .sympy_formulas import formula

_DEEPEST = 100
_FORMULAS = ("minimize", "maximize", "subject_to")
_OF_A_FIT = ("sigma", "loss", "by")
_COMPARED = (
    "Python has already compared the two sides, and this is only its answer; "
    "for an equation of SymPy expressions, write Eq(left, right)"
)


class _NotData(InvalidProblem, TypeError):
    """A value of a type that no request can hold."""


def plain_body(body: Any, within: str = "") -> Any:
    """A request, or a batch with one as its `problem`. Raises InvalidProblem."""
    if not isinstance(body, Mapping):
        return plain(body, within)
    special = {"data": _table, "tables": _tables, "variables": _variables, "problem": plain_body}
    encoded = {
        str(name): special.get(name, plain)(value, _inner(within, name))
        for name, value in body.items()
    }
    for name in _FORMULAS:
        _refuse_truth_values(encoded.get(name), _inner(within, name))
    return with_assumed_bounds(body, encoded)


def checked_result(warm_start: Any) -> Any:
    if not hasattr(warm_start, "variables"):
        message = "expected a Result; a job's id belongs in the request, under this name"
        raise _NotData(Mistake("warm_start", message))
    return warm_start


def plain(value: Any, field: str, depth: int = 0) -> Any:
    if value is None or isinstance(value, str | int | float):
        return value
    if depth > _DEEPEST:
        raise InvalidProblem(Mistake(field[:_DEEPEST], "this is nested beyond any limit"))
    if isinstance(value, Mapping):
        return {str(k): plain(each, _inner(field, k), depth + 1) for k, each in value.items()}
    if isinstance(value, list | tuple | range):
        if set(map(type, value)) <= {float, int, str, type(None)}:
            return list(value)
        return [plain(each, f"{field}[{k}]", depth + 1) for k, each in enumerate(value)]
    with _placed(field):
        return plain(_unwrapped(value), field, depth + 1)


def _unwrapped(value: Any) -> Any:
    if is_labelled(value):
        return by_label(_unwrapped(value.to_numpy()), value.axes)
    kind = getattr(getattr(value, "dtype", None), "kind", None)
    if kind == "m":
        raise ValueError("durations have no unit here; divide them by one, such as one second")
    if kind == "M":  # as a list, nanoseconds would become numbers
        return _dates(value.astype(str).tolist())
    if hasattr(value, "tolist") and not isinstance(value, Real):  # a longdouble lists as itself
        is_mask = getattr(value, "dtype", None) == "bool" and value.ndim > 0
        return (value.astype(int) if is_mask else value).tolist()
    sympy = sys.modules.get("sympy")  # whoever has an expression has imported it
    if sympy and isinstance(value, sympy.Basic):
        return formula(value, sympy)
    if isinstance(value, Number) and hasattr(value, "__float__"):  # a Decimal or a Fraction
        return int(value) if isinstance(value, Integral) else float(value)
    raise TypeError(f"a request cannot hold a {type(value).__name__}")


def _dates(texts: Any) -> Any:
    if isinstance(texts, list):
        return [*map(_dates, texts)]
    return None if texts == "NaT" else re.sub(r"T00:00:00\.?0*$|\.0+$", "", texts)


def _variables(given: Any, field: str) -> Any:
    if isinstance(given, Mapping):
        given = {
            name: {"start": each} if is_labelled(each) else each for name, each in given.items()
        }
    return plain(given, field)


def _table(table: Any, field: str) -> Any:
    with _placed(field):
        return plain(by_column(table), field)


def _tables(given: Any, field: str) -> Any:
    if not isinstance(given, Mapping):
        return plain(given, field)
    return {str(name): _table(table, _inner(field, name)) for name, table in given.items()}


def _refuse_truth_values(value: Any, field: str) -> None:
    """`y == 2` is False for a SymPy symbol y."""
    if isinstance(value, bool):
        raise InvalidProblem(Mistake(field, _COMPARED))
    for key, each in value.items() if isinstance(value, dict) else ():
        _refuse_truth_values(each, _inner(field, key))
    for number, each in enumerate(value) if isinstance(value, list) else ():
        _refuse_truth_values(each, f"{field}[{number}]")


def _inner(field: str, key: Any) -> str:
    return f"{field}.{key}".removeprefix(".")


@contextmanager
def _placed(field: str) -> Iterator[None]:
    try:
        yield
    except InvalidProblem:
        raise
    except (TypeError, ValueError) as error:
        kind = _NotData if isinstance(error, TypeError) else InvalidProblem
        raise kind(Mistake(field, str(error))) from None


def fit_request(model: Any, data: Any, fields: Mapping[str, Any]) -> dict[str, Any]:
    """`sigma`, `loss` and `by` go into the fit, and the other fields beside it."""
    request = {name: value for name, value in fields.items() if name not in _OF_A_FIT}
    form = {name: fields[name] for name in _OF_A_FIT if fields.get(name) is not None}
    sigma = form.get("sigma", "")
    if isinstance(model, str) and not isinstance(sigma, str | Number):  # a number for each row
        columns = by_column(data)
        if not isinstance(columns, Mapping):
            raise InvalidProblem(Mistake("fit.sigma", "with CSV text, name a column or a formula"))
        data, form["sigma"] = {**columns, "given_sigma": sigma}, "given_sigma"
    return {"data": data, "fit": {"model": model, **form} if form else model, **request}
