"""Posts ended jobs to their `callback_url`, signed as Standard Webhooks describes."""

import asyncio
import base64
import hmac
import logging
import time
from contextlib import suppress

import httpx
from fastapi import HTTPException
from redis import RedisError

from service.addresses import callback_refusal
from service.backend import Backend
from service.schemas import job_json
from worker.store.jobs import Callback
from worker.store.records import UnknownFormat

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.25
_MOST_AT_ONCE = 32
_QUICK_RETRY_SECONDS = (0, 1, 2)
_TIMEOUT_SECONDS = 10


def signature(secret: str, message_id: str, timestamp: str, body: bytes) -> str:
    key = base64.b64decode(secret.removeprefix("whsec_"))
    digest = hmac.digest(key, f"{message_id}.{timestamp}.".encode() + body, "sha256")
    return f"v1,{base64.b64encode(digest).decode()}"


async def secret_of(backend: Backend, owner: str) -> str:
    if fixed := backend.settings.callback_secret:
        return fixed.get_secret_value()
    return await backend.ask(backend.store.callback_secret, owner)


async def deliver_callbacks(backend: Backend) -> None:
    """For as long as the API runs. What is due is kept in Redis, so any node may deliver it."""
    under_way: set[asyncio.Task[None]] = set()
    async with (
        httpx.AsyncClient(trust_env=False, timeout=None) as http,
        asyncio.TaskGroup() as tasks,
    ):
        while True:
            with suppress(RedisError):
                for due in await backend.ask(
                    backend.store.due_callbacks, _MOST_AT_ONCE - len(under_way)
                ):
                    task = tasks.create_task(_deliver(backend, http, due))
                    under_way.add(task)
                    task.add_done_callback(under_way.discard)
            await asyncio.sleep(_POLL_SECONDS)


async def _deliver(backend: Backend, http: httpx.AsyncClient, due: Callback) -> None:
    about = {"job": due.job_id, "attempt": due.attempt}
    if refusal := callback_refusal(due.url, backend.settings.callback_hosts):
        log.warning("callback not sent: %s", refusal, extra=about)
        return
    try:
        body = job_json(await backend.job(due.job_id, due.owner))
        secret = await secret_of(backend, due.owner)
        async with asyncio.timeout(_TIMEOUT_SECONDS):
            for pause in _QUICK_RETRY_SECONDS:
                await asyncio.sleep(pause)
                if (fault := await _post(http, due, secret, body)) is None:
                    await backend.ask(backend.store.callback_delivered, due.job_id)
                    return
    except (TimeoutError, RedisError, HTTPException, UnknownFormat) as error:
        fault = type(error).__name__
    log.warning("callback failed: %s", fault, extra=about)


async def _post(http: httpx.AsyncClient, due: Callback, secret: str, body: bytes) -> str | None:
    """What went wrong, if anything. The answer's body is never read, nor a redirect followed."""
    timestamp = str(int(time.time()))
    headers = {
        "Content-Type": "application/json",
        "webhook-id": due.job_id,
        "webhook-timestamp": timestamp,
        "webhook-signature": signature(secret, due.job_id, timestamp, body),
    }
    try:
        async with http.stream("POST", due.url, content=body, headers=headers) as answer:
            return None if answer.is_success else f"status {answer.status_code}"
    except (httpx.HTTPError, httpx.InvalidURL, OSError) as error:
        return type(error).__name__
