"""Every error as application/problem+json (RFC 9457)."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.exceptions import RequestValidationError
from redis import RedisError
from starlette.exceptions import HTTPException as StarletteException
from starlette.requests import ClientDisconnect

from service.request_log import note
from service.schemas import ErrorBody, FieldError
from trustsolve.errors import InvalidRequest, Mistake
from trustsolve.modelling.request.body import NotJSON
from trustsolve.modelling.request.validation import as_mistake
from worker.store.faults import explain
from worker.store.jobs import NeverFits, Refused
from worker.store.records import UnknownFormat

MEDIA_TYPE = "application/problem+json"

_MEANINGS = {
    400: "The body is not JSON.",
    401: "No valid API key.",
    403: "A web page of another origin sent the request.",
    404: "The job is unknown, has expired, or belongs to another key.",
    408: "The body stopped arriving.",
    413: "The body is too large, or its jobs and their results could never be stored.",
    422: "Something in the request is wrong; `errors` says what and where.",
    429: "The queue is full, or the key is over its rate or its share. See `Retry-After`.",
    503: "Redis is away or full. See `Retry-After`.",
}
_NEVER_FITS = (
    "These jobs and their results would take more than a key's share of the job store. Send fewer "
    "or smaller ones, or ask the operator to raise Redis's maxmemory."
)
_REFUSALS = {
    "memory": (503, "The job store is full. Delete jobs that are no longer needed, or try later."),
    "own_memory": (429, "This key's jobs fill its share of the job store. Delete some."),
    "queue": (429, "The queue is full. Try again later."),
    "rate": (429, "This key has submitted its jobs for the minute. Try again later."),
}


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The `responses` of a route that can end in these errors."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/ErrorBody"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


def try_later(status: int, detail: str, seconds: int = 1) -> HTTPException:
    return HTTPException(status, detail, {"Retry-After": str(max(1, seconds))})


def no_such_job() -> HTTPException:
    return HTTPException(404, "There is no such job. It may have expired or been deleted.")


def handle_errors(app: FastAPI) -> None:
    kinds = (InvalidRequest, RequestValidationError, StarletteException, Refused, RedisError)
    for kind in (*kinds, NeverFits, UnknownFormat, ClientDisconnect, Exception):
        app.add_exception_handler(kind, _respond)


async def _respond(request: Request, error: Exception) -> Response:
    match error:
        case NotJSON():
            return _problem(400, str(error))
        case InvalidRequest():
            return _problem(422, str(error), title="Invalid problem", mistakes=error.errors)
        case RequestValidationError():
            mistakes = [as_mistake({**found, "loc": found["loc"][1:]}) for found in error.errors()]  # type: ignore[typeddict-item]
            return _problem(
                422, "; ".join(map(str, mistakes)), title="Invalid parameter", mistakes=mistakes
            )
        case StarletteException(status_code=405) if route := request.scope.get("route"):
            # Starlette lists the methods of only the first route with this path.
            methods = request.app.openapi()["paths"].get(route.path, ["get"])
            return _problem(405, error.detail, headers={"Allow": ", ".join(methods).upper()})
        case StarletteException():
            return _problem(error.status_code, error.detail, headers=error.headers)
        case Refused():
            note(request, limit=error.limit)
            return await _respond(request, try_later(*_REFUSALS[error.limit], error.retry_after))
        case NeverFits():
            return _problem(413, _NEVER_FITS)
        case RedisError():
            return await _respond(request, try_later(503, explain(error)))
        case UnknownFormat():
            return await _respond(request, try_later(503, str(error), 30))
        case ClientDisconnect():
            return _problem(400, "The caller left before its request was read.")
        case _:
            return _problem(500, "trustsolve failed; the server's log has the details.")


def _problem(
    status: int,
    detail: str,
    *,
    title: str | None = None,
    mistakes: Sequence[Mistake] = (),
    headers: Mapping[str, str] | None = None,
) -> Response:
    body = ErrorBody(
        title=title or HTTPStatus(status).phrase,
        status=status,
        detail=detail,
        errors=[FieldError(field=m.field, column=m.column, message=m.message) for m in mistakes],
    )
    return Response(body.model_dump_json(), status, headers, MEDIA_TYPE)
