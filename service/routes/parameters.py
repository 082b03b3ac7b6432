"""Parameters and answers that several routes share."""

import hashlib
import secrets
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
JobId = Annotated[str, Path(alias="id", description="From the answer to `POST /solve`.")]
Wait = Annotated[
    float, Query(ge=0, le=60, description="Seconds to wait for the end before answering.")
]


def new_id(owner: str, idempotency_key: str | None) -> str:
    """A repeated key leads to the same id, so the job's own record is all there is to keep."""
    if idempotency_key:
        return hashlib.sha256(f"{owner}:{idempotency_key}".encode()).hexdigest()[:32]
    return secrets.token_hex(16)


def json_response(
    body: bytes, status: int = 200, headers: Mapping[str, str] | None = None
) -> Response:
    return Response(body, status, headers, "application/json")
