"""What can go wrong.

TrustsolveError
├── Unreachable      no answer, despite retries
├── NoResult         the job failed, or was cancelled before it ran
└── ServiceError     the service refused
    └── InvalidProblem
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import httpx

from trustsolve_client.records import Job

_SHOWN_AROUND = 40


class TrustsolveError(Exception):
    pass


class Unreachable(TrustsolveError):
    pass


class NoResult(TrustsolveError):
    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.job = job

    def __str__(self) -> str:
        return self.job.error or f"job {self.job.id} was {self.job.status} before it had a result"


class ServiceError(TrustsolveError):
    def __init__(self, status: int, detail: str) -> None:
        super().__init__(status, detail)
        self.status, self.detail = status, detail

    def __str__(self) -> str:
        return f"{self.detail} (HTTP {self.status})"


@dataclass(frozen=True)
class Mistake:
    field: str
    message: str
    column: int | None = None
    formula: str | None = None

    def __str__(self) -> str:
        if self.column is None:
            return f"{self.field}: {self.message}" if self.field else self.message
        heading = f"{self.field}, column {self.column}: {self.message}"
        if self.formula is None:
            return heading
        first = max(0, self.column - 1 - _SHOWN_AROUND)
        excerpt = self.formula[first : self.column + _SHOWN_AROUND]
        shown = "".join(character if character.isprintable() else " " for character in excerpt)
        return f"{heading}\n    {shown}\n    {' ' * (self.column - 1 - first)}^"


class InvalidProblem(ServiceError):
    """Its text shows each formula with a caret under the mistake."""

    def __init__(self, errors: Sequence[Mapping[str, Any]], request: Any) -> None:
        formulas = dict(_texts(request, ""))
        self.errors = [
            Mistake(
                e["field"],
                e["message"],
                e["column"],
                formulas.get(e["field"], formulas.get(e["field"].removesuffix("[0]"))),
            )
            for e in errors
        ]
        super().__init__(422, "\n".join(map(str, self.errors)))
        self.args = (errors, request)

    def __str__(self) -> str:
        return self.detail


def refusal(answer: httpx.Response, request: Any) -> ServiceError:
    if not answer.headers.get("content-type", "").startswith("application/problem+json"):
        return ServiceError(answer.status_code, f"{answer.url} answered {answer.reason_phrase}")
    body = answer.json()
    if answer.status_code == 422:
        return InvalidProblem(body["errors"], request)
    return ServiceError(answer.status_code, body["detail"])


def _texts(value: Any, path: str) -> Iterator[tuple[str, str]]:
    """Every text of a request, under the name that an error would give its field."""
    if isinstance(value, str):
        yield path.removeprefix("."), value
    elif isinstance(value, Mapping):
        for key, entry in value.items():
            yield from _texts(entry, f"{path}.{key}")
    elif isinstance(value, list) and path.endswith("subject_to"):
        for number, entry in enumerate(value):
            yield from _texts(entry, f"{path}[{number}]")


class TraceError(TrustsolveError, TypeError):
    """A Python function could not be turned into formulas. The text shows the line and a remedy."""
