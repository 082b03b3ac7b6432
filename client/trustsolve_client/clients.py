"""The two clients. They only carry out the conversations: one blocking, one with asyncio."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import httpx

from .conversations import (
    LONGEST_WAIT,
    Call,
    Conversation,
    Conversations,
    Outcome,
    Request,
)
from .encoding import fit_request
from .errors import Unreachable
from .records import Batch, Iteration, Job, Result

if TYPE_CHECKING:
    from .scipy_style import SciPyStyle

Show: TypeAlias = Callable[[Iteration], object]


def _http_settings(url: str, api_key: str | None) -> dict[str, Any]:
    try:
        address = httpx.URL(url if "://" in url else f"http://{url}")
    except httpx.InvalidURL as error:
        raise Unreachable(f"{url!r} is not an address: {error}") from None
    return {
        "base_url": address,
        "headers": {"Authorization": f"Bearer {api_key}"} if api_key else {},
        "timeout": httpx.Timeout(
            LONGEST_WAIT + 150, connect=10
        ),  # reading a huge request takes long
    }


class Client:
    """A busy service or a dropped connection is retried for `patience` seconds.

    Every submission carries an idempotency key, so that a retry never makes a second job.
    """

    def __init__(self, url: str, api_key: str | None = None, *, patience: float = 70) -> None:
        self._http = httpx.Client(**_http_settings(url, api_key))
        self._talk = Conversations(patience)

    def solve(
        self, request: Request, *, warm_start: Any = None, on_iteration: Show | None = None
    ) -> Result:
        """Submit, and wait for the result, whatever its `outcome`.

        `warm_start` is an earlier result, and `on_iteration` is given each row of the log.
        """
        return self._finish(self._talk.solve(request, warm_start, bool(on_iteration)), on_iteration)

    def fit(self, model: str | Sequence[str], data: Any, **fields: Any) -> Result:
        """Fit a model such as `y ~ a*exp(-k*t)` to a table.

        The fields are `sigma`, `loss`, `by` and those of a request, such as `variables`.
        """
        return self.solve(fit_request(model, data, fields))

    @property
    def minimize(self) -> Callable[..., Any]:
        """As in `scipy.optimize`. The function is traced here, and only formulas are sent."""
        return self._scipy_style().minimize

    @property
    def least_squares(self) -> Callable[..., Any]:
        """As in `scipy.optimize`."""
        return self._scipy_style().least_squares

    @property
    def curve_fit(self) -> Callable[..., Any]:
        """As in `scipy.optimize`."""
        return self._scipy_style().curve_fit

    @property
    def minimize_scalar(self) -> Callable[..., Any]:
        """As in `scipy.optimize`."""
        return self._scipy_style().minimize_scalar

    @property
    def root(self) -> Callable[..., Any]:
        """As in `scipy.optimize`."""
        return self._scipy_style().root

    @property
    def fsolve(self) -> Callable[..., Any]:
        """As in `scipy.optimize`."""
        return self._scipy_style().fsolve

    @property
    def leastsq(self) -> Callable[..., Any]:
        """As in `scipy.optimize`."""
        return self._scipy_style().leastsq

    @property
    def differential_evolution(self) -> Callable[..., Any]:
        """As in `scipy.optimize`."""
        return self._scipy_style().differential_evolution

    def submit(self, request: Request, *, idempotency_key: str | None = None) -> Job:
        return self._finish(self._talk.submit(request, idempotency_key))

    def wait(self, job_id: str, timeout: float | None = None) -> Job:
        """The job once it has ended, or as it is after `timeout` seconds."""
        return self._finish(self._talk.wait(job_id, timeout))

    def follow(self, job_id: str) -> Iterator[Iteration]:
        """The log's rows as they are made, until the job ends."""
        return self._carry_out(self._talk.follow(job_id), [])

    def cancel(self, job_id: str) -> Job:
        return self._finish(self._talk.cancel(job_id))

    def delete(self, job_id: str) -> None:
        """Forget a job, stopping it if it has not ended."""
        self._finish(self._talk.delete(job_id))

    def jobs(self, status: str | None = None, *, limit: int = 50) -> list[Job]:
        """Newest first, without their results."""
        return self._finish(self._talk.jobs(status, limit))

    def check(self, request: Request) -> dict[str, Any]:
        """The answer of `POST /check`."""
        return self._finish(self._talk.check(request))

    def batch(self, problem: Request, parameters: Sequence[Request]) -> list[Result]:
        """Solve once for each set of parameters, and wait for all the results.

        A list that is too long for one batch of the service is sent in parts.
        """
        return self._finish(self._talk.batch(problem, parameters))

    def submit_batch(self, problem: Request, parameters: Sequence[Request]) -> Batch:
        return self._finish(self._talk.submit_batch(problem, parameters))

    def delete_batch(self, batch_id: str) -> None:
        """Forget a batch and all its jobs."""
        self._finish(self._talk.delete_batch(batch_id))

    def _derivatives(self, request: Request) -> dict[str, Any]:
        return self._finish(self._talk.derivatives(request))

    def close(self) -> None:
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _scipy_style(self) -> "SciPyStyle":
        from .scipy_style import SciPyStyle, traced  # they need NumPy
        from .scipy_style.remote import Service

        return SciPyStyle(partial(traced.solve_traced, Service(self)))

    def _finish(self, conversation: Conversation[Outcome], show: Show | None = None) -> Outcome:
        outcomes: list[Outcome] = []
        for row in self._carry_out(conversation, outcomes):
            if show:
                show(row)
        return outcomes[0]

    def _carry_out(
        self, conversation: Conversation[Outcome], outcomes: list[Outcome]
    ) -> Iterator[Iteration]:
        """It yields the log's rows, and adds the conversation's outcome to the list."""
        reply: httpx.Response | httpx.TransportError | None = None
        while True:
            try:
                step, reply = conversation.send(reply), None
            except StopIteration as end:
                outcomes.append(end.value)
                return
            if isinstance(step, Call):
                try:
                    reply = self._http.request(**vars(step))
                except httpx.TransportError as error:
                    reply = error
            elif isinstance(step, Iteration):
                yield step
            else:
                time.sleep(step)


