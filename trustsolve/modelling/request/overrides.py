"""A request with other values for some of its parameters, or for columns of its data."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from trustsolve.errors import invalid, quote, suggestion
from trustsolve.modelling.request.schema import Request, read_request
from trustsolve.modelling.request.validation import field_name

_ANY_MODEL = {"variables": {"x": 0}}


def check_overrides(base: Request, names: Collection[str], path: Sequence[str | int]) -> None:
    for name in (name for name in names if name not in base.parameters):
        if name not in (columns := _headers(base)):
            hint = suggestion(name, [*base.parameters, *columns])
            message = f"the problem has no parameter {'or column ' * bool(columns)}{quote(name)}"
            raise invalid(field_name([*path, name]), message + hint)


def ready_for(base: Request, names: Collection[str]) -> Request:
    """If any of these is a column, the data becomes an object, in which it can be replaced."""
    if not (isinstance(base.data, str) and base.table and _columns_among(base, names)):
        return base
    return _with_fields(base, data=base.table.as_columns())


def overridden(base: Request, overrides: Mapping[str, Any]) -> Request:
    """The names must have been checked. Raises InvalidRequest for a value."""
    headers = _columns_among(base, overrides)
    given = {"parameters": {name: v for name, v in overrides.items() if name not in headers}}
    if headers:
        given["data"] = {header: overrides[name] for name, header in headers.items()}
    checked = read_request(_ANY_MODEL | given)
    return with_values(base, checked.parameters, checked.data if headers else {})


def with_columns_moved(fields: dict[str, Any], names: Collection[str]) -> dict[str, Any]:
    """Of a request's fields, in which these parameters may stand for columns of its data."""
    given = fields["parameters"]
    base = read_request(fields | {"parameters": {n: given[n] for n in given if n not in names}})
    if not (headers := _columns_among(base, names)):
        return fields
    data: Any = ready_for(base, names).data
    return fields | {
        "parameters": {name: value for name, value in given.items() if name not in headers},
        "data": data | {header: given[name] for name, header in headers.items()},
    }


def with_values(base: Request, parameters: Mapping[str, Any], columns: Any) -> Request:
    """They are taken as they are. The columns go by their headers."""
    merged = base.parameters | dict(parameters)
    if not columns:
        return base.model_copy(update={"parameters": merged})
    data: Any = ready_for(base, _headers(base)).data
    return _with_fields(base, parameters=merged, data=data | columns)


def headers_of(base: Request, names: Collection[str]) -> list[str]:
    """Those of the columns that these names stand for, in the order of the data."""
    chosen = {*_columns_among(base, names).values()}
    return [header for header in base.table.headers if header in chosen] if base.table else []


def _columns_among(base: Request, names: Collection[str]) -> dict[str, str]:
    others = [name for name in names if name not in base.parameters]
    headers = _headers(base) if others else {}
    return {name: headers[name] for name in others if name in headers}


def _headers(base: Request) -> dict[str, str]:
    """Of each column, by its name in formulas and by the header itself."""
    if not (table := base.table):
        return {}
    named = {name: table.headers[table.names.of_bare(name)] for name in table.bare_names}
    return {header: header for header in table.headers} | named


def _with_fields(base: Request, **fields: Any) -> Request:
    """Unlike a copy, it has not yet opened its tables."""
    kept = {name: getattr(base, name) for name in base.model_fields_set}
    return Request.model_construct(**kept | fields)
