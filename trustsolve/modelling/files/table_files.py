"""A table of a request may be the name of a CSV file or a workbook."""

import csv
import io
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from trustsolve.errors import InvalidRequest, invalid, listed, quote, shorten
from trustsolve.modelling.request.body import decode_text
from trustsolve.modelling.request.schema import read_request
from trustsolve.modelling.request.validation import field_name
from trustsolve.modelling.tables.table import Table

_WORKBOOK = re.compile(r"(.*\.(?:xlsx|xlsm|xlsb|xls|ods))(?:#(.+))?", re.IGNORECASE)


class TableFile(NamedTuple):
    text: str
    sheet: str | None = None
    note: str | None = None
    sheets: Sequence[str] = ()


def tables_in(request: Mapping[str, Any]) -> dict[str | None, Any]:
    """`data` has no name."""
    named = request.get("tables")
    given = {None: request.get("data"), **(named if isinstance(named, dict) else {})}
    return {name: table for name, table in given.items() if table is not None}


def field_of(name: str | None) -> str:
    return "data" if name is None else field_name(["tables", name])


def is_a_file_name(table: object) -> bool:
    """A table has at least two lines."""
    return isinstance(table, str) and len(table.strip().splitlines()) == 1


def with_table(request: dict[str, Any], name: str | None, table: object) -> dict[str, Any]:
    return request | (
        {"data": table} if name is None else {"tables": request["tables"] | {name: table}}
    )


def read_table_file(
    request: dict[str, Any], name: str | None, fetch: Callable[[str, str], bytes]
) -> TableFile:
    """`fetch` is given the field and the file's name. A workbook gives the sheet that fits best."""
    field, file = field_of(name), tables_in(request)[name].strip()
    workbook = _WORKBOOK.fullmatch(file)
    file, wanted = workbook.groups() if workbook else (file, None)
    body = fetch(field, file)
    if not (workbook or body.startswith(b"PK\x03\x04")):
        return TableFile(decode_text(body))
    sheets = _sheets(body, file, field, wanted)
    tables = {title: _opened(request, name, text) for title, text in sheets.items()}
    counts = {title: len(table.used) if table else 0 for title, table in tables.items()}
    best = [title for title, count in counts.items() if count == max(counts.values())]
    if len(best) > 1 and counts[best[0]]:
        advice = f"write #{best[0]} behind the file's name to choose the first"
        raise invalid(field, f"the sheets {listed([*map(quote, best)])} all fit; {advice}")
    title = max(best, key=lambda each: sheets[each].count("\n"))  # no formula has chosen
    note = (
        f"in {shorten(file)}, an error such as #DIV/0! or a formula without a saved value is empty"
    )
    return TableFile(
        sheets[title], title, note if _lacks_values(tables[title]) else None, [*sheets]
    )


def _sheets(body: bytes, file: str, field: str, wanted: str | None) -> dict[str, str]:
    """The wanted one, or else the visible ones. Each is CSV text whose rows keep their numbers."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(body))
        if wanted and wanted not in book.sheet_names:
            titles = listed([*map(quote, book.sheet_names)])
            raise invalid(field, f"there is no sheet {quote(wanted)}, but {titles}")
        visible = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        sheets = {
            t: book.get_sheet_by_name(t)
            for t in ([wanted] if wanted else visible or book.sheet_names)
        }
    except CalamineError as error:
        raise invalid(field, f"{shorten(file)} is no workbook that can be read: {error}") from None
    return {title: _as_text(_cells(sheet)) for title, sheet in sheets.items()}


def _cells(sheet: Any) -> list[list[Any]]:
    """A cell that is merged over several rows holds for each of them."""
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1] if rows and column < len(rows[0]) else ():
            row[column] = rows[top][column]
    return rows


def _as_text(rows: list[list[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter="\t").writerows([*map(_cell, row)] for row in rows)
    return text.getvalue()


def _cell(value: Any) -> str:
    if not isinstance(value, int | float):
        return str(value)
    text = repr(float(value)).removesuffix(".0")
    return text + "0" * (text[-4:-3] == ".")  # 1.234 could be taken for thousands


def _opened(request: dict[str, Any], name: str | None, text: str) -> Table | None:
    """With no other table, since those may still be paths."""
    alone: dict[str, Any] = request | {"data": None, "tables": {}}
    try:
        return next(iter(read_request(with_table(alone, name, text)).opened_tables.values()))
    except InvalidRequest:
        return None


def _lacks_values(table: Table | None) -> bool:
    try:
        return table is not None and any(w.startswith("Dropped") for w in table.read().warnings)
    except InvalidRequest as error:
        return "no row has a value" in str(error)
