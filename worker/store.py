"""What the API does with jobs. A job exists only for its owner."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, Literal, get_args

from redis import Redis

from worker.connection import Scripts, job_queue
from worker.records import NewJob, Record, Status, check_format, job_key, log_key


class Refused(Exception):
    """A limit is in the way of a new job."""

    def __init__(self, limit: Literal["memory", "queue", "rate"], retry_after: int) -> None:
        super().__init__(limit)
        self.limit, self.retry_after = limit, retry_after


class IdTaken(Exception):
    """A job with this id was made from another request."""


@dataclass(frozen=True)
class Census:
    queued: int
    running: int
    workers: int
    counters: dict[str, int]


class JobStore:
    def __init__(self, redis: Redis, job_ttl: int, max_queued: int, rate_limit: int) -> None:
        self._redis = redis
        self._queue = job_queue(redis)
        self._scripts = Scripts(redis, job_ttl)
        self._limits = (max_queued, rate_limit)

    def submit(self, job_id: str, owner: str, job: NewJob) -> Record | None:
        """Queue the job. Returns None if the same one is already there under this id."""
        record = list(chain.from_iterable(vars(job).items()))
        ticket = self._queue.create_job("worker.solving.solve_job", job_id=job_id).to_dict()
        verdict, detail = self._scripts.run(
            "submit", job_id, owner, *self._limits, len(record), *record, *chain(*ticket.items())
        )
        if verdict == b"created":
            return Record(job_id, "queued", int(detail))
        if verdict != b"exists":
            raise Refused(verdict.decode(), detail)
        if detail.decode() != job.fingerprint:
            raise IdTaken
        return None

    def read(self, job_id: str, owner: str) -> Record | None:
        fields = ["owner", "format", *Record.SUMMARY_FIELDS, "result"]
        values = _if_owned(self._redis.hmget(job_key(job_id), fields), owner)
        return Record.from_fields(job_id, values) if values else None

    def read_problem(self, job_id: str, owner: str) -> bytes | None:
        values = _if_owned(
            self._redis.hmget(job_key(job_id), ["owner", "format", "problem"]), owner
        )
        return values[0] if values else None

    def read_log(
        self, job_id: str, owner: str, after: int, limit: int
    ) -> tuple[Record, list[bytes]] | None:
        """The job without its result, and rows of its log, both as of one moment."""
        with self._redis.pipeline() as transaction:
            transaction.hmget(job_key(job_id), ["owner", "format", *Record.SUMMARY_FIELDS])
            transaction.lrange(log_key(job_id), after, after + limit - 1)
            stored, rows = transaction.execute()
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
        ids = [job_id.decode() for job_id in found]
        with self._redis.pipeline(transaction=False) as pipeline:
            for job_id in ids:
                pipeline.hmget(job_key(job_id), Record.SUMMARY_FIELDS)
            stored = pipeline.execute()
        return [Record.from_fields(*pair) for pair in zip(ids, stored, strict=True) if pair[1][0]]

    def cancel(self, job_id: str, owner: str) -> None:
        self._scripts.run("cancel", job_id, owner)

    def delete(self, job_id: str, owner: str) -> bool:
        return bool(self._scripts.run("delete", job_id, owner))

    def census(self) -> Census:
        queued, running, workers, flat = self._scripts.run("census")
        counters = {
            name.decode(): int(count) for name, count in zip(flat[::2], flat[1::2], strict=True)
        }
        return Census(queued, running, workers, counters)


def _if_owned(values: Any, owner: str) -> list[bytes] | None:
    """The values after `owner` and `format`, if the job is there and belongs to this owner."""
    stored_owner, stored_format, *others = values
    if stored_owner != owner.encode():
        return None
    check_format(stored_format)
    return list(others)
