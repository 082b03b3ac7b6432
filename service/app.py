"""The FastAPI application. Run as a module, it prints its OpenAPI document."""

import asyncio
import json
import logging
import sys
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from functools import partial
from typing import Any

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

import trustsolve
from service.backend import Backend
from service.callbacks import deliver_callbacks
from service.errors import handle_errors
from service.routes import about, batches, events, jobs, openapi, page, page_calls, solve
from service.routes.access import Authenticator

log = logging.getLogger(__name__)


def create_app(backend: Backend | None) -> FastAPI:
    """Without a backend, the app can only describe itself."""

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[dict[str, Any]]:
        assert backend is not None
        backend.intake.start()
        authenticator = Authenticator(backend)
        chores: list[Callable[[], Awaitable[None]]] = [
            backend.notifications.listen,
            backend.keep_sweeping,
        ]
        if backend.settings.callback_hosts:
            chores.append(partial(deliver_callbacks, backend))
        tasks = [asyncio.create_task(_keep_running(chore)) for chore in chores]
        yield {"backend": backend, "authenticator": authenticator}
        for task in tasks:
            task.cancel()
        backend.intake.stop()

    app = FastAPIOffline(
        title="trustsolve",
        version=trustsolve.__version__,
        summary="Nonlinear optimization: formulas in, a checked optimum and its iteration log out.",
        license_info={"name": "BSD-3-Clause", "identifier": "BSD-3-Clause"},
        lifespan=lifespan,
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
    )
    for routes in (solve, jobs, events, batches, about, page, page_calls):
        app.include_router(routes.router)
    app.add_middleware(events.ignoring_hang_ups)
    handle_errors(app)
    openapi.complete(app)
    return app


async def _keep_running(chore: Callable[[], Awaitable[None]]) -> None:
    """Nobody waits for a background task, so its failure would otherwise be silent and final."""
    while True:
        try:
            return await chore()
        except Exception:
            log.exception("a background task failed, and starts again")
            await asyncio.sleep(1)


def openapi_text() -> str:
    return json.dumps(create_app(None).openapi(), indent=2, ensure_ascii=False) + "\n"


if __name__ == "__main__":
    sys.stdout.write(openapi_text())
