"""The starts that a problem with functions of time is tried from."""

from collections.abc import Callable, Iterator
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from trustsolve.arrays import Vector, all_finite
from trustsolve.dynamics.collocation import Collocation
from trustsolve.dynamics.mesh import Basis
from trustsolve.report.residuals import Residuals
from trustsolve.search.over_time.earlier import carried_over
from trustsolve.search.over_time.errors import Solution
from trustsolve.search.over_time.lines import given_start, through_conditions, with_slopes
from trustsolve.search.over_time.model import Model
from trustsolve.search.over_time.shooting import Shooting
from trustsolve.search.over_time.simulation import InitialConditions, Simulator
from trustsolve.search.random_starts import random_start, sizes_of

_PULLS = (), (0.0,), (1.0, 10.0, 100.0)
_ENOUGH, _SAME = 4, 1e-3  # optima that differ; of the objective
_MANY_RESTARTS = 100
_STARTS_FOR_A_ROUND = 5  # of shooting, whose draws are cheap


class Start(NamedTuple):
    collocation: Collocation
    x: Vector
    is_close: bool = False
    """If so, the method is to stay near it."""
    pulls: tuple[float, ...] = ()
    """Of the objective, in the tethered problems that are solved first."""


class Starts:
    """Iterate over it, and `record` where each has led. It ends once that is good enough."""

    def __init__(self, model: Model, seed: int, count: int) -> None:
        """A `count` above 1 asks for further ones at random."""
        self._model, self._seed, self._count = model, seed, count
        self._optima: list[Solution] = []
        self._has_succeeded = False
        """The latest start has."""

    def record(self, optimum: Solution | None) -> None:
        self._optima += [optimum] if optimum else []
        self._has_succeeded = optimum is not None

    def __iter__(self) -> Iterator[Start]:
        model = self._model
        if earlier := model.timeline.earlier:
            yield Start(*carried_over(model, earlier), is_close=True)
            if self._has_succeeded and self._count == 1:
                return
        self._first = first = model.on(model.first_mesh)
        self._data = None if model.has_controls else Residuals.of_squares(first.problem)
        self._conditions = InitialConditions(first)
        self._simulator = simulator = Simulator(model, first) if model.equations else None
        shooting = simulator and self._data and Shooting(simulator, self._conditions, self._data)
        if simulator and shooting and shooting.is_affordable:
            yield from self._of_a_fit(shooting, simulator)
            return
        yield from self._of_a_course()
        yield from self._at_random()

    def _of_a_fit(self, shooting: Shooting, simulator: Simulator) -> Iterator[Start]:
        """Shooting suits stiff systems and hidden states. Lines through the data suit cycles."""
        model, rounds = self._model, self._count // _STARTS_FOR_A_ROUND
        is_slow = len(model.restarts) > _MANY_RESTARTS
        is_line_first = is_slow or self._are_all_observed()
        needs_sizes = shooting.lacks_starts or self._conditions.left_open.size
        start, tried = self._line if needs_sizes else given_start(self._first), np.inf

        def best_shot() -> Iterator[Start]:
            nonlocal tried
            if shooting.best.squares < (1 - _SAME) * tried:
                tried = shooting.best.squares
                found = Start(*simulator.on_a_fitting_mesh(shooting.best.x), is_close=True)
                yield from [found] * all_finite(found.x)

        if not is_slow:
            shooting.descend(start)
        if has_tried_the_line := is_line_first and not shooting.is_trusted:
            yield Start(self._first, self._line)
            if self._has_succeeded:
                layout, x = self._optima[-1].collocation.layout, self._optima[-1].x
                tried = shooting.note(layout.carried(x, self._first.layout))
        shooting.search(start, np.random.default_rng(self._seed), rounds)
        yield from best_shot()
        is_settled = self._optima and shooting.is_trusted and not self._has_other_constraints()
        if not (is_settled or has_tried_the_line):
            yield Start(self._first, self._line)

    def _of_a_course(self) -> Iterator[Start]:
        """No one way succeeds on all problems, so they are tried until two agree."""
        problem = self._first.problem
        is_determined = not (self._conditions.left_open.size or self._model.has_controls)
        has_no_choice = (
            self._first.equations.size + len(self._conditions.rows) >= problem.free.sum()
        )
        has_no_goal = has_no_choice or not problem.graph.degrees(problem.free)[0]
        simulated = cache(partial(self._simulated, is_determined, has_no_goal))
        bases: list[Callable[[], Start | None]] = [
            lambda: Start(self._first, self._line),
            simulated,
        ]
        for pulls in _PULLS:
            for base in bases[::-1] if is_determined else bases:
                if start := base():
                    yield start._replace(pulls=pulls)
                values = sorted(problem.sign * (own.result.objective or 0) for own in self._optima)
                is_confirmed = np.isclose(values[:1], values[1:2], _SAME, 0).any()
                if is_confirmed or len(values) >= (1 if has_no_goal or is_determined else _ENOUGH):
                    return

    @cached_property
    def _line(self) -> Vector:
        timeline, first = self._model.timeline, self._first
        x = through_conditions(first, given_start(first), self._data)
        return with_slopes(
            first, x, np.arange(timeline.channels) if self._data else timeline.shaped
        )

    def _simulated(self, is_determined: bool, is_close: bool) -> Start | None:
        """Where it fails, the states keep their last values."""
        if not self._simulator:
            return None
        self._conditions.impose(x := self._line.copy())
        if is_determined and all_finite((found := self._simulator.on_a_fitting_mesh(x))[1]):
            return Start(*found, is_close)
        x = self._simulator.simulated(x)
        is_inside = np.isfinite(x)
        last = np.maximum.accumulate(np.arange(len(x)) * is_inside)
        is_own = self._first.layout.owners[last] == self._first.layout.owners
        return Start(self._first, np.where(is_own & is_inside[last], x[last], self._line))

    def _are_all_observed(self) -> bool:
        assert self._data
        first, timeline = self._first, self._model.timeline
        slots = np.concatenate([group.operands.ravel() for group, _ in self._data.parts])
        observed = first.layout.owners[first.problem.graph.variables_below(slots)]
        return bool(np.isin(timeline.first + self._model.roles.orders.nonzero()[0], observed).all())

    def _has_other_constraints(self) -> bool:
        """Shooting knows only the initial conditions."""
        model, known = self._model, np.append(self._conditions.rows, self._model.roles.equations)
        return bool(np.setdiff1d(model.problem.bounded_rows, known).size)

    def _at_random(self) -> Iterator[Start]:
        """Each function is moved by a straight line, and every other start is then simulated."""
        if self._count == 1:
            return
        collocation, line, simulator = self._first, self._line, self._simulator
        problem, mesh = self._model.prepared(collocation, line), collocation.mesh
        sizes = sizes_of(problem)
        for number in range(1, self._count):
            x = random_start(problem, sizes, self._seed, number)
            for basis in Basis:
                drawn, base = (collocation.layout.series(own, basis) for own in (x, line))
                times = mesh.times(mesh.nodes(basis))
                shares = (times - times[0]) / np.ptp(times)
                ends = (drawn - base)[:, [0, -1]]
                drawn[:] = base + ends @ np.array([1 - shares, shares])
            if simulator and number % 2:
                self._conditions.impose(x)
                x = simulated if all_finite(simulated := simulator.simulated(x)) else x
            yield Start(collocation, x)
