"""A formula's text as a list of tokens."""

import re
from itertools import islice

from trustsolve.errors import InvalidProblem, Mistake

END = ""
KEYWORDS = frozenset({"for", "in", "if", "and", "or", "not"})

_NAME = r"[^\W\d]\w*"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"{_NAME}|{_NUMBER}|\*\*|//|[<>=!]=|\S")
_WHOLE_NAME = re.compile(_NAME)


def is_name(token: str) -> bool:
    return _WHOLE_NAME.fullmatch(token) is not None and token not in KEYWORDS


def is_number(token: str) -> bool:
    return "0" <= token[:1] <= "9" or (len(token) > 1 and token[0] == ".")


class Source:
    """One formula, and the field of the request that holds it."""

    __slots__ = ("field", "text")

    def __init__(self, field: str, text: str) -> None:
        self.field = field
        self.text = text

    def tokens(self) -> list[str]:
        """The tokens, closed by END. Their columns are only worked out for a mistake."""
        tokens: list[str] = _TOKEN.findall(self.text)
        tokens.append(END)
        return tokens

    def column(self, at: int) -> int:
        token = next(islice(_TOKEN.finditer(self.text), at, None), None)
        return (token.start() if token else len(self.text.rstrip())) + 1

    def error(
        self, at: int, message: str, kind: type[InvalidProblem] = InvalidProblem
    ) -> InvalidProblem:
        """The error for a mistake at token number `at`."""
        return kind(Mistake(self.field, message, self.column(at)))
