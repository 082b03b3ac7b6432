"""How a command ends: its exit codes, and errors as one message on standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

import typer

import trustsolve_client as client
from trustsolve.errors import InvalidProblem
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


def failure(message: str, code: int = FAILED) -> typer.Exit:
    """Print the message, and give what is to be raised."""
    note(message)
    return typer.Exit(code)


@contextmanager
def mistakes_reported(place: str = "") -> Iterator[dict[str, Any]]:
    """A request that is put into the dict has its faulty formulas shown with a caret."""
    request: dict[str, Any] = {}
    try:
        yield request
    except InvalidProblem as error:
        shown = client.InvalidProblem([asdict(mistake) for mistake in error.errors], request)
        raise failure(f"{place}{shown}", INVALID) from None
    except client.InvalidProblem as error:
        raise failure(f"{place}{error}", INVALID) from None
    except client.TrustsolveError as error:
        raise failure(f"{place}{error}") from None
    except MemoryError:
        raise failure(f"{place}the problem needs more memory than there is") from None
