"""Keeps child processes running, and stops them in order."""

import logging
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from worker.processes.spawning import ABANDON, describe_exit, python_module, spawn, thread_limits
from worker.settings import WorkerSettings

log = logging.getLogger(__name__)

_TICK = 0.05
_LEAST_SECONDS_BETWEEN_STARTS = 1.0
_GRACE_SECONDS = 8.0


@dataclass
class Child:
    name: str
    command: Sequence[str]
    environment: Mapping[str, str] = field(default_factory=dict)
    inherited: Sequence[int] = ()
    orphan_signal: int = signal.SIGKILL
    """What it is sent if the supervisor is killed."""
    process: subprocess.Popen[bytes] | None = None
    _started: float = 0.0

    @property
    def is_alive(self) -> bool:
        return self.process is not None and self.process.poll() is None

    def keep_running(self) -> None:
        if self.is_alive or (
            self.process and time.monotonic() < self._started + _LEAST_SECONDS_BETWEEN_STARTS
        ):
            return
        if self.process:
            log.warning(
                "%s ended with %s; restarting it", self.name, describe_exit(self.process.wait())
            )
        self.process = spawn(self.command, self.environment, self.inherited, self.orphan_signal)
        self._started = time.monotonic()

    def send(self, signal_number: int) -> None:
        if self.process:
            self.process.send_signal(signal_number)

    def stop(self, seconds: float = _GRACE_SECONDS) -> None:
        """Ask it to end, and kill it if it has not after so many seconds."""
        if self.process is None:
            return
        self.process.terminate()
        try:
            self.process.wait(seconds)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()


def worker_children(settings: WorkerSettings, environment: Mapping[str, str]) -> list[Child]:
    environment = {**environment, **thread_limits(settings.blas_threads)}
    return [
        Child(f"worker {number + 1}", python_module("worker"), environment)
        for number in range(settings.workers)
    ]


class Supervisor:
    """SIGTERM lets running jobs finish. SIGINT, or a second signal, puts them back in the queue."""

    def __init__(self, drain_seconds: float) -> None:
        self._drain_seconds = drain_seconds
        self._signals: list[int] = []
        self._unclaimed: int | None = None
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, lambda received, _: self._signals.append(received))

    def run(
        self, workers: Sequence[Child], others: Sequence[Child], maintain: Callable[[], None]
    ) -> None:
        """Until a signal. The others stop after the workers; `maintain` is called all the while."""
        try:
            while not self._signals:
                maintain()
                for child in (*others, *workers):
                    child.keep_running()
                self._reap_orphan()
                time.sleep(_TICK)
            log.info("stopping")
            self._drain(workers, maintain)
        finally:
            for child in workers:
                child.stop(0)
            for child in others:
                child.stop()

    def _reap_orphan(self) -> None:
        """As PID 1 of a container, the supervisor inherits the solver of a worker that was killed.

        Its own children are reaped within a tick, so a zombie that is seen twice is an orphan.
        """
        if sys.platform != "linux":
            return
        with suppress(ChildProcessError):
            zombie = os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
            if zombie and zombie.si_pid == self._unclaimed:
                os.waitpid(zombie.si_pid, os.WNOHANG)
            self._unclaimed = zombie.si_pid if zombie else None

    def _drain(self, workers: Sequence[Child], maintain: Callable[[], None]) -> None:
        if self._signals == [signal.SIGTERM]:
            deadline = time.monotonic() + self._drain_seconds
            self._signal_and_wait(
                workers,
                signal.SIGTERM,
                maintain,
                lambda: len(self._signals) > 1 or time.monotonic() > deadline,
            )
        last_call = time.monotonic() + _GRACE_SECONDS / 2
        self._signal_and_wait(workers, ABANDON, maintain, lambda: time.monotonic() > last_call)

    @staticmethod
    def _signal_and_wait(
        workers: Sequence[Child],
        number: int,
        maintain: Callable[[], None],
        is_over: Callable[[], bool],
    ) -> None:
        for child in workers:
            child.send(number)
        while any(child.is_alive for child in workers) and not is_over():
            maintain()
            time.sleep(_TICK)
