"""A problem with functions of time as an ordinary one, by Radau collocation on a mesh.

The constants and the rows keep their numbers. A row that holds for all time is left empty, and
its copies follow the others. Last come the links, which make a series the slope of the one below.
"""

from dataclasses import replace
from functools import cached_property
from itertools import groupby

import numpy as np

from trustsolve.arrays import Indices, Matrix, Vector
from trustsolve.dynamics.layout import Layout
from trustsolve.dynamics.mesh import Basis, Instants, Mesh
from trustsolve.dynamics.roles import Roles
from trustsolve.dynamics.unrolling import Unrolling, Wanted
from trustsolve.problem.algebra import scale
from trustsolve.problem.builder import Affine, Gathered
from trustsolve.problem.graph import Graph
from trustsolve.problem.problem import ConstraintRows, Problem
from trustsolve.problem.variables import Variables


class Collocation:
    def __init__(self, roles: Roles, mesh: Mesh) -> None:
        self.roles, self.mesh, self.layout = roles, mesh, Layout(roles, mesh)
        self._model, self._timeline = roles.problem, roles.timeline
        stored = np.concatenate([*roles.series.values()])
        self._linked = roles.states[np.isin(roles.states + self._timeline.channels, stored)]
        counts = [(basis, len(rows)) for basis, rows in roles.row_bases.items()]
        self._row_groups: list[tuple[Basis, slice]] = []
        """Those of `row_bases`, and then the links."""
        first = len(self._model.row_lower)
        for basis, count in [*counts, (Basis.POINTS, len(self._linked))]:
            self._row_groups.append(
                (basis, slice(first, first := first + count * mesh.size(basis)))
            )
        self._row_count = first

    @cached_property
    def problem(self) -> Problem:
        model, roles, outputs = self._model, self.roles, self._model.graph.outputs
        kept = np.delete(np.arange(len(model.row_lower) + 1), 1 + roles.path_rows)
        differences = model.fitting.differences if model.fitting else kept[:0]
        wanted = [
            Wanted(outputs.first + 1 + rows, basis) for basis, rows in roles.row_bases.items()
        ]
        others = outputs.first + kept, differences, self._timeline.ends
        unrolling = self.unrolling(model.graph, [*wanted, *map(Wanted, others)])
        builder, followed = unrolling.builder, unrolling.slots(4)
        builder.add_outputs(_spread_out(unrolling.value(3), kept, model), len(model.row_lower) + 1)
        for number, (_, rows) in enumerate(self._row_groups):
            if count := rows.stop - rows.start:
                value = unrolling.value(number) if number < len(wanted) else self._links(unrolling)
                builder.add_outputs(value, count)
        graph = builder.finish(followed)
        lower, upper, offsets = map(
            self._on_rows, (model.row_lower, model.row_upper, model.report_offsets)
        )
        lower[roles.path_rows], upper[roles.path_rows] = -np.inf, np.inf
        return Problem(
            self.variables,
            graph,
            model.sign,
            [*model.constraints, *self._constraints()],
            *(lower, upper, offsets),
            fitting=model.fitting and replace(model.fitting, differences=followed),
            choices=model.choices,
        )

    @cached_property
    def variables(self) -> Variables:
        own, owners = self._model.variables, self.layout.owners
        columns = own.start[owners], own.lower[owners], own.upper[owners]
        return Variables(self.layout.blocks(), *columns, own.integers)

    @property
    def equations(self) -> Indices:
        """The rows that hold for all time, and are equations."""
        problem, first = self.problem, len(self._model.row_lower)
        return first + (problem.row_lower == problem.row_upper)[first:].nonzero()[0]

    def unrolling(self, graph: Graph, wanted: list[Wanted]) -> Unrolling:
        return Unrolling(graph, self._timeline, self.layout, wanted)

    def graph_of(self, graph: Graph, *wanted: Wanted) -> Graph:
        """Its outputs are these slots of a graph of one instant."""
        unrolling = self.unrolling(graph, [*wanted])
        for value in map(unrolling.value, range(len(wanted))):
            unrolling.builder.add_outputs(value, np.size(value.offset))
        return unrolling.builder.finish()

    def ends(self, x: Vector) -> Vector:
        """The first and the last time."""
        if not self._timeline.has_free_end:
            return np.array(self._timeline.span)
        return self._ends.evaluate(x)[self._ends.outputs.span]

    def grid(self, x: Vector) -> Vector:
        """The times of the nodes."""
        readings = self.mesh.times(self.mesh.nodes(Basis.CONTINUOUS))
        start, end = self.ends(x)
        return start * (1 - readings) + end * readings if self._timeline.has_free_end else readings

    def row_series(self, on_rows: Vector) -> list[tuple[Basis, Matrix]]:
        """Views with a row for each of `row_bases`, and for each link."""
        return [(b, on_rows[rows].reshape(-1, self.mesh.size(b))) for b, rows in self._row_groups]

    def densities(self, basis: Basis, prices: Matrix, at: Instants) -> Matrix:
        """Per unit of the clock, from the prices at the nodes. The very start is left out."""
        if basis is Basis.CONTINUOUS:
            basis, prices = Basis.POINTS, prices[:, 1:]
        return self.mesh.sample(basis, prices / self.mesh.quadrature(basis), at)

    def carried_multipliers(self, y: Vector, other: "Collocation") -> Vector:
        moved = np.zeros(other._row_count)
        moved[: len(self._model.row_lower)] = y[: len(self._model.row_lower)]
        for (basis, own), (_, new) in zip(self.row_series(y), other.row_series(moved), strict=True):
            at = self.mesh.locate_nodes(other.mesh, basis)
            new[:] = self.densities(basis, own, at) * other.mesh.quadrature(basis)
            if basis is Basis.CONTINUOUS:
                new[:, 0] = own[:, 0]
        least = np.where(np.isfinite(other.problem.row_lower), -np.inf, 0.0)
        return moved.clip(least, np.where(np.isfinite(other.problem.row_upper), np.inf, 0.0))

    @cached_property
    def _ends(self) -> Graph:
        return self.graph_of(self._model.graph, Wanted(self._timeline.ends))

    def _on_rows(self, values: Vector) -> Vector:
        copies = (values[own].repeat(self.mesh.size(b)) for b, own in self.roles.row_bases.items())
        links = np.zeros(len(self._linked) * self.mesh.size(Basis.POINTS))
        return np.concatenate([values, *copies, links])

    def _links(self, unrolling: Unrolling) -> Affine:
        """The slope of each state, less the length of the span times the series above it."""
        algebra, nodes = unrolling.algebra, self.mesh.nodes(Basis.POINTS)
        states = self._linked.repeat(len(nodes.places))
        at = nodes.tiled(len(self._linked))
        places, weights = self.mesh.sampling(Basis.CONTINUOUS, at, slopes=True)
        positions = (
            self.layout.initial_states[self.roles.states.searchsorted(states), None] + places
        )
        owners = np.arange(len(states)).repeat(places.shape[1])
        slopes = Affine(
            0.0, [], [Gathered(len(states), owners, weights.ravel(), positions.ravel())], 0
        )
        above = self.layout.sampling(states + self._timeline.channels, at)
        rates = Affine(0.0, [], [Gathered(len(states), *above)], 0)
        if not self._timeline.has_free_end:
            return algebra.add([(1.0, slopes), (-1.0, rates)])
        ends = unrolling.value(5)
        length = algebra.total(scale(ends, np.array([-1.0, 1.0])), np.zeros(2, np.intp), None)
        return algebra.add([(1.0, slopes), (-1.0, algebra.multiply(1.0, [length, rates]))])

    def _constraints(self) -> list[ConstraintRows]:
        """With a free end, their times are fractions of the span."""
        found, model = [], self._model
        firsts = np.array([rows.first for rows in model.constraints])
        owners = [firsts.searchsorted(rows, "right") - 1 for rows in self.roles.row_bases.values()]
        fields = [[model.constraints[k].field for k in own] for own in owners]
        fields.append([f"time.{self._timeline.name}"] * len(self._linked))
        for (basis, rows), names in zip(self._row_groups, fields, strict=True):
            times, first = self.mesh.times(self.mesh.nodes(basis)), rows.start
            for field, same in groupby(names):
                size = len(times) * len([*same])
                found.append(ConstraintRows(field, None, first, size, True, times=times))
                first += size
        return found


def _spread_out(sums: Affine, places: Indices, model: Problem) -> Affine:
    """At these places among the objective and the rows, with nothing at the others."""
    (part,), offsets = sums.gathered, np.zeros(len(model.row_lower) + 1)
    offsets[places] = sums.offset
    moved = Gathered(len(offsets), places[part.rows], part.weights, part.sources)
    return Affine(offsets, [], [moved], sums.depth)
