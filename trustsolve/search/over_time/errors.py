"""How far a solution on a mesh is from the true functions, and where."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trustsolve.arrays import Indices, Matrix, Vector, largest, random_fractions, ratios
from trustsolve.dynamics.collocation import Collocation
from trustsolve.dynamics.integration import Tolerances
from trustsolve.dynamics.mesh import Basis, Mesh, lagrange
from trustsolve.dynamics.unrolling import Wanted
from trustsolve.result import Result
from trustsolve.search.over_time.model import Model
from trustsolve.search.random_starts import sizes_of

FLOOR = 1e-3
"""An error is relative to its function there, but to no less than this much of its peak."""
_LEFTOVER = 1e-6  # of its natural size: a function that stays below this is 0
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

    @property
    def is_optimal(self) -> bool:
        return self.result.outcome == "optimal"

    @cached_property
    def natural_sizes(self) -> Vector:
        return sizes_of(self.collocation.problem.starting_at(self.x))

    def floors(self, variables: Indices, values: Matrix) -> Vector:
        """Of the functions that have these rows of values."""
        peaks = np.abs(values).max(axis=tuple(range(1, values.ndim)), initial=0)
        owners = self.collocation.layout.owners
        for row in (peaks < _LEFTOVER * max(1.0, largest(peaks))).nonzero()[0]:
            natural = self.natural_sizes[owners == variables[row]].max(initial=0) or 1.0
            peaks[row] = natural if peaks[row] < _LEFTOVER * natural else peaks[row]
        return FLOOR * peaks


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


def interval_errors(model: Model, solution: Solution) -> Vector:
    """Between the nodes: against an integrator, and against the limits on the states."""
    errors = _violations(model, solution)
    return np.maximum(errors, _against_lsoda(model, solution)) if model.equations else errors


def _against_lsoda(model: Model, solution: Solution) -> Vector:
    collocation, x, roles = solution.collocation, solution.x, model.roles
    mesh, integrator = collocation.mesh, model.integrator(collocation)
    at, shape = mesh.in_each(places := probes(mesh)), (-1, mesh.count, mesh.degree + 1)
    states = collocation.layout.sample(x, roles.states, at).reshape(shape)
    floors, tolerance = solution.floors(roles.states, states), _SHARPER * model.accuracy
    tolerances = Tolerances(max(tolerance, _LEAST_TOLERANCE), tolerance * floors)
    true = integrator.within_each(x, places, tolerances, model.is_late)
    errors, tops = relative_errors(states, true, floors), integrator.equations.tops
    is_algebraic = tops < model.timeline.first + model.timeline.channels
    if not is_algebraic.any():
        return errors
    given = states.reshape(len(states), len(at.places))
    true = integrator.tops_at(x, given, at, follows_x=True)[is_algebraic].reshape(shape)
    found = collocation.layout.sample(x, tops[is_algebraic], at).reshape(shape)
    own = relative_errors(found, true, solution.floors(tops[is_algebraic], found))
    # Beside a control that jumps it may never fit, but the interval shrinks.
    return np.maximum(errors, own * _shares(mesh) if model.has_controls else own)


def _violations(model: Model, solution: Solution) -> Vector:
    collocation, problem, roles = solution.collocation, model.problem, model.roles
    mesh, variables = collocation.mesh, problem.variables
    at, shape = mesh.in_each(places := probes(mesh)), (-1, mesh.count, mesh.degree + 1)
    values = collocation.layout.sample(solution.x, roles.states, at).reshape(shape)
    lower, upper = variables.lower[roles.states], variables.upper[roles.states]
    scales = solution.floors(roles.states, values) / FLOOR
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


def roughness(model: Model, solution: Solution) -> Vector:
    """Of the controls in each interval: roughly the area by which they may be wrong.

    It shows in a jump at an edge, or in a change within an interval where they leave a bound.
    """
    collocation, controls = solution.collocation, model.roles.controls
    mesh, variables = collocation.mesh, model.problem.variables
    ends = collocation.layout.sample(solution.x, controls, mesh.in_each(np.array([0.0, 1.0])))
    ends = ends.reshape(len(controls), mesh.count, 2)
    scales = np.maximum(np.ptp(ends, axis=(1, 2)), 10 * solution.floors(controls, ends))[:, None]
    jumps = np.abs(ends[:, 1:, 0] - ends[:, :-1, 1])
    jumps[:, mesh.locate(model.inputs.breaks).intervals.clip(max=mesh.count - 2)] = 0.0
    changes = np.maximum(np.pad(jumps, [(0, 0), (1, 0)]), np.pad(jumps, [(0, 0), (0, 1)]))
    lower, upper = (own[controls, None, None] for own in (variables.lower, variables.upper))
    is_held = np.minimum(ends - lower, upper - ends).min(axis=2) <= _LEFTOVER * scales
    changes = np.maximum(changes, is_held * np.ptp(ends, axis=2))
    return (changes / scales).max(axis=0, initial=0) * _shares(mesh)


def change_of_objective(model: Model, coarse: Solution, fine: Solution) -> float:
    """A fit of exact data ends near 0, so what far more accurate states could change is none."""
    graph, x = fine.collocation.problem.graph, fine.x
    value, shift = graph.evaluate(x)[graph.outputs.first], _SHARPER * model.accuracy
    change = abs(model.problem.sign * value - (coarse.result.objective or 0.0))
    if change <= _SHARPER * model.accuracy * abs(value):
        return ratios(change, abs(value))
    sizes = np.maximum(np.abs(x), FLOOR * fine.natural_sizes)
    moves = shift * sizes * np.array([np.ones(len(x)), 2 * random_fractions(len(x)) - 1])
    noise = np.nan_to_num([graph.evaluate(x + own)[graph.outputs.first] - value for own in moves])
    return ratios(change, abs(value) + np.abs(noise).max() / model.accuracy)


def change_of_constants(model: Model, coarse: Solution, fine: Solution) -> float:
    own = slice(model.timeline.first)
    changes, sizes = np.abs(fine.x[own] - coarse.x[own]), np.abs(fine.x[own])
    if (changes > model.accuracy * sizes).any():
        sizes = np.maximum(sizes, fine.natural_sizes[own])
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
    return largest(relative_errors(after, before, fine.floors(functions, after) / FLOOR))


def interpolation_errors(mesh: Mesh, nodes: Matrix, between: Matrix) -> Vector:
    """Of true functions, from their values at the nodes and the probes of each interval."""
    through = nodes @ lagrange(mesh.places(Basis.CONTINUOUS), probes(mesh)).T
    peaks = np.abs(nodes).max(axis=(1, 2))
    return relative_errors(between, through, FLOOR * np.maximum(peaks, 1e-12 * largest(peaks)))


def _shares(mesh: Mesh) -> Vector:
    return mesh.widths / mesh.widths.sum()
