"""Starts for a fit that the search cannot work on, and the choice among several by short runs."""

import time
from dataclasses import replace

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.problem.problem import Problem
from trustsolve.search.run import Run
from trustsolve.solver.driver.attempt import rank
from trustsolve.solver.driver.task import Task
from trustsolve.solver.methods.registry import METHODS

_DRAWS, _KEPT, _DECADES = 300, 4, 6
_MOST_WORK = 3e5  # layers evaluated, where each 2,000 slots count as one more
_ITERATIONS = 100


def blind_starts(problem: Problem, random: np.random.Generator, deadline: float) -> list[Vector]:
    """The default, and the lowest of some points whose variables have any sizes."""
    variables, graph = problem.variables, problem.graph
    default, unstarted = variables.start.clip(variables.lower, variables.upper), variables.unstarted
    count = int(min(_DRAWS, _MOST_WORK / (len(graph.layers) + graph.size / 2000)))
    found = []
    for _ in range(count if unstarted.size else 0):
        x, reach = default.copy(), _DECADES * random.random()
        x[unstarted] = 10 ** random.uniform(-reach, reach, len(unstarted))
        x[unstarted] *= random.choice([1, -1], len(unstarted), p=[0.9, 0.1])
        x = x.clip(variables.lower, variables.upper)
        if np.isfinite(objective := graph.evaluate(x)[graph.outputs.first]):
            found.append((objective, x))
        if time.perf_counter() > deadline:
            break
    return [default, *(x for _, x in sorted(found, key=lambda each: each[0])[:_KEPT])]


def best_of_runs(task: Task, starts: list[Vector], deadline: float) -> Vector:
    """Where the best of them ends. The default method makes these runs, with no whole numbers."""
    method, forms = METHODS["auto"], None
    ends: list[tuple[list[float], Vector]] = []
    for start in starts:
        seconds = max(deadline - time.perf_counter(), 1e-9) / (len(starts) - len(ends))
        options = method.options(max_iterations=_ITERATIONS, time_limit=seconds)
        own = replace(task, problem=task.problem.starting_at(start), method=method, options=options)
        run = Run(own, forms, is_convex=False)
        for _ in run:
            pass
        forms, point = forms or run.forms, run.ending().measured.point
        ends.append(
            (
                np.nan_to_num(rank(point, options.tolerance), nan=np.inf).tolist(),
                run.best_variables(),
            )
        )
    return min(ends, key=lambda end: end[0])[1]
