"""Parameters and answers that several routes share."""

from collections.abc import Mapping
from typing import Annotated

from fastapi import Path, Query, Response

JobId = Annotated[str, Path(alias="id", description="From the answer to `POST /solve`.")]
Wait = Annotated[
    float, Query(ge=0, le=60, description="Seconds to wait for the end before answering.")
]


def json_response(
    body: bytes, status: int = 200, headers: Mapping[str, str] | None = None
) -> Response:
    return Response(body, status, headers, "application/json")