class AsyncClient:
    """Client, for asyncio."""

    def __init__(self, url: str, api_key: str | None = None, *, patience: float = 70) -> None:
        self._http = httpx.AsyncClient(**_http_settings(url, api_key))
        self._talk = Conversations(patience)
        self._blocking_client = partial(Client, url, api_key, patience=patience)

    async def solve(
        self, request: Request, *, warm_start: Any = None, on_iteration: Show | None = None
    ) -> Result:
        return await self._finish(
            self._talk.solve(request, warm_start, bool(on_iteration)), on_iteration
        )

    async def fit(self, model: str | Sequence[str], data: Any, **fields: Any) -> Result:
        return await self.solve(fit_request(model, data, fields))

    async def minimize(self, *args: Any, **kwargs: Any) -> Any:
        return await self._in_a_thread("minimize", *args, **kwargs)

    async def least_squares(self, *args: Any, **kwargs: Any) -> Any:
        return await self._in_a_thread("least_squares", *args, **kwargs)

    async def curve_fit(self, *args: Any, **kwargs: Any) -> Any:
        return await self._in_a_thread("curve_fit", *args, **kwargs)

    async def minimize_scalar(self, *args: Any, **kwargs: Any) -> Any:
        return await self._in_a_thread("minimize_scalar", *args, **kwargs)

    async def root(self, *args: Any, **kwargs: Any) -> Any:
        return await self._in_a_thread("root", *args, **kwargs)

    async def fsolve(self, *args: Any, **kwargs: Any) -> Any:
        return await self._in_a_thread("fsolve", *args, **kwargs)

    async def leastsq(self, *args: Any, **kwargs: Any) -> Any:
        return await self._in_a_thread("leastsq", *args, **kwargs)

    async def differential_evolution(self, *args: Any, **kwargs: Any) -> Any:
        return await self._in_a_thread("differential_evolution", *args, **kwargs)

    async def submit(self, request: Request, *, idempotency_key: str | None = None) -> Job:
        return await self._finish(self._talk.submit(request, idempotency_key))

    async def wait(self, job_id: str, timeout: float | None = None) -> Job:
        return await self._finish(self._talk.wait(job_id, timeout))

    def follow(self, job_id: str) -> AsyncIterator[Iteration]:
        return self._carry_out(self._talk.follow(job_id), [])

    async def cancel(self, job_id: str) -> Job:
        return await self._finish(self._talk.cancel(job_id))

    async def delete(self, job_id: str) -> None:
        await self._finish(self._talk.delete(job_id))

    async def jobs(self, status: str | None = None, *, limit: int = 50) -> list[Job]:
        return await self._finish(self._talk.jobs(status, limit))

    async def check(self, request: Request) -> dict[str, Any]:
        return await self._finish(self._talk.check(request))

    async def batch(self, problem: Request, parameters: Sequence[Request]) -> list[Result]:
        return await self._finish(self._talk.batch(problem, parameters))

    async def submit_batch(self, problem: Request, parameters: Sequence[Request]) -> Batch:
        return await self._finish(self._talk.submit_batch(problem, parameters))

    async def delete_batch(self, batch_id: str) -> None:
        await self._finish(self._talk.delete_batch(batch_id))

    async def close(self) -> None:
        await self._http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def _in_a_thread(self, function: str, *args: Any, **kwargs: Any) -> Any:
        """Tracing computes, and would hold up the event loop."""
        with self._blocking_client() as client:
            return await asyncio.to_thread(getattr(client, function), *args, **kwargs)

    async def _finish(
        self, conversation: Conversation[Outcome], show: Show | None = None
    ) -> Outcome:
        outcomes: list[Outcome] = []
        async for row in self._carry_out(conversation, outcomes):
            if show:
                show(row)
        return outcomes[0]

    async def _carry_out(
        self, conversation: Conversation[Outcome], outcomes: list[Outcome]
    ) -> AsyncIterator[Iteration]:
        reply: httpx.Response | httpx.TransportError | None = None
        while True:
            try:
                step, reply = conversation.send(reply), None
            except StopIteration as end:
                outcomes.append(end.value)
                return
            if isinstance(step, Call):
                try:
                    reply = await self._http.request(**vars(step))
                except httpx.TransportError as error:
                    reply = error
            elif isinstance(step, Iteration):
                yield step
            else:
                await asyncio.sleep(step)
