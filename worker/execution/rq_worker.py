"""The RQ worker.

RQ supplies the queue, the blocking hand-over, the work loop and the registry of workers. What
happens between hand-over and result is ours: stock RQ can lose a job, repeat it, or leave it
hanging for minutes when a process dies, and spends twenty round trips on each.
"""

import logging
import os
import secrets
import signal
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from types import FrameType
from typing import Any, TypeVar

from redis import RedisError
from redis.exceptions import OutOfMemoryError
from rq import Queue, SimpleWorker
from rq.exceptions import StopRequested
from rq.job import Job
from rq.suspension import WORKERS_SUSPENDED
from rq.worker import WorkerStatus
from rq.worker_registration import clean_worker_registry, register

from worker.execution.solver_process import SolverDied, SolverProcess
from worker.execution.supervision import supervise_job
from worker.processes.spawning import ABANDON
from worker.settings import WorkerSettings
from worker.store.connection import HELP, WORKERS_KEY, Scripts, connect, job_queue
from worker.store.faults import explain
from worker.store.lease import HelperLease, JobEnd, Lease
from worker.store.owners import Origin
from worker.store.records import UnknownFormat

log = logging.getLogger(__name__)
Reply = TypeVar("Reply")

_HEARTBEAT_SECONDS = 0.9
_RETRY_SECONDS = 0.25
_TRIES_BETWEEN_WARNINGS = 40


class _Ticket(Job):
    """It says no more than its id, and the claim finds out whether that job still waits."""

    @classmethod
    def fetch(cls, id: str, connection: Any = None, serializer: Any = None) -> Job:
        return cls(id, connection, serializer)


