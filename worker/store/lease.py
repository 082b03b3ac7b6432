"""A worker's hold on one job. Every write carries its token, so a run that lost it is harmless."""

import secrets
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from redis import RedisError

from worker.store.connection import LONGEST_VALUE, Scripts, may_be_too_long, travel_seconds
from worker.store.owners import Origin
from worker.store.records import Status, check_format
from worker.store.templates import filled_in

Instruction: TypeAlias = Literal["continue", "cancel", "drop"]

_TRIES_OF_A_LONG_WRITE = 3


class TooLarge(Exception):
    """Redis answers, but refuses a write of this job. The message is for its owner."""

    def __init__(self, size: int) -> None:
        super().__init__(
            f"The job's log or result has {size / 1e6:,.1f} MB in one piece, which the job store "
            "does not take. Ask for fewer starts, no log_points or a smaller problem. The limit is "
            "Redis's proto-max-bulk-len, and at most 512 MB."
        )


@dataclass(frozen=True)
class Assignment:
    """What running a job needs."""

    time_limit: float
    problem: bytes
    task: bytes
    warm_start: bytes | None
    is_help: bool
    origin: Origin


@dataclass(frozen=True)
class JobEnd:
    """How a job ends."""

    status: Status
    outcome: str
    method: str
    text: bytes
    """The result as JSON, or for a failed job the reason."""
    objective: float | None = None

    @classmethod
    def failure(cls, reason: str) -> "JobEnd":
        return cls("failed", "failed", "", reason.encode())


class Lease:
    """Any call may be repeated after an error of Redis."""

    def __init__(self, scripts: Scripts, job_id: str) -> None:
        self.job_id = job_id
        self.origin = Origin(job_id, "", None)
        """It is complete once the job is claimed."""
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
        return self._assignment(stored[1:], is_help=False)

    def _assignment(self, stored: list[bytes], is_help: bool) -> Assignment:
        stored_format, time_limit, own, task, warm_start, template, *origin = stored
        self.origin = Origin.from_fields(self.job_id.encode(), *origin)
        check_format(stored_format)
        problem = filled_in(template, own)
        return Assignment(float(time_limit), problem, task, warm_start, is_help, self.origin)

    def report(self) -> Instruction:
        """Renew the lease, and store the unsent rows. Raises TooLarge."""
        reply = self._write_with_rows("report", 0)
        instruction: Instruction = reply.decode() if reply else "drop"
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
        try:
            return self._store(job_end)
        except TooLarge as refusal:
            self.unsent_rows = []
            return self._store(JobEnd.failure(str(refusal)))

    def _store(self, job_end: JobEnd) -> JobEnd | None:
        objective = "" if job_end.objective is None else repr(job_end.objective)
        ending = (job_end.status, job_end.outcome, job_end.method, objective, job_end.text)
        return job_end if self._write_with_rows("finish", *ending) else None

    def _write_with_rows(self, script: str, *arguments: object) -> Any:
        """The script's reply, or None if the lease is found lost before a long write."""
        arguments = *arguments, self._sent_rows, *self.unsent_rows
        size = sum(len(each) for each in arguments if isinstance(each, bytes))
        for _ in range(_TRIES_OF_A_LONG_WRITE if size < LONGEST_VALUE else 0):
            # That Redis takes this renewal also tells a refusal from an outage.
            if travel_seconds(size) and not self._renew(size):
                return None
            with suppress(RedisError) if may_be_too_long(size) else nullcontext():
                reply = self._scripts.run(script, *self._holder, *arguments)
                self._sent_rows += len(self.unsent_rows)
                self.unsent_rows = []
                return reply
        raise TooLarge(size)

    def _renew(self, bytes_to_come: int) -> bool:
        return bool(self._scripts.run("report", *self._holder, bytes_to_come, 0) != b"drop")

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
        return self._assignment(stored[1:], is_help=True)

    def report(self) -> Instruction:
        return "continue" if self._scripts.run("held", *self._holder) else "drop"

    def finish(self, job_end: JobEnd) -> JobEnd | None:
        return None

    def release(self, cause: str, max_attempts: int) -> None:
        pass
