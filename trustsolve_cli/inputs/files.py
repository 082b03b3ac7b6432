"""A request from a JSON, YAML or `.nl` file, or from standard input."""

import re
import sys
from collections import ChainMap
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from trustsolve.errors import invalid, quote
from trustsolve.modelling.request.body import decode_json, decode_text, without_repeats
from trustsolve_cli.exits import note
from trustsolve_cli.inputs.data_files import with_data_read
from trustsolve_cli.inputs.nl_files import nl_request

_THOUSANDS = re.compile(r"-?[0-9]{1,3},[0-9]{3}(\.[0-9]*)?")


class _Loader(yaml.BaseLoader):
    """Keeps every scalar as text, so that `no` stays a name and `010` is ten."""

    def construct_sequence(self, node: yaml.SequenceNode, deep: bool = False) -> list[Any]:
        if node.flow_style:
            _refuse_split_formulas(node.value)
            _doubt_split_numbers(node.value)
        return super().construct_sequence(node, deep)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        if node.flow_style:
            _refuse_split_formulas([part for pair in node.value for part in pair])
        pairs = [
            (self.construct_scalar(key), self.construct_object(value, True))
            for key, value in node.value
        ]
        own = without_repeats(
            [(str(key), None if value in ("", "null", "~") else value) for key, value in pairs]
        )
        merged: Any = own.get("<<")
        bases = merged if isinstance(merged, list) else [merged]
        if not all(isinstance(base, dict) for base in bases):
            return own
        del own["<<"]  # YAML's merge key; the earlier of its mappings win
        return dict(ChainMap(own, *bases))


def _refuse_split_formulas(parts: list[yaml.Node]) -> None:
    for part in filter(_is_bare, parts[:-1]):
        if part.value.count("(") > part.value.count(")"):
            place, text = f"line {part.start_mark.line + 1}", quote(part.value)
            raise invalid(place, f"YAML splits the formula {text} at its comma; put it in quotes")


def _doubt_split_numbers(parts: list[yaml.Node]) -> None:
    """In [1,200, 2,500], only the commas without a space are followed by three digits."""
    tight = [(a, b) for a, b in pairwise(parts) if b.start_mark.index == a.end_mark.index + 1]
    if not (all(map(_is_bare, parts)) and 0 < len(tight) < len(parts) - 1):
        return
    texts = [f"{a.value},{b.value}" for a, b in tight]
    if all(map(_THOUSANDS.fullmatch, texts)):
        line = tight[0][0].start_mark.line + 1
        note(f"warning: in line {line}, {texts[0]} is two numbers; write thousands without a comma")


def _is_bare(node: yaml.Node) -> bool:
    return isinstance(node, yaml.ScalarNode) and not node.style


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
