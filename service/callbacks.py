"""Posts ended jobs to their `callback_url`, signed as Standard Webhooks describes."""

import asyncio
import base64
import hmac
import logging
import time
from contextlib import suppress
from email.utils import parsedate_to_datetime
from http.cookiejar import CookieJar, DefaultCookiePolicy
from typing import NamedTuple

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
_MOST_AT_ONCE = 32  # for each key
_QUICK_RETRY_SECONDS = (0, 1, 2)
_TIMEOUT_SECONDS = 30
_OVERLOADED = (429, 502, 504)
_LONGEST_PAUSE = 24 * 3600


class _Reply(NamedTuple):
    """What came of one post."""

    summary: str
    is_final: bool = False
    pause: float | None = None
    """The receiver wants no quick retry, and none at all for so many seconds."""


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
    under_way: dict[asyncio.Task[None], str] = {}
    async with _http_client() as http, asyncio.TaskGroup() as tasks:
        while True:
            with suppress(RedisError):
                owners = [*under_way.values()]
                for due in await backend.ask(backend.store.due_callbacks, _MOST_AT_ONCE, owners):
                    task = tasks.create_task(_deliver(backend, http, due))
                    under_way[task] = due.origin.owner
                    task.add_done_callback(under_way.pop)
            await asyncio.sleep(_POLL_SECONDS)


def _http_client() -> httpx.AsyncClient:
    """It keeps no cookies, and trusts the system's authorities and those of SSL_CERT_FILE."""
    trusted = httpx.create_ssl_context(trust_env=False)
    trusted.load_default_certs()
    return httpx.AsyncClient(
        verify=trusted,
        cookies=CookieJar(DefaultCookiePolicy(allowed_domains=[])),
        limits=httpx.Limits(max_connections=None),
        trust_env=False,
        timeout=None,
    )


async def _deliver(backend: Backend, http: httpx.AsyncClient, due: Callback) -> None:
    about = due.origin.for_log | {"attempt": due.attempt}
    if refusal := callback_refusal(due.url, backend.settings.callback_hosts):
        log.warning("callback not sent: %s", refusal, extra=about)
        return
    try:
        body = job_json(await backend.job(due.origin.job_id, due.origin.owner))
        secret = await secret_of(backend, due.origin.owner)
        async with asyncio.timeout(_TIMEOUT_SECONDS):
            for pause in _QUICK_RETRY_SECONDS:
                await asyncio.sleep(pause)
                reply = await _post(http, due, secret, body)
                if reply.is_final or reply.pause is not None:
                    break
        if reply.is_final:
            await backend.ask(backend.store.end_callback, due.origin.job_id)
            return
        if reply.pause is not None:
            await backend.ask(backend.store.postpone_callback, due.origin.job_id, reply.pause)
        fault = reply.summary
    except (TimeoutError, RedisError, HTTPException, UnknownFormat) as error:
        fault = type(error).__name__
    log.warning("callback failed: %s", fault, extra=about)


def _pause_asked(answer: httpx.Response) -> float:
    """In seconds, by Retry-After."""
    text = answer.headers.get("retry-after", "")
    try:
        seconds = (
            int(text) if text.isdecimal() else parsedate_to_datetime(text).timestamp() - time.time()
        )
    except (ValueError, OverflowError):
        return 0.0
    return min(max(seconds, 0.0), _LONGEST_PAUSE)


async def _post(http: httpx.AsyncClient, due: Callback, secret: str, body: bytes) -> _Reply:
    """The answer's body is never read, nor a redirect followed."""
    timestamp = str(int(time.time()))
    headers = {
        "Content-Type": "application/json",
        "webhook-id": due.origin.job_id,
        "webhook-timestamp": timestamp,
        "webhook-signature": signature(secret, due.origin.job_id, timestamp, body),
    }
    try:
        async with http.stream("POST", due.url, content=body, headers=headers) as answer:
            status, asked = answer.status_code, _pause_asked(answer)
    except Exception as error:  # a stranger's answer can make httpx raise nearly anything
        return _Reply(type(error).__name__)
    is_final = httpx.codes.is_success(status) or status == httpx.codes.GONE
    return _Reply(f"status {status}", is_final, asked if asked or status in _OVERLOADED else None)
