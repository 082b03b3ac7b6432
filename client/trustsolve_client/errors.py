"""What can go wrong.

TrustsolveError
├── Unreachable      no answer, despite retries
├── NoResult         the job failed, or was cancelled before it ran
├── TraceError       a function cannot be turned into formulas
└── ServiceError     the service refused
    └── InvalidProblem, which a solve in process raises too
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from .records import Job, Result

_SHOWN_AROUND = 40


class TrustsolveError(Exception):
    results: Sequence[Result] = ()
    """Of a batch that was sent in parts: those of the parts that had ended."""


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
    """One fault in a request. `column` counts the characters of a formula from 1."""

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


class InvalidProblem(ServiceError, ValueError):
    """The request cannot be solved as written; `errors` says why.

    It is made of Mistakes, or of the API's list of errors and the request.
    """

    def __init__(self, *errors: Any) -> None:
        self.status, self.args = 422, errors
        self.errors: Sequence[Mistake] = errors
        if errors and not isinstance(errors[0], Mistake):
            listed, request = errors
            self.errors = [Mistake(e["field"], e["message"], e["column"]) for e in listed]
            self.showing(request)

    def showing(self, request: Any) -> Self:
        """From now on, its text has each faulty formula with a caret under the mistake."""
        texts = dict(_texts(request, ""))
        self.errors = [
            replace(e, formula=texts.get(e.field, texts.get(e.field.removesuffix("[0]"))))
            for e in self.errors
        ]
        return self

    @property
    def detail(self) -> str:  # type: ignore[override]
        return str(self)

    def __str__(self) -> str:
        has_formulas = any(each.formula for each in self.errors)
        return ("\n" if has_formulas else "; ").join(map(str, self.errors))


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
