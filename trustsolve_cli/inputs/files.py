"""A request from a JSON, YAML or `.nl` file, or from standard input."""

import sys
from pathlib import Path
from typing import Any

from trustsolve.errors import invalid
from trustsolve.modelling.files.yaml_text import decode_yaml
from trustsolve.modelling.request.body import decode_json, decode_text
from trustsolve_cli.exits import warn
from trustsolve_cli.inputs.data_files import with_data_read
from trustsolve_cli.inputs.nl_files import nl_request


def read_request_file(name: str) -> dict[str, Any]:
    if name == "-" and sys.stdin.isatty():
        raise invalid("", "name a file, or pipe a request in; --help shows an example")
    try:
        body = sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()
    except OSError as error:
        raise invalid(name, error.strerror or "cannot be read") from None
    if (suffix := Path(name).suffix.lower()) == ".nl":
        return nl_request(body, Path(name))
    text = decode_text(body)
    is_json = suffix == ".json" or (
        suffix not in (".yaml", ".yml") and text.lstrip().startswith("{")
    )
    request = decode_json(body) if is_json else decode_yaml(text, warn)
    if not isinstance(request, dict):
        raise invalid(name, "expected a request, with fields such as variables and minimize")
    return with_data_read(request, Path(name).parent)
