"""An `.nl` file and the names beside it, as a request."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from trustsolve.errors import InvalidRequest
from trustsolve.modelling.nl.contents import as_field
from trustsolve.modelling.nl.header import Header
from trustsolve.modelling.nl.names import read_names


def nl_request(data: bytes, path: Path) -> dict[str, Any]:
    """Names that do not fit are left from another model, and are passed over."""
    request: dict[str, Any] = {"nl": as_field(data)}
    header = Header.read(data)
    counts = {"col": (header.variables, 0), "row": (header.constraints, header.objectives)}
    for field, (count, extra) in counts.items():
        with suppress(OSError, InvalidRequest):
            text = path.with_suffix(f".{field}").read_text("utf-8", errors="replace")
            request[field] = read_names(field, text, count, extra)
    return request
