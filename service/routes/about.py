"""The routes that tell about the service itself. They need no key."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from service.backend import BackendDependency
from service.errors import documented, try_later
from service.routes.metrics import exposition
from service.schemas import Health, MethodInfo, MethodList, Readiness
from trustsolve.problem.problem import ProblemClass
from trustsolve.solver.methods.registry import METHODS

router = APIRouter(tags=["service"])


class _MetricsResponse(Response):
    media_type = CONTENT_TYPE_PLAIN_0_0_4


@router.get("/methods")
async def list_methods() -> MethodList:
    """Every method, with the problems that it takes and its options."""
    return MethodList(
        methods=[
            MethodInfo(
                name=method.name,
                summary=method.summary,
                citation=method.citation,
                takes=[kind.label for kind in ProblemClass],
                own_class=method.own_class.label,
                derivatives="second" if method.second_order else "first",
                options=method.options.model_json_schema()["properties"],
            )
            for method in METHODS.values()
        ]
    )


@router.get("/healthz")
async def health() -> Health:
    """Whether the API process answers."""
    return Health()


@router.get("/readyz", responses=documented(422, 503))
async def readiness(
    backend: BackendDependency,
    workers: Annotated[int, Query(ge=0, le=1, description="How many must be running.")] = 1,
) -> Readiness:
    """Whether Redis and a worker answer. With `workers=0`, whether jobs can be queued."""
    running = (await backend.ask(backend.upkeep.statistics)).workers
    if running < workers:
        raise try_later(503, "No worker is running.")
    return Readiness(workers=running)


@router.get("/metrics", response_class=_MetricsResponse, responses=documented(503))
async def metrics(backend: BackendDependency) -> Response:
    """Prometheus metrics of all API nodes and workers on this Redis."""
    owners = [caller.owner for caller in backend.callers]
    return _MetricsResponse(exposition(await backend.ask(backend.upkeep.statistics, owners)))
