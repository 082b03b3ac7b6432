"""A job as it is stored."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Literal, Self, TypeAlias

from worker.store.connection import FORMAT, PREFIX

Status: TypeAlias = Literal["queued", "running", "finished", "cancelled", "failed"]
LIVE = ("queued", "running")

_EPOCH = datetime.fromtimestamp(0, UTC)


class UnknownFormat(Exception):
    """A later release wrote this record."""


def job_key(job_id: str) -> str:
    return f"{PREFIX}job:{job_id}"


def batch_key(batch_id: str) -> str:
    return f"{PREFIX}batch:{batch_id}"


def check_format(stored: bytes) -> None:
    if int(stored) > FORMAT:
        raise UnknownFormat(
            f"The job is stored in format {int(stored)}, but this release reads only up to "
            f"{FORMAT}. Upgrade trustsolve."
        )


def to_time(microseconds: bytes | None) -> datetime | None:
    return None if microseconds is None else _EPOCH + timedelta(microseconds=int(microseconds))


@dataclass(frozen=True)
class NewJob:
    """A request that has passed every check."""

    problem: bytes
    """The request as JSON. In a batch, only its own pieces; see templates.py."""
    task: bytes
    """Its expanded form, if that is worth storing; see packing.py."""
    method: str
    time_limit: float
    starts: int
    callback_url: str | None
    name: str | None
    reserved: int = 0
    """The bytes that its result and its log may take."""


@dataclass(frozen=True)
class Submission:
    jobs: list[NewJob]
    template: bytes | None
    """What the requests of a batch share. None for a single job."""
    fingerprint: str
    """Tells a repeated request from another one with the same idempotency key."""
    warm_start: str | None


@dataclass(frozen=True)
class Record:
    """`progress` and `result` stay JSON text: they are passed on, never decoded."""

    id: str
    status: Status
    created: int
    """In microseconds since 1970."""
    started_at: datetime | None = None
    ended_at: datetime | None = None
    expires_at: datetime | None = None
    progress: bytes | None = None
    error: str | None = None
    name: str | None = None
    outcome: str | None = None
    is_log_truncated: bool = False
    method: str | None = None
    objective: float | None = None
    result: bytes | None = None

    SUMMARY_FIELDS = (
        "status",
        "created",
        "started",
        "ended",
        "expires",
        "progress",
        "error",
        "name",
        "outcome",
        "truncated",
        "method",
        "objective",
    )

    @classmethod
    def from_fields(cls, job_id: str, values: list[bytes]) -> Self:
        """From the values of SUMMARY_FIELDS, and then of `result` if it was asked for."""
        status, created, started, ended, expires, progress, error, name, *rest = values
        outcome, truncated, method, objective, *result = rest
        return cls(
            job_id,
            status.decode(),  # type: ignore[arg-type]
            int(created),
            to_time(started),
            to_time(ended),
            to_time(expires),
            progress,
            error.decode() if error else None,
            name.decode() if name else None,
            outcome.decode() if outcome and status == b"finished" else None,
            bool(truncated),
            method.decode() if method else None,
            float(objective) if objective else None,
            *result,
        )

    @property
    def created_at(self) -> datetime:
        return _EPOCH + timedelta(microseconds=self.created)

    def mentions(self, words: list[str]) -> bool:
        """Whether each stands in its id, name, method, status or outcome, in any case."""
        about = self.id, self.name, self.method, self.status, self.outcome
        text = " ".join(filter(None, about)).casefold()
        return all(word.casefold() in text for word in words)

    @property
    def has_ended(self) -> bool:
        return self.status not in LIVE
