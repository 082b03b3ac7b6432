"""Warnings about names in a fit that may be meant otherwise than they are read."""

from collections.abc import Iterator
from difflib import SequenceMatcher

from trustsolve.errors import MOST_NAMED, quote
from trustsolve.modelling.request.name_usage import words_of_models
from trustsolve.modelling.request.schema import Request
from trustsolve.modelling.tables.names import names_of
from trustsolve.modelling.tables.table import Table

_MOST_COMPARED = 50
_RENAME = "To fit it, give it another name."


def doubtful_names(request: Request) -> Iterator[str]:
    if not (request.fit_form and (table := request.table)):
        return
    words = words_of_models(request.fit_form, request.definitions)
    declared = {*request.all_variables, *request.parameters, *request.definitions}
    yield from dict.fromkeys(_constants([w for w in words if w[0] not in declared], table))
    yield from [*_in_another_case({word for word, _, _ in words}, table)][:MOST_NAMED]
    yield from _misspelt([n for n in request.all_variables if n not in request.variables], table)


def _constants(words: list[tuple[str, str, str]], table: Table) -> Iterator[str]:
    for word, after, then in words:
        if word == "e" and after.startswith("^"):
            if word in table.used_names:
                yield "The base e is read as the column. For Euler's number, write exp(...)."
            elif then.isdecimal():
                yield f"In e^{then[:9]}, e is read as Euler's number. {_RENAME}"
        elif word != "pi" and word.lower() == "pi" and word not in table.used_names:
            yield f"{quote(word)} is read as the number pi. {_RENAME}"


def _in_another_case(words: set[str], table: Table) -> Iterator[str]:
    """Beside a column that is spelt as in its header, such a name may be one to fit."""
    headers = {name: table.headers[k] for name, k in table.used_names.items() if name in words}
    others = {name: header for name, header in headers.items() if name not in names_of(header)}
    for name, header in others.items() if len(others) < len(headers) else ():
        yield f"{quote(name)} is read as the column {quote(header)}. {_RENAME}"


def _misspelt(fitted: list[str], table: Table) -> Iterator[str]:
    """A slip of the finger would pass for one more name to fit."""
    unused = [table.names.name_at(k) for k in range(len(table.headers)) if k not in table.used]
    for name in fitted[:_MOST_COMPARED]:
        alike = [
            column
            for column in unused[:_MOST_COMPARED]
            if column and len(name) > 2 and _is_a_slip_for(name.lower(), column.lower())
        ]
        if alike:
            yield f"{quote(name)} is fitted, since it is no column; did you mean {quote(alike[0])}?"


def _is_a_slip_for(name: str, column: str) -> bool:
    is_close = SequenceMatcher(None, name[:40], column[:40]).ratio() >= 0.75
    return is_close and not name.startswith(column)  # time0 is no slip for time
