"""What is said to the service, free of any input and output, so that both clients share it.

A conversation is a generator. It yields a Call and is sent the answer or the transport's error;
it yields a number to sleep that long; and it yields an Iteration to pass that to the caller.
"""

import json
import math
import random
import re
import time
import uuid
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias, TypeVar
from urllib.parse import quote, urlencode

import httpx

from .encoding import checked_result, plain_body
from .errors import InvalidProblem, NoResult, ServiceError, TrustsolveError, Unreachable
from .records import (
    Batch,
    Iteration,
    Job,
    Result,
    read_batch,
    read_iteration,
    read_job,
)

LONGEST_WAIT = 30
_FOLLOW_WAIT = 0.2
_LONGEST_PAGE, _RESULTS_PAGE = 1000, 100
_MEMBER = re.compile(r"(?<=^parameters\[)[0-9]+|(?<=\(with parameters\[)[0-9]+(?=\]\)$)")
_RETRIED = (429, 502, 503, 504)

Outcome = TypeVar("Outcome")
Request: TypeAlias = Mapping[str, Any]


@dataclass(frozen=True)
class Call:
    method: str
    url: str
    content: bytes | None = None
    headers: dict[str, str] = field(default_factory=dict)


Conversation: TypeAlias = Generator[Call | float | Iteration, Any, Outcome]


@dataclass(frozen=True)
class Conversations:
    patience: float
    """Seconds to keep retrying one call."""

    def solve(self, request: Request, warm_start: Any, is_watched: bool) -> Conversation[Result]:
        request = request if warm_start is None else _warm_started(request, warm_start)
        job = yield from self.submit(request, None, 0 if is_watched else LONGEST_WAIT)
        if is_watched:
            yield from self.follow(job.id)
        return _result_of(job if job.ended_at else (yield from self.wait(job.id, None)))

    def submit(self, request: Request, key: str | None, wait: float = 0) -> Conversation[Job]:
        return read_job((yield from self._call("POST", f"/solve?wait={wait}", request, key)))

    def wait(self, job_id: str, timeout: float | None) -> Conversation[Job]:
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        while True:
            left = max(0.0, min(deadline - time.monotonic(), LONGEST_WAIT))
            job = read_job((yield from self._call("GET", f"{_job(job_id)}?wait={left:.3f}")))
            if job.ended_at or time.monotonic() >= deadline:
                return job

    def follow(self, job_id: str) -> Conversation[None]:
        after, has_ended = 0, False
        while True:
            page = yield from self._call("GET", f"{_job(job_id)}/log?after={after}")
            after = page["next"]
            for row in page["iterations"]:
                yield read_iteration(row)
            if not page["iterations"] and has_ended:
                return
            has_ended = has_ended or bool((yield from self.wait(job_id, _FOLLOW_WAIT)).ended_at)

    def cancel(self, job_id: str) -> Conversation[Job]:
        return read_job((yield from self._call("POST", f"{_job(job_id)}/cancel")))

    def delete(self, job_id: str) -> Conversation[None]:
        yield from self._call("DELETE", _job(job_id))

    def jobs(self, status: str | None, limit: int) -> Conversation[list[Job]]:
        found: list[Job] = []
        query: dict[str, Any] = {"status": status} if status else {}
        while len(found) < limit:
            query["limit"] = min(limit - len(found), _LONGEST_PAGE)
            page = yield from self._call("GET", f"/jobs?{urlencode(query)}")
            found += map(read_job, page["jobs"])
            if page["next"] is None:
                break
            query["cursor"] = page["next"]
        return found

    def check(self, request: Request) -> Conversation[dict[str, Any]]:
        report: dict[str, Any] = yield from self._call("POST", "/check", request)
        return report

    def derivatives(self, request: Request) -> Conversation[dict[str, Any]]:
        found: dict[str, Any] = yield from self._call("POST", "/derivatives", request)
        return found

    def submit_batch(self, problem: Request, parameters: Sequence[Request]) -> Conversation[Batch]:
        body = {"problem": problem, "parameters": list(parameters)}
        return read_batch((yield from self._call("POST", "/batch", body)))

    def batch(self, problem: Request, parameters: Sequence[Request]) -> Conversation[list[Result]]:
        """One that is too long for the service is sent in parts, each after the one before."""
        results: list[Result] = []
        try:
            yield from self._in_parts(problem, list(parameters), results)
        except TrustsolveError as error:
            error.results = results
            raise
        return results

    def _in_parts(
        self, problem: Request, sets: list[Request], results: list[Result]
    ) -> Conversation[None]:
        size = len(sets)
        while not results or len(results) < len(sets):
            part = sets[len(results) :][:size]
            try:
                accepted = yield from self.submit_batch(problem, part)
            except ServiceError as refusal:
                if len(part) < 2 or not _is_too_long(refusal):
                    raise _renumbered(refusal, len(results)) from None
                size = (len(part) + 1) // 2
            else:
                results += yield from self._results(accepted)

    def delete_batch(self, batch_id: str) -> Conversation[None]:
        yield from self._call("DELETE", _batch(batch_id))

    def _results(self, batch: Batch) -> Conversation[list[Result]]:
        """Each page is asked for when its last job has ended."""
        results, seen = [], dict[str, Job]()
        query: dict[str, Any] = {"limit": _RESULTS_PAGE, "cursor": 0}
        for number, job_id in enumerate(batch.jobs):
            if not seen and query["cursor"] is not None:
                yield from self.wait(batch.jobs[: number + _RESULTS_PAGE][-1], None)
                page = yield from self._call(
                    "GET", f"{_batch(batch.id)}/results?{urlencode(query)}"
                )
                seen = {each["id"]: read_job(each) for each in page["jobs"]}
                query["cursor"] = page["next"]
            job = seen.pop(job_id, None)
            job = job if job and job.ended_at else (yield from self.wait(job_id, None))
            results.append(_result_of(job))
        return results

    def _call(
        self, method: str, url: str, body: Any = None, key: str | None = None
    ) -> Conversation[Any]:
        call = Call(method, url)
        if body is not None:
            body = plain_body(body)
            headers = {
                "Content-Type": "application/json",
                "Idempotency-Key": key or uuid.uuid4().hex,
            }
            call = Call(method, url, json.dumps(body).encode(), headers)
        deadline, backoff = None, 0.1
        while True:
            answer = yield call
            is_answer = isinstance(answer, httpx.Response)
            if is_answer and answer.is_success:
                return answer.json() if answer.content else None
            if is_answer and answer.status_code not in _RETRIED:
                raise _refusal(answer, body)
            asked = answer.headers.get("retry-after", "") if is_answer else ""
            pause = (int(asked) if asked.isdecimal() else 0) + backoff * random.uniform(0.5, 1)
            deadline, backoff = deadline or time.monotonic() + self.patience, min(2 * backoff, 3)
            if time.monotonic() + pause > deadline or isinstance(answer, httpx.UnsupportedProtocol):
                if is_answer:
                    raise _refusal(answer, body)
                raise Unreachable(f"no answer from the service: {answer}") from answer
            yield pause


