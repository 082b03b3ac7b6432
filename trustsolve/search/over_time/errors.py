"""How far a solution on a mesh is from the true functions, and where."""

from dataclasses import dataclass

import numpy as np

from trustsolve.arrays import (
    Indices,
    Matrix,
    Vector,
    finite_part,
    largest,
    random_fractions,
    ratios,
)
from trustsolve.dynamics.collocation import Collocation
from trustsolve.dynamics.integration import Tolerances
from trustsolve.dynamics.mesh import Basis, Mesh, lagrange, lobatto
from trustsolve.dynamics.unrolling import Wanted
from trustsolve.problem.timeline import INTEGRAL
from trustsolve.result import Result
from trustsolve.search.over_time.model import Model
from trustsolve.search.random_starts import sizes_of

FLOOR = 1e-3
"""An error is relative to its function there, but to no less than this much of its peak."""
_FLOOR_WITH_CONTROLS = 0.3  # their own errors are far larger than that would resolve
_TOUCHING = 1e-6
_SHARPER = 1e-2  # the integrator's tolerance, and a change that counts as none, over the accuracy
_LEAST_TOLERANCE = 1e-13
_MOST_PIECES = 6


@dataclass(frozen=True)
class Solution:
    collocation: Collocation
    result: Result
    """Of the problem on the mesh."""
    x: Vector
    y: Vector
    is_isolated: bool
    sizes: Vector
    """Of the variables of one instant."""

    @property
    def is_optimal(self) -> bool:
        return self.result.outcome == "optimal"


def probes(mesh: Mesh) -> Vector:
    """The places between the nodes of an interval, and its end."""
    nodes = mesh.places(Basis.CONTINUOUS)
    return np.append((nodes[1:] + nodes[:-1]) / 2, 1.0)


def relative_errors(found: Matrix, true: Matrix, floors: Vector) -> Vector:
    """Of each interval. The axes are the function, the interval and the place."""
    scales = np.abs(found).max(axis=2, initial=0) + floors[:, None]
    errors = ratios(np.abs(found - true).max(axis=2, initial=0), scales)
    return np.nan_to_num(errors, nan=np.inf, posinf=np.inf).max(axis=0, initial=0)


def pieces_for(excess: Vector, order: int) -> Indices:
    """That bring errors of this order below their limit, given how many times that they are."""
    needed = np.ceil(1.2 * excess ** (1 / order)).clip(2, _MOST_PIECES)
    return np.where(excess > 1, needed, 1).astype(np.intp)


def against_lsoda(model: Model, solution: Solution) -> Vector:
    """The error between the nodes of each interval."""
    if not model.equations:
        return np.zeros(solution.collocation.mesh.count)
    collocation, x, roles = solution.collocation, solution.x, model.roles
    mesh, integrator = collocation.mesh, model.integrator(collocation)
    at, shape = mesh.in_each(places := probes(mesh)), (-1, mesh.count, mesh.degree + 1)
    states = collocation.layout.sample(x, roles.states, at).reshape(shape)
    floor = _FLOOR_WITH_CONTROLS if model.has_controls else FLOOR
    floors, tolerance = floor * solution.sizes[roles.states], _SHARPER * model.accuracy
    tolerances = Tolerances(max(tolerance, _LEAST_TOLERANCE), tolerance * floors)
    true = integrator.within_each(x, places, tolerances, model.is_late)
    errors, tops = relative_errors(states, true, floors), integrator.equations.tops
    is_algebraic = tops < model.timeline.first + model.timeline.channels
    if not is_algebraic.any():
        return errors
    given = states.reshape(len(states), len(at.places))
    true = integrator.tops_at(x, given, at, follows_x=True)[is_algebraic].reshape(shape)
    found = collocation.layout.sample(x, tops[is_algebraic], at).reshape(shape)
    own = relative_errors(found, true, floor * solution.sizes[tops[is_algebraic]])
    # Beside a control that jumps it may never fit, but the interval shrinks.
    return np.maximum(errors, own * _shares(mesh) if model.has_controls else own)


def violations(model: Model, solution: Solution) -> Vector:
    """Of the limits on the states, between the nodes of each interval."""
    collocation, problem, roles = solution.collocation, model.problem, model.roles
    mesh, variables = collocation.mesh, problem.variables
    at, shape = mesh.in_each(places := probes(mesh)), (-1, mesh.count, mesh.degree + 1)
    values = collocation.layout.sample(solution.x, roles.states, at).reshape(shape)
    lower, upper = variables.lower[roles.states], variables.upper[roles.states]
    scales = solution.sizes[roles.states]
    rows = np.setdiff1d(roles.row_bases[Basis.CONTINUOUS], roles.equations)
    if (rows := np.intersect1d(rows, problem.bounded_rows)).size:
        slots = problem.graph.outputs.first + 1 + rows
        graph = collocation.graph_of(problem.graph, Wanted(slots, places))
        found = graph.evaluate(solution.x)
        terms = np.abs(graph.outputs.weights * found[graph.outputs.sources])
        magnitudes = np.bincount(graph.outputs.rows, terms, len(rows) * len(at.places))
        scales = np.append(scales, magnitudes.reshape(len(rows), -1).max(axis=1))
        values = np.concatenate([values, found[graph.outputs.span].reshape(shape)])
        lower, upper = np.r_[lower, problem.row_lower[rows]], np.r_[upper, problem.row_upper[rows]]
    excess = np.maximum(lower[:, None, None] - values, values - upper[:, None, None])
    return ratios(np.nan_to_num(excess).max(axis=2), scales[:, None]).max(axis=0, initial=0)


