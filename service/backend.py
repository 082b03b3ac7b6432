"""What the routes work with."""

import asyncio
import logging
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractAsyncContextManager, suppress
from typing import Annotated, TypeVar, TypeVarTuple

from fastapi import Depends, Request
from redis import RedisError
from redis import TimeoutError as RedisTimeout

from service.errors import no_such_job
from service.intake.admission import AdmissionRules
from service.intake.bodies import Intake
from service.settings import Settings
from worker.store.connection import connect
from worker.store.faults import explain
from worker.store.jobs import Accepted, JobStore
from worker.store.notifications import Notifications, Watch
from worker.store.records import Record, Submission

Arguments = TypeVarTuple("Arguments")
Reply = TypeVar("Reply")

log = logging.getLogger(__name__)

_SWEEP_SECONDS = 2.0
_SECONDS_BETWEEN_WARNINGS = 30
_STORE_THREADS = 8
_HOLD_OFF_SECONDS = 0.5


class Backend:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.store = JobStore(
            connect(settings.url),
            settings.job_ttl,
            settings.max_queued_jobs,
            settings.rate_limit,
            settings.callers,
        )
        self.notifications = Notifications(settings.url)
        self.intake = Intake(settings)
        self._threads = ThreadPoolExecutor(_STORE_THREADS)
        self._silent_until = 0.0
        self._next_warnings: dict[str, float] = {}

    async def ask(self, call: Callable[[*Arguments], Reply], *arguments: *Arguments) -> Reply:
        """Make a call of the store, which blocks, in a thread."""

        def guarded() -> Reply:
            # While Redis hangs, the calls in line must not each wait for their own timeout.
            if time.monotonic() < self._silent_until:
                raise RedisTimeout
            try:
                return call(*arguments)
            except RedisError as error:
                if isinstance(error, RedisTimeout):
                    self._silent_until = time.monotonic() + _HOLD_OFF_SECONDS
                self._log_now_and_then(error)
                raise

        return await asyncio.get_running_loop().run_in_executor(self._threads, guarded)

    def _log_now_and_then(self, error: RedisError) -> None:
        cause, now = explain(error), time.monotonic()
        if now >= self._next_warnings.get(cause, 0):
            self._next_warnings[cause] = now + _SECONDS_BETWEEN_WARNINGS
            log.warning("%s", cause, extra={"redis": str(error)})

    def read(
        self,
        request: Request,
        owner: str,
        admit: Callable[[bytes, AdmissionRules], Reply],
        is_slow: bool = False,
    ) -> AbstractAsyncContextManager[Reply]:
        """The request's body, as `Intake.read` gives it."""

        async def fetch(job_id: str) -> bytes | None:
            return await self.ask(self.store.read_problem, job_id, owner)

        return self.intake.read(request, owner, admit, fetch, is_slow)

    async def submit(self, new_id: str, owner: str, submission: Submission) -> Accepted | None:
        return await self.ask(self.store.submit, new_id, owner, submission)

    async def keep_sweeping(self, owners: list[str]) -> None:
        """So that a job does not stay `running` when no worker is left to notice."""
        while True:
            await asyncio.sleep(_SWEEP_SECONDS)
            with suppress(RedisError):
                for job_id in await self.ask(self.store.sweep, self.settings.max_attempts, owners):
                    log.warning("job recovered from a lost worker", extra={"job": job_id})

    async def job(self, job_id: str, owner: str) -> Record:
        record = await self.ask(self.store.read, job_id, owner)
        if record is None:
            raise no_such_job()
        return record

    async def await_end(self, record: Record, owner: str, seconds: float, watch: Watch) -> Record:
        """The job once it has ended, or as it is after so many seconds."""
        deadline = time.monotonic() + seconds
        while not (record.has_ended or self.notifications.is_closing):
            if (left := deadline - time.monotonic()) <= 0:
                break
            await watch.wait(left)
            record = await self.job(record.id, owner)
        return record


async def _backend(request: Request) -> Backend:
    backend: Backend = request.state.backend
    return backend


BackendDependency = Annotated[Backend, Depends(_backend)]
