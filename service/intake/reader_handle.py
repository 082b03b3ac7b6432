"""A helper process that reads large requests, so that they hold up nobody else.

Parsing holds Python's global lock and can take gigabytes; here it can be limited, and killed.
"""

import os
import subprocess
from collections.abc import Callable
from multiprocessing.connection import Pipe
from typing import TypeVar

from service.errors import try_later
from service.intake.admission import AdmissionRules
from service.intake.reader_process import too_much
from service.settings import Settings
from trustsolve.errors import InvalidRequest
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

    def read(
        self, admit: Callable[[bytes, AdmissionRules], Admitted], body: bytes, rules: AdmissionRules
    ) -> Admitted:
        seconds = self._settings.max_read_seconds
        try:
            self._pipe.send((admit, rules))
            self._pipe.send_bytes(body)
            answer = self._pipe.recv() if self._pipe.poll(seconds) else None
        except (EOFError, OSError):
            self.stop()
            raise try_later(503, "The process that was reading the request died.") from None
        if answer is None:
            self.stop()
            raise too_much(f"{seconds:g} s")
        if isinstance(answer, InvalidRequest):
            raise answer
        result: Admitted = answer
        return result
