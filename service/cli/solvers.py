"""Solving for the terminal, here or on a server. Ctrl-C ends a run with its best point."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

from service.cli.exits import mistakes_reported
from trustsolve.compiler.compile import compile_problem
from trustsolve.language.limits import Limits
from trustsolve.language.request import read_request
from trustsolve.local import begin_locally
from trustsolve.methods.registry import methods_for
from trustsolve.result import Iteration, Result
from trustsolve_client import Client, NoResult

Show = Callable[[Iteration], None]


class LocalSolver:
    def methods(self, request: dict[str, Any]) -> list[str]:
        return [m.name for m in methods_for(compile_problem(read_request(request), Limits()))]

    def solve(self, request: dict[str, Any], show: Show) -> Result:
        run = begin_locally(request)
        with _first_interrupt_noted() as interrupted:
            for row in run:
                if row:
                    show(row)
                if interrupted.is_set():
                    break
        return run.result()


class RemoteSolver:
    def __init__(self, url: str, api_key: str | None) -> None:
        self._client = Client(url, api_key, patience=5)

    def methods(self, request: dict[str, Any]) -> list[str]:
        return list(self._client.check(request)["methods"])

    def solve(self, request: dict[str, Any], show: Show) -> Result:
        job_id = self._client.submit(request).id
        try:
            for row in self._client.follow(job_id):
                show(Iteration(**asdict(row)))
        except KeyboardInterrupt:
            self._client.cancel(job_id)
        job = self._client.wait(job_id)
        if job.result is None:
            raise NoResult(job)
        return Result(**asdict(job.result))


Solver = LocalSolver | RemoteSolver


def solver_for(url: str | None, api_key: str | None) -> Solver:
    with mistakes_reported():
        return RemoteSolver(url, api_key) if url else LocalSolver()


@contextmanager
def _first_interrupt_noted() -> Iterator[threading.Event]:
    """A second Ctrl-C interrupts as usual."""
    interrupted = threading.Event()

    def note(*_: object) -> None:
        interrupted.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    before = signal.signal(signal.SIGINT, note)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, before)
