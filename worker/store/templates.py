"""The requests of a batch as one template, and the pieces that each member fills in.

A template is a request's JSON with NUL bytes around each value that some member overrides. JSON
itself has no such byte. A member lists its own values between them, and leaves a kept one empty.
"""

from collections.abc import Iterable

_SEPARATOR = b"\0"


def joined(pieces: Iterable[bytes]) -> bytes:
    return _SEPARATOR.join(pieces)


def filled_in(template: bytes | None, own: bytes) -> bytes:
    """A job's whole request. Without a template, its own is whole."""
    if template is None:
        return own
    pieces = template.split(_SEPARATOR)
    for number, value in enumerate(own.split(_SEPARATOR)):
        if value:
            pieces[2 * number + 1] = value
    return b"".join(pieces)
