"""Requests in the caller's own process, with no service behind it."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import tee
from threading import RLock
from typing import Any

from trustsolve.client_copy import InvalidProblem, Mistake, checked_result, plain_body
from trustsolve.compiled import Compiler
from trustsolve.errors import InvalidRequest, invalid
from trustsolve.modelling.limits import Limits
from trustsolve.modelling.request.batches import members, read_base, read_batch
from trustsolve.modelling.request.formulas import parse_formulas
from trustsolve.modelling.request.overrides import check_overrides, overridden
from trustsolve.modelling.request.schema import Request, read_request
from trustsolve.preparation import prepare
from trustsolve.report.description import Check, describe
from trustsolve.result import Iteration, Result
from trustsolve.search.neighbours import begin_beside
from trustsolve.search.run import Run
from trustsolve.search.runs import AnyRun, answer, begin
from trustsolve.search.warm_start import warm_started
from trustsolve.solver.driver.task import Task


def begin_locally(data: object, warm_start: Result | None = None) -> AnyRun:
    with _encoded(data) as plain:
        task = _task(read_request(plain))
        return begin(warm_started(task, checked_result(warm_start)) if warm_start else task)


def prepared(data: object) -> Task:
    with _encoded(data) as plain:
        return _task(read_request(plain))


def solve_batch(problem: object, parameters: list[Any]) -> list[Result]:
    """Every member is checked before the first is run."""
    with _encoded({"problem": problem, "parameters": parameters}) as plain:
        batch, compiler = read_batch(plain), Compiler(Limits())
        base = read_base(batch.problem, batch.parameters)
        tasks = [*members(base, batch.parameters, lambda own: compiler.task_for(_local(own)))]
    results: list[Result] = []
    for task in tasks:
        results.append(finished(begin_beside(results[-1] if results else None, task), None))
    return results


class Sweep:
    """Begins requests that differ little, one after another."""

    def __init__(self) -> None:
        self._compiler = Compiler(Limits())

    def begin(self, data: object, neighbour: Result | None) -> AnyRun:
        with _encoded(data) as plain:
            return begin_beside(neighbour, self._compiler.task_for(_local(read_request(plain))))


class Model:
    """A request that is compiled once, and solved for many values of its parameters."""

    def __init__(self, request: Mapping[str, Any]) -> None:
        with _encoded(request) as self._plain:
            self._request = _local(read_request(self._plain))
            self._compiler = Compiler(Limits())
            self._compiler.task_for(self._request)
        self._compiler.anticipate()
        if (task := self._compiler.task_for(self._request)).problem.graph.memo:
            Run(task)  # it leaves its plans and its proof there, so the first solve is quick too
        self._lock = RLock()  # its solves share their working arrays

    def solve(
        self,
        parameters: Mapping[str, Any] | None = None,
        *,
        warm_start: Result | None = None,
        on_iteration: Callable[[Iteration], object] | None = None,
    ) -> Result:
        """As `trustsolve.solve` would, with these parameters in place of the request's own."""
        with self._lock:
            try:
                given = plain_body(parameters or {}, "parameters")
                if not isinstance(given, dict):
                    raise invalid("parameters", "expected a dict of name to value")
                check_overrides(self._request, given, ["parameters"])
                task = self._compiler.task_for(overridden(self._request, given))
            except InvalidRequest as error:
                raise as_invalid_problem(error).showing(self._plain) from None
            if warm_start:
                task = warm_started(task, checked_result(warm_start))
            return finished(begin(task), on_iteration)


def finished(run: AnyRun, on_iteration: Callable[[Iteration], object] | None) -> Result:
    for row in run:
        if row and on_iteration:
            on_iteration(row)
    return answer(run)


def check_locally(data: object) -> Check:
    with _encoded(data) as plain:
        request = read_request(plain)
        to_compile, to_describe = tee(parse_formulas(request))
        return describe(prepare(request, Limits(), to_compile).problem, to_describe, request.table)


def as_invalid_problem(error: InvalidRequest) -> InvalidProblem:
    return InvalidProblem(*(Mistake(m.field, m.message, m.column) for m in error.errors))


def _task(request: Request) -> Task:
    return prepare(_local(request), Limits())


def _local(request: Request) -> Request:
    if request.warm_start is not None:
        raise invalid("warm_start", "a job's id needs a server; in Python, pass warm_start=result")
    if request.callback_url is not None:
        raise invalid("callback_url", "a callback needs a server")
    return request


@contextmanager
def _encoded(data: object) -> Iterator[Any]:
    """The data as a client would send it. A mistake in it shows its formula."""
    plain = plain_body(data)
    try:
        yield plain
    except InvalidRequest as error:
        raise as_invalid_problem(error).showing(plain) from None
