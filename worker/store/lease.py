"""A worker's hold on one job. Every write carries its token, so a run that lost it is harmless."""

import secrets
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, TypeAlias

from redis import RedisError

from worker.store.connection import Scripts, may_be_too_long, travel_seconds
from worker.store.records import Status, check_format

Instruction: TypeAlias = Literal["continue", "cancel", "drop"]

_LONGEST_VALUE = 512 * 2**20
_TRIES_OF_A_RESULT = 3
_TOO_LARGE = (
    "The result has {:,.1f} MB, which the job store does not take. Ask for fewer starts or a "
    "smaller problem. The limit is Redis's proto-max-bulk-len, and at most 512 MB."
)


@dataclass(frozen=True)
class Assignment:
    """What running a job needs."""

    time_limit: float
    problem: bytes
    task: bytes
    warm_start: bytes | None
    is_help: bool

    @classmethod
    def from_fields(cls, stored: list[bytes], is_help: bool) -> "Assignment":
        stored_format, time_limit, problem, task, warm_start = stored
        check_format(stored_format)
        return cls(float(time_limit), problem, task, warm_start, is_help)


@dataclass(frozen=True)
class JobEnd:
    """How a job ends."""

    status: Status
    outcome: str
    method: str
    text: bytes
    """The result as JSON, or for a failed job the reason."""

    @classmethod
    def failure(cls, reason: str) -> "JobEnd":
        return cls("failed", "failed", "", reason.encode())


class Lease:
    """Any call may be repeated after an error of Redis."""

    def __init__(self, scripts: Scripts, job_id: str) -> None:
        self.job_id = job_id
        self.unsent_rows: list[bytes] = []
        self._scripts = scripts
        self._holder = (job_id, secrets.token_hex(8))
        self._sent_rows = 0
        self._seen_starts = 0

    def claim(self) -> Assignment | None:
        """Of the job whose turn it is, which `job_id` then names. None if no job waits any more."""
        if not (stored := self._scripts.run("claim", *self._holder)):
            return None
        self.job_id = stored[0].decode()
        self._holder = self.job_id, self._holder[1]
        return Assignment.from_fields(stored[1:], is_help=False)

    def report(self, bytes_to_come: int = 0) -> Instruction:
        """Renew the lease, for long enough to send so many bytes, and store the unsent rows."""
        rows = self._sent_rows, *self.unsent_rows
        reply = self._scripts.run("report", *self._holder, bytes_to_come, *rows)
        self._sent_rows += len(self.unsent_rows)
        self.unsent_rows = []
        instruction: Instruction = reply.decode()
        return instruction

    def share(self, finished: bytes) -> tuple[int, list[bytes]]:
        """A start of a multistart to solve, or -1; and what helpers have finished meanwhile."""
        number, news = self._scripts.run("share", *self._holder, self._seen_starts, finished)
        self._seen_starts += len(news)
        return number, news

    def finish(self, job_end: JobEnd) -> JobEnd | None:
        """How the job has ended, unless the lease was lost.

        A result that Redis refuses fails it.
        """
        size = len(job_end.text)
        if not may_be_too_long(job_end.text):
            is_lost = travel_seconds(size) and self.report(size) == "drop"
            return None if is_lost else self._store(job_end)
        for _ in range(_TRIES_OF_A_RESULT if size < _LONGEST_VALUE else 0):
            if self.report(size) == "drop":  # that Redis takes this tells a refusal from an outage
                return None
            with suppress(RedisError):
                return self._store(job_end)
        return self._store(JobEnd.failure(_TOO_LARGE.format(size / 1e6)))

    def _store(self, job_end: JobEnd) -> JobEnd | None:
        ending = (job_end.status, job_end.outcome, job_end.method, job_end.text)
        rows = self._sent_rows, *self.unsent_rows
        return job_end if self._scripts.run("finish", *self._holder, *ending, *rows) else None

    def release(self, cause: str, max_attempts: int) -> None:
        """Put the job back. With a cause, this run counts as one of its attempts."""
        self._scripts.run("release", *self._holder, cause, max_attempts)


class HelperLease(Lease):
    """A part in a multistart whose lease another worker holds. It owes the job nothing."""

    def claim(self) -> Assignment | None:
        stored = self._scripts.run("join", self.job_id)
        if not stored:
            return None
        self._holder, self._seen_starts = (self.job_id, stored[0].decode()), -1
        return Assignment.from_fields(stored[1:], is_help=True)

    def report(self, bytes_to_come: int = 0) -> Instruction:
        return "continue" if self._scripts.run("held", *self._holder) else "drop"

    def finish(self, job_end: JobEnd) -> JobEnd | None:
        return None

    def release(self, cause: str, max_attempts: int) -> None:
        pass
