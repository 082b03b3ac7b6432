"""Parameters and answers that several routes share."""

from collections.abc import Mapping
from typing import Annotated

from fastapi import Header, Path, Query, Response

CANCEL_WAIT_SECONDS = 5

IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        max_length=255,
        description="A repeat with the same key makes nothing new.",
    ),
]
Cursor = Annotated[
    str | None, Query(pattern=r"^[0-9]{1,18}$", description="The `next` of the page before.")
]
JobId = Annotated[str, Path(alias="id", description="From the answer to `POST /solve`.")]
Wait = Annotated[
    float, Query(ge=0, le=60, description="Seconds to wait for the end before answering.")
]


def json_response(
    body: bytes, status: int = 200, headers: Mapping[str, str] | None = None
) -> Response:
    return Response(body, status, headers, "application/json")
