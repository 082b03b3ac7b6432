"""What the API does with jobs. A job exists only for its owner."""

import base64
import secrets
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, Literal, NamedTuple, get_args

from redis import ConnectionError as RedisConnectionError
from redis import Redis, RedisError, ResponseError
from redis import TimeoutError as RedisTimeout

from trustsolve.errors import invalid
from worker.store.connection import (
    CALLBACKS_KEY,
    PREFIX,
    TIMEOUT_SECONDS,
    Scripts,
    job_queue,
    may_be_too_long,
    travel_seconds,
)
from worker.store.faults import is_disk_fault
from worker.store.owners import Origin
from worker.store.records import Record, Status, Submission, batch_key, check_format, job_key
from worker.store.templates import filled_in

_SHARE_OF_THE_TIMEOUT = 0.75
_RECENT_SECONDS = 1.0


class Refused(Exception):
    """A limit is in the way of a new job."""

    def __init__(
        self, limit: Literal["memory", "own_memory", "queue", "rate"], retry_after: int
    ) -> None:
        super().__init__(limit)
        self.limit, self.retry_after = limit, retry_after


class NeverFits(Exception):
    """Redis would not take this request even if it were empty."""


class Accepted(NamedTuple):
    created: int
    """In microseconds since 1970."""
    job_ids: list[str]


class Callback(NamedTuple):
    origin: Origin
    url: str
    attempt: int


class _Recent(NamedTuple):
    """What the jobs of one second share."""

    at: float
    clock: float
    """That of Redis, just before."""
    ticket: list[Any]
    """RQ's record of a job, which is the same for all."""


