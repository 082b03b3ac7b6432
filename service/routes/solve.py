"""The routes that take a problem."""

import hashlib
import logging
import secrets
from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Header, Request, Response
from redis import RedisError

from service.access import Owner
from service.backend import Shared
from service.errors import documented
from service.openapi import request_body
from service.reading import read_check, read_job
from service.routes.parameters import Wait, json_response
from service.schemas import Job, job_json
from trustsolve.check import Check
from trustsolve.errors import invalid
from worker.store import IdTaken

log = logging.getLogger(__name__)
router = APIRouter(tags=["problems"], responses=documented(400, 401, 403, 413, 422, 429, 503))

IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        max_length=255,
        description="Repeating a request with the same key returns the same job.",
    ),
]


@router.post(
    "/solve",
    status_code=202,
    response_model=Job,
    response_description="The job is accepted, and has not ended yet. `Location` is its address.",
    responses={200: {"model": Job, "description": "The job ended within `wait` seconds."}},
    openapi_extra=request_body("Request"),
)
async def solve(
    request: Request, backend: Shared, owner: Owner, wait: Wait = 0, key: IdempotencyKey = None
) -> Response:
    """Check a problem and queue it."""
    job_id = _new_id(owner, key)
    with backend.changes.watch(job_id) as watch:
        async with backend.intake.read(request, read_job) as job:
            try:
                record = await backend.ask(backend.store.submit, job_id, owner, job)
            except IdTaken:
                raise invalid("Idempotency-Key", "this key was used for another request") from None
            del job
        log.debug("job accepted", extra={"job": job_id})
        record = record or await backend.job(job_id, owner)
        with suppress(RedisError):  # the job is stored, so the caller must learn its id
            record = await backend.await_end(record, owner, wait, watch)
    status = 200 if record.has_ended and wait else 202
    return json_response(job_json(record), status, {"Location": f"/jobs/{job_id}"})


@router.post("/check", response_model=Check, openapi_extra=request_body("Request"))
async def check(request: Request, backend: Shared, _: Owner) -> Response:
    """Read a problem without solving it."""
    async with backend.intake.read(request, read_check) as report:
        return json_response(report)


def _new_id(owner: str, idempotency_key: str | None) -> str:
    """A repeated key leads to the same id, so the job's own record is all there is to keep."""
    if idempotency_key:
        return hashlib.sha256(f"{owner}:{idempotency_key}".encode()).hexdigest()[:32]
    return secrets.token_hex(16)
