"""A formula's text as a list of tokens."""

import re
import unicodedata
from collections.abc import Mapping
from itertools import islice
from typing import Literal, TypeAlias

from trustsolve.errors import InvalidRequest, Mistake
from trustsolve.modelling.syntax import spellings

END = ""
KEYWORDS = frozenset({"for", "in", "if", "and", "or", "not"})

PRIMES = {"'": 1, '"': 2}
"""The order of the derivative that each stands for."""

Kind: TypeAlias = Literal["scalar", "array", "table", "definition", "function", "axis", "timed"]
"""The axis is that of time. What is timed is a function of it."""

_NOT_LETTERS = spellings.SUPERSCRIPTS + spellings.FRACTIONS
_NAME = rf"[^\W\d{_NOT_LETTERS}](?:[^\W{_NOT_LETTERS}]|[\u0300-\u036f])*+"
_QUALIFIED_NAME = rf"(?:(?:{'|'.join(spellings.MODULES)})\.(?=[A-Za-z]))?{_NAME}"
_DIGITS = "[0-9]++(?:_[0-9]++)*+"
_NUMBER = rf"(?:{_DIGITS}\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"
_OPERATOR = r"\*\*|//|[<>=!]=|=[<>]|\.[*/^]"
_SUPERSCRIPT = "[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+"
_TEXT = r"'[^'\n]*+'|\"[^\"\n]*+\""
# A quote that touches an operand is a prime, and opens no label.
_AFTER_A_KEYWORD = "".join(rf"(?<!\b{word})" for word in sorted({*KEYWORDS, "else"}))
_PRIME = rf"(?=['\"])(?<=[\w\u0300-\u036f\])'\"]){_AFTER_A_KEYWORD}."
_TOKEN = re.compile(rf"{_QUALIFIED_NAME}|{_NUMBER}|{_OPERATOR}|{_SUPERSCRIPT}|{_PRIME}|{_TEXT}|\S")
_WHOLE_NAME = re.compile(_NAME)
_WHOLE_QUALIFIED_NAME = re.compile(_QUALIFIED_NAME)
_WHOLE_SUPERSCRIPT = re.compile(_SUPERSCRIPT)


def can_be_declared(name: str) -> bool:
    return _WHOLE_NAME.fullmatch(name) is not None and plain_token(name).isidentifier()


def is_name(token: str) -> bool:
    is_word = token.isidentifier() or _WHOLE_QUALIFIED_NAME.fullmatch(token) is not None
    return is_word and token not in KEYWORDS


def is_number(token: str) -> bool:
    return "0" <= token[:1] <= "9" or (len(token) > 1 and token[0] == ".")


def is_text(token: str) -> bool:
    return len(token) > 1 and token[0] in "'\""


def plain_token(token: str) -> str:
    if token.isascii() or token in spellings.OPERATORS:
        return spellings.OPERATORS.get(token, token)
    if _WHOLE_SUPERSCRIPT.fullmatch(token):
        return "^" + token.translate(spellings.AS_DIGITS)
    if token in spellings.FRACTIONS:
        return repr(unicodedata.numeric(token))
    plain = spellings.plain_name(token)
    return plain if plain.isidentifier() else token


class Source:
    """One formula, the field of the request that holds it, and the names declared there."""

    __slots__ = ("_written", "declared", "field", "slips", "text")

    def __init__(self, field: str, text: str, declared: Mapping[str, Kind]) -> None:
        self.field, self.declared, self._written = field, declared, text
        self.text = text if text.isascii() else text.translate(spellings.SYMBOLS)
        self.slips: list[tuple[int, str]] = []
        """What the parser has accepted but doubts: the token's number, and a warning."""

    def tokens(self) -> list[str]:
        """The tokens in their plain spelling, closed by END. Columns are left for a mistake."""
        if self._written.isascii():
            found = [*_TOKEN.findall(self.text), END]
            return list(map(spellings.OPERATORS.get, found, found))
        return [*map(self._plain, _TOKEN.finditer(self.text)), END]

    def _plain(self, found: re.Match[str]) -> str:
        if is_text(found[0]):  # a label keeps its own dashes
            return f"'{self._written[found.start() + 1 : found.end() - 1]}'"
        return plain_token(found[0])

    def column(self, at: int) -> int | None:
        token = next(islice(_TOKEN.finditer(self.text), at, None), None)
        return (token.start() if token else len(self.text.rstrip())) + 1

    def error(
        self, at: int, message: str, kind: type[InvalidRequest] = InvalidRequest
    ) -> InvalidRequest:
        """The error for a mistake at token number `at`."""
        return kind(Mistake(self.field, message, self.column(at)))


class Heading(Source):
    """The key of a definition, such as `f(u)` or `v[t + 1]`. The field itself shows it."""

    def column(self, at: int) -> None:
        return None
