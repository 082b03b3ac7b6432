"""Takes in request bodies with bounded memory, and reads each where it delays nobody."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import replace
from tempfile import SpooledTemporaryFile
from typing import IO, TypeVar

from fastapi import HTTPException, Request
from starlette.requests import ClientDisconnect

from service.errors import try_later
from service.intake.admission import AdmissionRules, admit_job
from service.intake.cpu_limit import OutOfTime, cpu_limit
from service.intake.overlay import BuildsOnJob
from service.intake.reader_handle import ReaderHandle
from service.settings import Settings
from trustsolve.errors import LimitExceeded, invalid
from trustsolve.modelling.limits import Limits

Admitted = TypeVar("Admitted")

# Within these, reading takes some milliseconds: less than the trip to a reader would add.
_SMALL_BYTES = 64 * 2**10
_SMALL_COUNT = 20_000
_SMALL_SECONDS = 0.05
_SPOOL_BYTES = 256 * 2**10
_HUGE_BYTES = 4 * 2**20
_READERS = 3
_SLOWEST_UPLOAD = 10_000  # bytes a second
# The first request that is read builds the schemas, which takes longer than a small one may.
_REHEARSAL = b'{"variables": {"x": {"size": 2}}, "minimize": "sum(x^2)", "subject_to": ["x >= 1"]}'
_WITH_TIME = b"""{"time": {"t": [0, 1]}, "subject_to": ["x' == 1"]}"""  # it loads a library


class _Share:
    """What one key holds."""

    def __init__(self, readers: int) -> None:
        self.readers = asyncio.Semaphore(readers)
        self.loops_turn = asyncio.Lock()  # large loops take turns, and leave a reader for the rest
        self.fetch_turns = asyncio.Semaphore(readers)  # a few bytes may ask for a huge request
        self.uploads = 0


class Intake:
    def __init__(self, settings: Settings, callers: int) -> None:
        self._settings, self._callers = settings, callers
        self._rules = AdmissionRules(
            settings.limits,
            settings.max_time_limit,
            # A larger batch could never be admitted, however long its sender waited.
            min(
                settings.max_batch_jobs,
                settings.max_queued_jobs,
                settings.rate_limit or settings.max_batch_jobs,
            ),
            settings.max_read_seconds,
            settings.callback_hosts,
        )
        small = Limits(*(min(limit, _SMALL_COUNT) for limit in vars(settings.limits).values()))
        self._small_rules = replace(self._rules, limits=small)
        self._readers = [ReaderHandle(settings) for _ in range(_READERS)]
        self._idle: asyncio.LifoQueue[ReaderHandle] = asyncio.LifoQueue()
        for reader in self._readers:
            self._idle.put_nowait(reader)
        self._huge_turn = asyncio.Lock()  # for the memory's sake
        readers = max(1, _READERS + 1 - callers)  # so that one is left for each other key
        self._shares: dict[str, _Share] = defaultdict(lambda: _Share(readers))

    def start(self) -> None:
        """The other readers start when they are first needed."""
        self._readers[-1].start()
        for body in _REHEARSAL, _WITH_TIME:
            admit_job(body, self._rules)

    def stop(self) -> None:
        for reader in self._readers:
            reader.stop()

    @asynccontextmanager
    async def read(
        self,
        request: Request,
        owner: str,
        admit: Callable[[bytes, AdmissionRules], Admitted],
        fetch: Callable[[str], Awaitable[bytes | None]],
        is_slow: bool = False,
    ) -> AsyncIterator[Admitted]:
        """Use the result inside the block: until it ends, the next large body stays on disk.

        `fetch` gives the request of a job of this caller.
        """
        share = self._shares[owner]
        async with AsyncExitStack() as held:
            body = held.enter_context(SpooledTemporaryFile(_SPOOL_BYTES))  # noqa: SIM115
            size = await self._receive(request, share, body, held)
            try:
                async with AsyncExitStack() as turns:
                    result = await self._admit(
                        request, owner, admit, body, size, None, is_slow, turns
                    )
                    held.push_async_exit(turns.pop_all())
            except BuildsOnJob as needed:
                await held.enter_async_context(share.fetch_turns)
                if (earlier := await fetch(needed.job_id)) is None:
                    raise invalid(
                        "warm_start", "there is no such job, or it has no result"
                    ) from None
                result = await self._admit(
                    request, owner, admit, body, size + len(earlier), earlier, is_slow, held
                )
            yield result

    async def _admit(
        self,
        request: Request,
        owner: str,
        admit: Callable[[bytes, AdmissionRules], Admitted],
        body: IO[bytes],
        size: int,
        earlier: bytes | None,
        is_slow: bool,
        held: AsyncExitStack,
    ) -> Admitted:
        if is_small := size <= _SMALL_BYTES and not is_slow:
            body.seek(0)
            # The few bytes may expand to a large problem.
            with suppress(LimitExceeded, OutOfTime), cpu_limit(_SMALL_SECONDS):
                return admit(body.read(), replace(self._small_rules, earlier=earlier, owner=owner))
        share = self._shares[owner]
        async with _until_hang_up(request):
            if is_small:
                await held.enter_async_context(share.loops_turn)
            await held.enter_async_context(share.readers)
            if size > _HUGE_BYTES:
                await held.enter_async_context(self._huge_turn)
            reader = await self._idle.get()
            held.callback(self._idle.put_nowait, reader)
            return await reader.read(
                admit, body, replace(self._rules, earlier=earlier, owner=owner)
            )

    async def _receive(
        self, request: Request, share: _Share, body: IO[bytes], held: AsyncExitStack
    ) -> int:
        most, size = self._settings.max_body_bytes, 0
        too_large = HTTPException(413, f"The body is larger than the limit of {most:,} bytes.")
        if int(request.headers.get("content-length", 0)) > most:
            raise too_large
        clock = asyncio.get_running_loop().time
        began = clock()
        try:
            async with asyncio.timeout(patience := self._settings.max_upload_pause) as waiting:
                async for chunk in request.stream():
                    if size <= _SPOOL_BYTES < size + len(chunk):
                        self._count_upload(share, held)
                    size += body.write(chunk)
                    if size > most:
                        raise too_large
                    waiting.reschedule(patience + min(clock(), began + size / _SLOWEST_UPLOAD))
        except TimeoutError:
            raise HTTPException(
                408, "The body stopped arriving.", {"Connection": "close"}
            ) from None
        return size

    def _count_upload(self, share: _Share, held: AsyncExitStack) -> None:
        most = self._settings.max_uploads
        is_full = sum(each.uploads for each in self._shares.values()) >= most
        if is_full and share.uploads >= most / self._callers:
            raise try_later(429, "Too many large requests are waiting to be read.", 5)
        share.uploads += 1

        @held.callback
        def _() -> None:
            share.uploads -= 1


@asynccontextmanager
async def _until_hang_up(request: Request) -> AsyncIterator[None]:
    """Raises ClientDisconnect if the caller leaves. Its body must have been received."""

    async def watch(stay: asyncio.Timeout) -> None:
        await request.receive()
        stay.reschedule(0)

    try:
        async with asyncio.timeout(None) as stay:
            watcher = asyncio.create_task(watch(stay))
            try:
                yield
            finally:
                watcher.cancel()
    except TimeoutError:
        raise ClientDisconnect from None
