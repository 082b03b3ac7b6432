"""A body as data that can be stored. JSON can spell half a character, which UTF-8 cannot."""

import re

from trustsolve.errors import invalid, printable
from trustsolve.modelling.request.body import decode_json
from trustsolve.modelling.request.validation import field_name

_SURROGATE = re.compile("[\ud800-\udfff]")


def decoded(body: bytes) -> object:
    data = decode_json(body)
    if b"\\" not in body:  # only an escape can spell one
        return data
    unseen: list[tuple[object, tuple[str | int, ...]]] = [(data, ())]
    while unseen:
        value, path = unseen.pop()
        if isinstance(value, dict):
            _check_text("".join(value), path)
            entries = value.items()
        elif isinstance(value, list) and not set(map(type, value)) <= {float, int}:
            entries = enumerate(value)  # type: ignore[assignment]
        else:
            continue
        for key, entry in entries:
            if isinstance(entry, str):
                _check_text(entry, (*path, key))
            elif isinstance(entry, dict | list):
                unseen.append((entry, (*path, key)))
    return data


def _check_text(text: str, path: tuple[str | int, ...]) -> None:
    if not text.isascii() and (found := _SURROGATE.search(text)):
        cause = f"{printable(found[0])} is half of a surrogate pair, and no character"
        raise invalid(field_name(path), f"{cause}; the text was probably cut or decoded wrongly")
