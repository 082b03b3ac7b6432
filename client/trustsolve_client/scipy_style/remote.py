"""A service as the engine for traced programs."""

from dataclasses import asdict
from typing import Any

import numpy as np

from ..errors import NoResult
from ..tracing.formulas import VARIABLES
from ..tracing.numbers import Vector
from .program import Progress, Watch


class Service:
    def __init__(self, client: Any) -> None:
        self._client = client

    def solve(self, request: dict[str, Any], watch: Watch | None) -> dict[str, Any]:
        client = self._client
        if watch is None:
            return asdict(client.solve(request))
        options = request.get("options", {}) | {"log_points": True}
        job_id = client.submit(request | {"options": options}).id
        for row in client.follow(job_id):
            is_step = row.iteration and row.accepted
            if is_step and not watch(
                Progress(np.array(row.point, float), row.objective, row.iteration)
            ):
                client.cancel(job_id)
                break
        if (job := client.wait(job_id)).result is None:
            raise NoResult(job)
        return asdict(job.result)

    def differentiate(self, request: dict[str, Any], x: Vector) -> dict[str, Any]:
        return self._client._derivatives(request | {"variables": {VARIABLES: x.tolist()}})
