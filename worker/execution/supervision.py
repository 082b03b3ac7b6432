"""One run of one job: passes the solver's log to Redis, and holds the solver to its limits."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import replace

from redis import RedisError

from trustsolve.result import Outcome
from worker.execution.solver_process import SolverDied, SolverProcess
from worker.execution.solving import job_end_of
from worker.execution.stopped import Snapshot, Stop, result_at
from worker.store.lease import Assignment, Instruction, JobEnd, Lease, TooLarge

_REPORT_SECONDS = 0.25
_GRACE_SECONDS = 1.0  # for the solver to stop by itself, at the end of an iteration
_SECONDS_FOR_THE_START = 600


class _Reporter:
    """Reports from a thread, so that the solver is heard however slow Redis is."""

    def __init__(self, lease: Lease, may_go_on: Callable[[], bool]) -> None:
        self.rows: list[bytes] = []
        self._lease, self._may_go_on = lease, may_go_on
        self._thread = ThreadPoolExecutor(1)
        self._under_way: Future[Instruction] | None = None

    def poll(self) -> Instruction:
        """What the last report brought, if it is back. The next one then sets out."""
        if self._under_way and not self._under_way.done():
            return "continue"
        instruction: Instruction = self._under_way.result() if self._under_way else "continue"
        if instruction != "drop":
            self._hand_over_rows()
            self._under_way = self._thread.submit(self._report)
        return instruction

    def close(self) -> None:
        """Afterwards the lease has all rows, and the worker has one thread and may fork."""
        self._thread.shutdown()
        self._hand_over_rows()

    def _hand_over_rows(self) -> None:
        self._lease.unsent_rows += self.rows
        self.rows = []

    def _report(self) -> Instruction:
        instruction: Instruction = "continue"
        with suppress(RedisError):
            instruction = self._lease.report()
        return instruction if self._may_go_on() else "drop"


def supervise_job(
    solver: SolverProcess, lease: Lease, assignment: Assignment, may_go_on: Callable[[], bool]
) -> JobEnd | None:
    """The job's answer, or None if the run was abandoned. Raises SolverDied.

    The run goes on while Redis is away; its rows wait in the lease.
    """
    ending = _supervised(solver, lease, assignment, may_go_on, None)
    if isinstance(ending, Stop) and ending.snapshot:
        return job_end_of(result_at(ending.snapshot, ending.outcome))
    if isinstance(ending, Stop):  # reading the request may take long, so it is a solver's work too
        unhurried = replace(assignment, time_limit=_SECONDS_FOR_THE_START)
        ending = _supervised(solver, lease, unhurried, may_go_on, ending)
    if isinstance(ending, Stop):
        raise SolverDied("no answer")
    return ending


def _supervised(
    solver: SolverProcess,
    lease: Lease,
    assignment: Assignment,
    may_go_on: Callable[[], bool],
    earlier: Stop | None,
) -> JobEnd | Stop | None:
    with closing(_Reporter(lease, may_go_on)) as reporter:
        try:
            return _follow(solver, lease, assignment, reporter, earlier)
        except TooLarge as refusal:
            solver.kill()
            return JobEnd.failure(str(refusal))


def _follow(
    solver: SolverProcess,
    lease: Lease,
    assignment: Assignment,
    reporter: _Reporter,
    earlier: Stop | None,
) -> JobEnd | Stop | None:
    began = time.monotonic()
    deadline = began + assignment.time_limit + _GRACE_SECONDS
    outcome: Outcome = "time_limit"
    snapshot: Snapshot | None = None
    patience = 0.0
    solver.begin(assignment, earlier)
    while True:
        left = deadline + patience - time.monotonic()
        if update := solver.receive(max(0.0, min(left, _REPORT_SECONDS))):
            reporter.rows += update.rows
            snapshot, patience = update.snapshot or snapshot, max(patience, update.patience)
            if update.job_end:
                return update.job_end
            if update.shared is not None:
                solver.send(_share(lease, update.shared))
                if outcome != "cancelled":  # the wait for Redis was not the solver's fault
                    deadline = max(deadline, time.monotonic() + _GRACE_SECONDS)
        elif left <= 0:
            break
        instruction = reporter.poll()
        if instruction == "drop":
            solver.kill()
            return None
        if instruction == "cancel" and outcome != "cancelled" and not earlier:
            solver.cancel()
            outcome, deadline = "cancelled", min(deadline, time.monotonic() + _GRACE_SECONDS)
    solver.kill()
    return Stop(outcome, time.monotonic() - began, snapshot)


def _share(lease: Lease, finished: bytes) -> tuple[int, list[bytes]]:
    """While Redis is away, helpers stop, and the lease's holder goes on alone."""
    try:
        return lease.share(finished)
    except RedisError:
        return -1, []
