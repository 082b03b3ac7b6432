"""The bytes of a request as JSON data."""

import json
from collections import Counter
from typing import Any

from trustsolve.errors import InvalidRequest, Mistake, quote

_ADVICE = {
    ("//", "/*", "#"): "JSON has no comments",
    ("```",): "remove the code fence around it",
    ("'", "“", "”"): 'JSON needs straight double quotes, "',
    ("None", "True", "False", "inf"): "JSON writes null, true, false and Infinity",
}


class NotJSON(InvalidRequest):
    """The request could not be decoded at all."""


def decode_text(body: bytes) -> str:
    """UTF-8, -16 or -32, with or without a byte-order mark; or else Windows-1252."""
    encoding = json.detect_encoding(body)
    try:
        return body.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding == "utf-8":
            return body.decode("cp1252", "replace")
        raise _not_json(f"byte {error.start} is not valid {error.encoding}") from None


def decode_json(body: bytes) -> object:
    try:
        # Not strict, so that a formula may be pasted with its line breaks.
        return json.loads(decode_text(body), object_pairs_hook=without_repeats, strict=False)
    except json.JSONDecodeError as error:
        cause = f"{error.msg.removesuffix(' at')} at line {error.lineno}, column {error.colno}"
        cause += _usual_cause(error.doc[: error.pos].rstrip(), error.doc[error.pos :])
    except RecursionError:
        cause = "it is nested beyond any limit"
    except InvalidRequest:
        raise
    except ValueError:
        cause = "a number has too many digits"
    raise _not_json(cause)


def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries = dict(pairs)
    if len(entries) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise InvalidRequest(Mistake("", f"the key {quote(key)} is given twice; keep one of them"))
    return entries


def _usual_cause(before: str, rest: str) -> str:
    if not (before or rest):
        return "; it is empty"
    if rest[:1] in ("}", "]") and before.endswith(","):
        return "; remove the comma before the closing bracket"
    return next((f"; {advice}" for start, advice in _ADVICE.items() if rest.startswith(start)), "")


def _not_json(cause: str) -> NotJSON:
    return NotJSON(Mistake("", f"the body is not JSON: {cause}"))
