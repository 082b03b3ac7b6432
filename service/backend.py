"""What the routes work with."""

import asyncio
import hashlib
import logging
import secrets
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractAsyncContextManager, suppress
from functools import partial
from typing import Annotated, TypeVar, TypeVarTuple

from fastapi import Depends, Request
from redis import RedisError
from redis import TimeoutError as RedisTimeout

from service.callers import callers_of
from service.errors import no_such_job
from service.intake.admission import AdmissionRules, admit_job, of_ended_job
from service.intake.bodies import Intake
from service.settings import Settings
from trustsolve.modelling.limits import Limits
from trustsolve.modelling.request.schema import Request as Problem
from trustsolve.result import Result
from worker.store.connection import connect
from worker.store.faults import explain
from worker.store.jobs import Accepted, JobStore
from worker.store.notifications import Notifications, Watch
from worker.store.owners import Origin
from worker.store.records import Record, Submission
from worker.store.upkeep import Upkeep

Arguments = TypeVarTuple("Arguments")
Reply = TypeVar("Reply")

log = logging.getLogger(__name__)

_SWEEP_SECONDS = 2.0
_SECONDS_BETWEEN_WARNINGS = 30
_STORE_THREADS = 8
_HOLD_OFF_SECONDS = 0.5
_MOST_KEPT, _LONGEST_KEPT = 64, 64 * 2**10  # requests, and the bytes of each


class Backend:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.callers = callers_of(settings)
        redis, limits = connect(settings.url), (settings.max_queued_jobs, settings.rate_limit)
        self.store = JobStore(redis, settings.job_ttl, *limits, len(self.callers))
        self.upkeep = Upkeep(redis, settings.job_ttl)
        self._former_owners: dict[str, list[str]] = {}
        # Without names or caps, a request need not wait for that, and `/check` needs no Redis.
        self._is_enrolled = not (settings.named_keys or settings.max_running_jobs)
        self.notifications = Notifications(settings.url)
        self.intake = Intake(settings, len(self.callers))
        self._threads = ThreadPoolExecutor(_STORE_THREADS)
        self._silent_until = 0.0
        self._next_warnings: dict[str, float] = {}
        self._latest_requests: dict[tuple[str, str], bytes] = {}
        """By owner and job. The next one often builds on them."""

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
            # Whether the job is still there is checked when the new one is submitted.
            known = self._latest_requests.get((owner, job_id)) if admit is admit_job else None
            return known or await self.ask(self.store.read_problem, job_id, owner)

        return self.intake.read(request, owner, admit, fetch, is_slow)

    async def from_result(
        self,
        request: Request,
        owner: str,
        job_id: str,
        make: Callable[[Problem, Result, Limits], bytes],
    ) -> bytes | None:
        """What a reader makes of a job's request and result. None while it has no result."""
        if (result := (await self.job(job_id, owner)).result) is None:
            return None

        async def fetch(_: str) -> bytes:
            return b"%b\n%b" % (await self.problem(job_id, owner), result)

        admit = partial(of_ended_job, make, job_id)
        async with self.intake.read(request, owner, admit, fetch, is_slow=True) as made:
            return made

    async def problem(self, job_id: str, owner: str) -> bytes:
        if (problem := await self.ask(self.store.read_problem, job_id, owner)) is None:
            raise no_such_job()
        return problem

    async def new_id(self, owner: str, idempotency_key: str | None) -> str:
        """A repeated key leads to the same id, so the job's own record is all there is to keep."""
        if not idempotency_key:
            return secrets.token_hex(16)
        own, *earlier = (
            hashlib.sha256(f"{each}:{idempotency_key}".encode()).hexdigest()[:32]
            for each in (owner, *self._former_owners.get(owner, ()))
        )
        for job_id in earlier:
            if await self.ask(self.store.is_owned, job_id, owner):
                return job_id
        return own

    async def submit(self, origin: Origin, submission: Submission) -> Accepted | None:
        accepted = await self.ask(self.store.submit, origin, submission)
        latest, request = self._latest_requests, submission.jobs[0].problem
        if accepted and submission.template is None and len(request) <= _LONGEST_KEPT:
            latest[origin.owner, origin.job_id] = request
            if len(latest) > _MOST_KEPT:
                del latest[next(iter(latest))]
        return accepted

    async def until_enrolled(self) -> None:
        """Before that, a key that has just been named would not see its jobs."""
        if not self._is_enrolled:
            await self.ask(self._enrol)

    def _enrol(self) -> None:
        for owner, digests, most_running in self.callers:
            for digest in digests:
                if digest != owner:
                    self._former_owners[owner] = self.upkeep.adopt(owner, digest)
            self.upkeep.tend(owner, most_running)
        self._is_enrolled = True

    async def keep_sweeping(self) -> None:
        """So that a job does not stay `running` when no worker is left to notice."""
        while True:
            with suppress(RedisError):
                await self.ask(self._enrol)
                for origin in await self.ask(self.upkeep.sweep, self.settings.max_attempts):
                    log.warning("job recovered from a lost worker", extra=origin.for_log)
            await asyncio.sleep(_SWEEP_SECONDS)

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
