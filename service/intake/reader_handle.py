"""A helper process that reads large requests, so that they hold up nobody else.

Parsing holds Python's global lock and can take gigabytes; here it can be limited, and killed.
"""

import asyncio
import os
import subprocess
from collections.abc import Callable
from multiprocessing.connection import Connection, Pipe
from typing import IO, Any, TypeVar

from service.errors import try_later
from service.intake.admission import AdmissionRules
from service.intake.reader_process import too_much
from service.settings import Settings
from worker.processes.spawning import python_module

Admitted = TypeVar("Admitted")


class ReaderHandle:
    """The API's end. `start` belongs in the main thread, whose life the process is tied to."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        if self._process and self._process.poll() is None:
            return
        self._pipe, their_end = Pipe()
        with their_end:
            arguments = (their_end.fileno(), os.getpid(), self._settings.memory_limit_mb)
            command = [*python_module("service.intake.reader_process"), *map(str, arguments)]
            self._process = subprocess.Popen(command, pass_fds=[their_end.fileno()])

    def stop(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()

    async def read(
        self,
        admit: Callable[[bytes, AdmissionRules], Admitted],
        body: IO[bytes],
        rules: AdmissionRules,
    ) -> Admitted:
        self.start()
        seconds = self._settings.max_read_seconds
        try:
            answer = await asyncio.to_thread(_exchange, self._pipe, (admit, rules), body, seconds)
        except (EOFError, OSError):
            self.stop()
            raise try_later(503, "The process that was reading the request died.") from None
        except asyncio.CancelledError:
            self.stop()
            raise
        if answer is None:
            self.stop()
            raise too_much(f"{seconds:g} s")
        if isinstance(answer, Exception):
            raise answer
        result: Admitted = answer
        return result


def _exchange(pipe: Connection, work: object, body: IO[bytes], seconds: float) -> Any:
    """None if no answer comes in time."""
    body.seek(0)
    pipe.send(work)
    pipe.send_bytes(body.read())
    return pipe.recv() if pipe.poll(seconds) else None
