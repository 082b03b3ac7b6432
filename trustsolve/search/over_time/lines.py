"""Starts for the functions that need no integration: lines through whatever is known of them."""

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack
from scipy.sparse.linalg import spsolve

from trustsolve.arrays import Indices, Mask, Sparse, Vector, all_finite, finite_part
from trustsolve.dynamics.collocation import Collocation
from trustsolve.dynamics.mesh import Basis
from trustsolve.dynamics.unrolling import Wanted
from trustsolve.problem.slopes import slopes_of
from trustsolve.report.residuals import Residuals

_STEPS, _HALVINGS = 12, 10
_STIFFNESS = 1e-5  # of a line, beside the pull of what it passes through


def given_start(collocation: Collocation) -> Vector:
    """As the request has it, with 1 for a free end that has none."""
    model, timeline, layout = (
        collocation.roles.problem,
        collocation.roles.timeline,
        collocation.layout,
    )
    x, variables = collocation.variables.start.copy(), collocation.variables
    if timeline.has_free_end:
        unstarted = model.variables.unstarted[model.variables.unstarted < timeline.first]
        x[unstarted[model.graph.variables_below(timeline.ends[1:])[unstarted]]] = 1.0
    for basis, series in collocation.roles.series.items() if timeline.shaped.size else ():
        is_shaped = np.isin(timeline.first + timeline.shaped, series)
        graph = collocation.graph_of(model.graph, Wanted(timeline.shapes[is_shaped], basis))
        values = graph.evaluate(x)[graph.outputs.span].reshape(-1, collocation.mesh.size(basis))
        rows = series.searchsorted(timeline.first + timeline.shaped[is_shaped])
        layout.series(x, basis)[rows] = finite_part(values)
    return x.clip(variables.lower, variables.upper)


def with_slopes(collocation: Collocation, x: Vector, channels: Indices) -> Vector:
    """The derivatives of these channels are made the slopes of their values."""
    roles, mesh, layout, x = collocation.roles, collocation.mesh, collocation.layout, x.copy()
    length = np.diff(collocation.ends(x))[0] if roles.timeline.has_free_end else 1.0
    for level in range(1, roles.timeline.levels):
        variables = roles.timeline.first + level * roles.timeline.channels + channels
        for basis, series in roles.series.items():
            rows = np.isin(series, variables).nonzero()[0]
            below = roles.states.searchsorted(series[rows] - roles.timeline.channels)
            states = layout.series(x, Basis.CONTINUOUS)[below]
            slopes = mesh.sample(Basis.CONTINUOUS, states, mesh.nodes(basis), slopes=True)
            layout.series(x, basis)[rows] = finite_part(slopes / length)
    return x


def through_conditions(collocation: Collocation, x: Vector, data: Residuals | None) -> Vector:
    """Each function without a start is bent through its conditions, and any data.

    So one with a single condition is level, and one with two is a straight line.
    """
    problem, model = collocation.problem, collocation.roles.problem
    rows = (problem.row_lower == problem.row_upper)[: len(model.row_lower)].nonzero()[0]
    graph, is_moving = problem.graph, _lacks_a_start(collocation)
    slots, variables = graph.outputs.first + 1 + rows, problem.variables

    def misfits(values: Vector) -> Vector:
        own = values[slots] - problem.row_lower[rows]
        return np.append(own, data.values(values)) if data else own

    if not all_finite(misfits(graph.evaluate(x))):  # as a logarithm of 0 gives
        x = np.where(is_moving & (x == 0), 1.0, x).clip(variables.lower, variables.upper)
    for _ in range(_STEPS):
        here = finite_part(misfits(values := graph.evaluate(x)))
        slopes = slopes_of(graph, values, slots)
        slopes = vstack([slopes, data.slopes(graph, values)], "csr") if data else slopes
        slopes = slopes @ diags_array(1.0 * is_moving)
        # Each row asks for a move of the functions, whatever its own unit is.
        weights = finite_part(slopes.multiply(slopes).sum(axis=1) ** -0.5)
        step = _smooth_step(collocation, diags_array(weights) @ slopes, weights * here)
        before = np.linalg.norm(weights * here)
        for fraction in 0.5 ** np.arange(_HALVINGS):
            trial = x + fraction * step
            if (after := np.linalg.norm(weights * misfits(graph.evaluate(trial)))) < before:
                x = trial
                break
        if not 1e-3 * before < after < 0.9 * before:
            break
    return x.clip(variables.lower, variables.upper)


def _lacks_a_start(collocation: Collocation) -> Mask:
    model, timeline = collocation.roles.problem, collocation.roles.timeline
    lacks = np.arange(len(model.free)) >= timeline.first + timeline.channels
    lacks[model.variables.unstarted[model.variables.unstarted >= timeline.first]] = True
    lacks[timeline.first + timeline.shaped] = False
    return lacks[collocation.layout.owners]


def _smooth_step(collocation: Collocation, slopes: Sparse, misfits: Vector) -> Vector:
    """Minimizes |misfits + slopes d|^2 plus a little of the integral of d's squared slope."""
    mesh, count = collocation.mesh, collocation.layout.count
    springs = np.zeros(count)
    for basis in Basis:
        gaps = np.diff(mesh.times(mesh.nodes(basis))).clip(1e-3 * mesh.widths.min())
        collocation.layout.series(springs, basis)[:, :-1] = mesh.widths.min() / gaps
    springs *= _STIFFNESS
    diagonal = springs + np.roll(springs, 1)
    diagonal = np.where(diagonal > 0, diagonal * (1 + 1e-12), 1.0)
    bending = diags_array([-springs[:-1], diagonal, -springs[:-1]], offsets=[-1, 0, 1])
    return finite_part(spsolve(csr_array(slopes.T @ slopes + bending), -(misfits @ slopes)))
