"""The bodies that the API answers with."""

from datetime import datetime
from typing import Any, Literal, cast

from pydantic import BaseModel, Field

from trustsolve.result import Iteration, Outcome, Result
from worker.store.records import Record, Status


class JobSummary(BaseModel):
    id: str
    name: str | None = Field(description="As the request gave it.")
    method: str | None = Field(description="The one that was asked for.")
    status: Status
    outcome: Outcome | None = Field(
        description="That of a `finished` job's result; null if an older release stored it."
    )
    objective: float | None = Field(
        description="That of its result; null without one, or if an older release stored it."
    )
    created_at: datetime
    started_at: datetime | None
    ended_at: datetime | None
    expires_at: datetime | None = Field(description="Set when the job ends.")
    error: str | None = Field(description="Why a `failed` job has no result.")
    progress: Iteration | None = Field(description="The latest row of the log.")


class Job(JobSummary):
    result: Result | None


class JobPage(BaseModel):
    jobs: list[JobSummary] = Field(description="Newest first, without their results.")
    next: str | None = Field(description="The `cursor` for the next page; null on the last.")


class Batch(BaseModel):
    id: str
    jobs: list[str] = Field(description="The ids of those still stored, in the order given.")
    counts: dict[Status, int]


class ResultPage(BaseModel):
    jobs: list[Job] = Field(description="In the order given, each with its result if it has one.")
    next: str | None = Field(description="The `cursor` for the next page; null on the last.")


class CallbackSecret(BaseModel):
    secret: str


class LogPage(BaseModel):
    iterations: list[Iteration]
    next: int = Field(description="The `after` that goes on from here.")
    is_truncated: bool = Field(
        description="Whether later rows were left out, since the key had filled its share of the "
        "job store. The run itself went on."
    )


class MethodInfo(BaseModel):
    name: str
    summary: str
    citation: str | None
    takes: list[str] = Field(description="Problem classes, as `POST /check` names them.")
    own_class: str = Field(
        description="The widest class that it solves by itself. Beyond that, an augmented "
        "Lagrangian takes the bounds and constraints that it cannot."
    )
    derivatives: Literal["first", "second"]
    options: dict[str, dict[str, Any]] = Field(description="Each option's JSON Schema.")


class MethodList(BaseModel):
    methods: list[MethodInfo]


class Health(BaseModel):
    status: Literal["ok"] = "ok"


class Readiness(Health):
    workers: int


class FieldError(BaseModel):
    field: str
    column: int | None = Field(description="Of a formula, counted from 1.")
    message: str


class ErrorBody(BaseModel):
    """Problem details, as in RFC 9457."""

    title: str
    status: int
    detail: str
    errors: list[FieldError] = Field(description="What is wrong in the request, if anything.")


def summarize(record: Record) -> JobSummary:
    return JobSummary(
        id=record.id,
        name=record.name,
        method=record.method,
        objective=record.objective,
        status=record.status,
        outcome=cast(Outcome | None, record.outcome),
        created_at=record.created_at,
        started_at=record.started_at,
        ended_at=record.ended_at,
        expires_at=record.expires_at,
        error=record.error,
        progress=Iteration.model_validate_json(record.progress) if record.progress else None,
    )


def job_json(record: Record) -> bytes:
    """A Job. The result may hold a million numbers, so its stored text is passed on unread."""
    summary = summarize(record).model_dump_json().encode()
    return b'%b,"result":%b}' % (summary[:-1], record.result or b"null")
