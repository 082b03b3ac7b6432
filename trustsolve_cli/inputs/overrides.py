"""What `--method`, `--set` and `--sweep` change in a request."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from trustsolve.errors import InvalidRequest, invalid, listed, quote, shorten, suggestion
from trustsolve.modelling.files.yaml_text import decode_yaml
from trustsolve.modelling.request.batches import evenly_spaced
from trustsolve_cli.exits import warn

_OPTION = "options."
_MOST_POINTS = 10_000


class Sweep(NamedTuple):
    name: str
    values: list[float]

    @classmethod
    def parse(cls, text: str) -> "Sweep":
        """From `name=first:last:count`."""
        name, _, ends = text.partition("=")
        try:
            first_text, last_text, count_text = ends.split(":")
            first, last, count = float(first_text), float(last_text), int(count_text)
        except ValueError:
            message = f"expected name=first:last:count, as in cap=0.5:1:6, but found {quote(text)}"
            raise invalid("--sweep", message) from None
        if not (math.isfinite(last - first) and 2 <= count <= _MOST_POINTS):
            raise invalid(
                "--sweep", f"expected finite ends, and a count from 2 to {_MOST_POINTS:,}"
            )
        return cls(name.strip(), evenly_spaced(first, last, count))


def overridden(
    request: dict[str, Any], method: str | None, settings: Sequence[str]
) -> dict[str, Any]:
    for text in settings:
        name, _, value = (part.strip() for part in text.partition("="))
        if not (name and value):
            raise invalid("--set", f"expected name=value, but found {quote(text)}")
        try:
            decoded = decode_yaml(value, warn)
        except InvalidRequest:
            raise invalid("--set", f"{quote(value)} is no number, [list] or {{object}}") from None
        request = with_value(request, name, decoded, "--set")
    return request | {"method": method} if method else request


def with_value(request: dict[str, Any], name: str, value: object, flag: str) -> dict[str, Any]:
    """For a parameter of the request, or for `options.NAME`."""
    field = "options" if name.startswith(_OPTION) else "parameters"
    given = request.get(field) or {}
    if not isinstance(given, dict):
        raise invalid(field, "expected a JSON object")
    if field == "parameters" and name not in given:
        known = f"; it has {listed([*map(shorten, given)])}" if given else ""
        hint = suggestion(name, given) or f"{known}. For an option, write {_OPTION}NAME"
        raise invalid(flag, f"the request has no parameter {quote(name)}{hint}")
    return request | {field: given | {name.removeprefix(_OPTION): value}}
