"""A fit with `by`. Most groups are fitted together as arrays, and the others each by a run."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.errors import InvalidRequest
from trustsolve.problem.losses import LOSSES
from trustsolve.problem.row_form import of_slots
from trustsolve.report.fits.doubts import ModelKind
from trustsolve.report.fits.groups import GroupResults
from trustsolve.report.fits.statistics import Sample
from trustsolve.report.point import row_without_a_step
from trustsolve.result import Evaluations, Iteration, Result, Seconds
from trustsolve.search.fits.at_once import Fitted, fitted_at_once
from trustsolve.search.fits.search import Search
from trustsolve.search.fits.unknowns import Unknowns
from trustsolve.solver.driver.task import Task

_SECONDS_BETWEEN_ROWS = 0.25
_ARRAYS = "levenberg-marquardt"
_BRIEF = 40  # iterations
_DRIFTS = (
    "The best fit kept improving slowly, so it is not a verified optimum, and there may be none at "
    "finite values. Add bounds, or fit such a group alone to go on for longer."
)


class GroupRun:
    """Used like a Run. A row of its log says how many groups are done."""

    has_optimum = False
    """Its result has its errors already."""

    def __init__(
        self, task: Task, begin: Callable[[Task], Any], answer: Callable[[Any], Result]
    ) -> None:
        """`begin` gives the run of one group, and `answer` the result of that."""
        assert task.problem.fitting
        assert task.problem.fitting.groups
        self.task, self._begin, self._answer = task, begin, answer
        self._fitting, self._groups = task.problem.fitting, task.problem.fitting.groups
        self._results = GroupResults(task.problem, self._groups.labels)
        self.latest_variables = task.problem.variables.start
        self._began = time.perf_counter()
        self._deadline = self._began + task.options.time_limit
        self._waiting: dict[int, Vector | None] = dict.fromkeys(range(len(self._groups.labels)))
        """With the start that the arrays have found."""
        self._has_starts, self._has_used_arrays, self._is_over = task.has_starts, False, False
        self._runs: list[Result] = []
        is_plain = task.options.starts == 1 and not task.needs_a_search
        self._is_ours = is_plain and task.method.name == "auto"
        """Whether the request leaves it to us how to solve."""

    def __iter__(self) -> Iterator[Iteration | None]:
        yield self._row(count := 0)
        logged = time.perf_counter()
        for _ in self._work():
            if time.perf_counter() > logged + _SECONDS_BETWEEN_ROWS:
                yield self._row(count := count + 1)
                logged = time.perf_counter()
            yield None
        self._is_over = True
        yield self._row(count + 1)

    def result(self) -> Result:
        task, runs = self.task, self._runs
        fields = self._results.fields("time_limit" if self._is_over else "cancelled")
        counts = {k: sum(run.evaluations[k] for run in runs) for k in Evaluations.model_fields}
        return Result.model_construct(
            **fields,
            method=_ARRAYS if self._has_used_arrays else task.method.reported_name,
            violation=max((run.violation or 0.0 for run in runs), default=0.0),
            optimality=max((run.optimality or 0.0 for run in runs), default=0.0),
            iterations=sum(run.iterations for run in runs),
            attempts=1,
            evaluations=Evaluations(**counts),
            seconds=Seconds(compile=task.reading_seconds, solve=time.perf_counter() - self._began),
        )

    def _work(self) -> Iterator[None]:
        steps = self._as_arrays()
        while True:
            with np.errstate(all="ignore"):
                if next(steps, True):
                    break
            yield None
        for group, start in [*self._waiting.items()]:
            if time.perf_counter() > self._deadline:
                return
            yield from self._alone(group, start)

    def _as_arrays(self) -> Iterator[None]:
        task, pool, fitting = self.task, self._groups.pool, self._fitting
        outputs = pool.graph.outputs.span if pool else slice(0, 0)
        if not (pool and (model := of_slots(pool.graph, np.arange(outputs.start, outputs.stop)))):
            return
        unknowns = Unknowns(model.nodes, task.problem.variables)
        search = Search(unknowns, np.random.default_rng(task.options.seed), self._deadline)
        loss = LOSSES[fitting.loss] if fitting.loss else None
        self._has_starts = unknowns.has_starts
        kind = ModelKind(not unknowns.nonlinear, unknowns.has_starts)
        for fitted in fitted_at_once(search, pool, model, loss, task.options.tolerance):
            if fitted:
                self._record(fitted, kind)
            yield None

    def _record(self, fitted: Fitted, kind: ModelKind) -> None:
        task, fitting, fits = self.task, self._fitting, fitted.fits
        has_freedom = np.count_nonzero(fitted.weights, axis=1) > fits.x.shape[1]
        is_done = fitted.is_certified & has_freedom & self._is_ours & self._results.takes_arrays
        for place in (~is_done & np.isfinite(fits.objective)).nonzero()[0]:
            self._waiting[int(fitted.groups[place])] = fits.x[place]
        if not is_done.any():
            return
        fits = fits.select(is_done)
        data = fitted.weights[is_done], fitted.observed[is_done], fitted.models[is_done]
        sample = Sample(fits.residuals, *data, fitting.has_sigma)
        if fitting.loss and fitted.scales is not None:
            sample = sample._replace(loss=LOSSES[fitting.loss], scales=fitted.scales[is_done])
        groups, self._has_used_arrays = fitted.groups[is_done], True
        self._results.add_optima(groups, fits, sample, task.options.confidence, kind)
        for group in groups.tolist():
            del self._waiting[group]

    def _alone(self, group: int, start: Vector | None) -> Iterator[None]:
        try:
            problem = self._groups.problem_of(group)
        except InvalidRequest as mistake:
            self._results.add_mistake(group, str(mistake))
            return
        # No group may take the time of all others.
        left = self._deadline - time.perf_counter()
        seconds = max(left / min(len(self._groups.labels) - self._results.done, 10), 1e-9)
        task = replace(self.task.within(seconds), problem=problem, has_starts=self._has_starts)
        if start is not None:
            task = replace(task, problem=problem.starting_at(start))
        is_brief = start is not None and self._is_ours and task.options.max_iterations > _BRIEF
        if is_brief:  # the search has tried other starts, and has gone most of the way
            options = task.options.model_copy(update={"max_iterations": _BRIEF})
            task = replace(task, method=replace(task.method, is_retried=False), options=options)
        run = self._begin(task)
        yield from (None for _ in run)
        result = self._answer(run)
        if is_brief and result.outcome == "iteration_limit":
            result = result.model_copy(update={"outcome": "stalled", "message": _DRIFTS})
        self._results.add(group, result)
        self._runs.append(result)

    def _row(self, number: int) -> Iteration:
        return row_without_a_step(
            iteration=number,
            objective=self._results.objective if self._results.done else None,
            violation=None,
            optimality=None,
            groups=self._results.done,
            point=None,
            seconds=time.perf_counter() - self._began,
        )
