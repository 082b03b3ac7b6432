"""A helper process that reads large requests, so that they hold up nobody else.

Parsing holds Python's global lock and can take gigabytes; here it can be limited, and killed.
"""

import gc
import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import TypeVar

from service.errors import try_later
from service.reading import Rules
from service.settings import Settings
from trustsolve.errors import InvalidProblem, LimitExceeded, Mistake
from worker.processes import die_with_parent, limit_memory, python_module

Reading = TypeVar("Reading")


class Reader:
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
            command = [*python_module(__name__), *map(str, arguments)]
            self._process = subprocess.Popen(command, pass_fds=[their_end.fileno()])

    def stop(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()

    def read(
        self, reading: Callable[[bytes, Rules], Reading], body: bytes, rules: Rules
    ) -> Reading:
        seconds = self._settings.max_read_seconds
        try:
            self._pipe.send((reading, rules))
            self._pipe.send_bytes(body)
            answer = self._pipe.recv() if self._pipe.poll(seconds) else None
        except (EOFError, OSError):
            self.stop()
            raise try_later(503, "The process that was reading the request died.") from None
        if answer is None:
            self.stop()
            raise _too_much(f"{seconds:g} s")
        if isinstance(answer, InvalidProblem):
            raise answer
        result: Reading = answer
        return result


def _too_much(limit: str) -> LimitExceeded:
    advice = "write repeated terms as sum(... for i in range(n))"
    return LimitExceeded(
        Mistake("", f"reading the request takes more than the limit of {limit}; {advice}")
    )


def _serve(pipe: Connection, memory_limit_mb: int) -> None:
    limit_memory(memory_limit_mb)
    gc.freeze()
    gc.disable()  # it would walk a tree of a million nodes again and again while that grows
    while True:
        reading, rules = pipe.recv()
        try:
            answer = reading(pipe.recv_bytes(), rules)
        except InvalidProblem as error:
            answer = error.with_traceback(None)
        except MemoryError:
            answer = _too_much(f"{memory_limit_mb} MB")
        pipe.send(answer)
        del answer
        gc.collect()


if __name__ == "__main__":
    descriptor, parent, megabytes = map(int, sys.argv[1:])
    die_with_parent(parent)
    with suppress(EOFError):
        _serve(Connection(descriptor), megabytes)