class JobStore:
    def __init__(
        self, redis: Redis, job_ttl: int, max_queued: int, rate_limit: int, keys: int = 1
    ) -> None:
        """Each of the `keys` has a share of the queue and the memory, which others cannot take."""
        self._redis = redis
        self._queue = job_queue(redis)
        self._scripts = Scripts(redis, job_ttl)
        self._limits = (max_queued, rate_limit, keys)
        self._recent: _Recent | None = None

    def submit(self, origin: Origin, submission: Submission) -> Accepted | None:
        """Queue a job or a batch. Returns None if the origin's id already has it."""
        try:
            return self._submit(origin, submission)
        except (RedisConnectionError, ResponseError):
            if not any(may_be_too_long(len(job.task)) for job in submission.jobs):
                raise
        # A packed task is only a cache.
        bare = [replace(job, task=b"") for job in submission.jobs]
        return self._submit(origin, replace(submission, jobs=bare))

    def _submit(self, origin: Origin, submission: Submission) -> Accepted | None:
        jobs, is_batch = submission.jobs, int(submission.template is not None)
        head = (
            origin.job_id,
            is_batch,
            origin.owner,
            origin.request_id or "",
            submission.fingerprint,
        )
        shared = submission.warm_start or "", submission.template or ""
        recent = self._recent
        if not (recent and time.monotonic() < recent.at + _RECENT_SECONDS):
            recent = self._recent = self._ask_again()
        records = (_as_list(vars(job) | {"reserved": None}) for job in jobs)
        lists = chain([len(jobs)], (job.reserved for job in jobs), recent.ticket, *records)
        arguments = *head, *shared, len(jobs), *self._limits, _deadline(submission, recent), *lists
        verdict, detail, *job_ids = self._scripts.run("submit", *arguments)
        if verdict == b"late":
            self._recent = None
            raise RedisTimeout("the job took too long to reach Redis")
        if verdict == b"size":
            raise NeverFits
        if verdict == b"created":
            self._confirm_journal()
            return Accepted(int(detail), [job_id.decode() for job_id in job_ids[0]])
        if verdict == b"warm_start":
            raise invalid("warm_start", "there is no such job, or it has no result")
        if verdict != b"exists":
            raise Refused(verdict.decode(), detail)
        if detail.decode() != submission.fingerprint:
            raise invalid("Idempotency-Key", "this key was used for another request")
        return None

    def _ask_again(self) -> _Recent:
        ticket = self._queue.create_job("worker.execution.solving.solve_job").to_dict()
        seconds, microseconds = self._redis.time()
        return _Recent(time.monotonic(), seconds + microseconds / 1e6, _as_list(ticket))

    def _confirm_journal(self) -> None:
        """Redis confirms the first write that its disk refuses, and admits it only afterwards."""
        try:
            self._redis.ping()
        except RedisError as error:
            if is_disk_fault(error):
                raise

    def read(self, job_id: str, owner: str) -> Record | None:
        fields = ["owner", "format", *Record.SUMMARY_FIELDS, "result"]
        values = _if_owned(self._redis.hmget(job_key(job_id), fields), owner)
        return Record.from_fields(job_id, values) if values else None

    def read_problem(self, job_id: str, owner: str) -> bytes | None:
        stored: Any = self._redis.hmget(job_key(job_id), ["owner", "format", "problem", "batch"])
        if not (values := _if_owned(stored, owner)):
            return None
        own, batch_id = values
        if not batch_id or int(stored[1]) == 1:  # in format 1, a member has its whole request
            return own
        template: Any = self._redis.hget(batch_key(batch_id.decode()), "problem")
        return filled_in(template, own) if template else None

    def is_owned(self, job_or_batch_id: str, owner: str) -> bool:
        keys = job_key(job_or_batch_id), batch_key(job_or_batch_id)
        return any(self._redis.hget(key, "owner") == owner.encode() for key in keys)

    def read_log(
        self, job_id: str, owner: str, after: int, limit: int
    ) -> tuple[Record, list[bytes]] | None:
        """The job without its result, and rows of its log, both as of one moment."""
        fields = "owner", "format", *Record.SUMMARY_FIELDS
        stored, rows = self._scripts.run("log", job_id, after, after + limit - 1, *fields)
        values = _if_owned(stored, owner)
        return (Record.from_fields(job_id, values), rows) if values else None

    def newest(
        self, owner: str, statuses: Sequence[Status], before: int | None, limit: int
    ) -> list[Record]:
        """Jobs without their results; of any status if none is given."""
        statuses = [*dict.fromkeys(statuses or get_args(Status))]
        found = self._scripts.run(
            "list", owner, "inf" if before is None else before, limit, *statuses
        )
        return self._records(found, Record.SUMMARY_FIELDS)

    def _records(self, found: list[bytes], fields: Sequence[str]) -> list[Record]:
        ids = [job_id.decode() for job_id in found]
        with self._redis.pipeline(transaction=False) as pipeline:
            for job_id in ids:
                pipeline.hmget(job_key(job_id), fields)
            stored = pipeline.execute()
        return [Record.from_fields(*pair) for pair in zip(ids, stored, strict=True) if pair[1][0]]

    def cancel(self, job_id: str, owner: str) -> None:
        self._scripts.run("cancel", job_id, owner)

    def delete(self, job_id: str, owner: str) -> bool:
        return bool(self._scripts.run("delete", job_id, owner))

    def cancel_batch(self, batch_id: str, owner: str) -> None:
        self._scripts.run("cancel_batch", batch_id, owner)

    def read_batch(self, batch_id: str, owner: str) -> dict[str, Status] | None:
        found = self._scripts.run("batch", batch_id, owner)
        if not found:
            return None
        check_format(found[0])
        return {job_id.decode(): status.decode() for job_id, status in found[1:]}

    def read_members(
        self, batch_id: str, owner: str, first: int, limit: int
    ) -> tuple[list[Record], int | None] | None:
        """A page of a batch's jobs with their results, and the number at which the next begins."""
        if not (found := self._scripts.run("members", batch_id, owner, first, limit)):
            return None
        stored_format, following, ids = found
        check_format(stored_format)
        records = self._records(ids, [*Record.SUMMARY_FIELDS, "result"])
        return records, None if following < 0 else following

    def delete_batch(self, batch_id: str, owner: str) -> bool:
        return bool(self._scripts.run("delete_batch", batch_id, owner))

    def due_callbacks(self, most: int, owners: Sequence[str]) -> list[Callback]:
        """So many that no owner has more than the `most`, counting these that are under way."""
        due = self._scripts.run("due", most, *owners)
        return [Callback(Origin.from_fields(*origin), url.decode(), n) for *origin, url, n in due]

    def postpone_callback(self, job_id: str, seconds: float) -> None:
        self._scripts.run("postpone", job_id, seconds)

    def end_callback(self, job_id: str) -> None:
        self._redis.zrem(CALLBACKS_KEY, job_id)

    def callback_secret(self, owner: str) -> str:
        """Made when it is first asked for."""
        fresh = b"whsec_" + base64.b64encode(secrets.token_bytes(24))
        key = f"{PREFIX}secret:{owner}"
        return str((self._redis.get(key) or self._scripts.run("secret", key, fresh)).decode())  # type: ignore[union-attr]


def _deadline(submission: Submission, recent: _Recent) -> int:
    """By Redis's clock. A Redis that hung must not make a job whose sender has had a 503."""
    size = sum(len(job.problem) + len(job.task) for job in submission.jobs)
    size += len(submission.template or b"")
    allowed = _SHARE_OF_THE_TIMEOUT * (TIMEOUT_SECONDS + travel_seconds(size))
    return int(1e6 * (recent.clock + time.monotonic() - recent.at + allowed))


def _as_list(fields: Mapping[str, Any]) -> list[Any]:
    """Names and values in turn, after their number."""
    flat = [part for pair in fields.items() if pair[1] is not None for part in pair]
    return [len(flat), *flat]


def _if_owned(values: Any, owner: str) -> list[bytes] | None:
    """The values after `owner` and `format`, if the job is there and belongs to this owner."""
    stored_owner, stored_format, *others = values
    if stored_owner != owner.encode():
        return None
    check_format(stored_format)
    return list(others)
