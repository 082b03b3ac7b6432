"""Requests in the caller's own process, with no service behind it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import tee
from typing import Any

from trustsolve.client_copy import InvalidProblem, Mistake, checked_result, plain_body
from trustsolve.errors import InvalidRequest, invalid
from trustsolve.modelling.limits import Limits
from trustsolve.modelling.request.batches import members, read_base, read_batch
from trustsolve.modelling.request.formulas import parse_formulas
from trustsolve.modelling.request.schema import Request, read_request
from trustsolve.preparation import prepare
from trustsolve.report.description import Check, describe
from trustsolve.result import Result
from trustsolve.search.runs import AnyRun, begin
from trustsolve.search.warm_start import warm_started
from trustsolve.solver.driver.task import Task
from trustsolve.solver.linalg.kkt_pattern import KKTPatterns


def begin_locally(data: object, warm_start: Result | None = None) -> AnyRun:
    with _encoded(data) as plain:
        task = _task(read_request(plain))
        return begin(warm_started(task, checked_result(warm_start)) if warm_start else task)


def begin_batch(problem: object, parameters: list[Any]) -> Iterator[AnyRun]:
    """Every member is checked before the first is run."""
    with _encoded({"problem": problem, "parameters": parameters}) as plain:
        batch = read_batch(plain)
        tasks = list(members(read_base(batch.problem), batch.parameters, _task))
    kkt_patterns = KKTPatterns()
    return (begin(replace(task, kkt_patterns=kkt_patterns)) for task in tasks)


def check_locally(data: object) -> Check:
    with _encoded(data) as plain:
        request = read_request(plain)
        to_compile, to_describe = tee(parse_formulas(request))
        return describe(prepare(request, Limits(), to_compile).problem, to_describe, request.table)


def as_invalid_problem(error: InvalidRequest) -> InvalidProblem:
    return InvalidProblem(*(Mistake(m.field, m.message, m.column) for m in error.errors))


def _task(request: Request) -> Task:
    if request.warm_start is not None:
        raise invalid("warm_start", "a job's id needs a server; in Python, pass warm_start=result")
    if request.callback_url is not None:
        raise invalid("callback_url", "a callback needs a server")
    return prepare(request, Limits())


@contextmanager
def _encoded(data: object) -> Iterator[Any]:
    """The data as a client would send it. A mistake in it shows its formula."""
    plain = plain_body(data)
    try:
        yield plain
    except InvalidRequest as error:
        raise as_invalid_problem(error).showing(plain) from None
