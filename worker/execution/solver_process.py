"""The worker's solver process: forked once the libraries are warm, and kept from job to job.

Only a separate process can be stopped inside a long NumPy call, or die without taking the
worker with it.
"""

import gc
import logging
import mmap
import os
import signal
from dataclasses import dataclass
from multiprocessing.connection import Connection, Pipe
from typing import NoReturn

from worker.execution.solving import Kept, Update, report_start, solve_job
from worker.execution.stopped import Stop
from worker.processes.spawning import (
    describe_exit,
    die_with_parent,
    keep_freed_memory,
    limit_memory,
)
from worker.store.lease import Assignment, JobEnd

log = logging.getLogger(__name__)


class SolverDied(Exception):
    """The message says how."""


@dataclass(frozen=True)
class _Channel:
    pipe: Connection
    cancel_flag: mmap.mmap

    def send(self, update: Update) -> None:
        self.pipe.send(update)

    def share(self, finished: bytes) -> tuple[int, list[bytes]]:
        self.send(Update([], shared=finished))
        reply: tuple[int, list[bytes]] = self.pipe.recv()
        return reply

    def is_cancelled(self) -> bool:
        return bool(self.cancel_flag[0])


class SolverProcess:
    _pipe: Connection

    def __init__(self, memory_limit_mb: int) -> None:
        self._memory_limit_mb = memory_limit_mb
        self._cancel_flag = mmap.mmap(-1, 1)
        self._pid = 0

    def ensure_running(self) -> None:
        # An idle solver sends nothing, so a readable pipe means that it has died.
        if self._pid and self._pipe.poll():
            self.kill()
        if self._pid:
            return
        parent, (self._pipe, their_end) = os.getpid(), Pipe()
        gc.freeze()
        self._pid = os.fork()
        if self._pid == 0:
            self._serve(parent, their_end)
        their_end.close()

    def begin(self, assignment: Assignment, stop: Stop | None) -> None:
        """After a `stop`, it only reports the job's start."""
        self.ensure_running()
        self._cancel_flag[0] = 0
        self.send((assignment, stop))

    def send(self, message: object) -> None:
        try:
            self._pipe.send(message)
        except OSError:
            raise SolverDied(self.kill()) from None

    def receive(self, seconds: float) -> Update | None:
        try:
            update: Update | None = self._pipe.recv() if self._pipe.poll(seconds) else None
        except (EOFError, OSError):
            raise SolverDied(self.kill()) from None
        return update

    def cancel(self) -> None:
        """Ask it to stop after its current iteration."""
        self._cancel_flag[0] = 1

    def kill(self) -> str:
        """Returns how the process ended."""
        if not self._pid:
            return "nothing"
        os.kill(self._pid, signal.SIGKILL)
        _, status = os.waitpid(self._pid, 0)
        self._pipe.close()
        self._pid = 0
        return describe_exit(os.waitstatus_to_exitcode(status))

    def _serve(self, parent: int, pipe: Connection) -> NoReturn:
        try:
            self._pipe.close()
            die_with_parent(parent)
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            signal.signal(signal.SIGTERM, signal.SIG_IGN)
            keep_freed_memory()
            limit_memory(self._memory_limit_mb)
            kept = Kept()
            while True:
                if reason := self._solve(pipe, kept):
                    pipe.send(Update([], job_end=JobEnd.failure(reason)))
                kept.kkt_patterns.keep_few()
        finally:
            os._exit(1)

    def _solve(self, pipe: Connection, kept: Kept) -> str | None:
        """The next job. Returns why it failed, if it did."""
        (assignment, stop), channel = pipe.recv(), _Channel(pipe, self._cancel_flag)
        try:
            if stop:
                report_start(assignment, stop, channel)
            else:
                solve_job(assignment, channel, kept)
        except MemoryError:
            return (
                f"The job needs more than its {self._memory_limit_mb} MB of memory. Make it "
                "smaller or sparser, or ask the operator to raise TRUSTSOLVE_MEMORY_LIMIT_MB."
            )
        except Exception as error:
            log.exception("the solver failed", extra=assignment.origin.for_log)
            return f"The solver failed with {type(error).__name__}. This is a fault of trustsolve."
        return None
