"""The equations as an initial value problem for LSODA, which shares nothing with collocation."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from itertools import pairwise
from math import inf, isfinite, nan
from operator import mul, sub
from typing import Any, NamedTuple

import numpy as np

from trustsolve.arrays import Indices, Matrix, Vector, all_finite, max_norm
from trustsolve.dynamics.collocation import Collocation
from trustsolve.dynamics.mesh import Basis, Instants
from trustsolve.dynamics.roles import Roles
from trustsolve.dynamics.scalar_code import scalar_function
from trustsolve.dynamics.unrolling import Wanted
from trustsolve.problem.graph import Graph

_MOST_STEPS = 3000  # between two outputs
_NEWTON_STEPS, _SETTLED, _FLOOR = 40, 1e-11, 1e-3
_SLOW = 0.02  # a step that is more than this much of the last one needs a new Jacobian
_DIFFERENCE = 1e-7


class Equations:
    """Gives the tops that the equations determine, from the time, the states and the controls."""

    def __init__(self, roles: Roles) -> None:
        problem, graph, timeline = roles.problem, roles.problem.graph, roles.timeline
        self.roles, rows = roles, roles.equations[roles.is_solved]
        channels = roles.matches[roles.is_solved]
        rows, self.tops = rows[channels.argsort()], roles.tops[np.sort(channels)]
        self._outputs, self._targets = (
            graph.outputs.first + 1 + rows,
            problem.row_lower[rows].tolist(),
        )
        self.constants = _constants_below(graph, roles, self._outputs)
        """The slots that they read and that do not change with time."""
        known = [timeline.clock], roles.states, roles.controls, self.constants
        arguments, self.is_explicit = [np.asarray(own).tolist() for own in known], True
        tops, outputs = self.tops.tolist(), self._outputs.tolist()
        solved = dict(zip(tops, zip(outputs, self._targets, strict=True), strict=True))
        try:
            self.function = scalar_function(graph, timeline.operations, arguments, tops, solved)
        except ValueError:
            self._rows = scalar_function(graph, timeline.operations, [*arguments, tops], outputs)
            self.function, self.is_explicit = self._by_newton, False
        self._latest = [0.0] * len(tops)
        self._inverse: list[list[float]] = []
        places = {v: k for k, v in enumerate([*roles.states, *self.tops, *roles.controls])}
        self.rates = [places[state + timeline.channels] for state in roles.states]
        """For each state, the place of its derivative among the states, tops and controls."""

    def expect(self, tops: Vector) -> None:
        """Newton's method starts there, and so finds the root that is meant."""
        self._latest = tops.tolist()

    def _by_newton(self, *known: list[float]) -> list[float]:
        """On lists, which are quicker than short arrays. The Jacobian is kept while it serves."""

        def residuals(tops: list[float]) -> list[float]:
            return [*map(sub, self._rows(*known, tops), self._targets)]

        tops, previous = self._latest, inf
        reach = max(map(abs, tops))
        for _ in range(_NEWTON_STEPS):
            here = residuals(tops)
            step = [sum(map(mul, row, here)) for row in self._inverse]
            if not (step and max(map(abs, step)) <= _SLOW * previous):
                self._inverse = _inverse_jacobian(
                    residuals, np.array(tops), np.array(here)
                ).tolist()
                step = [sum(map(mul, row, here)) for row in self._inverse]
            tops, previous = [*map(sub, tops, step)], max(map(abs, step))
            reach = max(reach, *map(abs, tops))
            if not isfinite(sum(tops)):
                break
            least = _FLOOR * reach
            if all(
                abs(own) <= _SETTLED * (abs(top) + least)
                for own, top in zip(step, tops, strict=True)
            ):
                self._latest = tops
                return tops
        self._inverse = []
        return [nan] * len(tops)


class Tolerances(NamedTuple):
    relative: float
    absolute: Vector
    calls: float = inf
    """Of the equations. With more, it gives up."""


class _GivenUp(Exception):
    pass


