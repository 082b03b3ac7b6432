"""The routes that take a problem."""

from contextlib import suppress
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from redis import RedisError

from service.backend import BackendDependency
from service.callbacks import secret_of
from service.errors import documented
from service.intake.admission import (
    admit_job,
    check_request,
    curve_request,
    derivatives_request,
    landscape_request,
)
from service.request_log import note, request_id
from service.routes.access import Owner
from service.routes.openapi import request_body
from service.routes.parameters import IdempotencyKey, Wait, json_response
from service.schemas import CallbackSecret, Job, job_json
from trustsolve.report.derivatives import Derivatives
from trustsolve.report.description import Check
from trustsolve.report.pictures.curve import Curve
from trustsolve.report.pictures.landscape import Landscape, Window
from worker.store.owners import Origin
from worker.store.records import Record

router = APIRouter(tags=["problems"], responses=documented(400, 401, 403, 408, 413, 422, 429, 503))


@router.post(
    "/solve",
    status_code=202,
    response_model=Job,
    response_description="The job is accepted, and has not ended yet. `Location` is its address.",
    responses={200: {"model": Job, "description": "The job ended within `wait` seconds."}},
    openapi_extra=request_body("Request"),
)
async def solve(
    request: Request,
    backend: BackendDependency,
    owner: Owner,
    wait: Wait = 0,
    key: IdempotencyKey = None,
) -> Response:
    """Check a problem and queue it."""
    job_id = await backend.new_id(owner, key)
    with backend.notifications.watch(job_id) as watch:
        async with backend.read(request, owner, admit_job) as submission:
            accepted = await backend.submit(Origin(job_id, owner, request_id(request)), submission)
            name, method = submission.jobs[0].name, submission.jobs[0].method
            del submission  # it may be large, and the wait long
        note(request, job=job_id)
        record = (
            Record(job_id, "queued", accepted.created, name=name, method=method)
            if accepted
            else await backend.job(job_id, owner)
        )
        with suppress(RedisError):  # the job is stored, so the caller must learn its id
            record = await backend.await_end(record, owner, wait, watch)
    status = 200 if record.has_ended and wait else 202
    return json_response(job_json(record), status, {"Location": f"/jobs/{job_id}"})


@router.post("/check", response_model=Check, openapi_extra=request_body("Request"))
async def check(request: Request, backend: BackendDependency, owner: Owner) -> Response:
    """Read a problem without solving it."""
    async with backend.read(request, owner, check_request) as report:
        return json_response(report)


@router.post("/landscape", response_model=Landscape, openapi_extra=request_body("Request"))
async def landscape(
    request: Request, window: Annotated[Window, Query()], backend: BackendDependency, owner: Owner
) -> Response:
    """A problem of two variables on a grid, for a contour plot."""
    async with backend.read(
        request, owner, partial(landscape_request, window), is_slow=True
    ) as grid:
        return json_response(grid)


@router.post("/curve", response_model=Curve, openapi_extra=request_body("Request"))
async def curve(request: Request, backend: BackendDependency, owner: Owner) -> Response:
    """The data of a fit and its model's curve, with the variables at their starts."""
    async with backend.read(request, owner, curve_request, is_slow=True) as points:
        return json_response(points)


@router.post("/derivatives", response_model=Derivatives, openapi_extra=request_body("Request"))
async def derivatives(request: Request, backend: BackendDependency, owner: Owner) -> Response:
    """The exact derivatives of the formulas, with the variables at their starts."""
    async with backend.read(request, owner, derivatives_request, is_slow=True) as found:
        return json_response(found)


@router.get("/callback-secret")
async def callback_secret(backend: BackendDependency, owner: Owner) -> CallbackSecret:
    """The secret that signs the callbacks of this key's jobs."""
    return CallbackSecret(secret=await secret_of(backend, owner))
