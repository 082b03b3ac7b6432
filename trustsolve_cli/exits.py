"""How a command ends: its exit codes, and errors as one message on standard error."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import typer

from trustsolve.client_copy import InvalidProblem, TrustsolveError
from trustsolve.errors import InvalidRequest
from trustsolve.result import Outcome

FAILED, INVALID = 1, 2
EXIT_CODES: dict[Outcome, int] = {
    "optimal": 0,
    "infeasible": 3,
    "unbounded": 4,
    "iteration_limit": 5,
    "time_limit": 6,
    "stalled": 7,
    "undefined": 8,
    "cancelled": 130,
}


def note(text: str) -> None:
    print(f"trustsolve: {text}", file=sys.stderr)


def warn(text: str) -> None:
    note(f"warning: {text}")


def failure(message: str, code: int = FAILED) -> typer.Exit:
    """Print the message, and give what is to be raised."""
    note(message)
    return typer.Exit(code)


@contextmanager
def mistakes_reported(place: str = "", as_json: bool = False) -> Iterator[dict[str, Any]]:
    """A request that is put into the dict has its faulty formulas shown with a caret.

    With `as_json`, its mistakes also go to standard output, as the API lists them.
    """
    request: dict[str, Any] = {}
    try:
        yield request
    except (InvalidProblem, InvalidRequest) as error:
        errors = [
            {"field": e.field, "message": e.message, "column": e.column} for e in error.errors
        ]
        if as_json:
            print(json.dumps({"errors": errors}))
        raise failure(f"{place}{InvalidProblem(errors, request)}", INVALID) from None
    except TrustsolveError as error:
        raise failure(f"{place}{error}") from None
    except MemoryError:
        raise failure(f"{place}the problem needs more memory than there is") from None
