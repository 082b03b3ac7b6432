"""The routes of jobs that exist."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi import Request as HTTPRequest
from pydantic_core import to_json

from service.backend import BackendDependency
from service.errors import documented, no_such_job
from service.intake.admission import courses_request
from service.routes.access import Owner
from service.routes.parameters import CANCEL_WAIT_SECONDS, Cursor, JobId, Wait, json_response
from service.schemas import Job, JobPage, LogPage, job_json, summarize
from trustsolve.modelling.request.schema import Request
from trustsolve.report.pictures.courses import Course
from worker.store.records import Status

router = APIRouter(tags=["jobs"], responses=documented(401, 403, 404, 422, 503))

_MOST_SEARCHED, _SEARCHED_AT_ONCE = 10_000, 500
_SEARCH = (
    "Words that a job's id, name, method, status or outcome must hold. One page looks through at "
    "most 10,000 jobs, so it may be short and yet have a `next`."
)


@router.get("/jobs")
async def list_jobs(
    backend: BackendDependency,
    owner: Owner,
    status: Annotated[list[Status], Query(description="Only these; may be repeated.")] = [],  # noqa: B006
    limit: Annotated[int, Query(ge=1, le=1000)] = 50,
    cursor: Cursor = None,
    search: Annotated[str, Query(max_length=255, description=_SEARCH)] = "",
) -> JobPage:
    """List jobs, newest first."""
    before = None if cursor is None else int(cursor)
    words, found = search.split(), []
    wanted = _SEARCHED_AT_ONCE if words else limit + 1
    for _ in range(_MOST_SEARCHED // _SEARCHED_AT_ONCE):
        records = await backend.ask(backend.store.newest, owner, status, before, wanted)
        found += [record for record in records if record.mentions(words)]
        before = records[-1].created if len(records) == wanted else None
        if len(found) > limit or before is None:
            break
    before = found[limit - 1].created if len(found) > limit else before
    following = None if before is None else str(before)
    return JobPage(jobs=[summarize(record) for record in found[:limit]], next=following)


@router.get("/jobs/{id}", response_model=Job)
async def get_job(
    job_id: JobId, backend: BackendDependency, owner: Owner, wait: Wait = 0
) -> Response:
    """A job, with its result once it has ended."""
    with backend.notifications.watch(job_id) as watch:
        record = await backend.await_end(await backend.job(job_id, owner), owner, wait, watch)
    return json_response(job_json(record))


@router.get("/jobs/{id}/log", response_model=LogPage)
async def get_log(
    job_id: JobId,
    backend: BackendDependency,
    owner: Owner,
    after: Annotated[int, Query(ge=0, le=10**9, description="How many rows to pass over.")] = 0,
    limit: Annotated[int, Query(ge=1, le=100_000)] = 10_000,
) -> Response:
    """The iteration log. It grows while the job runs."""
    found = await backend.ask(backend.store.read_log, job_id, owner, after, limit)
    if found is None:
        raise no_such_job()
    record, rows = found
    page = b",".join(rows), after + len(rows), to_json(record.is_log_truncated)
    return json_response(b'{"iterations":[%b],"next":%d,"is_truncated":%b}' % page)


@router.get("/jobs/{id}/problem", response_model=Request)
async def get_problem(job_id: JobId, backend: BackendDependency, owner: Owner) -> Response:
    """The request as it was accepted."""
    return json_response(await backend.problem(job_id, owner))


@router.get("/jobs/{id}/courses", response_model=list[Course])
async def get_courses(
    job_id: JobId, request: HTTPRequest, backend: BackendDependency, owner: Owner
) -> Response:
    """The result's functions of time, each with the data that it was fitted to, for a picture."""
    return json_response(
        await backend.from_result(request, owner, job_id, courses_request) or b"[]"
    )


@router.post("/jobs/{id}/cancel", response_model=Job)
async def cancel_job(job_id: JobId, backend: BackendDependency, owner: Owner) -> Response:
    """Stop a job. A running one ends with its best point; one that has ended is unchanged."""
    await backend.ask(backend.store.cancel, job_id, owner)
    return await get_job(job_id, backend, owner, CANCEL_WAIT_SECONDS)


@router.delete("/jobs/{id}", status_code=204)
async def delete_job(job_id: JobId, backend: BackendDependency, owner: Owner) -> None:
    """Forget a job, stopping it if it has not ended."""
    if not await backend.ask(backend.store.delete, job_id, owner):
        raise no_such_job()
