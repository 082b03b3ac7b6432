"""What the solver does with a job. It never talks to Redis, only to its worker."""

import time
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Protocol

from pydantic import TypeAdapter
from pydantic_core import to_json

from trustsolve.compiled import RecentRequests
from trustsolve.report.extras import asks_for_extras
from trustsolve.report.point import result_without_iterate
from trustsolve.result import Result
from trustsolve.search.multistart import Exchange, Finished, help_with
from trustsolve.search.runs import begin, completed
from trustsolve.search.warm_start import warm_started
from trustsolve.solver.driver.task import Task
from trustsolve.solver.linalg.kkt_pattern import KKTPatterns
from worker.execution.stopped import Snapshot, Stop
from worker.store.lease import Assignment, JobEnd
from worker.store.packing import restore_task, restore_variables
from worker.store.records import Status

_BATCH_SECONDS = 0.1
_SNAPSHOT_SHARE = 0.05  # of the time may go to describing the best point
_SNAPSHOT_SECONDS_PER_ENTRY = 1e-6 / _SNAPSHOT_SHARE
_ANSWER_SECONDS_PER_ENTRY = 1e-5
_LEAST_SNAPSHOT_SECONDS = 1.0  # between two: they serve only a solver that has to be killed
_FINISHED = TypeAdapter(Finished)


@dataclass(frozen=True)
class Update:
    rows: list[bytes]
    snapshot: Snapshot | None = None
    job_end: JobEnd | None = None
    patience: float = 0.0
    """The seconds that it may need to end an iteration and describe its point."""
    shared: bytes | None = None
    """The solver waits for a start of a multistart; a helper hands in the one it has finished."""


class Channel(Protocol):
    """The solver's line to its worker."""

    def send(self, update: Update) -> None: ...
    def share(self, finished: bytes) -> tuple[int, list[bytes]]: ...
    def is_cancelled(self) -> bool: ...


@dataclass(frozen=True)
class Kept:
    """What a solver keeps from job to job."""

    kkt_patterns: KKTPatterns = field(default_factory=KKTPatterns)
    requests: RecentRequests = field(default_factory=RecentRequests)


def solve_job(assignment: Assignment, channel: Channel, kept: Kept) -> None:
    began, compile_ = time.monotonic(), partial(kept.requests.task_for, assignment.origin.owner)
    task = restore_task(assignment.task, assignment.problem, assignment.time_limit, compile_)
    task = replace(_warmed(task, assignment), kkt_patterns=kept.kkt_patterns)

    def exchange(finished: Finished | None) -> tuple[int, list[Finished]]:
        handed_in = _FINISHED.dump_json(finished) if finished and assignment.is_help else b""
        number, news = channel.share(handed_in)
        theirs = [_FINISHED.validate_json(new) for new in news]
        return task.options.starts if number < 0 else number, theirs

    if assignment.is_help:
        help_with(task, exchange)
        channel.send(Update([], job_end=JobEnd.failure("A helper has no answer of its own.")))
    else:
        _run_and_report(task, exchange, channel, time.monotonic() - began)


def _run_and_report(task: Task, exchange: Exchange, channel: Channel, reading: float) -> None:
    sent, entries = time.monotonic(), len(task.problem.free) + len(task.problem.row_lower)
    snapshot_due = sent + max(_LEAST_SNAPSHOT_SECONDS, entries * _SNAPSHOT_SECONDS_PER_ENTRY)
    run, rows = begin(task, exchange), []
    patience, previous, began = 0.0, sent, sent
    for row in run:
        now = time.monotonic()
        took, previous = now - previous, now
        # The run's own clock began after the reading, and the worker's before it.
        patience = max(patience, reading + 2 * took + entries * _ANSWER_SECONDS_PER_ENTRY)
        rows += [to_json(row)] if row else []
        if channel.is_cancelled():
            channel.send(Update([], patience=patience))
            break
        if now >= sent + _BATCH_SECONDS:
            snapshot = Snapshot(run.result()) if now >= snapshot_due else None
            channel.send(Update(rows, snapshot, patience=patience))
            rows, sent = [], time.monotonic()
            if snapshot:
                snapshot_due = sent + max(_LEAST_SNAPSHOT_SECONDS, (sent - now) / _SNAPSHOT_SHARE)
    result = run.result()
    if run.has_optimum:
        if asks_for_extras(task) or time.monotonic() > began + _BATCH_SECONDS:
            channel.send(Update(rows, Snapshot(result, is_answer=True), patience=patience))
            rows = []
        result = completed(run, result)
    channel.send(Update(rows, job_end=job_end_of(result)))


def report_start(assignment: Assignment, stop: Stop, channel: Channel) -> None:
    """For a job that was stopped before it had sent a point."""
    task = _warmed(restore_variables(assignment.task, assignment.problem), assignment)
    result = result_without_iterate(task, stop.outcome, stop.seconds)
    channel.send(Update([], job_end=job_end_of(result)))


def _warmed(task: Task, assignment: Assignment) -> Task:
    if assignment.warm_start is None:
        return task
    return warm_started(task, Result.model_validate_json(assignment.warm_start))


def job_end_of(result: Result) -> JobEnd:
    status: Status = "cancelled" if result.outcome == "cancelled" else "finished"
    return JobEnd(status, result.outcome, result.method, to_json(result), result.objective)
