"""What is made of a request's body. These run in the API, or for a large body in a reader."""

import hashlib
from dataclasses import dataclass, replace

from pydantic_core import to_json

from trustsolve.check import describe
from trustsolve.errors import invalid
from trustsolve.language.body import decode_json
from trustsolve.language.limits import Limits
from trustsolve.language.request import Request, read_request
from trustsolve.task import Task, prepare
from worker.packing import pack
from worker.records import NewJob


@dataclass(frozen=True)
class Rules:
    limits: Limits
    max_time_limit: float


def read_job(body: bytes, rules: Rules) -> NewJob:
    request = read_request(decode_json(body))
    task = _prepare(request, rules)
    problem = request.model_dump_json(exclude_unset=True).encode()
    fingerprint = hashlib.sha256(problem).hexdigest()
    return NewJob(problem, pack(task), task.method.name, task.options.time_limit, fingerprint)


def read_check(body: bytes, rules: Rules) -> bytes:
    request = read_request(decode_json(body))
    return to_json(describe(request, _prepare(request, rules).problem))


def _prepare(request: Request, rules: Rules) -> Task:
    task = prepare(request, rules.limits)
    if task.options.time_limit <= rules.max_time_limit:
        return task
    if "time_limit" in request.options:
        raise invalid("options.time_limit", f"this server's limit is {rules.max_time_limit:g} s")
    return replace(
        task, options=task.options.model_copy(update={"time_limit": rules.max_time_limit})
    )
