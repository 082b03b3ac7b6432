"""Where the unknowns of a mesh lie in one vector: the constants, and then each series of nodes."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from trustsolve.arrays import Indices, Matrix, Sparse, Vector, add_up, runs
from trustsolve.dynamics.mesh import Basis, Instants, Mesh
from trustsolve.dynamics.roles import Roles
from trustsolve.problem.variables import Block


class Layout:
    def __init__(self, roles: Roles, mesh: Mesh) -> None:
        self.roles, self.mesh, timeline = roles, mesh, roles.timeline
        self.declared = timeline.first + timeline.channels
        """The number of the request's own variables."""
        self.spans: dict[Basis, slice] = {}
        self._firsts = np.arange(len(roles.problem.free))
        """For each variable of one instant, the position of its first unknown."""
        position = timeline.first
        for basis, variables in roles.series.items():
            self._firsts[variables] = position + mesh.size(basis) * np.arange(len(variables))
            self.spans[basis] = slice(position, position + mesh.size(basis) * len(variables))
            position = self.spans[basis].stop
        # The parameters of sensitivities follow the clock.
        self._firsts[timeline.clock + 1 :] += position - timeline.clock - 1
        self.count = position + len(self._firsts) - timeline.clock - 1

    def series(self, x: Vector, basis: Basis) -> Matrix:
        """A view with a row for each. Further axes of x come first."""
        shape = len(self.roles.series[basis]), self.mesh.size(basis)
        return x[..., self.spans[basis]].reshape(*x.shape[:-1], *shape)

    @cached_property
    def owners(self) -> Indices:
        """The variable of each unknown."""
        timeline, count = self.roles.timeline, len(self._firsts)
        timed = (own.repeat(self.mesh.size(basis)) for basis, own in self.roles.series.items())
        return np.r_[np.arange(timeline.first), *timed, np.arange(timeline.clock + 1, count)]

    @property
    def initial_states(self) -> Indices:
        return self._firsts[self.roles.states]

    def sampling(self, variables: Indices, at: Instants) -> tuple[Indices, Vector, Indices]:
        """Each at its instant, as the owner, the weight and the position of its unknowns."""
        timeline, is_left = self.roles.timeline, np.ones(len(variables), bool)
        parts = []

        def add(own: Indices, series: Indices, basis: Basis, slopes: bool = False) -> None:
            nodes, weights = self.mesh.sampling(basis, at.pick(own), slopes)
            positions = self._firsts[series, None] + nodes
            parts.append((own.repeat(nodes.shape[1]), weights.ravel(), positions.ravel()))
            is_left[own] = False

        for basis, stored in self.roles.series.items():
            if (own := np.isin(variables, stored, kind="table").nonzero()[0]).size:
                add(own, variables[own], basis)
        is_timed = (timeline.first <= variables) & (variables < timeline.clock)
        if (own := (is_left & is_timed).nonzero()[0]).size:
            add(own, variables[own] - timeline.channels, Basis.CONTINUOUS, slopes=True)
        constants = is_left.nonzero()[0]
        parts.append((constants, np.ones(len(constants)), self._firsts[variables[constants]]))
        owners, weights, positions = map(np.concatenate, zip(*parts, strict=True))
        return owners, weights, positions

    def sample(self, x: Vector, variables: Indices, at: Instants) -> Matrix:
        """A row for each of these variables, and a column for each instant."""
        count = len(at.places)
        owners, weights, positions = self.sampling(
            variables.repeat(count), at.tiled(len(variables))
        )
        sums = add_up(owners, weights * x[positions], count * len(variables))
        return sums.reshape(len(variables), count)

    def peaks(self, x: Vector) -> Vector:
        """For each variable of one instant, the largest size of its unknowns."""
        peaks = np.zeros(len(self._firsts))
        np.fmax.at(peaks, self.owners, np.abs(x))
        return peaks

    def lengths(self) -> Indices:
        """How many values each of the request's own variables has in a result."""
        is_timed = np.arange(self.declared) >= self.roles.timeline.first
        return np.where(is_timed, self.mesh.size(Basis.CONTINUOUS), 1)

    def on_the_grid(self) -> Sparse:
        """Times the unknowns, it gives those values."""
        variables, numbers = runs(self.lengths())
        at = self.mesh.nodes(Basis.CONTINUOUS).pick(numbers)
        owners, weights, positions = self.sampling(variables, at)
        kept = weights != 0
        entries = weights[kept], (owners[kept], positions[kept])
        return csr_array(entries, (len(variables), self.count))

    def carried(self, x: Vector, other: "Layout") -> Vector:
        """The same functions on another mesh."""
        moved = np.empty(other.count)
        moved[: self.roles.timeline.first] = x[: self.roles.timeline.first]
        for basis in Basis:
            at = self.mesh.locate_nodes(other.mesh, basis)
            other.series(moved, basis)[:] = self.mesh.sample(basis, self.series(x, basis), at)
        return moved

    def blocks(self) -> list[Block]:
        """Each series is one, since the entries of an array may differ in their units."""
        timeline, variables = self.roles.timeline, self.roles.problem.variables
        blocks = [block for block in variables.blocks if block.first < timeline.first]
        for basis, series in self.roles.series.items():
            times = self.mesh.times(self.mesh.nodes(basis))
            for variable in series.tolist():
                level, channel = divmod(variable - timeline.first, timeline.channels)
                own = timeline.first + channel
                name = variables.block_at(own).entry_name(own) + "'" * level
                blocks.append(Block(name, int(self._firsts[variable]), times.shape, times=times))
        later = (block for block in variables.blocks if block.first > timeline.clock)
        return blocks + [block._replace(first=int(self._firsts[block.first])) for block in later]
