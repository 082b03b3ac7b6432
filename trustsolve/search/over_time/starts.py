"""The starts that a problem with functions of time is tried from."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from trustsolve.arrays import Vector, all_finite
from trustsolve.dynamics.collocation import Collocation
from trustsolve.dynamics.mesh import Basis, Mesh
from trustsolve.problem.timeline import EarlierFunctions
from trustsolve.report.residuals import Residuals
from trustsolve.search.over_time.lines import given_start, through_conditions, with_slopes
from trustsolve.search.over_time.model import Model
from trustsolve.search.over_time.shooting import Shooting
from trustsolve.search.over_time.simulation import InitialConditions, Simulator
from trustsolve.search.random_starts import random_start, sizes_of

_STARTS_FOR_A_ROUND = 5  # of shooting, whose draws are cheap


class Start(NamedTuple):
    collocation: Collocation
    x: Vector
    is_close: bool = False
    """If so, the method is to stay near it."""


class Starts:
    def __init__(self, model: Model, seed: int, count: int) -> None:
        """A `count` above 1 asks for further ones at random."""
        self._model, self._seed, self._count = model, seed, count
        self.is_settled = False
        """Whether an optimum from the latest start is good enough to end the trials."""

    def __iter__(self) -> Iterator[Start]:
        model = self._model
        if earlier := model.timeline.earlier:
            self.is_settled = self._count == 1
            yield _carried_over(model, earlier)
        collocation = model.on(model.first_mesh)
        given, problem = given_start(collocation), collocation.problem
        data = None if model.has_controls else Residuals.of_squares(problem)
        conditions = InitialConditions(collocation)
        simulator = Simulator(model, collocation) if model.equations else None
        is_determined = not (conditions.left_open.size or model.has_controls)
        has_no_goal = not problem.graph.degrees(problem.free)[0]
        line = self._line(collocation, given, data) if not (data and is_determined) else None
        shooting = data and simulator and Shooting(model, simulator, conditions, data)
        if data and simulator and shooting and shooting.is_affordable:
            if line is None and shooting.lacks_starts:
                line = self._line(collocation, given, data)
            random, rounds = np.random.default_rng(self._seed), self._count // _STARTS_FOR_A_ROUND
            squares, x = shooting.best(given if line is None else line, random, rounds)
            if squares < np.inf:
                is_free = np.isin(problem.bounded_rows, conditions.rows).sum() == np.sum(
                    problem.bounded_rows < len(model.problem.row_lower)
                )
                self.is_settled = bool(is_free) and shooting.is_good(x)
                if all_finite((start := Start(*simulator.on_a_fitting_mesh(x), True)).x):
                    yield start
            self.is_settled = True
            yield Start(collocation, self._line(collocation, given, data) if line is None else line)
            return
        line = self._line(collocation, given, data) if line is None else line
        self.is_settled = has_no_goal and self._count == 1
        if not is_determined:
            yield Start(collocation, line)
        if simulator:
            conditions.impose(x := line.copy())
            if is_determined:
                start = Start(*simulator.on_a_fitting_mesh(x), has_no_goal)
            else:
                start = Start(collocation, simulator.simulated(x))
            if all_finite(start.x):
                yield start
        if is_determined:
            yield Start(collocation, line)
        yield from self._at_random(collocation, line, simulator, conditions)

    def _line(self, collocation: Collocation, given: Vector, data: Residuals | None) -> Vector:
        timeline, x = self._model.timeline, through_conditions(collocation, given, data)
        return with_slopes(
            collocation, x, np.arange(timeline.channels) if data else timeline.shaped
        )

    def _at_random(
        self,
        collocation: Collocation,
        line: Vector,
        simulator: Simulator | None,
        conditions: InitialConditions,
    ) -> Iterator[Start]:
        """Each function is moved by a straight line, and every other start is then simulated."""
        problem, mesh = collocation.problem.starting_at(line), collocation.mesh
        sizes = sizes_of(problem) if self._count > 1 else line
        for number in range(1, self._count):
            x = random_start(problem, sizes, self._seed, number)
            for basis in Basis:
                drawn, base = (collocation.layout.series(own, basis) for own in (x, line))
                times = mesh.times(mesh.nodes(basis))
                shares = (times - times[0]) / np.ptp(times)
                ends = (drawn - base)[:, [0, -1]]
                drawn[:] = base + ends @ np.array([1 - shares, shares])
            if simulator and number % 2:
                conditions.impose(x)
                x = simulated if all_finite(simulated := simulator.simulated(x)) else x
            yield Start(collocation, x)


def _carried_over(model: Model, earlier: EarlierFunctions) -> Start:
    """On the mesh before the earlier one's last halving, so that a series of runs does not grow."""
    timeline, grid = model.timeline, earlier.grid
    shares = (grid - grid[0]) / np.ptp(grid)
    times = timeline.span[0] * (1 - shares) + timeline.span[1] * shares
    mesh, old = model.first_mesh, Mesh(times[:: model.degree], model.degree)
    nodes = old.times(old.nodes(Basis.CONTINUOUS)) if old.count else times[:0]
    is_ours = len(nodes) == len(times) and np.allclose(nodes, times, 0, 1e-9 * np.ptp(times))
    if is_ours and old.count <= model.most_intervals:
        mesh = _with_clear_edges(model.required_mesh, old.edges[::2])
    collocation = model.on(mesh)
    x, layout = given_start(collocation), collocation.layout
    for basis, series in model.roles.series.items():
        at = mesh.inner_times(mesh.nodes(basis))
        for row, variable in enumerate(series.tolist()):
            if (values := earlier.values.get(variable - timeline.first)) is None:
                continue
            if is_ours:
                own = Basis.CONTINUOUS if basis is Basis.CONTINUOUS else Basis.POINTS
                nodes = values[len(values) - old.size(own) :]
                layout.series(x, basis)[row] = old.sample(own, nodes, old.locate_nodes(mesh, basis))
            else:
                layout.series(x, basis)[row] = np.interp(at, times, values)
    return Start(collocation, with_slopes(collocation, x, np.arange(timeline.channels)), True)


def _with_clear_edges(required: Mesh, edges: Vector) -> Mesh:
    """An edge that has moved a little would leave a sliver beside the required one."""
    after = required.edges.searchsorted(edges).clip(1, required.count)
    room = np.minimum(required.edges[after] - edges, edges - required.edges[after - 1])
    gaps = np.diff(edges)
    return required.with_edges(edges[room > 0.2 * np.minimum(np.r_[gaps, 0], np.r_[0, gaps])])
