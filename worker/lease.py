"""A worker's hold on one job. Every write carries its token, so a run that lost it is harmless."""

import secrets
from dataclasses import dataclass
from typing import Literal, TypeAlias

from worker.connection import Scripts
from worker.records import Status, check_format

Instruction: TypeAlias = Literal["continue", "cancel", "drop"]


@dataclass(frozen=True)
class Order:
    """What running a job needs."""

    problem: bytes
    task: bytes
    time_limit: float


@dataclass(frozen=True)
class Answer:
    """How a job ends."""

    status: Status
    outcome: str
    method: str
    text: bytes
    """The result as JSON, or for a failed job the reason."""

    @classmethod
    def failure(cls, reason: str) -> "Answer":
        return cls("failed", "failed", "", reason.encode())


class Lease:
    """Any call may be repeated after an error of Redis."""

    def __init__(self, scripts: Scripts, job_id: str) -> None:
        self.job_id = job_id
        self.unsent_rows: list[bytes] = []
        self._scripts = scripts
        self._holder = (job_id, secrets.token_hex(8))
        self._sent_rows = 0

    def claim(self) -> Order | None:
        """None if the job has meanwhile been cancelled, deleted or claimed."""
        stored = self._scripts.run("claim", *self._holder)
        if not stored:
            return None
        stored_format, problem, task, time_limit = stored
        check_format(stored_format)
        return Order(problem, task or b"", float(time_limit))

    def report(self) -> Instruction:
        """Renew the lease, and store the unsent rows."""
        reply = self._scripts.run("report", *self._holder, self._sent_rows, *self.unsent_rows)
        self._sent_rows += len(self.unsent_rows)
        self.unsent_rows = []
        instruction: Instruction = reply.decode()
        return instruction

    def finish(self, answer: Answer) -> bool:
        ending = (answer.status, answer.outcome, answer.method, answer.text)
        return bool(
            self._scripts.run("finish", *self._holder, *ending, self._sent_rows, *self.unsent_rows)
        )

    def release(self, cause: str, max_attempts: int) -> None:
        """Put the job back. With a cause, this run counts as one of its attempts."""
        self._scripts.run("release", *self._holder, cause, max_attempts)
