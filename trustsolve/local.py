"""A run in the caller's own process, with no service behind it."""

from trustsolve.driver.multistart import Multistart, begin
from trustsolve.driver.run import Run
from trustsolve.driver.task import prepare
from trustsolve.driver.warm_start import warm_started
from trustsolve.errors import InvalidProblem, invalid
from trustsolve.language.limits import Limits
from trustsolve.language.request import Request, read_request
from trustsolve.result import Result
from trustsolve_client.encoding import plain_body


def begin_locally(data: object, warm_start: Result | None = None) -> Run | Multistart:
    data = plain_body(data)
    try:
        return _begin(read_request(data), warm_start)
    except InvalidProblem as error:
        raise error.showing(data) from None


def _begin(request: Request, warm_start: Result | None) -> Run | Multistart:
    if request.warm_start is not None:
        raise invalid("warm_start", "a job's id needs a server; in Python, pass warm_start=result")
    if request.callback_url is not None:
        raise invalid("callback_url", "a callback needs a server")
    task = prepare(request, Limits())
    return begin(warm_started(task, warm_start) if warm_start else task)
