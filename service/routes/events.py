"""A job's progress as server-sent events."""

from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Annotated

from anyio import BrokenResourceError
from fastapi import APIRouter, Depends, Header, HTTPException
from fastapi.sse import EventSourceResponse, ServerSentEvent
from redis import RedisError
from starlette.types import ASGIApp, Receive, Scope, Send

from service.backend import Backend, BackendDependency
from service.errors import documented, no_such_job
from service.routes.access import Owner
from service.routes.parameters import JobId
from service.schemas import summarize

router = APIRouter(tags=["jobs"], responses=documented(401, 403, 404, 422, 503))

_PAGE_ROWS = 1000

LastEventId = Annotated[
    int | None,
    Header(alias="Last-Event-ID", ge=0, le=10**9, description="The last iteration received."),
]


def ignoring_hang_ups(app: ASGIApp) -> ASGIApp:
    """FastAPI raises an error if a client leaves a stream while an event is on its way."""

    async def quiet(scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await app(scope, receive, send)
        except* BrokenResourceError:
            pass

    return quiet


async def _existing(job_id: JobId, backend: BackendDependency, owner: Owner) -> str:
    """Checked before the stream begins, since afterwards no status can be sent."""
    if await backend.ask(backend.store.read_log, job_id, owner, 0, 1) is None:
        raise no_such_job()
    return job_id


@router.get("/jobs/{id}/events", response_class=EventSourceResponse)
async def follow_job(
    job_id: Annotated[str, Depends(_existing)],
    backend: BackendDependency,
    owner: Owner,
    last: LastEventId = None,
) -> AsyncIterator[ServerSentEvent]:
    """Events `status` (a JobSummary), `iteration` (an Iteration) and last `result` (a Result).

    `result` is null for a job that has none. If the stream ends before it, connect again.
    """
    with suppress(RedisError, HTTPException):
        async for event in _events(backend, job_id, owner, 0 if last is None else last + 1):
            yield event


async def _events(
    backend: Backend, job_id: str, owner: str, row: int
) -> AsyncIterator[ServerSentEvent]:
    told = None
    with backend.notifications.watch(job_id, only_at_end=False) as watch:
        while not backend.notifications.is_closing:
            found = await backend.ask(backend.store.read_log, job_id, owner, row, _PAGE_ROWS)
            if found is None:
                return
            record, rows = found
            status = ServerSentEvent(event="status", data=summarize(record))
            if not record.has_ended and record.status != told:
                told = record.status
                yield status
            for text in rows:
                yield ServerSentEvent(event="iteration", id=str(row), raw_data=text.decode())
                row += 1
            if len(rows) == _PAGE_ROWS:
                continue
            if record.has_ended:
                result = (await backend.job(job_id, owner)).result or b"null"
                yield status
                yield ServerSentEvent(event="result", raw_data=result.decode())
                return
            await watch.wait()