class Integrator:
    """For the points of one collocation. Where it fails, it gives NaN."""

    def __init__(self, equations: Equations, collocation: Collocation) -> None:
        self.equations, self._collocation = equations, collocation
        self.calls = 0
        """Of the equations, so far."""
        self._roles, self._mesh, self._layout = (
            equations.roles,
            collocation.mesh,
            collocation.layout,
        )

    def through(self, x: Vector, places: Vector, breaks: Vector, tolerances: Tolerances) -> Matrix:
        """The states at these places of each interval, from their initial values in x.

        The axes are the state, the interval and the place. The last place must be 1.
        """
        mesh, run = self._mesh, self._runner(x, tolerances)
        states = np.full((len(self._roles.states), mesh.count, len(places)), np.nan)
        stops = (
            np.arange(mesh.count) if self._roles.controls.size else mesh.locate(breaks).intervals
        )
        now = x[self._layout.initial_states]
        for first, stop in pairwise(np.unique(np.r_[0, stops + 1, mesh.count]).tolist()):
            with suppress(_GivenUp):
                states[:, first:stop] = run(first, stop, now, places)
            if not all_finite(now := states[:, stop - 1, -1]):
                break
        return states

    def within_each(
        self, x: Vector, places: Vector, tolerances: Tolerances, is_late: Callable[[], bool]
    ) -> Matrix:
        """The same, but each interval begins from its own values in x."""
        mesh, run = self._mesh, self._runner(x, tolerances)
        states = np.full((len(self._roles.states), mesh.count, len(places)), np.nan)
        firsts = self._layout.series(x, Basis.CONTINUOUS)[:, :: mesh.degree]
        for k in range(mesh.count):
            if is_late():
                break
            states[:, k : k + 1] = run(k, k + 1, firsts[:, k], places)
        return states

    def tops_at(self, x: Vector, states: Matrix, at: Instants, follows_x: bool) -> Matrix:
        """Those that go with these states. An implicit one is sought near x, or its last value."""
        equations, constants = self.equations, self.constants(x)
        near, controls = (
            self._layout.sample(x, own, at).T for own in (equations.tops, self._roles.controls)
        )
        times, found = self._mesh.inner_times(at).tolist(), []
        for number, known in enumerate(zip(states.T.tolist(), controls.tolist(), strict=True)):
            if follows_x or not number:
                equations.expect(near[number])
            found.append(equations.function([times[number]], *known, constants))
        return np.array(found).reshape(len(times), -1).T

    @cached_property
    def _graph_of_constants(self) -> Graph:
        graph = self._roles.problem.graph
        return self._collocation.graph_of(graph, Wanted(self.equations.constants))

    def constants(self, x: Vector) -> list[float]:
        if (self.equations.constants < self._roles.timeline.first).all():
            return x[self.equations.constants].tolist()
        return self._graph_of_constants.evaluate(x)[self._graph_of_constants.outputs.span].tolist()

    def _runner(self, x: Vector, tolerances: Tolerances) -> Callable[..., Matrix]:
        from scipy.integrate import odeint  # slow to load

        mesh, equations, constants = self._mesh, self.equations, self.constants(x)
        has_free_end, places_of_rates = self._roles.timeline.has_free_end, equations.rates
        length = float(np.diff(self._collocation.ends(x))[0]) if has_free_end else 1.0
        count = len(self._roles.states)
        are_rates = length == 1 and places_of_rates == [*range(count, count + len(equations.tops))]
        most_calls = self.calls + tolerances.calls
        coefficients, function = self._control_polynomials(x), equations.function
        if not equations.is_explicit:
            near = self._layout.sample(
                x, equations.tops, mesh.in_each(mesh.places(Basis.POINTS)[:1])
            )

        def run(first: int, stop: int, start: Vector, places: Vector) -> Matrix:
            origin, width = float(mesh.edges[first]), float(mesh.widths[first])
            earliest, latest = float(mesh.insides[0][first]), float(mesh.insides[1][stop - 1])
            polynomials = coefficients[first] if coefficients else []

            def rates(passed: float, now: Vector) -> list[float]:
                self.calls += 1
                if self.calls > most_calls:
                    raise _GivenUp
                time, states = origin + passed, now.tolist()
                time = earliest if time < earliest else latest if time > latest else time
                controls = polynomials and [_horner(own, passed / width) for own in polynomials]
                found = function([time], states, controls, constants)
                if are_rates:
                    return found
                values = states + found + controls
                return [length * values[place] for place in places_of_rates]

            if not equations.is_explicit:
                equations.expect(near[:, first])
            offsets = (mesh.edges[first:stop] - origin)[:, None]
            times = np.append(0.0, offsets + mesh.widths[first:stop, None] * places)
            if not start.size:
                return np.zeros((0, stop - first, len(places)))
            with warnings.catch_warnings(action="ignore"):
                found, report = odeint(
                    *(rates, start, times),
                    tfirst=True,
                    rtol=tolerances.relative,
                    atol=tolerances.absolute,
                    tcrit=times[-1:],
                    mxstep=_MOST_STEPS,
                    full_output=True,
                )
            if "successful" not in report["message"]:
                found[1 + np.argmin(report["tcur"] >= times[1:]) :] = np.nan
            return found[1:].T.reshape(len(start), stop - first, len(places))

        return run

    def _control_polynomials(self, x: Vector) -> Any:
        """For each interval and control, the coefficients from the highest power down."""
        if not self._roles.controls.size:
            return []
        places = self._mesh.places(Basis.POINTS)
        values = self._layout.sample(x, self._roles.controls, self._mesh.in_each(places))
        values = values.reshape(len(values), -1, len(places)).swapaxes(0, 1)
        return (values @ np.linalg.inv(np.vander(places)).T).tolist()


def _horner(coefficients: list[float], place: float) -> float:
    value = 0.0
    for coefficient in coefficients:
        value = value * place + coefficient
    return value


def _inverse_jacobian(function: Callable[..., list[float]], at: Vector, here: Vector) -> Matrix:
    columns = []
    for number, unit in enumerate(np.eye(len(at))):
        step = _DIFFERENCE * (abs(at[number]) or 1.0)
        change = function((at + step * unit).tolist()) - here
        while max_norm(change) < 1e-3 * _DIFFERENCE * max_norm(here) and step < 1e30:
            step *= 1e3  # the change was lost in the rounding of larger terms
            change = function((at + step * unit).tolist()) - here
        columns.append(change / step)
    with suppress(np.linalg.LinAlgError):
        return np.linalg.inv(np.array(columns).T).astype(float)
    return np.full((len(at), len(at)), np.nan)


def _constants_below(graph: Graph, roles: Roles, outputs: Indices) -> Indices:
    is_read = np.zeros(graph.size, bool)
    is_read[outputs] = True
    for layer in reversed(graph.layers):
        is_read[layer.sources[(is_read & roles.is_timed)[layer.span][layer.rows]]] = True
    is_read[graph.variables] = False
    return (is_read & ~roles.is_timed).nonzero()[0]
