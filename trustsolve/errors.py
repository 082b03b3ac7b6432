"""What is wrong with a request, and where."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice

MOST_NAMED = 6
_LONGEST_QUOTE = 60
_MOST_CANDIDATES = 5000


@dataclass(frozen=True)
class Mistake:
    """One fault in a request. `column` counts the characters of a formula from 1."""

    field: str
    message: str
    column: int | None = None

    def __str__(self) -> str:
        place = self.field if self.column is None else f"{self.field}, column {self.column}"
        return f"{place}: {self.message}" if place else self.message


class InvalidRequest(ValueError):
    """The API answers it with a 422, and a solve in process raises `InvalidProblem` for it."""

    def __init__(self, *errors: Mistake) -> None:
        super().__init__(*errors)
        self.errors = errors

    def __str__(self) -> str:
        return "; ".join(map(str, self.errors))


class LimitExceeded(InvalidRequest):
    """The request is larger than a limit allows."""


def invalid(field: str, message: str) -> InvalidRequest:
    return InvalidRequest(Mistake(field, message))


def shorten(text: str) -> str:
    """A user's text, short and printable enough to stand in a message."""
    if len(text) > _LONGEST_QUOTE:
        text = text[:_LONGEST_QUOTE] + "..."
    return printable(text)


def printable(text: str) -> str:
    """With an escape for each character that a terminal or a log would act on."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def quote(text: str) -> str:
    return f"'{shorten(text)}'"


def suggestion(word: str, known: Iterable[str]) -> str:
    """The ending "; did you mean ...?" if a known word is close to this one, else nothing."""
    by_lower_case = {name.lower(): name for name in islice(known, _MOST_CANDIDATES)}
    close = get_close_matches(word[:_LONGEST_QUOTE].lower(), by_lower_case, n=1)
    return f"; did you mean {quote(by_lower_case[close[0]])}?" if close else ""


def listed(names: Sequence[str], total: int | None = None) -> str:
    shown = names[:MOST_NAMED]
    if more := (len(names) if total is None else total) - len(shown):
        return f"{', '.join(shown)} and {more} more"
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
