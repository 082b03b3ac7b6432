"""Wakes the requests that wait for a job, over one subscription for the whole API process."""

import asyncio
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from redis import RedisError
from redis.asyncio import Redis

from worker.store.connection import CHANGES_CHANNEL, TIMEOUT_SECONDS
from worker.store.records import LIVE

_RECONNECT_SECONDS = 0.2
_PING_SECONDS = 5
_RECHECK_SECONDS = 2.0  # a message can be lost, so nobody relies on one for longer than this


class Watch:
    def __init__(self, only_at_end: bool) -> None:
        self.only_at_end = only_at_end
        self.changed = asyncio.Event()

    async def wait(self, seconds: float = _RECHECK_SECONDS) -> None:
        """Return when the job may have changed since the last call, or after these seconds."""
        with suppress(TimeoutError):
            async with asyncio.timeout(min(seconds, _RECHECK_SECONDS)):
                await self.changed.wait()
        self.changed.clear()


class Notifications:
    def __init__(self, url: str) -> None:
        self._url = url
        self._watches: dict[str, set[Watch]] = defaultdict(set)
        self.is_closing = False

    @contextmanager
    def watch(self, job_id: str, only_at_end: bool = True) -> Iterator[Watch]:
        """Begin this before reading the job, so that no change falls in between."""
        watch = Watch(only_at_end)
        self._watches[job_id].add(watch)
        try:
            yield watch
        finally:
            self._watches[job_id].discard(watch)
            if not self._watches[job_id]:
                del self._watches[job_id]

    def close(self) -> None:
        """Tell all who wait to answer now, since the process is about to end."""
        self.is_closing = True
        self._wake_all()

    async def listen(self) -> None:
        while True:
            with suppress(RedisError, OSError):
                await self._follow_channel()
            await asyncio.sleep(_RECONNECT_SECONDS)

    async def _follow_channel(self) -> None:
        redis = Redis.from_url(
            self._url, socket_connect_timeout=TIMEOUT_SECONDS, health_check_interval=_PING_SECONDS
        )
        async with redis, redis.pubsub() as subscription:
            await subscription.subscribe(CHANGES_CHANNEL)
            while True:
                message = await subscription.get_message(timeout=_PING_SECONDS)
                if message and message["type"] == "subscribe":
                    self._wake_all()
                elif message and message["type"] == "message":
                    self._wake(*message["data"].decode().split())

    def _wake(self, job_id: str, status: str) -> None:
        for watch in self._watches.get(job_id, ()):
            if not (watch.only_at_end and status in LIVE):
                watch.changed.set()

    def _wake_all(self) -> None:
        for watches in self._watches.values():
            for watch in watches:
                watch.changed.set()
