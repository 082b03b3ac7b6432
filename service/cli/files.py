"""A request from a JSON, YAML or `.nl` file, or from standard input."""

import sys
from pathlib import Path
from typing import Any

import yaml

from service.cli.data_files import with_data_read
from service.cli.nl_files import nl_request
from trustsolve.errors import invalid
from trustsolve.language.body import decode_json, decode_text, without_repeats


class _Loader(yaml.BaseLoader):
    """Keeps every scalar as text, so that `no` stays a name and `010` is ten."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        pairs = [
            (self.construct_scalar(key), self.construct_object(value, True))
            for key, value in node.value
        ]
        return without_repeats(
            [(str(key), None if value in ("", "null", "~") else value) for key, value in pairs]
        )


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
    request = decode_json(body) if is_json else decode_yaml(text)
    if not isinstance(request, dict):
        raise invalid(name, "expected a request, with fields such as variables and minimize")
    return with_data_read(request, Path(name).parent)


def decode_yaml(text: str) -> object:
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        place = f" at line {mark.line + 1}, column {mark.column + 1}" if mark else ""
        advice = "; put a formula in quotes if it stands in [...] or {...}, or holds ': '"
        raise invalid("", f"the file is not YAML: {error.problem}{place}{advice}") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise invalid("", f"the file is not YAML: {str(error).splitlines()[0]}") from None
