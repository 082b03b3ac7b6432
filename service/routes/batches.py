"""The routes of parameter sweeps."""

import time
from collections import Counter
from typing import Annotated, get_args

from fastapi import APIRouter, HTTPException, Path, Query, Request, Response
from pydantic_core import to_json

from service.backend import Backend, BackendDependency
from service.errors import documented
from service.intake.admission import admit_batch
from service.request_log import note, request_id
from service.routes.access import Owner
from service.routes.openapi import request_body
from service.routes.parameters import (
    CANCEL_WAIT_SECONDS,
    Cursor,
    IdempotencyKey,
    Wait,
    json_response,
)
from service.schemas import Batch, ResultPage, job_json
from worker.store.owners import Origin
from worker.store.records import LIVE, Status

router = APIRouter(tags=["batches"], responses=documented(401, 403, 422, 503))

BatchId = Annotated[str, Path(alias="id", description="From the answer to `POST /batch`.")]


@router.post(
    "/batch",
    status_code=202,
    responses=documented(400, 408, 413, 429),
    openapi_extra=request_body("BatchRequest"),
)
async def submit_batch(
    request: Request,
    response: Response,
    backend: BackendDependency,
    owner: Owner,
    key: IdempotencyKey = None,
) -> Batch:
    """Queue one job for each set of parameters: all of them, or none."""
    batch_id = await backend.new_id(owner, key and f"batch\n{key}")
    response.headers["Location"] = f"/batches/{batch_id}"
    async with backend.read(request, owner, admit_batch, is_slow=True) as submission:
        accepted = await backend.submit(Origin(batch_id, owner, request_id(request)), submission)
    note(request, batch=batch_id)
    if accepted:
        return _batch(batch_id, dict.fromkeys(accepted.job_ids, "queued"))
    return _batch(batch_id, await _statuses(backend, batch_id, owner))


@router.get("/batches/{id}", responses=documented(404))
async def get_batch(
    batch_id: BatchId, backend: BackendDependency, owner: Owner, wait: Wait = 0
) -> Batch:
    """A batch: at once, or as soon as all its jobs have ended within `wait` seconds."""
    deadline = time.monotonic() + wait
    with backend.notifications.watch(batch_id) as watch:
        while True:
            statuses, left = await _statuses(backend, batch_id, owner), deadline - time.monotonic()
            if (
                left <= 0
                or backend.notifications.is_closing
                or set(statuses.values()).isdisjoint(LIVE)
            ):
                return _batch(batch_id, statuses)
            await watch.wait(left)


@router.get("/batches/{id}/results", response_model=ResultPage, responses=documented(404))
async def get_batch_results(
    batch_id: BatchId,
    backend: BackendDependency,
    owner: Owner,
    limit: Annotated[
        int, Query(ge=1, le=1000, description="Large results come fewer at a time.")
    ] = 100,
    cursor: Cursor = None,
) -> Response:
    """A batch's jobs with their results, a page at a time."""
    found = await backend.ask(backend.store.read_members, batch_id, owner, int(cursor or 0), limit)
    if found is None:
        raise _no_such_batch()
    records, following = found
    page = b",".join(map(job_json, records)), to_json(None if following is None else str(following))
    return json_response(b'{"jobs":[%b],"next":%b}' % page)


@router.post("/batches/{id}/cancel", responses=documented(404))
async def cancel_batch(batch_id: BatchId, backend: BackendDependency, owner: Owner) -> Batch:
    """Cancel every job of the batch that has not ended."""
    await backend.ask(backend.store.cancel_batch, batch_id, owner)
    return await get_batch(batch_id, backend, owner, CANCEL_WAIT_SECONDS)


@router.delete("/batches/{id}", status_code=204, responses=documented(404))
async def delete_batch(batch_id: BatchId, backend: BackendDependency, owner: Owner) -> None:
    """Forget a batch and all its jobs, stopping those that have not ended."""
    if not await backend.ask(backend.store.delete_batch, batch_id, owner):
        raise _no_such_batch()


def _no_such_batch() -> HTTPException:
    return HTTPException(404, "There is no such batch. It may have expired or been deleted.")


async def _statuses(backend: Backend, batch_id: str, owner: str) -> dict[str, Status]:
    statuses = await backend.ask(backend.store.read_batch, batch_id, owner)
    if statuses is None:
        raise _no_such_batch()
    return statuses


def _batch(batch_id: str, statuses: dict[str, Status]) -> Batch:
    counts = Counter(statuses.values())
    return Batch(id=batch_id, jobs=list(statuses), counts={s: counts[s] for s in get_args(Status)})
