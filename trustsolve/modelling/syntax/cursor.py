"""The parser's place in a formula, and what to say when the next token does not fit."""

import sys
from collections.abc import Set
from functools import cached_property

from trustsolve.errors import InvalidRequest, LimitExceeded, quote, shorten
from trustsolve.modelling.limits import MAX_NESTING
from trustsolve.modelling.syntax.tokens import END, PRIMES, Source, is_name, is_number

# Whatever walks a tree recurses on its brackets, and Python's default stack holds only so many.
_SHALLOW_NESTING = 20
_FRAMES_PER_LEVEL = 30
_RANGE_HINT = "; for the numbers 1 to 3, write range(1, 4), but entries count from 0"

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
        bound, is_target = set(), False
        for token in self.tokens if "for" in self.tokens else ():
            is_target = token == "for" or (is_target and token != "in")
            if is_target and is_name(token):
                bound.add(token)
        return bound

    def is_own(self, name: str) -> bool:
        """Whether the request gives this name its meaning."""
        return name in self.source.declared or name in self.indices

    def is_timed(self, name: str) -> bool:
        """Whether it stands for a function of time."""
        return self.source.declared.get(name) == "timed" and name not in self.indices

    def peek(self) -> str:
        return self.tokens[min(self.at + 1, len(self.tokens) - 1)]

    def bracket_holds(self, wanted: Set[str]) -> bool:
        """Whether one of these tokens is directly in the bracket that opens here, and not first."""
        depth = 0
        for at in range(self.at, len(self.tokens)):
            token = self.tokens[at]
            depth += (token in ("(", "[")) - (token in (")", "]"))
            if token in wanted and at > self.at + 1 and depth == 1:
                return True
            if depth == 0:
                break
        return False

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

    def leave(self, levels: int = 1) -> None:
        self._nesting -= levels

    def close(self, opening: int, is_level_kept: bool = False) -> None:
        bracket = self.tokens[opening]
        if self.token == END:
            raise self.source.error(opening, f"this '{bracket}' is never closed")
        if self.token != CLOSING[bracket]:
            raise self.unexpected(f"an operator or '{CLOSING[bracket]}'")
        self.take()
        self._nesting -= not is_level_kept

    def finish(self) -> None:
        if self.token == ";" and self.tokens[self.at + 1] == END:
            self.take()
        if self.token != END:
            raise self.unexpected("an operator")

    def error(self, message: str) -> InvalidRequest:
        return self.source.error(self.at, message)

    def unexpected(self, wanted: str) -> InvalidRequest:
        before, token = self.tokens[self.at - 1], self.token
        if before == "%" and is_number(number := self.tokens[self.at - 2]):
            return self.source.error(self.at - 1, percent_hint(number))
        if token == END:
            return self.error(f"expected {wanted}, but the formula ends here")
        if token == "," and is_number(before) and is_number(self.peek()):
            return self.error(
                "a comma inside a number is ambiguous; write decimals with a point, as in 1.5, "
                "and thousands without a separator"
            )
        is_after_an_operand = wanted.startswith("an operator") or token in PRIMES
        hint = self._instead_of_an_operator() if is_after_an_operand else ""
        return self.error(f"expected {wanted}, but found {quote(token)}{hint}")

    def _instead_of_an_operator(self) -> str:
        before, token = self.tokens[self.at - 1], self.token
        if is_number(before) and is_number(token):
            if before.endswith(".") and token.startswith("."):
                return _RANGE_HINT
            if len(token.partition(".")[0]) == 3:
                return "; write thousands without a space"
        if token == ":" and "for" in self.tokens:
            return _RANGE_HINT
        if token.startswith("'") and (is_name(before) or before in (")", "]")):
            return (
                "; write A.T to transpose, and a @ b for a matrix product. A derivative needs the "
                "field time, as in time: {t: [0, 10]}"
            )
        if token == "for":
            return "; to add up the repetitions, write sum(... for ...)"
        if token == "else":
            return "; a choice has the form: a if test else b"
        if is_name(token) or is_number(token):
            return "; write '*' to multiply"
        if token in (",", ";", "and") and self._nesting == 0:
            return "; give each constraint as an entry of its own"
        return ""


def percent_hint(number: str) -> str:
    return f"'%' gives a remainder; for {shorten(number)} percent, write {float(number) / 100:g}"
