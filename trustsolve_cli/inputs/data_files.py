"""The `data` of a request file may name a file. The command reads it, and sends its text."""

import csv
import io
import re
from pathlib import Path
from typing import Any

from trustsolve.errors import InvalidRequest, invalid, listed, quote
from trustsolve.modelling.request.body import decode_text
from trustsolve.modelling.request.schema import read_request

_WORKBOOK = re.compile(r"(.*\.(?:xlsx|xlsm|xlsb|xls|ods))(?:#(.+))?", re.IGNORECASE)


def with_data_read(request: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A table has at least two lines, so one line is a path. It counts from this folder."""
    name = request.get("data")
    if not isinstance(name, str) or len(name.strip().splitlines()) != 1:
        return request
    workbook = _WORKBOOK.fullmatch(name := name.strip())
    path = folder / Path(workbook[1] if workbook else name).expanduser()
    try:
        body = path.read_bytes()
    except (OSError, ValueError) as error:
        raise invalid(
            "data", f"{path} cannot be read: {getattr(error, 'strerror', error)}"
        ) from None
    if workbook or body.startswith(b"PK\x03\x04"):
        return request | {"data": _sheet(request, _sheets(body, path), workbook and workbook[2])}
    return request | {"data": decode_text(body)}


def _sheets(body: bytes, path: Path) -> dict[str, str]:
    """Each as CSV text, in which the rows keep their numbers."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(body))
        sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
    except CalamineError as error:
        raise invalid("data", f"{path} is no workbook that can be read: {error}") from None
    return {name: _as_text(_cells(sheet)) for name, sheet in sheets.items()}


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


def _sheet(request: dict[str, Any], sheets: dict[str, str], wanted: str | None) -> str:
    """The one that is named, or else the one that has most of the columns in use."""
    if wanted and wanted not in sheets:
        raise invalid(
            "data", f"there is no sheet {quote(wanted)}, but {listed([*map(quote, sheets)])}"
        )
    if wanted or len(sheets) == 1:
        return sheets[wanted or next(iter(sheets))]
    counts = {name: _columns_in_use(request | {"data": text}) for name, text in sheets.items()}
    best = [name for name, count in counts.items() if count == max(counts.values())]
    if len(best) > 1 and counts[best[0]]:
        advice = f"write #{best[0]} behind the file's name to choose the first"
        raise invalid("data", f"the sheets {listed([*map(quote, best)])} all fit; {advice}")
    return sheets[best[0]]


def _columns_in_use(request: dict[str, Any]) -> int:
    try:
        table = read_request(request).table
    except InvalidRequest:
        return 0
    return len(table.used) if table else 0
