"""Which kind of run a task needs, and its answer."""

from itertools import count
from typing import TypeAlias

from trustsolve.report.extras import with_extras
from trustsolve.result import Result
from trustsolve.search.fits.groups import GroupRun
from trustsolve.search.fits.starts import with_start_found
from trustsolve.search.global_search.run import SearchRun
from trustsolve.search.multistart import Exchange, Multistart, from_one_start
from trustsolve.search.over_time.run import TimeRun
from trustsolve.search.run import Run
from trustsolve.solver.driver.task import Task

AnyRun: TypeAlias = Run | SearchRun | Multistart | GroupRun | TimeRun


def begin(task: Task, exchange: Exchange | None = None) -> AnyRun:
    if task.problem.group_count:
        return GroupRun(task, begin, answer)
    if task.problem.timeline:
        return TimeRun(task)
    task = with_start_found(task)
    if task.options.starts == 1:
        return from_one_start(task)
    numbers = count(1)
    return Multistart(task, exchange or (lambda _: (next(numbers), [])))


def answer(run: AnyRun) -> Result:
    """Its last result, with standard errors and sensitivities."""
    return completed(run, run.result()) if run.has_optimum else run.result()


def completed(run: AnyRun, result: Result) -> Result:
    """The result of a run that has an optimum, with its extras."""
    if isinstance(run, TimeRun):
        return run.with_extras(result)
    found = run.ending().measured.point if isinstance(run, Run) else None
    return with_extras(run.task, result, found)
