"""The functions that follow from the constants, the controls and the initial conditions."""

import numpy as np

from trustsolve.arrays import Indices, Matrix, Vector, all_finite, largest
from trustsolve.dynamics.collocation import Collocation
from trustsolve.dynamics.integration import Tolerances
from trustsolve.dynamics.mesh import Basis
from trustsolve.dynamics.unrolling import Wanted
from trustsolve.problem.slopes import chained, slopes_of
from trustsolve.search.over_time.errors import FLOOR, interpolation_errors, pieces_for, probes
from trustsolve.search.over_time.model import Model

_NEWTON_STEPS = 10
_TOLERANCE, _LEAST_TOLERANCE = 1e-6, 1e-13
_SMALLEST = 1e-12  # of the largest state
_MOST_CALLS = 500_000
_MOST_ROUNDS, _MARGIN = 15, 0.2


class InitialConditions:
    """The constraints that tie the first values of the states to the constants alone."""

    def __init__(self, collocation: Collocation) -> None:
        from scipy.sparse.csgraph import maximum_bipartite_matching

        roles, states = collocation.roles, collocation.layout.initial_states
        problem, first = roles.problem, roles.timeline.first
        rows = np.setdiff1d((problem.row_lower == problem.row_upper).nonzero()[0], roles.path_rows)
        slots = problem.graph.outputs.first + 1 + rows
        self._graph = graph = collocation.graph_of(problem.graph, Wanted(slots))
        slots = graph.outputs.first + np.arange(len(rows))
        reads = chained(graph, [np.ones(len(layer.sources)) for layer in graph.layers], slots)
        is_later = np.arange(graph.variables) >= first
        is_later[states] = False
        own = (reads @ (1.0 * is_later) == 0).nonzero()[0]
        matches = maximum_bipartite_matching(reads[own][:, states], "column")
        own, self._set = own[matches >= 0], states[matches[matches >= 0]]
        self.rows = rows[own]
        self._slots, self._targets = slots[own], problem.row_lower[self.rows]
        self.left_open: Indices = np.setdiff1d(states, self._set)
        """The positions of the first values that they do not determine."""
        self._inverse: Matrix | None = None

    def impose(self, x: Vector) -> None:
        for step in range(_NEWTON_STEPS if self._set.size else 0):
            values = self._graph.evaluate(x)
            if self._inverse is None or step > 1:
                slopes = slopes_of(self._graph, values, self._slots)[:, self._set]
                self._inverse = np.linalg.pinv(slopes.toarray())
            change = self._inverse @ (values[self._slots] - self._targets)
            x[self._set] -= change
            if not (np.abs(change) > 1e-12 * np.abs(x[self._set])).any():
                return


class Simulator:
    def __init__(self, model: Model, collocation: Collocation, like: "Simulator | None" = None):
        self.collocation, self.model = collocation, model
        self._integrator = model.integrator(collocation)
        self._peaks: Vector | None = like._peaks if like else None
        """Of each state, in the latest simulation."""

    @property
    def calls(self) -> int:
        return self._integrator.calls

    def simulated(self, x: Vector, calls: float = _MOST_CALLS) -> Vector:
        """x with its states and determined tops integrated anew. They are NaN where that fails."""
        states = self._states(x, self.collocation.mesh.places(Basis.POINTS), _TOLERANCE, calls)
        return self._filled(x, states)

    def on_a_fitting_mesh(self, x: Vector) -> tuple[Collocation, Vector]:
        """The same, on a mesh whose polynomials can follow the states."""
        model, simulator = self.model, self
        tolerance = max(min(_TOLERANCE, 0.03 * model.accuracy), _LEAST_TOLERANCE)
        for number in range(_MOST_ROUNDS + 1):
            collocation, mesh = simulator.collocation, simulator.collocation.mesh
            places = np.union1d(mesh.places(Basis.POINTS), probes(mesh))
            states = simulator._states(x, places, tolerance, _MOST_CALLS)
            x = simulator._filled(x, states[..., 1::2])
            if not (all_finite(x) and states.size) or number == _MOST_ROUNDS or model.is_late():
                break
            nodes = mesh.by_interval(
                Basis.CONTINUOUS, collocation.layout.series(x, Basis.CONTINUOUS)
            )
            errors = interpolation_errors(mesh, nodes, states[..., np.isin(places, probes(mesh))])
            finer = mesh.split(pieces_for(errors / (_MARGIN * model.accuracy), mesh.degree + 1))
            if not mesh.count < finer.count <= model.most_intervals / 2:
                break
            simulator = Simulator(model, model.on(finer), simulator)
            x = collocation.layout.carried(x, simulator.collocation.layout)
        return collocation, x

    def _states(self, x: Vector, places: Vector, tolerance: float, calls: float) -> Matrix:
        """The integrator must know their sizes, so it runs again if they prove much smaller."""
        first = np.abs(x[self.collocation.layout.initial_states])
        peaks = np.maximum(first, 1e-3 * largest(first)) if self._peaks is None else self._peaks
        for _ in range(3):
            peaks = np.maximum(peaks, _SMALLEST * (largest(peaks) or 1.0))
            tolerances = Tolerances(tolerance, tolerance * FLOOR * peaks, calls)
            states = self._integrator.through(x, places, self.model.restarts, tolerances)
            if not all_finite(states):
                break
            assumed, peaks = peaks, np.maximum(np.abs(states).max(axis=(1, 2)), first)
            self._peaks = peaks = np.maximum(peaks, _SMALLEST * (largest(peaks) or 1.0))
            if (peaks > 0.01 * assumed).all():
                break
        return states

    def _filled(self, x: Vector, states: Matrix) -> Vector:
        layout, mesh, x = self.collocation.layout, self.collocation.mesh, x.copy()
        states = states.reshape(len(states), mesh.size(Basis.POINTS))
        stored, tops = self.model.roles.series[Basis.POINTS], self._integrator.equations.tops
        if (is_stored := np.isin(tops, stored)).any():
            at = mesh.nodes(Basis.POINTS)
            found = self._integrator.tops_at(x, states, at, follows_x=not states.size)
            layout.series(x, Basis.POINTS)[stored.searchsorted(tops[is_stored])] = found[is_stored]
        layout.series(x, Basis.CONTINUOUS)[:, 1:] = states
        return x
