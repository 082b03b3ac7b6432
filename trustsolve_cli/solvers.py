"""Solving for the terminal, here or on a server. Ctrl-C ends a run with its best point."""

from dataclasses import asdict
from typing import Any

from trustsolve.client_copy import Client, NoResult
from trustsolve.local import Sweep, begin_locally
from trustsolve.modelling.limits import Limits
from trustsolve.modelling.request.schema import read_request
from trustsolve.preparation import prepare
from trustsolve.result import Iteration, Result
from trustsolve.solver.methods.registry import methods_for
from trustsolve_cli.exits import mistakes_reported
from trustsolve_cli.interrupts import Show, run_until_interrupted


class LocalSolver:
    def __init__(self) -> None:
        self._sweep = Sweep()

    def methods(self, request: dict[str, Any]) -> list[str]:
        return [m.name for m in methods_for(prepare(read_request(request), Limits()).problem)]

    def solve(self, request: dict[str, Any], show: Show) -> Result:
        return run_until_interrupted(begin_locally(request), show)

    def solve_beside(self, neighbour: Result | None, request: dict[str, Any]) -> Result:
        return run_until_interrupted(self._sweep.begin(request, neighbour), lambda _: None)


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

    def solve_beside(self, neighbour: Result | None, request: dict[str, Any]) -> Result:
        """The server keeps the model, and each job has its own start."""
        return self.solve(request, lambda _: None)


Solver = LocalSolver | RemoteSolver


def solver_for(url: str | None, api_key: str | None) -> Solver:
    with mistakes_reported():
        return RemoteSolver(url, api_key) if url else LocalSolver()
