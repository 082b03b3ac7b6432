"""Which functions are states, which follow from an equation, and which are controls.

The highest derivative of a channel is its top, and all below it are states. Each equation is
matched with one channel, and the tops that are left over are the controls.
"""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, hstack, identity

from trustsolve.arrays import Indices, Mask, Sparse
from trustsolve.dynamics.mesh import Basis
from trustsolve.errors import invalid, shorten
from trustsolve.problem.graph import Graph, Sums
from trustsolve.problem.problem import Problem
from trustsolve.problem.slopes import chained
from trustsolve.problem.timeline import FUNCTIONALS

# The costs of matching an equation with a channel, by how that stands in it.
_DERIVATIVE, _LINEAR, _NONLINEAR, _STATE, _BOUNDED = 1.0, 2.0, 3.0, 4.0, 0.25
_UNMATCHED = 1e6


class Roles:
    """Its arrays hold the positions of variables in the problem, or the numbers of rows."""

    def __init__(self, problem: Problem) -> None:
        assert problem.timeline
        self.problem, self.timeline, graph = problem, problem.timeline, problem.graph
        self.is_timed = self.timeline.is_timed(graph)
        self.path_rows = self._path_rows()
        """Those that hold for all time. The matrices have a row for each."""
        slots = graph.outputs.first + 1 + self.path_rows
        self._reads = _paths(graph, slots, passes_terms=True)
        self._bends = self._reads - _paths(graph, slots, passes_terms=False)
        """Where a row reads a variable within a nonlinear term."""
        first, count = self.timeline.first, self.timeline.channels
        is_used = _is_read(graph)
        if problem.definitions:
            is_used |= _is_read(problem.definitions.graph)
        levels = is_used[first : self.timeline.clock].reshape(self.timeline.levels, count)
        self.orders = (levels * np.arange(len(levels))[:, None]).max(axis=0)
        self.tops = first + self.orders * count + np.arange(count)
        self.states = first + np.flatnonzero(np.arange(len(levels))[:, None] < self.orders)
        self._is_equation = (problem.row_lower == problem.row_upper)[self.path_rows]
        self._is_bounded = np.isin(self.path_rows, problem.bounded_rows)
        self.equations = self.path_rows[self._is_equation]
        self.matches = self._matches()
        """The channel of each equation; -1 if none is left for it."""

    @cached_property
    def is_determined(self) -> Mask:
        """For each channel, whether an equation is matched with it."""
        return np.isin(np.arange(len(self.tops)), self.matches)

    @cached_property
    def is_solved(self) -> Mask:
        """For each equation, whether an integrator is to solve it for its channel's top.

        One such as u^2 + v^2 == 1 ties controls together, and may be singular in any one of them.
        """
        equations, numbers = self._is_equation.nonzero()[0], np.arange(len(self.matches))
        is_bent = self._bends[equations][:, self.tops[self.matches]].toarray()[numbers, numbers] > 0
        has_control = self._reading(self.tops[~self.is_determined], self._bends)[equations]
        return ~(is_bent & has_control & (self.orders[self.matches] == 0))

    @cached_property
    def controls(self) -> Indices:
        """The tops that an integrator must be given."""
        return np.delete(self.tops, self.matches[self.is_solved])

    @cached_property
    def can_be_integrated(self) -> bool:
        """Whether each equation holds the top of its channel, as with an index of at most 1."""
        own = self._reads[self._is_equation.nonzero()[0]][:, self.tops[self.matches]]
        return bool(own.diagonal().all())

    @cached_property
    def linear(self) -> Indices:
        """The controls that are linear in each interval, which keeps them from chattering.

        One that must follow a curved constraint has a value at each point instead.
        """
        is_curved = self._is_bounded & ~self._is_equation & ~self._is_straight
        is_curved[self._is_equation] = ~self.is_solved
        equations, count = self._is_equation.nonzero()[0], -1
        while count < (count := int(is_curved.sum())):
            is_tied = (is_curved @ self._reads)[self.tops] > 0
            is_curved[equations] |= is_tied[self.matches]
        return self.tops[~self.is_determined & ~is_tied]

    @cached_property
    def row_bases(self) -> dict[Basis, Indices]:
        has_top = self._reading(self.tops, self._reads)
        others = np.setdiff1d(self.tops, self.linear)
        is_linear = self._is_straight & has_top & ~self._reading(others, self._reads)
        return {
            Basis.CONTINUOUS: self.path_rows[~has_top],
            Basis.POINTS: self.path_rows[has_top & ~is_linear],
            Basis.LINEAR: self.path_rows[is_linear],
        }

    @cached_property
    def series(self) -> dict[Basis, Indices]:
        """The variables that get unknowns on a mesh.

        Any other top is the slope of the state below it. With a free end that slope would be
        divided by a variable, so there each top has unknowns.
        """
        is_slope = self.is_determined & (self.orders > 0) & (not self.timeline.has_free_end)
        return {
            Basis.CONTINUOUS: self.states,
            Basis.POINTS: np.setdiff1d(self.tops[~is_slope], self.linear),
            Basis.LINEAR: np.sort(self.linear),
        }

    @cached_property
    def _is_straight(self) -> Mask:
        """The rows that are linear in controls, and hold nothing else that changes."""
        others = np.r_[self.states, self.tops[self.is_determined], self.timeline.clock]
        return ~self._reading(others, self._reads) & ~self._reading(self.tops, self._bends)

    def _reading(self, variables: Indices, matrix: Sparse) -> Mask:
        chosen = np.zeros(matrix.shape[1])
        chosen[variables] = 1.0
        return np.asarray(matrix @ chosen > 0)

    def _path_rows(self) -> Indices:
        is_timed = self.is_timed[self.problem.graph.outputs.span][1:].copy()
        for rows in self.problem.constraints:
            own = is_timed[rows.first : rows.first + rows.size * rows.blocks]
            own[:] = own.any()
        return is_timed.nonzero()[0]

    def _matches(self) -> Indices:
        from scipy.sparse.csgraph import min_weight_full_bipartite_matching  # slow to load

        equations, timeline = self._is_equation.nonzero()[0], self.timeline
        if not equations.size:
            return equations
        reads = self._reads[equations][:, timeline.first : timeline.clock].tocoo()
        rows, (levels, channels) = reads.row, np.divmod(reads.col, max(timeline.channels, 1))
        bends = self._bends[equations][:, timeline.first : timeline.clock].tocoo()
        is_bent = np.isin(rows * timeline.clock + reads.col, bends.row * timeline.clock + bends.col)
        variables, own = self.problem.variables, timeline.first + channels
        is_bounded = np.isfinite(variables.lower[own]) | np.isfinite(variables.upper[own])
        costs = np.select(
            [levels < self.orders[channels], levels > 0],
            [_STATE, _DERIVATIVE],
            np.where(is_bent, _NONLINEAR, _LINEAR) + _BOUNDED * is_bounded,
        )
        cheapest = costs.argsort(kind="stable")
        kept = cheapest[
            np.unique((rows * timeline.clock + channels)[cheapest], return_index=True)[1]
        ]
        shape = len(equations), timeline.channels
        choices = csr_array((costs[kept], (rows[kept], channels[kept])), shape)
        spares = _UNMATCHED * identity(len(equations), format="csr")
        matched = min_weight_full_bipartite_matching(hstack([choices, spares], format="csr"))[1]
        return np.where(matched < timeline.channels, matched, -1)


def check_equations(problem: Problem) -> None:
    """Raises InvalidRequest if some are too many for the functions in them."""
    roles = Roles(problem)
    for row in roles.equations[roles.matches < 0][:1]:
        name = shorten(roles.timeline.name)
        raise invalid(
            problem.constraint_of(row).field,
            f"this holds for all {name}, but no function of {name} is left for it to determine; "
            f"declare each name that changes with over: {name}, give a condition its time, as in "
            "x(0) == 1, and leave out an equation that follows from the others",
        )


def _is_read(graph: Graph) -> Mask:
    is_read = graph.is_in_a_term.copy()
    is_read[graph.outputs.sources[graph.outputs.sources < graph.variables]] = True
    return is_read


def _paths(graph: Graph, slots: Indices, passes_terms: bool) -> Sparse:
    """How many ways lead from each slot to each variable at the same instant."""
    weights = [
        np.ones(len(layer.sources))
        if isinstance(layer, Sums)
        else np.repeat(
            [float(passes_terms and own.shape not in FUNCTIONALS) for own in layer.groups],
            [own.operands.size for own in layer.groups],
        )
        for layer in graph.layers
    ]
    return chained(graph, weights, slots)
