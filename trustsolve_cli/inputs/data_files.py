"""The command reads the files that a request names as its tables, and sends their text."""

from pathlib import Path
from typing import Any

from trustsolve.errors import invalid
from trustsolve.modelling.files.table_files import (
    is_a_file_name,
    read_table_file,
    tables_in,
    with_table,
)
from trustsolve_cli.exits import note


def with_data_read(request: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A path counts from this folder."""

    def fetch(field: str, file: str) -> bytes:
        path = folder / Path(file).expanduser()
        try:
            return path.read_bytes()
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise invalid(field, f"{path} cannot be read: {cause}") from None

    for name, table in tables_in(request).items():
        if is_a_file_name(table):
            found = read_table_file(request, name, fetch)
            request = with_table(request, name, found.text)
            if found.note:
                note(found.note)
    return request
