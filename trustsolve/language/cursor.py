"""The parser's place in a formula, and what to say when the next token does not fit."""

import sys
from functools import cached_property
from itertools import pairwise

from trustsolve.errors import InvalidProblem, LimitExceeded, quote
from trustsolve.language.limits import MAX_NESTING
from trustsolve.language.tokens import END, Source, is_name, is_number

# Whatever walks a tree recurses on its brackets, and Python's default stack holds only so many.
_SHALLOW_NESTING = 20
_FRAMES_PER_LEVEL = 30

CLOSING = {"(": ")", "[": "]", "{": "}", "|": "|"}


class Cursor:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.tokens = source.tokens()
        self.at = 0
        self.token = self.tokens[0]
        self._nesting = 0

    @cached_property
    def indices(self) -> set[str]:
        """The names that any loop of the formula binds."""
        return {name for word, name in pairwise(self.tokens) if word == "for"}

    def take(self) -> str:
        taken = self.token
        self.at += 1
        self.token = self.tokens[self.at]
        return taken

    def expect(self, token: str) -> None:
        if self.token != token:
            raise self.unexpected(quote(token))
        self.take()

    def enter(self) -> int:
        """Take a token that opens a level of nesting, and return its number."""
        self._nesting += 1
        if self._nesting == _SHALLOW_NESTING:
            sys.setrecursionlimit(max(sys.getrecursionlimit(), _FRAMES_PER_LEVEL * MAX_NESTING))
        if self._nesting > MAX_NESTING:
            message = f"the formula is nested deeper than the limit of {MAX_NESTING} levels"
            raise self.source.error(self.at, message, LimitExceeded)
        self.take()
        return self.at - 1

    def leave(self) -> None:
        self._nesting -= 1

    def close(self, opening: int) -> None:
        bracket = self.tokens[opening]
        if self.token == END:
            raise self.source.error(opening, f"this '{bracket}' is never closed")
        if self.token != CLOSING[bracket]:
            raise self.unexpected(f"an operator or '{CLOSING[bracket]}'")
        self.take()
        self._nesting -= 1

    def finish(self) -> None:
        if self.token == ";" and self.tokens[self.at + 1] == END:
            self.take()
        if self.token != END:
            raise self.unexpected("an operator")

    def error(self, message: str) -> InvalidProblem:
        return self.source.error(self.at, message)

    def unexpected(self, wanted: str) -> InvalidProblem:
        if self.token == END:
            return self.error(f"expected {wanted}, but the formula ends here")
        before, after = self.tokens[self.at - 1], self.tokens[self.at + 1]
        if self.token == "," and is_number(before) and is_number(after):
            return self.error(
                "a comma inside a number is ambiguous; write decimals with a point, as in 1.5, "
                "and thousands without a separator"
            )
        hint = ""
        if wanted.startswith("an operator"):
            if is_name(self.token) or is_number(self.token):
                hint = "; write '*' to multiply"
            elif self.token in (",", ";", "and") and self._nesting == 0:
                hint = "; give each constraint as an entry of its own"
        return self.error(f"expected {wanted}, but found {quote(self.token)}{hint}")
