"""A search as a job sees it: a log, and a result at any time."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.report.point import plotted, row_without_a_step
from trustsolve.report.shapes import by_name, finite, flattened
from trustsolve.result import Iteration, Outcome, Result, Seconds
from trustsolve.search.fits.starts import with_start_found
from trustsolve.search.global_search import messages
from trustsolve.search.global_search.branching import Branching
from trustsolve.search.global_search.incumbent import WHOLE, Incumbent
from trustsolve.search.global_search.origin import measured_from, origins_of
from trustsolve.search.global_search.relaxations import Relaxations, Relaxed
from trustsolve.search.global_search.switches import Switches
from trustsolve.search.global_search.with_engine import EngineSearch
from trustsolve.search.random_starts import random_start, sizes_of
from trustsolve.search.run import Run
from trustsolve.solver.driver.task import Task
from trustsolve.solver.methods.interior.method import interior

_LOG_GROWTH = 1.02  # of the nodes, from one row of the log to the next
_SECONDS_BETWEEN_BOUNDS = 0.5
_SHARE_OF_THE_ROOT = 0.2  # of the time, if the engine follows
# The number of random starts and their seconds: before the engine, and if it finds no proof.
_FIRST_STARTS, _MORE_STARTS = (20, 1.5), (200, 6.0)


class SearchRun:
    """Used like a Run. The log has the first relaxation's iterations, then rows of the search."""

    forms = None  # each node has its own

    def __init__(self, task: Task) -> None:
        self.task, self._began = task, time.perf_counter()
        self._takes_engine = task.method.algorithm is interior
        self._origins = origins_of(task.problem)
        self._problem = measured_from(self._origins, task.problem)
        has_all_tests = bool(task.problem.choices) or self._takes_engine
        self._switches = Switches(self._problem, has_all_tests)
        self._relaxations = Relaxations(task, self._switches)
        self._incumbent = Incumbent(task, self._relaxations)
        self._engine = EngineSearch(task.options, self._relaxations, self._incumbent)
        self._branching: Branching | None = None
        self._first: Run | None = None
        self._as_fractions: Relaxed | None = None
        """The problem as it was written, solved to explain why no whole point was found."""
        self._rows, self._starts, self._root_bound, self._is_over = 0, 0, -math.inf, False
        self._latest = self._problem.variables.start

    @property
    def latest_variables(self) -> Vector:
        return self._own(self._latest) + self._origins

    def __iter__(self) -> Iterator[Iteration | None]:
        """None stands for work without a row, so that the caller can stop the run there too."""
        relaxations = self._relaxations
        if relaxations.root:
            self._first = first = self._first_run()
            for row in first:
                self._rows, self._latest = self._rows + 1, first.latest_variables
                yield row.model_copy(
                    update={"point": plotted(self.latest_variables, self.task.options)}
                )
            yield from self._logged(self._search(relaxations.ended(first)))
        if self._ending() == "infeasible":
            problem = relaxations.problem
            self._as_fractions = yield from relaxations.solve(problem, is_thorough=True)
        if self._takes_engine and self._has_integers:
            self._incumbent.move_to_a_vertex()
        self._is_over = True
        yield self._log_row()

    @property
    def has_optimum(self) -> bool:
        """Of the other variables, with the integers fixed."""
        best = self._incumbent.best
        return bool(best and best.outcome == "optimal" and not self._incumbent.unverified)

    def result(self) -> Result:
        outcome, best = self._ending() if self._is_over else "cancelled", self._best
        run = best.run if best else self._nearest()
        result = self._switches.as_written(run.result(), run.best_variables())
        if self._origins.any():
            blocks = self._problem.variables.blocks
            result.variables = by_name(blocks, flattened(blocks, result.variables) + self._origins)
        changes = {
            "outcome": outcome,
            "message": messages.explain(self._summary(outcome, result.message)),
            "is_global": outcome == "optimal" and self._is_proved,
            "bound": finite(self._problem.sign * self._bound),
            "nodes": self._nodes,
            "iterations": max(0, self._rows - 1),
            "attempts": 1,
            "evaluations": self._relaxations.evaluations.model_copy(),
            "seconds": Seconds(compile=self.task.reading_seconds, solve=self._seconds()),
        }
        return result.model_copy(update=changes)

    def _first_run(self) -> Run:
        relaxations = self._relaxations
        assert relaxations.root
        if not self._has_integers:
            return relaxations.begin(relaxations.problem, is_thorough=True, share=0.5)
        problem = relaxations.reduced(relaxations.root)
        if self._takes_engine:
            return relaxations.begin(problem, is_thorough=False, share=_SHARE_OF_THE_ROOT)
        return relaxations.begin(problem, is_thorough=True)

    def _search(self, root: Relaxed) -> Iterator[object]:
        relaxations, incumbent, engine = self._relaxations, self._incumbent, self._engine
        incumbent.scale = root.steepest()
        relaxations.sizes_at(root.x, is_feasible=False)
        if (root.outcome == "optimal" and relaxations.is_convex) or not self._has_objective:
            self._root_bound = root.objective
        yield from self._first_points(root)
        is_global = self.task.options.seeks_global and not relaxations.is_convex
        if is_global:
            yield from self._from_the_best_fit()
            yield from self._from_random_starts(*_FIRST_STARTS)
        if self._takes_engine and self._goes_on:
            yield from engine.run(root)
        if is_global and not engine.is_proved:
            yield from self._from_random_starts(*_MORE_STARTS)
        if self._has_integers and engine.has_failed and self._goes_on:
            self._branching = Branching(relaxations, incumbent)
            yield from self._branching.from_root(root)

    def _first_points(self, root: Relaxed) -> Iterator[None]:
        relaxations, incumbent = self._relaxations, self._incumbent
        integers, start = self._problem.variables.integers, relaxations.problem.variables.start
        if not self._has_integers:
            yield from incumbent.offer(root)
            return
        if not (start[integers] % 1).any():
            yield from incumbent.try_near(start)
        # In a linear problem the engine rounds far better.
        is_whole = (np.abs(root.x - root.x.round())[integers] <= WHOLE).all()
        if is_whole or relaxations.problem.graph.groups:
            yield from incumbent.try_near(root.x)

    def _from_the_best_fit(self) -> Iterator[None]:
        problem = self._problem
        variables = replace(problem.variables, unstarted=problem.free.nonzero()[0])
        is_robust = bool(problem.fitting and problem.fitting.loss)
        if len(problem.variables.unstarted) < problem.free.sum() and not (
            is_robust or self.task.has_searched
        ):
            task = replace(self.task, problem=replace(problem, variables=variables))
            if (found := with_start_found(task.within(self._share(0.2)))).has_searched:
                yield from self._from_start(found.problem.variables.start)

    def _from_random_starts(self, count: int, seconds: float) -> Iterator[None]:
        relaxations, problem = self._relaxations, self._problem
        assert relaxations.root
        # The bounds that the constraints imply keep the starts where they can be feasible.
        problem = problem.with_bounds(*map(self._own, relaxations.root))
        sizes, end = sizes_of(problem), time.perf_counter() + min(seconds, self._share(0.5))
        while self._starts < count and time.perf_counter() < end and self._goes_on:
            self._starts += 1
            start = random_start(problem, sizes, self.task.options.seed, self._starts)
            yield from self._from_start(start)

    def _from_start(self, start: Vector) -> Iterator[None]:
        relaxations, problem = self._relaxations, self._problem
        if problem.choices:
            yield from self._incumbent.try_near(start)
            return
        found = yield from relaxations.solve(problem.starting_at(start))
        yield from (
            self._incumbent.try_near(found.x)
            if self._has_integers
            else self._incumbent.offer(found)
        )

    def _logged(self, work: Iterator[object]) -> Iterator[Iteration | None]:
        """A row for each better point, and some for the nodes and the bound."""
        shown, nodes, bound, due = None, 1.0, -math.inf, _SECONDS_BETWEEN_BOUNDS
        for _ in work:
            has_moved = self._bound > bound and self._seconds() > due
            if self._best is not shown or self._nodes > nodes or has_moved:
                shown, nodes, bound = self._best, _LOG_GROWTH * self._nodes, self._bound
                due = _LOG_GROWTH * self._seconds() + _SECONDS_BETWEEN_BOUNDS
                yield self._log_row()
            yield None

    @property
    def _has_integers(self) -> bool:
        return bool(self._relaxations.problem.variables.integers.size)

    @property
    def _has_objective(self) -> bool:
        problem = self._problem
        return bool(problem.graph.degrees(problem.free)[0])

    @property
    def _best(self) -> Relaxed | None:
        return self._incumbent.unverified or self._incumbent.best

    @property
    def _nodes(self) -> int:
        return max(1, self._engine.nodes + (self._branching.nodes if self._branching else 0))

    @property
    def _is_unbounded(self) -> bool:
        best, branching = self._incumbent.best, self._branching
        return bool(
            (best and best.outcome == "unbounded") or (branching and branching.is_unbounded)
        )

    @property
    def _is_closed_at_the_root(self) -> bool:
        return not self._relaxations.root or self._root_bound >= self._incumbent.cutoff

    @property
    def _goes_on(self) -> bool:
        is_done = self._is_closed_at_the_root or self._is_unbounded
        return not (is_done or self._relaxations.is_out_of_time)

    @property
    def _is_proved(self) -> bool:
        own = self._branching
        is_exhausted = bool(
            own and own.is_over and not own.has_holes and self._relaxations.is_convex
        )
        return self._is_closed_at_the_root or self._engine.is_proved or is_exhausted

    @property
    def _bound(self) -> float:
        """It is proved. Our own search has one only for a convex problem."""
        if self._is_unbounded:
            return -math.inf
        own = (
            self._branching.bound if self._branching and self._relaxations.is_convex else -math.inf
        )
        bound = max(self._root_bound, self._engine.bound, own)
        return min(bound, self._best.objective) if self._best else bound

    def _ending(self) -> Outcome:
        own = self._branching
        is_cut_short = not own.is_over if own else self._engine.status == "time"
        is_cut_short |= not own and self._engine.has_failed and self._relaxations.is_out_of_time
        is_cut_short &= not self._is_proved
        if self._is_unbounded:
            return "unbounded"
        if self.has_optimum and (self.task.options.seeks_global or not is_cut_short):
            return "optimal"
        if is_cut_short:
            return "time_limit"
        if self._best or (own and own.has_holes) or self._engine.status == "memory":
            return "stalled"
        if self._has_integers or self._is_proved or not self._first:
            return "infeasible"
        return self._first.ending().outcome

    def _nearest(self) -> Run:
        """Without a feasible whole point: the latest relaxed one, rounded."""
        relaxations = self._relaxations
        if not self._has_integers and (found := self._as_fractions or self._first):
            return found.run if isinstance(found, Relaxed) else found
        variables = relaxations.problem.variables
        x = self._switches.extended(self._as_fractions.x if self._as_fractions else self._latest)
        whole = x.clip(variables.lower, variables.upper)[variables.integers].round()
        return relaxations.begin(relaxations.within(whole, whole).starting_at(x), is_thorough=False)

    def _summary(self, outcome: Outcome, of_the_point: str) -> messages.SearchSummary:
        fractions, own = self._as_fractions, self._branching
        is_hopeless = fractions and fractions.outcome == "infeasible" and self._has_integers
        is_hopeless = (
            is_hopeless and not self._origins.any()
        )  # its message would quote moved bounds
        return messages.SearchSummary(
            task=self.task,
            outcome=outcome,
            of_the_point=of_the_point,
            of_the_fractions=fractions.run.result().message if fractions and is_hopeless else None,
            relaxations=self._relaxations,
            engine=self._engine if self._takes_engine else None,
            branching=own,
            is_proved=self._is_proved,
            has_objective=self._has_objective,
            has_point=self._best is not None,
            gap=self._gap(),
            starts=self._starts,
        )

    def _gap(self) -> float | None:
        return finite(self._incumbent.gap_to(self._bound))

    def _own(self, x: Vector) -> Vector:
        return x[: len(self._problem.free)]

    def _share(self, fraction: float) -> float:
        return max(fraction * (self._relaxations.deadline - time.perf_counter()), 1e-9)

    def _seconds(self) -> float:
        return time.perf_counter() - self._began

    def _log_row(self) -> Iteration:
        best, sign = self._best, self._problem.sign
        self._rows += 1
        self._latest = best.x if best else self._latest
        return row_without_a_step(
            iteration=self._rows - 1,
            objective=finite(sign * best.objective) if best else None,
            violation=finite(best.point.violation) if best else None,
            optimality=finite(best.optimality) if best else None,
            nodes=self._nodes,
            bound=finite(sign * self._bound),
            gap=self._gap(),
            point=plotted(self.latest_variables, self.task.options) if best else None,
            seconds=self._seconds(),
        )
