"""Which kind of run a task needs, and its answer."""

from itertools import count
from typing import TypeAlias

from trustsolve.report.extras import with_extras
from trustsolve.result import Result
from trustsolve.search.fits.groups import GroupRun
from trustsolve.search.fits.starts import with_start_found
from trustsolve.search.global_search.run import SearchRun
from trustsolve.search.multistart import Exchange, Multistart, from_one_start
from trustsolve.search.run import Run
from trustsolve.solver.driver.task import Task

AnyRun: TypeAlias = Run | SearchRun | Multistart | GroupRun


def begin(task: Task, exchange: Exchange | None = None) -> AnyRun:
    if task.problem.group_count:
        return GroupRun(task, begin)
    task = with_start_found(task)
    if task.options.starts == 1:
        return from_one_start(task)
    numbers = count(1)
    return Multistart(task, exchange or (lambda _: (next(numbers), [])))


def answer(run: AnyRun) -> Result:
    """Its last result, with standard errors and sensitivities."""
    return with_extras(run.task, run.result()) if run.has_optimum else run.result()
