"""What is wrong with a request, and where."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from itertools import islice

from trustsolve_client.errors import InvalidProblem as InvalidProblem
from trustsolve_client.errors import Mistake as Mistake

MOST_NAMED = 6
_LONGEST_QUOTE = 60
_MOST_CANDIDATES = 5000


class LimitExceeded(InvalidProblem):
    """The request is larger than a limit allows."""


def invalid(field: str, message: str) -> InvalidProblem:
    return InvalidProblem(Mistake(field, message))


def shorten(text: str) -> str:
    """A user's text, short and printable enough to stand in a message."""
    if len(text) > _LONGEST_QUOTE:
        text = text[:_LONGEST_QUOTE] + "..."
    return text if text.isprintable() else repr(text)[1:-1]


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
