"""What the solver child does with a job. It never talks to Redis, only to its worker."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from pydantic_core import to_json

from trustsolve.driver.report import result_without_iterate
from trustsolve.driver.run import Run
from trustsolve.result import Outcome, Result
from worker.lease import Answer, Order
from worker.packing import restore_task

_BATCH_SECONDS = 0.05
# Describing a point takes about a microsecond for each variable and row; spend a twentieth on it.
_SNAPSHOT_SECONDS_PER_ENTRY = 20e-6


@dataclass(frozen=True)
class Update:
    rows: list[bytes]
    snapshot: Result | None = None
    """The best point so far, in case the child has to be killed inside a long call."""
    answer: Answer | None = None


def solve_job(
    order: Order, send: Callable[[Update], None], is_cancelled: Callable[[], bool]
) -> None:
    sent = described = time.monotonic()
    task = restore_task(order.task, order.problem)
    entries = len(task.problem.free) + len(task.problem.row_lower)
    run, rows = Run(task), []
    for row in run:
        rows.append(to_json(row))
        if is_cancelled():
            break
        if (now := time.monotonic()) >= sent + _BATCH_SECONDS:
            is_due = now >= described + entries * _SNAPSHOT_SECONDS_PER_ENTRY
            send(Update(rows, run.result() if is_due else None))
            rows, sent = [], time.monotonic()
            described = sent if is_due else described
    send(Update(rows, answer=_answer(run.result())))


def interrupted_answer(
    order: Order, snapshot: Result | None, outcome: Outcome, seconds: float
) -> Answer:
    """For a child that was killed at its time limit, or because it did not heed a cancellation."""
    if snapshot is None:
        task = restore_task(order.task, order.problem)
        return _answer(result_without_iterate(task, outcome, seconds))
    cause = "Cancelled" if outcome == "cancelled" else "The time limit passed"
    message = f"{cause} in the middle of an iteration; this is the best point that was reported."
    return _answer(snapshot.model_copy(update={"outcome": outcome, "message": message}))


def _answer(result: Result) -> Answer:
    is_cancelled = result.outcome == "cancelled"
    return Answer(
        "cancelled" if is_cancelled else "finished", result.outcome, result.method, to_json(result)
    )
