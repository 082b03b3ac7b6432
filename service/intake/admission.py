"""What is made of a request's body. These run in the API, or for a large body in a reader."""

import hashlib
import secrets
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import chain, tee
from typing import Any

from pydantic_core import to_json

from service.addresses import callback_refusal
from service.intake.decoding import decoded
from service.intake.overlay import BuildsOnJob, laid_over
from trustsolve.compiled import Compiler, RecentRequests
from trustsolve.errors import LimitExceeded, Mistake, invalid
from trustsolve.modelling.limits import Limits
from trustsolve.modelling.request.batches import members, read_base, read_batch
from trustsolve.modelling.request.formulas import Formula, parse_formulas
from trustsolve.modelling.request.overrides import headers_of, with_values
from trustsolve.modelling.request.schema import Request, read_request
from trustsolve.preparation import prepare
from trustsolve.report.derivatives import as_record, derivatives_at
from trustsolve.report.description import Check, describe
from trustsolve.report.pictures.courses import courses_of
from trustsolve.report.pictures.curves import curve_at_the_start
from trustsolve.report.pictures.landscape import Window, sample_landscape
from trustsolve.report.size import optima_bytes, result_bytes, row_bytes
from trustsolve.result import Result
from trustsolve.solver.driver.task import Task
from worker.store.connection import LOG_ROWS, LONGEST_VALUE
from worker.store.packing import pack
from worker.store.records import NewJob, Submission
from worker.store.templates import filled_in, joined

_MOST_PACKED_BYTES = 8 * 2**20  # of a batch; the workers expand its other members again
_FAIR_SAMPLE = 0.025  # of the time for reading
_RECENT = RecentRequests()  # the API and each reader have their own


@dataclass(frozen=True)
class AdmissionRules:
    limits: Limits
    max_time_limit: float
    max_batch_jobs: int
    max_read_seconds: float
    callback_hosts: list[str]
    earlier: bytes | None = None
    """The request of the job that the body builds on."""
    owner: str = ""


def admit_job(body: bytes, rules: AdmissionRules) -> Submission:
    request = read_body(body, rules)
    task = _checked(request, rules, partial(_RECENT.task_for, rules.owner, limits=rules.limits))
    job = _new_job(request, _as_json(request), task)
    return Submission([job], None, hashlib.sha256(job.problem).hexdigest(), request.warm_start)


def admit_batch(body: bytes, rules: AdmissionRules) -> Submission:
    batch = read_batch(decoded(body))
    if len(batch.parameters) > rules.max_batch_jobs:
        raise invalid(
            "parameters", f"this server's limit is {rules.max_batch_jobs} jobs in a batch"
        )
    base = read_base(laid_over(batch.problem, rules.earlier), batch.parameters)
    overridden = set().union(*batch.parameters)
    varied = [name for name in base.parameters if name in overridden], headers_of(base, overridden)
    template, fingerprint = _template(base, *varied), hashlib.sha256()
    compile_, unchanged = Compiler(rules.limits).task_for, _values(base, *varied)
    tasks = members(base, batch.parameters, lambda own: (own, _checked(own, rules, compile_)))
    jobs: list[NewJob] = []
    packed_bytes, began = 0, time.monotonic()
    for request, task in tasks:
        pairs = zip(_values(request, *varied), unchanged, strict=True)
        own = joined(b"" if value is kept else to_json(value) for value, kept in pairs)
        fingerprint.update(b"\n" * bool(jobs) + filled_in(template, own))
        jobs.append(_new_job(request, own, task, is_packed=packed_bytes < _MOST_PACKED_BYTES))
        packed_bytes += len(jobs[-1].task)
        _check_pace(len(jobs), len(batch.parameters), time.monotonic() - began, rules)
    return Submission(jobs, template, fingerprint.hexdigest(), base.warm_start)


def _values(request: Request, parameters: list[str], columns: list[str]) -> list[Any]:
    data: Any = request.data
    return [*map(request.parameters.get, parameters), *(data[header] for header in columns)]


