"""A search as a job sees it: a log, and a result at any time."""

import time
from collections.abc import Iterator

import numpy as np

from trustsolve.report.point import plotted
from trustsolve.report.shapes import finite
from trustsolve.result import Iteration, Outcome, Result, Seconds
from trustsolve.search.integers.relaxations import Relaxations, Relaxed
from trustsolve.search.integers.search import Search
from trustsolve.solver.driver.task import Task

_LOG_GROWTH = 1.02  # of the nodes, from one row of the log to the next
_HEURISTIC = (
    "The problem is not proved convex, so the search is a heuristic: it may have passed over "
    "{}. options.starts repeats it from other starts."
)
_ENDLESS = " Give every integer two bounds: without them, a search may never end."
_HOLES = "The method failed on part of the search, so {}. A start or tighter bounds may help."


class IntegerRun:
    """Used like a Run. The log has the first relaxation's iterations, then rows of the search."""

    forms = None  # each node has its own

    def __init__(self, task: Task) -> None:
        self.task, self._began = task, time.perf_counter()
        self._relaxations = Relaxations(task)
        self._search = Search(task, self._relaxations)
        self._rows, self._is_over = 0, False
        self._as_fractions: Relaxed | None = None
        """The problem as it was written, solved to explain why no whole point was found."""
        self.latest_variables = task.problem.variables.start

    def __iter__(self) -> Iterator[Iteration | None]:
        """None stands for work without a row, so that the caller can stop the run there too."""
        relaxations, search = self._relaxations, self._search
        if relaxations.root:
            run = relaxations.begin(relaxations.reduced(relaxations.root), is_thorough=True)
            for row in run:
                self._rows, self.latest_variables = self._rows + 1, run.latest_variables
                yield row
            shown, due = None, 0.0
            for has_ended_a_node in search.from_root(relaxations.ended(run)):
                if has_ended_a_node and (search.nodes > due or search.incumbent.best is not shown):
                    shown, due = search.incumbent.best, _LOG_GROWTH * search.nodes
                    yield self._log_row()
                yield None
        if search.is_over and not (search.incumbent.best or search.has_holes):
            self._as_fractions = yield from relaxations.solve(self.task.problem, is_thorough=True)
        self._is_over = True
        yield self._log_row()

    @property
    def has_optimum(self) -> bool:
        """Of the other variables, with the integers fixed."""
        best = self._search.incumbent.best
        return bool(best and best.outcome == "optimal")

    def result(self) -> Result:
        search, outcome = self._search, self._outcome()
        result = search.incumbent.best.run.result() if search.incumbent.best else self._nearest()
        is_proved = outcome == "optimal" and self._relaxations.is_convex and not search.has_holes
        changes = {
            "outcome": outcome,
            "message": self._message(outcome, result.message),
            "is_global": is_proved,
            "bound": self._bound(),
            "nodes": search.nodes,
            "iterations": max(0, self._rows - 1),
            "attempts": 1,
            "evaluations": self._relaxations.evaluations.model_copy(),
            "seconds": Seconds(compile=self.task.reading_seconds, solve=self._seconds()),
        }
        return result.model_copy(update=changes)

    def _outcome(self) -> Outcome:
        search = self._search
        if not (self._is_over and search.is_over):
            return "time_limit" if self._is_over else "cancelled"
        if search.incumbent.best:
            return "unbounded" if search.is_unbounded else "optimal"
        return "stalled" if search.has_holes else "infeasible"

    def _nearest(self) -> Result:
        """Without a feasible whole point: the latest relaxed one, rounded."""
        variables = self.task.problem.variables
        x = self._as_fractions.x if self._as_fractions else self.latest_variables
        whole = x.clip(variables.lower, variables.upper)[variables.integers].round()
        problem = self._relaxations.within(whole, whole).starting_at(x)
        return self._relaxations.begin(problem, is_thorough=False).result()

    def _message(self, outcome: Outcome, of_the_point: str) -> str:
        search, is_convex = self._search, self._relaxations.is_convex
        match outcome:
            case "optimal" if search.has_holes:
                return "Found a feasible whole point. " + _HOLES.format("a better one may exist")
            case "optimal" if not is_convex:
                return "Found the best whole point of the search. " + _HEURISTIC.format(
                    "a better one"
                )
            case "optimal":
                return "Found a global optimum in whole numbers."
            case "infeasible" if self._as_fractions and self._as_fractions.outcome == "infeasible":
                relaxed = self._as_fractions.run.result().message
                return f"{relaxed} That is so even for fractions, which are rounded here."
            case "infeasible":
                found = (
                    "No whole numbers meet the bounds and the constraints while every formula has "
                    "a value. The point given is a rounded one."
                )
                is_proved = is_convex or not self._relaxations.root
                return found if is_proved else f"{found} {_HEURISTIC.format('a feasible point')}"
            case "unbounded" if search.runaway is not None:
                name = self.task.problem.variable_name(search.runaway)
                return (
                    f"The objective improves without limit as {name} runs away; the point given is "
                    "a feasible one. A bound or a constraint may be missing, or a sign wrong."
                    + " Without a proof of convexity, that is a heuristic finding."
                    * (not is_convex)
                )
            case "unbounded":
                return of_the_point
            case "stalled":
                return "No feasible whole point was found. " + _HOLES.format("one may exist")
        box = self._relaxations.root
        is_open = (
            box and np.isinf((box.upper - box.lower)[self.task.problem.variables.integers]).any()
        )
        return self._stopped(outcome) + _ENDLESS * bool(is_open)

    def _stopped(self, outcome: Outcome) -> str:
        search, seconds = self._search, self.task.requested_seconds
        cause = "Cancelled" if outcome == "cancelled" else f"Stopped after {seconds:g} s"
        if not search.incumbent.best:
            return f"{cause} before a feasible whole point was found; this is a rounded one."
        gap = finite(search.incumbent.gap_to(search.bound))
        reach = "" if gap is None else f", which is within {100 * gap:.3g}% of the bound"
        caveat = " Without a proof of convexity, that bound is only a heuristic one."
        return (
            f"{cause} at the best whole point so far{reach}. Raise options.time_limit or "
            f"options.gap.{caveat * (gap is not None and not self._relaxations.is_convex)}"
        )

    def _bound(self) -> float | None:
        search = self._search
        return None if search.is_unbounded else finite(self.task.problem.sign * search.bound)

    def _seconds(self) -> float:
        return time.perf_counter() - self._began

    def _log_row(self) -> Iteration:
        search, best = self._search, self._search.incumbent.best
        self._rows += 1
        self.latest_variables = best.x if best else self.latest_variables
        return Iteration(
            iteration=self._rows - 1,
            objective=finite(self.task.problem.sign * best.objective) if best else None,
            violation=finite(best.point.violation) if best else None,
            optimality=finite(best.optimality) if best else None,
            radius=None,
            step=None,
            ratio=None,
            accepted=True,
            phase="main",
            attempt=1,
            nodes=search.nodes,
            bound=self._bound(),
            gap=finite(search.incumbent.gap_to(search.bound)),
            point=plotted(best.x, self.task.options) if best else None,
            seconds=self._seconds(),
        )
