"""What all meshes of one problem share."""

import time
from dataclasses import replace
from functools import cached_property

import numpy as np

from trustsolve.arrays import Matrix, Vector, largest
from trustsolve.dynamics.breaks import Inputs
from trustsolve.dynamics.collocation import Collocation
from trustsolve.dynamics.integration import Equations, Integrator
from trustsolve.dynamics.invariants import harmless_rooms
from trustsolve.dynamics.mesh import Mesh
from trustsolve.dynamics.roles import Roles
from trustsolve.problem.problem import Problem
from trustsolve.problem.timeline import named_readings
from trustsolve.problem.variables import Variables
from trustsolve.search.random_starts import sizes_of

_DEGREE, _INTERVALS = 5, 8
_DEGREE_WITH_CONTROLS, _INTERVALS_WITH_CONTROLS = 3, 20
_MOST_NAMED_EDGES = 50  # with more times than this, the mesh no longer grows with the data
_HALVINGS_FOR_INPUTS = 12
_LEFTOVER = 1e-6  # of its natural size: a function that stays below this is 0
_MOST_UNKNOWNS, _MOST_SLOTS, _MOST_INTERVALS = 300_000, 5_000_000, 20_000


class Model:
    def __init__(self, problem: Problem, accuracy: float, deadline: float) -> None:
        self.problem, self.accuracy, self.deadline = problem, accuracy, deadline
        self.roles = roles = Roles(problem)
        self.timeline, self.inputs = roles.timeline, Inputs(roles)
        self._natural: Vector | None = None
        self.rooms: Matrix | None = None
        """Beyond the bounds of each variable, over its size."""
        self.has_controls = bool(roles.controls.size)
        self.degree = _DEGREE_WITH_CONTROLS if self.has_controls else _DEGREE
        series = sum(map(len, roles.series.values()))
        entries = sum(
            roles.is_timed[layer.span][layer.rows].sum() for layer in problem.graph.layers
        )
        nodes = min(_MOST_UNKNOWNS / max(series, 1), _MOST_SLOTS / max(entries, 1))
        self.most_intervals = int(min(nodes / self.degree, _MOST_INTERVALS))

    def is_late(self) -> bool:
        return time.perf_counter() > self.deadline

    def on(self, mesh: Mesh) -> Collocation:
        return Collocation(self.roles, mesh)

    @cached_property
    def equations(self) -> Equations | None:
        """None if no integrator can solve them."""
        return Equations(self.roles) if self.roles.can_be_integrated else None

    def integrator(self, collocation: Collocation) -> Integrator:
        assert self.equations
        return Integrator(self.equations, collocation)

    def sizes(self, collocation: Collocation, x: Vector) -> Vector:
        """Of each variable of one instant: its peak or, if that is as good as 0, its natural size.

        The formulas are asked on a mesh of one step. On a fine one, a control would seem huge,
        since it takes that to change a state within a step.
        """
        peaks = collocation.layout.peaks(x)
        own = peaks[collocation.layout.owners[self.timeline.first :]]
        if self._natural is None and (own > _LEFTOVER * max(1.0, largest(own))).all():
            return peaks
        if self._natural is None:
            step = self.on(Mesh(np.array(self.timeline.span), 1))
            start = collocation.layout.carried(x, step.layout)
            self._natural = step.layout.peaks(sizes_of(step.problem.starting_at(start)))
        return np.where(peaks > _LEFTOVER * self._natural, peaks, self._natural)

    def prepared(self, collocation: Collocation, x: Vector) -> Problem:
        """With the sizes of its functions, and room beyond the bounds that they keep anyway."""
        problem, sizes, owners = (
            collocation.problem,
            self.sizes(collocation, x),
            collocation.layout.owners,
        )
        blocks = [
            block if block.times is None else block._replace(size=sizes[owners[block.first]])
            for block in problem.variables.blocks
        ]
        if self.rooms is None:
            self.rooms = harmless_rooms(self.equations, collocation, x, sizes)
        room = (self.rooms * sizes)[:, owners]
        room[:, collocation.layout.initial_states] = 0.0
        lower, upper = problem.variables.lower - room[0], problem.variables.upper + room[1]
        variables = Variables(
            blocks, x.clip(lower, upper), lower, upper, problem.variables.integers
        )
        return replace(problem, variables=variables)

    @cached_property
    def required_mesh(self) -> Mesh:
        """Its edges are the breaks of the inputs, and the times that the formulas name."""
        graph = self.problem.graph
        times = named_readings(graph, graph.constants(are_signed=True))
        if len(times) > _MOST_NAMED_EDGES:
            times = times[np.linspace(0, len(times) - 1, _MOST_NAMED_EDGES // 2).astype(np.intp)]
        whole = Mesh(np.array(self.timeline.span), self.degree)
        return whole.with_edges(times).with_edges(self.inputs.breaks)

    @cached_property
    def restarts(self) -> Vector:
        """Where an integrator must begin anew, or it might step over something."""
        return np.union1d(
            self.inputs.breaks, np.setdiff1d(self.first_mesh.edges, self._even_mesh.edges)
        )

    @cached_property
    def _even_mesh(self) -> Mesh:
        least = _INTERVALS_WITH_CONTROLS if self.has_controls else _INTERVALS
        least, mesh = min(least, max(self.most_intervals // 4, 1)), self.required_mesh
        return mesh.split(np.ceil(0.999 * least * mesh.widths / mesh.widths.sum()).astype(np.intp))

    @cached_property
    def first_mesh(self) -> Mesh:
        mesh = self._even_mesh
        for _ in range(_HALVINGS_FOR_INPUTS):
            is_missed = self.inputs.is_unresolved(mesh)
            if not is_missed.any() or mesh.count > self.most_intervals / 4:
                break
            mesh = mesh.split(1 + is_missed)
        return mesh