def of_integrals(model: Model, solution: Solution) -> Vector:
    """Against another rule, which has nodes on the edges too and so misses no jump."""
    collocation, graph, mesh = solution.collocation, model.problem.graph, solution.collocation.mesh
    if not (groups := [group for group in graph.groups if group.shape == INTEGRAL]):
        return np.zeros(mesh.count)
    slots = np.concatenate([group.operands[0] for group in groups])
    places, weights = lobatto(mesh.degree + 1)
    both = collocation.graph_of(graph, Wanted(slots, Basis.POINTS), Wanted(slots, places))
    values = both.evaluate(solution.x)[both.outputs.span]
    own, other = np.split(values, [len(slots) * mesh.size(Basis.POINTS)])
    own = mesh.by_interval(
        Basis.POINTS, own.reshape(len(slots), -1) * mesh.quadrature(Basis.POINTS)
    )
    other = other.reshape(len(slots), mesh.count, -1) @ weights * mesh.widths
    # An integrand that is 0 but for rounding is measured by what it would be a little way off.
    moved = both.evaluate(solution.x + FLOOR * solution.sizes[collocation.layout.owners])
    floors = np.abs(finite_part(moved[both.outputs.span][: own.size])).reshape(len(slots), -1)
    scales = np.abs(own).sum(axis=(1, 2)) + FLOOR * floors @ mesh.quadrature(Basis.POINTS)
    return finite_part(np.abs(own.sum(axis=2) - other) / scales[:, None]).max(axis=0)


def leaves_bounds(model: Model, solution: Solution) -> bool:
    """At a node, and by more than the mesh can explain. Some were loosened, as never to be met."""
    variables, layout = solution.collocation.variables, solution.collocation.layout
    excess = np.maximum(variables.lower - solution.x, solution.x - variables.upper)
    return largest(ratios(excess, solution.sizes[layout.owners])) > model.accuracy


def roughness(model: Model, solution: Solution) -> Vector:
    """Of the controls in each interval: roughly the area by which they may be wrong.

    It shows in a jump at an edge, or in a change within an interval where they leave a bound.
    """
    collocation, controls = solution.collocation, model.roles.controls
    mesh, variables = collocation.mesh, model.problem.variables
    ends = collocation.layout.sample(solution.x, controls, mesh.in_each(np.array([0.0, 1.0])))
    ends = ends.reshape(len(controls), mesh.count, 2)
    scales = np.maximum(np.ptp(ends, axis=(1, 2)), 0.01 * solution.sizes[controls])[:, None]
    jumps = np.abs(ends[:, 1:, 0] - ends[:, :-1, 1])
    jumps[:, mesh.locate(model.inputs.breaks).intervals.clip(max=mesh.count - 2)] = 0.0
    changes = np.maximum(np.pad(jumps, [(0, 0), (1, 0)]), np.pad(jumps, [(0, 0), (0, 1)]))
    lower, upper = (own[controls, None, None] for own in (variables.lower, variables.upper))
    is_held = np.minimum(ends - lower, upper - ends).min(axis=2) <= _TOUCHING * scales
    changes = np.maximum(changes, is_held * np.ptp(ends, axis=2))
    return (changes / scales).max(axis=0, initial=0) * _shares(mesh)


def change_of_objective(model: Model, coarse: Solution, fine: Solution) -> float:
    """A fit of exact data ends near 0, so what far more accurate states could change is none."""
    graph, x = fine.collocation.problem.graph, fine.x
    value, shift = graph.evaluate(x)[graph.outputs.first], _SHARPER * model.accuracy
    change = abs(model.problem.sign * value - (coarse.result.objective or 0.0))
    if change <= _SHARPER * model.accuracy * abs(value):
        return ratios(change, abs(value))
    sizes = np.maximum(np.abs(x), FLOOR * fine.sizes[fine.collocation.layout.owners])
    moves = shift * sizes * np.array([np.ones(len(x)), 2 * random_fractions(len(x)) - 1])
    noise = np.nan_to_num([graph.evaluate(x + own)[graph.outputs.first] - value for own in moves])
    return ratios(change, abs(value) + np.abs(noise).max() / model.accuracy)


def change_of_constants(model: Model, coarse: Solution, fine: Solution) -> float:
    own = slice(model.timeline.first)
    changes, sizes = np.abs(fine.x[own] - coarse.x[own]), np.abs(fine.x[own])
    if (changes > model.accuracy * sizes).any():
        sizes = np.maximum(sizes, sizes_of(model.prepared(fine.collocation, fine.x))[own])
    return largest(ratios(changes, sizes))


def change_of_functions(model: Model, coarse: Solution, fine: Solution) -> float:
    """Over a long time, errors that are small in each interval can add up."""
    mesh, timeline = coarse.collocation.mesh, model.timeline
    functions = np.union1d(model.roles.states, timeline.first + np.arange(timeline.channels))
    shape = len(functions), mesh.count, mesh.degree
    before, after = (
        own.collocation.layout.sample(
            own.x, functions, own.collocation.mesh.locate_nodes(mesh, Basis.POINTS)
        ).reshape(shape)
        for own in (coarse, fine)
    )
    return largest(relative_errors(after, before, fine.sizes[functions]))


def interpolation_errors(mesh: Mesh, nodes: Matrix, between: Matrix) -> Vector:
    """Of true functions, from their values at the nodes and the probes of each interval."""
    through = nodes @ lagrange(mesh.places(Basis.CONTINUOUS), probes(mesh)).T
    peaks = np.abs(nodes).max(axis=(1, 2))
    return relative_errors(between, through, FLOOR * np.maximum(peaks, 1e-12 * largest(peaks)))


def _shares(mesh: Mesh) -> Vector:
    return mesh.widths / mesh.widths.sum()
