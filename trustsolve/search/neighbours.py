"""The members of a batch or a sweep, each from the optimum of the one before."""

from trustsolve.result import Result
from trustsolve.search.run import Run
from trustsolve.search.runs import AnyRun, begin
from trustsolve.search.warm_start import warm_started
from trustsolve.solver.driver.task import Task


def begin_beside(neighbour: Result | None, task: Task) -> AnyRun:
    """Only a convex problem's one optimum is found that way, so that no order changes an answer."""
    problem = task.problem
    is_plain = not (task.needs_a_search or problem.fitting or problem.timeline)
    if neighbour and neighbour.is_global and is_plain and task.options.starts == 1:
        warm = warm_started(task, neighbour)
        if warm.problem.start_multipliers is not None and (run := Run(warm)).is_quickly_unique:
            return run
    return begin(task)
