"""The first rows of a draft's tables, as they are read."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from service.page.drafts import Reading
from trustsolve.errors import InvalidRequest
from trustsolve.modelling.files.table_files import field_of, tables_in
from trustsolve.modelling.request.schema import Request, read_request
from trustsolve.modelling.syntax.spellings import plain_name
from trustsolve.modelling.tables.cells import UnreadableCell
from trustsolve.modelling.tables.dates import read_times
from trustsolve.modelling.tables.table import Table

_ROWS, _MOST_COLUMNS = 5, 30


def previews(reading: Reading, request: Request | None) -> Iterator[dict[str, Any]]:
    """Formulas help to find a header. So only an invalid request has its tables read alone."""
    for name, given in tables_in(reading.fields).items():
        file = reading.files.get(name)
        if name in reading.files and not file:
            continue
        shown: dict[str, Any] = {"field": field_of(name), "sheet": file and file.sheet}
        shown["sheets"] = file.sheets if file else []
        shown["file"] = tables_in(reading.typed)[name] if file else None
        try:
            own = request or read_request({"variables": {"_": 0}, "data": given})
            table = own.opened_tables[plain_name(name) if request and name else "data"]
            yield shown | _preview(table)
        except InvalidRequest as error:
            yield shown | {"fault": error.errors[0].message}


def _preview(table: Table) -> dict[str, Any]:
    count, columns = table.first_rows(_ROWS, _MOST_COLUMNS)
    names = [
        table.names.name_at(place) or f"{table.name}[{place}]" for place in range(len(columns))
    ]
    return {
        "count": count,
        "width": len(table.headers),
        "names": names,
        "rows": [*zip(*columns, strict=True)],
        "model": _straight_line(dict(zip(names, columns, strict=True))),
    }


def _straight_line(columns: dict[str, list[Any]]) -> str | None:
    """A model to begin with."""
    numeric = [name for name, cells in columns.items() if float in set(map(type, cells))]
    x = next(
        (name for name, cells in columns.items() if name in numeric or _are_dates(cells)), None
    )
    y = next((name for name in numeric if name != x), None)
    return y and f"{y} ~ slope*{x} + offset"


def _are_dates(cells: list[Any]) -> bool:
    with suppress(UnreadableCell):  # such as 01/02/2024, which later rows may make clear
        return read_times([cell for cell in cells if isinstance(cell, str)]) is not None
    return True
