"""The routes that only the web page calls. They may change with it."""

import hashlib
from collections.abc import Callable
from functools import partial

from fastapi import APIRouter, HTTPException, Request, Response

from service.backend import BackendDependency
from service.intake.admission import AdmissionRules
from service.page.answers import answer_csv, answer_view
from service.page.checks import check_draft
from service.page.drafts import draft_requests
from service.page.reopening import job_draft
from service.page.sweeps import sweep_batch
from service.routes.access import Owner
from service.routes.parameters import JobId, json_response
from worker.store.owners import ANONYMOUS

router = APIRouter(prefix="/page", include_in_schema=False)


@router.get("/account")
async def account(owner: Owner) -> dict[str, str | bool]:
    """The page keeps each owner's drafts under this id."""
    return {"id": hashlib.sha256(owner.encode()).hexdigest()[:16], "has_key": owner != ANONYMOUS}


def _add_draft_route(path: str, make: Callable[[bytes, AdmissionRules], bytes]) -> None:
    @router.post(path)
    async def read(request: Request, backend: BackendDependency, owner: Owner) -> Response:
        # A few bytes of a workbook can take much memory, which only a reader limits.
        async with backend.read(request, owner, make, is_slow=True) as made:
            return json_response(made)


_add_draft_route("/check", check_draft)
_add_draft_route("/requests", draft_requests)
_add_draft_route("/sweep", sweep_batch)


@router.get("/jobs/{id}/draft")
async def draft(
    job_id: JobId, request: Request, backend: BackendDependency, owner: Owner
) -> Response:
    fetch = partial(backend.problem, owner=owner)
    async with backend.intake.read(
        request, owner, partial(job_draft, job_id), fetch, is_slow=True
    ) as made:
        return json_response(made)


@router.get("/jobs/{id}/view")
async def view(
    job_id: JobId, request: Request, backend: BackendDependency, owner: Owner
) -> Response:
    return json_response(
        _of_a_result(await backend.from_result(request, owner, job_id, answer_view))
    )


@router.get("/jobs/{id}/csv")
async def csv(
    job_id: JobId, request: Request, backend: BackendDependency, owner: Owner
) -> Response:
    made = await backend.from_result(request, owner, job_id, answer_csv)
    return Response(_of_a_result(made), media_type="text/csv")


def _of_a_result(made: bytes | None) -> bytes:
    if made is None:
        raise HTTPException(404, "The job has no result.")
    return made
