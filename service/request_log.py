"""One log line for each request, and the id that ties it to its caller's logs and to its job's."""

import logging
import re
import secrets
import time

from starlette.datastructures import Headers
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from trustsolve.errors import printable

log = logging.getLogger(__name__)

HEADER = "X-Request-ID"
_FIT_TO_REPEAT = re.compile(r"[A-Za-z0-9_.,:;/+=@|-]{1,200}")
_LONGEST_PATH = 200


def note(request: Request, **fields: str) -> None:
    """Adds these to the request's line."""
    request.state.log_fields.update(fields)


def request_id(request: Request) -> str:
    return str(request.state.log_fields["request_id"])


def logging_requests(app: ASGIApp) -> ASGIApp:
    """It goes around the whole application, so that it also sees a 500."""

    async def logged(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await app(scope, receive, send)
        given, began = Headers(scope=scope).get(HEADER, ""), time.monotonic()
        own_id = given if _FIT_TO_REPEAT.fullmatch(given) else secrets.token_hex(16)
        path = printable(scope["path"][:_LONGEST_PATH])
        fields = {"method": scope["method"], "path": path, "status": None, "request_id": own_id}
        scope["state"]["log_fields"] = fields

        async def send_with_id(message: Message) -> None:
            if message["type"] == "http.response.start":
                fields["status"] = message["status"]
                header = HEADER.lower().encode(), own_id.encode()
                message["headers"] = [*message.get("headers", ()), header]
            await send(message)

        try:
            await app(scope, receive, send_with_id)
        finally:
            log.info("request", extra=fields | {"seconds": round(time.monotonic() - began, 4)})

    return logged