def _warm_started(request: Request, earlier: Any) -> Request:
    """A result from a solve in process is no job, so its variables are sent as the starts."""
    if hasattr(checked_result(earlier), "job_id"):
        return {**request, "warm_start": earlier.job_id}
    body: dict[str, Any] = plain_body(request)
    variables = body.get("variables") or {}
    for name in variables.keys() & earlier.variables.keys():
        declared, values = variables[name], earlier.variables[name]
        fields = declared if isinstance(declared, dict) else {"start": declared}
        has_own_shape = fields.get("size") or fields.get("over")  # else the start gives it
        if has_own_shape or _outline(fields.get("start")) == _outline(values):
            variables[name] = fields | {"start": values}
    return body


def _outline(value: Any) -> Any:
    """Its shape and labels. A formula's are unknown."""
    if isinstance(value, dict):
        return {label: _outline(each) for label, each in value.items()}
    return [*map(_outline, value)] if isinstance(value, list) else isinstance(value, str)


def _job(job_id: str) -> str:
    return f"/jobs/{quote(job_id, safe='')}"


def _batch(batch_id: str) -> str:
    return f"/batches/{quote(batch_id, safe='')}"


def _is_too_long(refusal: ServiceError) -> bool:
    """A limit on a batch is a mistake in its list of parameters as a whole."""
    if isinstance(refusal, InvalidProblem):
        return [mistake.field for mistake in refusal.errors] == ["parameters"]
    return refusal.status == 413


def _renumbered(refusal: ServiceError, first: int) -> ServiceError:
    """The service has counted the sets of parameters from the beginning of their part."""
    if not (first and isinstance(refusal, InvalidProblem)):
        return refusal

    def moved(text: str) -> str:
        return _MEMBER.sub(lambda number: str(first + int(number[0])), text)

    mistakes = (replace(m, field=moved(m.field), message=moved(m.message)) for m in refusal.errors)
    return InvalidProblem(*mistakes)


def _result_of(job: Job) -> Result:
    if job.result is None:
        raise NoResult(job)
    return job.result


def _refusal(answer: httpx.Response, request: Any) -> ServiceError:
    if not answer.headers.get("content-type", "").startswith("application/problem+json"):
        return ServiceError(answer.status_code, f"{answer.url} answered {answer.reason_phrase}")
    body = answer.json()
    if answer.status_code == 422:
        return InvalidProblem(body["errors"], request)
    return ServiceError(answer.status_code, body["detail"])
