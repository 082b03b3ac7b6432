"""An `.nl` file as the text of a request's field, and back."""

import base64
import binascii

from trustsolve.errors import invalid

_BINARY_IN_BASE64 = "Y"  # what a first byte of 'b' becomes


def as_field(data: bytes) -> str:
    return base64.b64encode(data).decode() if data[:1] == b"b" else data.decode(errors="replace")


def from_field(text: str) -> bytes:
    text = text.removeprefix("\ufeff")
    if text.startswith("b"):
        raise invalid("nl", "a binary .nl file must be given in base64")
    if not text.startswith(_BINARY_IN_BASE64):
        return text.encode(errors="replace")
    try:
        return base64.b64decode("".join(text.split()), validate=True)
    except (binascii.Error, ValueError):
        raise invalid("nl", "expected the text of an .nl file, or a binary one in base64") from None