class Worker(SimpleWorker):
    """SIGTERM ends it after its job; any other signal, or a second one, puts the job back first."""

    job_class = _Ticket
    dequeue_timeout = 1
    connection_timeout = 5
    max_connection_wait_time = 1.0

    def __init__(self, settings: WorkerSettings) -> None:
        redis = connect(settings.url, self.connection_timeout)
        name = f"{socket.gethostname()}.{secrets.token_hex(6)}"
        super().__init__(
            job_queue(redis), name, connection=redis, serializer="json", prepare_for_work=False
        )
        # Set here, since RQ's own way asks Redis, which may be away just now.
        self.hostname, self.pid = socket.gethostname(), os.getpid()
        self.log.setLevel(logging.WARNING)
        self._settings = settings
        self._scripts = Scripts(redis, settings.job_ttl)
        self._solver = SolverProcess(settings.memory_limit_mb)
        self._beat = 0.0
        self._must_abandon = False
        self._is_suspended = False

    def execute_job(self, job: Job, queue: Queue) -> None:
        self.set_state(WorkerStatus.BUSY)
        with suppress(RedisError):  # only when abandoning; the lease then runs out by itself
            kind = HelperLease if job.id.endswith(HELP) else Lease
            self._run(kind(self._scripts, job.id.removesuffix(HELP)))
        self._solver.ensure_running()

    def _run(self, lease: Lease) -> None:
        began, cause = time.monotonic(), ""
        try:
            assignment = self._retry(lease.claim)
            if assignment is None:
                self._beat = 0.0  # look at once whether `rq suspend` is the reason
                return
            log.debug("job started", extra=lease.origin.for_log)
            job_end = supervise_job(self._solver, lease, assignment, self._may_go_on)
        except UnknownFormat as error:
            job_end = JobEnd.failure(str(error))
        except SolverDied as death:
            job_end, cause = None, f"its solver process ended with {death}."
        about = lease.origin.for_log
        if job_end is None:
            self._retry(lambda: lease.release(cause, self._settings.max_attempts))
            log.info("run ended without a result: %s", cause or "it was called off", extra=about)
        elif stored := self._retry(lambda: lease.finish(job_end)):
            seconds = round(time.monotonic() - began, 4)
            log.info("job ended", extra={**about, "outcome": stored.outcome, "seconds": seconds})

    def _may_go_on(self) -> bool:
        self.heartbeat()
        return not self._must_abandon

    def _retry(self, call: Callable[[], Reply]) -> Reply:
        """Repeat a call until Redis is back."""
        tries = 0
        while True:
            try:
                return call()
            except RedisError as error:
                if self._must_abandon:
                    raise
                if tries % _TRIES_BETWEEN_WARNINGS == 0:
                    log.warning(
                        "waiting for Redis. %s", explain(error), extra={"redis": str(error)}
                    )
                tries += 1
                time.sleep(_RETRY_SECONDS)

    def heartbeat(self, timeout: int | None = None, pipeline: Any = None) -> None:
        """Also sweeps for lost jobs. Busy workers beat too, so recovery never waits for one."""
        if time.monotonic() < self._beat + _HEARTBEAT_SECONDS:
            return
        with suppress(RedisError):
            for found in self._scripts.run("sweep", self.name, self._settings.max_attempts):
                about = Origin.from_fields(*found).for_log
                log.warning("job recovered from a lost worker", extra=about)
            self._is_suspended = bool(self.connection.exists(WORKERS_SUSPENDED))
            with self.connection.pipeline(transaction=False) as batch:
                # With every beat, so that `rq info` is right also after a full or an absent Redis.
                self.last_heartbeat = datetime.now(UTC)
                batch.hset(self.key, mapping=self.serialize() | {"state": self.get_state()})
                register(self, batch)
                super().heartbeat(60, batch)
                batch.execute()
        self._beat = time.monotonic()

    def dequeue_job_and_maintain_ttl(
        self, timeout: int | None, max_idle_time: int | None = None
    ) -> tuple[Job, Queue] | None:
        """Looks up once a second, to see whether `rq suspend` has been run."""
        while True:
            if self._is_suspended:
                self.set_state(WorkerStatus.SUSPENDED)
                time.sleep(_RETRY_SECONDS)
                self.heartbeat()
            elif taken := self._retry(lambda: self._take(timeout)):
                return taken

    def _take(self, timeout: int | None) -> tuple[Job, Queue] | None:
        """Accepted jobs must end also when Redis is full."""
        try:
            return super().dequeue_job_and_maintain_ttl(timeout, max_idle_time=timeout)
        except OutOfMemoryError:
            if job_id := self._scripts.run("take"):
                return Job(job_id.decode(), self.connection), self.queues[0]
            time.sleep(_RETRY_SECONDS)
            return None

    def request_stop(self, signum: int, frame: FrameType | None) -> None:
        is_first = not self._stop_requested
        self._must_abandon = signum != signal.SIGTERM or not is_first
        self._stop_requested = True
        if is_first and self.get_state() != WorkerStatus.BUSY:
            raise StopRequested

    def set_state(self, state: str, pipeline: Any = None) -> None:
        """Stored with the next heartbeat, which saves two round trips a job."""
        self._state = state

    def bootstrap(self, *_: Any, **__: Any) -> None:
        """Unlike RQ's, this starts no thread for commands: the worker has to fork."""
        self._solver.ensure_running()
        self.birth_date = datetime.now(UTC)
        signal.signal(ABANDON, self.request_stop)

    def teardown(self) -> None:
        self._solver.kill()
        with suppress(RedisError):
            self.connection.zrem(WORKERS_KEY, self.name)
            self.register_death()  # type: ignore[no-untyped-call]

    def run_maintenance_tasks(self) -> None:
        """The sweep stands in for RQ's recovery of jobs, whose locks outlive a killed worker."""
        with suppress(RedisError):
            clean_worker_registry(self.queues[0])
        self.last_cleaned_at = datetime.now(UTC)  # type: ignore[assignment]

    def check_for_suspension(self, burst: bool) -> None:
        """The heartbeat asks instead, which saves a round trip a job."""
