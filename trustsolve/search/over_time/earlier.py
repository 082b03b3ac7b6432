"""The functions of a warm start, on a mesh of this problem."""

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.dynamics.collocation import Collocation
from trustsolve.dynamics.mesh import Basis, Mesh
from trustsolve.problem.timeline import EarlierFunctions
from trustsolve.search.over_time.lines import given_start, with_slopes
from trustsolve.search.over_time.model import Model


def carried_over(model: Model, earlier: EarlierFunctions) -> tuple[Collocation, Vector]:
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
    return collocation, with_slopes(collocation, x, np.arange(timeline.channels))


def _with_clear_edges(required: Mesh, edges: Vector) -> Mesh:
    """An edge that has moved a little would leave a sliver beside the required one."""
    after = required.edges.searchsorted(edges).clip(1, required.count)
    room = np.minimum(required.edges[after] - edges, edges - required.edges[after - 1])
    gaps = np.diff(edges)
    return required.with_edges(edges[room > 0.2 * np.minimum(np.r_[gaps, 0], np.r_[0, gaps])])
