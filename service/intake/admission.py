"""What is made of a request's body. These run in the API, or for a large body in a reader."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from itertools import tee

from pydantic_core import to_json

from service.addresses import callback_refusal
from service.intake.decoding import decoded
from service.intake.overlay import laid_over
from trustsolve.errors import LimitExceeded, Mistake, invalid
from trustsolve.modelling.limits import Limits
from trustsolve.modelling.request.batches import members, read_base, read_batch
from trustsolve.modelling.request.formulas import Formula, parse_formulas
from trustsolve.modelling.request.schema import Request, read_request
from trustsolve.preparation import prepare
from trustsolve.report.description import describe
from trustsolve.report.pictures.curve import fitted_curve
from trustsolve.report.pictures.landscape import Window, sample_landscape
from trustsolve.solver.driver.task import Task
from worker.store.packing import pack
from worker.store.records import NewJob, Submission


@dataclass(frozen=True)
class AdmissionRules:
    limits: Limits
    max_time_limit: float
    max_batch_jobs: int
    max_batch_bytes: int
    callback_hosts: list[str]
    earlier: bytes | None = None
    """The request of the job that the body builds on."""


def admit_job(body: bytes, rules: AdmissionRules) -> Submission:
    request = _read(decoded(body), rules)
    return _submission([_new_job(request, rules)], request, is_batch=False)


def admit_batch(body: bytes, rules: AdmissionRules) -> Submission:
    batch = read_batch(decoded(body))
    if len(batch.parameters) > rules.max_batch_jobs:
        raise invalid(
            "parameters", f"this server's limit is {rules.max_batch_jobs} jobs in a batch"
        )
    base = read_base(laid_over(batch.problem, rules.earlier))
    jobs, size = [], 0
    for job in members(base, batch.parameters, partial(_new_job, rules=rules)):
        jobs.append(job)
        size += len(jobs[-1].problem)
        if size > rules.max_batch_bytes:
            message = f"the jobs add up to more than the limit of {rules.max_batch_bytes:,} bytes"
            raise LimitExceeded(Mistake("parameters", message))
        if size + len(jobs) * len(jobs[-1].task) > rules.max_batch_bytes:
            jobs[-1] = replace(jobs[-1], task=b"")  # its worker will expand it again
    return _submission(jobs, base, is_batch=True)


def check_request(body: bytes, rules: AdmissionRules) -> bytes:
    request = _read(decoded(body), rules)
    to_compile, to_describe = tee(parse_formulas(request))
    return to_json(
        describe(_prepare(request, rules, to_compile).problem, to_describe, request.table)
    )


def landscape_request(window: Window, body: bytes, rules: AdmissionRules) -> bytes:
    return to_json(sample_landscape(_prepare(_read(decoded(body), rules), rules).problem, window))


def curve_request(body: bytes, rules: AdmissionRules) -> bytes:
    return to_json(fitted_curve(_read(decoded(body), rules), rules.limits))


def _read(data: object, rules: AdmissionRules) -> Request:
    return read_request(laid_over(data, rules.earlier))


def _new_job(request: Request, rules: AdmissionRules) -> NewJob:
    task = _prepare(request, rules)
    return NewJob(
        problem=request.model_dump_json(exclude_unset=True).encode(),
        task=pack(task),
        method=task.method.name,
        time_limit=task.options.time_limit,
        starts=task.options.starts,
        callback_url=request.callback_url,
        name=request.name,
    )


def _submission(jobs: list[NewJob], request: Request, is_batch: bool) -> Submission:
    fingerprint = hashlib.sha256(b"\n".join(job.problem for job in jobs)).hexdigest()
    return Submission(jobs, is_batch, fingerprint, request.warm_start)


def _prepare(
    request: Request, rules: AdmissionRules, formulas: Iterable[Formula] | None = None
) -> Task:
    url = request.callback_url
    if url is not None and (refusal := callback_refusal(url, rules.callback_hosts)):
        raise invalid("callback_url", refusal)
    task = prepare(request, rules.limits, formulas)
    if task.options.time_limit <= rules.max_time_limit:
        return task
    if "time_limit" in request.options:
        raise invalid("options.time_limit", f"this server's limit is {rules.max_time_limit:g} s")
    return replace(
        task, options=task.options.model_copy(update={"time_limit": rules.max_time_limit})
    )
