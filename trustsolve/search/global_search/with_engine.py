"""The engine searches, and we answer. Its points are solved again here, and its claims checked."""

import math
import time
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.options import Options
from trustsolve.search.engine.model import Report, Settings, Status, Unsupported
from trustsolve.search.engine.scip import searched
from trustsolve.search.engine.translation import Translation
from trustsolve.search.global_search.incumbent import Incumbent
from trustsolve.search.global_search.relaxations import Relaxations, Relaxed
from trustsolve.solver.analysis.convexity import seems_convex
from trustsolve.solver.nlp.violation import ROUNDING

PROVED_GAP = 1e-4
"""The engine's points miss their rows by 1e-6, so ours cannot always come nearer to its bound."""
_NONCONVEX_GAP = 1e-5
_RESOLUTION = 1e-5  # of the objective's unit
_MOST_ROUNDS = 3
_FRACTION_FOR_THE_ENGINE = 0.97  # of the time; the rest is for its last point
_SECONDS, _NODES_FOR_AN_INTEGER, _GLOBAL_PATIENCE = 2.0, 200, (6.0, 50_000)
_PROGRESS = 0.99  # of the gap


@dataclass
class Patience:
    """It ends after so many seconds or nodes without progress. A long search gets more."""

    seconds: float
    nodes: int
    heeds_the_bound: bool
    began: float = field(default_factory=time.perf_counter)
    latest: tuple[float, int] = 0.0, 0
    objective: float = math.inf
    gap: float = math.inf

    def lasts(self, objective: float, bound: float, nodes: int) -> bool:
        spent, gap = time.perf_counter() - self.began, objective - bound
        if objective < self.objective or (self.heeds_the_bound and gap < _PROGRESS * self.gap):
            self.latest, self.objective, self.gap = (spent, nodes), objective, gap
        seconds, then = self.latest
        is_early = spent < seconds + max(self.seconds, seconds)
        return is_early and nodes < then + max(self.nodes, then)


