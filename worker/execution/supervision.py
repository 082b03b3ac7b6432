"""One run of one job: passes the solver's log to Redis, and holds the solver to its limits."""

import time
from collections.abc import Callable
from contextlib import suppress

from redis import RedisError

from trustsolve.result import Outcome, Result
from worker.execution.solver_process import SolverProcess
from worker.execution.solving import interrupted_job_end
from worker.store.lease import Assignment, JobEnd, Lease

_REPORT_SECONDS = 0.25
_GRACE_SECONDS = 1.0  # for the solver to stop by itself, at the end of an iteration


def supervise_job(
    solver: SolverProcess, lease: Lease, assignment: Assignment, may_go_on: Callable[[], bool]
) -> JobEnd | None:
    """The job's answer, or None if the run was abandoned. Raises ChildDied.

    The run goes on while Redis is away; its rows wait in the lease.
    """
    began = time.monotonic()
    deadline = began + assignment.time_limit + _GRACE_SECONDS
    outcome: Outcome = "time_limit"
    snapshot: Result | None = None
    patience = 0.0
    solver.begin(assignment)
    while True:
        left = deadline + patience - time.monotonic()
        update = solver.receive(max(0.0, min(left, _REPORT_SECONDS)))
        if update:
            lease.unsent_rows += update.rows
            snapshot, patience = update.snapshot or snapshot, max(patience, update.patience)
            if update.job_end:
                return update.job_end
            if update.shared is not None:
                solver.send(_share(lease, update.shared))
        if time.monotonic() >= deadline + patience:
            break
        instruction = "continue"
        with suppress(RedisError):
            instruction = lease.report()
        if instruction == "drop" or not may_go_on():
            solver.kill()
            return None
        if instruction == "cancel" and outcome != "cancelled":
            solver.cancel()
            outcome, deadline = "cancelled", min(deadline, time.monotonic() + _GRACE_SECONDS)
    solver.kill()
    return interrupted_job_end(assignment, snapshot, outcome, time.monotonic() - began)


def _share(lease: Lease, finished: bytes) -> tuple[int, list[bytes]]:
    """While Redis is away, helpers stop, and the lease's holder goes on alone."""
    try:
        return lease.share(finished)
    except RedisError:
        return -1, []
