"""`trustsolve serve` and `trustsolve worker`: a supervisor with its children."""

import logging
import os
import socket
from collections.abc import Callable
from contextlib import ExitStack
from typing import NoReturn, TypeVar

import typer
from pydantic import ValidationError

from service.addresses import is_loopback
from service.settings import Settings
from trustsolve.modelling.request.validation import as_mistake
from worker.processes.embedded import EmbeddedServer
from worker.processes.logs import configure_logging
from worker.processes.spawning import python_module, thread_limits
from worker.processes.supervisor import Child, Supervisor, worker_children
from worker.settings import ENVIRONMENT_PREFIX, WorkerSettings
from worker.store.connection import StartupError, check_server

log = logging.getLogger(__name__)

_REDIS_URL = f"{ENVIRONMENT_PREFIX}REDIS_URL"
_BACKLOG = 2048
AnySettings = TypeVar("AnySettings", bound=WorkerSettings)


def serve(**flags: object) -> None:
    _with_settings(_serve, Settings, flags)


def work(**flags: object) -> None:
    _with_settings(_work, WorkerSettings, flags)


def _with_settings(
    start: Callable[[AnySettings], None], kind: type[AnySettings], flags: dict[str, object]
) -> None:
    # Flags go into the environment, which is where the child processes find their settings.
    for name, value in flags.items():
        if value is not None:
            os.environ[ENVIRONMENT_PREFIX + name.upper()] = str(value)
    try:
        start(kind())
    except ValidationError as error:
        mistake = as_mistake(error.errors()[0])
        flag = f"--{mistake.field.replace('_', '-')} or " if mistake.field in flags else ""
        _fail(f"{flag}{ENVIRONMENT_PREFIX}{mistake.field.upper()}: {mistake.message}")
    except StartupError as error:
        _fail(str(error))


def _fail(message: str) -> NoReturn:
    typer.echo(f"trustsolve: {message}", err=True)
    raise typer.Exit(1)


def _serve(settings: Settings) -> None:
    configure_logging("supervisor", settings)
    supervisor = Supervisor(settings.drain_seconds)
    with ExitStack() as held:
        # The supervisor holds the port, so connections wait while a dead API is replaced.
        listener = held.enter_context(_listen(settings))
        if settings.redis_url:
            check_server(settings.url)
            url, maintain = settings.url, lambda: None
        else:
            embedded = held.enter_context(
                EmbeddedServer(settings.data_dir, settings.embedded_memory_mb)
            )
            url, maintain = embedded.url, embedded.maintain
        api = Child(
            "api",
            [*python_module("service"), str(listener.fileno())],
            {_REDIS_URL: url, **thread_limits(1)},
            [listener.fileno()],
        )
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        address = f"http://{host}:{listener.getsockname()[1]}"
        log.info("serving on %s with %d workers; try %s/docs", address, settings.workers, address)
        supervisor.run(worker_children(settings, {_REDIS_URL: url}), [api], maintain)


def _work(settings: WorkerSettings) -> None:
    if settings.redis_url is None:
        raise StartupError(f"workers need the address of Redis: give --redis-url or {_REDIS_URL}")
    if settings.workers == 0:
        raise StartupError("there must be at least one worker")
    configure_logging("supervisor", settings)
    check_server(settings.url)
    log.info("starting %d workers", settings.workers)
    workers = worker_children(settings, {_REDIS_URL: settings.url})
    Supervisor(settings.drain_seconds).run(workers, [], lambda: None)


def _listen(settings: Settings) -> socket.socket:
    if not (is_loopback(settings.host) or settings.has_keys or settings.allow_anonymous):
        raise StartupError(
            f"on {settings.host} anyone on the network could use the service: set "
            f"{ENVIRONMENT_PREFIX}API_KEYS, or {ENVIRONMENT_PREFIX}ALLOW_ANONYMOUS=true"
        )
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        return socket.create_server((settings.host, settings.port), family=family, backlog=_BACKLOG)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise StartupError(
            f"cannot listen on {settings.host}, port {settings.port}: {cause}"
        ) from None