class EngineSearch:
    def __init__(self, options: Options, relaxations: Relaxations, incumbent: Incumbent) -> None:
        self._options, self._relaxations, self._incumbent = options, relaxations, incumbent
        self.status: Status | None = None
        """`running` if we ran out of patience, and None if it never ran."""
        self.nodes, self._bound = 0, -math.inf
        self._near_0, self._seems_convex = 0.0, False
        self.refusal: str | None = None
        self.wild_variable: int | None = None
        """One that needs tighter bounds before the engine can be believed."""

    @property
    def bound(self) -> float:
        """None of our points contradicts it."""
        best = self._incumbent.unverified or self._incumbent.best
        if not best:
            return self._bound
        is_refuted = best.objective < self._bound - self._allowed(best.objective)
        return -math.inf if is_refuted else min(self._bound, best.objective)

    @property
    def is_proved(self) -> bool:
        """That the best point is a global optimum or, if there is none, that none is feasible."""
        if not (best := self._incumbent.best):
            return self.bound == math.inf
        is_within = best.objective - self.bound <= self._allowed(best.objective)
        return self.status == "closed" and is_within

    @property
    def has_failed(self) -> bool:
        """Whether it has left the search undone."""
        is_lost = not self._incumbent.best and self.status not in ("time", "memory")
        is_lost |= self.status == "running" and self._seems_convex
        return not self.is_proved and (is_lost or self.status in (None, "failed"))

    def run(self, root: Relaxed) -> Iterator[None]:
        """A better point gives better units and bounds, so a search without a proof is repeated."""
        is_careful, incumbent = False, self._incumbent
        self._seems_convex = self._looks_convex(root)
        for _ in range(_MOST_ROUNDS):
            before = incumbent.best
            try:
                is_sound = yield from self._round(root, is_careful)
            except Unsupported as refusal:
                self.refusal = str(refusal)
                return
            if not is_sound:
                self.status, self._bound = "failed", -math.inf
            is_unbounded = incumbent.best and incumbent.best.outcome == "unbounded"
            if self.is_proved or is_unbounded or self.status in ("running", "time", "memory"):
                return
            if incumbent.best is before and (is_careful or is_sound):
                return
            is_careful = not is_sound

    def _round(self, root: Relaxed, is_careful: bool) -> Generator[None, None, bool]:
        """Whether all that the engine has said holds."""
        relaxations, best = self._relaxations, self._incumbent.best
        x = best.x if best else root.x
        cutoff = best.objective + 10 * self._allowed(best.objective) if best else math.inf
        problem = relaxations.whole_problem(cutoff) or relaxations.whole_problem(math.inf)
        if not problem:
            return False
        x = x.clip(problem.variables.lower, problem.variables.upper)
        sizes, implications = relaxations.sizes_at(x, bool(best)), relaxations.switches.implications
        translation = Translation(
            problem.starting_at(x), implications, sizes, relaxations.is_convex
        )
        translation.model.start = translation.reference if best else []
        self._near_0, self.wild_variable, self._bound = translation.near_0, None, -math.inf
        if translation.wild_slots.size and not relaxations.is_convex:
            widths = (problem.variables.upper - problem.variables.lower) / sizes
            is_below = problem.graph.variables_below(translation.wild_slots)
            self.wild_variable = int(np.where(is_below, widths, -1).argmax())
        is_sound = yield from self._followed(translation, sizes, is_careful)
        if self.status == "infeasible" and translation.hides_terms:
            return False
        if self.wild_variable is not None:
            return self.status != "failed"
        best, is_claimed = self._incumbent.best, self.status in ("closed", "infeasible")
        if is_claimed and best and _RESOLUTION * translation.unit > self._allowed(best.objective):
            self._bound = -math.inf
            return True
        return self.status != "failed" and (not is_claimed or (is_sound and self.is_proved))

    def _followed(
        self, translation: Translation, sizes: Vector, is_careful: bool
    ) -> Generator[None, None, bool]:
        """Whether its last point was as good as it said."""
        relaxations, is_sound, earlier_nodes = self._relaxations, True, self.nodes
        gap = max(self._options.gap, 0.0 if relaxations.is_convex else _NONCONVEX_GAP)
        began = time.perf_counter()
        seconds = max(0.0, _FRACTION_FOR_THE_ENGINE * (relaxations.deadline - began))
        settings = Settings(seconds, gap, gap * self._near_0 / translation.unit, is_careful)
        self.status, patience, claimed = "running", self._patience(translation), -math.inf
        with closing(searched(translation.model, settings)) as reports:
            for report in reports:
                if report and report.point:
                    is_sound = yield from self._polish(report, translation, sizes)
                if report:
                    self.status, self.nodes = report.status, earlier_nodes + report.nodes
                    claimed = math.inf if self.status == "infeasible" else report.bound
                    claimed = translation.offset + translation.unit * claimed
                    self._bound = claimed if self.wild_variable is None else -math.inf
                if self.status == "running" and relaxations.is_out_of_time:
                    self.status = "time"
                    break
                best = self._incumbent.best
                progress = best.objective if best else math.inf, claimed, self.nodes - earlier_nodes
                may_stop = best or translation.wild_slots.size
                if patience and not patience.lasts(*progress) and may_stop:
                    break
                yield None
        return is_sound

    def _polish(
        self, report: Report, translation: Translation, sizes: Vector
    ) -> Generator[None, None, bool]:
        assert report.point
        x, best = translation.point(report.point), self._incumbent.best
        with np.errstate(all="ignore"):
            graph = self._relaxations.problem.graph
            objective = float(graph.evaluate(x)[graph.outputs.first])
        integers = self._relaxations.problem.variables.integers
        goal = objective + self._allowed(objective)
        is_known = best and np.array_equal(x[integers], best.x[integers])
        if best and best.objective <= (goal if is_known else objective):
            return True
        return (yield from self._incumbent.polish(x, sizes, goal))

    def _looks_convex(self, root: Relaxed) -> bool:
        """Once its switches are set."""
        relaxations = self._relaxations
        assert relaxations.root
        problem = relaxations.switches.implications.all_applied(relaxations.problem)
        lower, upper = (each.copy() for each in relaxations.root)
        switches = slice(relaxations.switches.written.graph.variables, None)
        lower[switches] = upper[switches] = root.x[switches].round()
        problem = problem.with_bounds(lower, upper).starting_at(root.x)
        return relaxations.is_convex or seems_convex(problem, root.multipliers)

    def _patience(self, translation: Translation) -> Patience | None:
        """None if the search is to go on to its end, which it has unless its ranges are wild."""
        is_global = self._options.seeks_global
        if not translation.wild_slots.size and (is_global or self._seems_convex):
            return None
        if is_global:
            return Patience(*_GLOBAL_PATIENCE, heeds_the_bound=True)
        integers = len(self._relaxations.problem.variables.integers)
        return Patience(_SECONDS, _NODES_FOR_AN_INTEGER * integers, self._seems_convex)

    def _allowed(self, objective: float) -> float:
        size = max(self._relaxations.problem.size_of_objective(objective), self._near_0)
        return max(PROVED_GAP, self._options.gap) * size + ROUNDING * abs(objective)
