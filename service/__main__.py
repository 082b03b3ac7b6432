"""The API process, as the supervisor starts it: it serves on a socket that it inherits."""

import gc
import socket
import sys

import uvicorn

from service.app import create_app
from service.backend import Backend
from service.request_log import logging_requests
from service.settings import Settings
from worker.processes.logs import configure_logging

_SHUTDOWN_SECONDS = 5
_KEEP_ALIVE_SECONDS = 75  # longer than clients and proxies keep an idle connection


class _Server(uvicorn.Server):
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        config = uvicorn.Config(
            logging_requests(create_app(backend)),
            log_config=None,
            access_log=False,
            timeout_keep_alive=_KEEP_ALIVE_SECONDS,
            timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
        )
        super().__init__(config)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._backend.notifications.close()
        await super().shutdown(sockets)


def main() -> None:
    settings = Settings()
    configure_logging("api", settings)
    server = _Server(Backend(settings))
    gc.freeze()
    server.run([socket.socket(fileno=int(sys.argv[1]))])


if __name__ == "__main__":
    main()