def _template(base: Request, parameters: list[str], columns: list[str]) -> bytes:
    marker = [secrets.token_hex(16)]
    marked = with_values(base, dict.fromkeys(parameters, marker), dict.fromkeys(columns, marker))
    first, *texts = _as_json(marked).split(to_json(marker))
    values = map(to_json, _values(base, parameters, columns))
    return joined([first, *chain.from_iterable(zip(values, texts, strict=True))])


def _check_pace(done: int, total: int, seconds: float, rules: AdmissionRules) -> None:
    """Refuses a batch as soon as it is clear that reading it would take too long."""
    most = rules.max_read_seconds
    if 1 < done < total and seconds > _FAIR_SAMPLE * most and seconds * total / done > most:
        raise invalid(
            "parameters",
            f"reading {total:,} of these jobs would take more than the limit of {most:g} s; "
            f"send batches of at most {max(1, int(most / 2 * done / seconds)):,}",
        )


def check_request(body: bytes, rules: AdmissionRules) -> bytes:
    return to_json(described(read_body(body, rules), rules))


def described(request: Request, rules: AdmissionRules) -> Check:
    to_compile, to_describe = tee(parse_formulas(request))
    return describe(prepared(request, rules, to_compile).problem, to_describe, request.table)


def landscape_request(window: Window, body: bytes, rules: AdmissionRules) -> bytes:
    return to_json(sample_landscape(prepared(read_body(body, rules), rules).problem, window))


def curve_request(body: bytes, rules: AdmissionRules) -> bytes:
    return to_json(curve_at_the_start(read_body(body, rules), rules.limits))


def derivatives_request(body: bytes, rules: AdmissionRules) -> bytes:
    problem = prepared(read_body(body, rules), rules).problem
    return to_json(as_record(derivatives_at(problem, problem.variables.start)))


def courses_request(request: Request, result: Result, limits: Limits) -> bytes:
    return to_json(courses_of(request, result, limits))


def of_ended_job(
    make: Callable[[Request, Result, Limits], bytes], job_id: str, _: bytes, rules: AdmissionRules
) -> bytes:
    """`rules.earlier` has the job's result on a line after its request."""
    if rules.earlier is None:
        raise BuildsOnJob(Mistake("id", job_id))
    problem, _, result = rules.earlier.rpartition(b"\n")
    return make(read_request(decoded(problem)), Result.model_validate_json(result), rules.limits)


def read_body(body: bytes, rules: AdmissionRules) -> Request:
    return read_request(laid_over(decoded(body), rules.earlier))


def _as_json(request: Request) -> bytes:
    return request.model_dump_json(exclude_unset=True).encode()


def _new_job(request: Request, problem: bytes, task: Task, is_packed: bool = True) -> NewJob:
    if (size := result_bytes(task)) > LONGEST_VALUE:
        message = (
            f"the result would take about {size / 1e6:,.0f} MB, and the limit is "
            f"{LONGEST_VALUE // 2**20} MB; it repeats labels for each entry, so shorten them"
        )
        raise LimitExceeded(Mistake("", message))
    shares_starts = not (task.problem.group_count or task.problem.timeline)
    return NewJob(
        problem=problem,
        task=pack(task) if is_packed else b"",
        method=task.method.name,
        time_limit=task.options.time_limit,
        starts=task.options.starts if shares_starts else 1,
        callback_url=request.callback_url,
        name=request.name,
        reserved=size + optima_bytes(task) + LOG_ROWS * row_bytes(task),
    )


def prepared(
    request: Request, rules: AdmissionRules, formulas: Iterable[Formula] | None = None
) -> Task:
    return _checked(request, rules, lambda own: prepare(own, rules.limits, formulas))


def _checked(request: Request, rules: AdmissionRules, compile_: Callable[[Request], Task]) -> Task:
    url = request.callback_url
    if url is not None and (refusal := callback_refusal(url, rules.callback_hosts)):
        raise invalid("callback_url", refusal)
    task = compile_(request)
    if task.options.time_limit <= rules.max_time_limit:
        return task
    if "time_limit" in request.options:
        raise invalid("options.time_limit", f"this server's limit is {rules.max_time_limit:g} s")
    return task.within(rules.max_time_limit)
