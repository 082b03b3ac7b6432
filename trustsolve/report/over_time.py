"""A result on a mesh in the request's terms: each function as a list on one grid of times."""

from typing import Any

import numpy as np

from trustsolve.arrays import Matrix, Vector, row_pointers
from trustsolve.dynamics.collocation import Collocation
from trustsolve.dynamics.mesh import Basis
from trustsolve.dynamics.roles import Roles
from trustsolve.dynamics.unrolling import Wanted
from trustsolve.problem.problem import Reported
from trustsolve.problem.variables import Block
from trustsolve.report.fits.over_time import describe_fit_over_time
from trustsolve.report.sensitivities import describe_sensitivities
from trustsolve.report.shapes import by_name, flattened, listed
from trustsolve.result import ConstraintResult, Result
from trustsolve.result import by_name as named
from trustsolve.solver.driver.task import Task

_MOST_ENTRIES = 500_000  # of the definitions that are not asked for


def on_the_grid(collocation: Collocation, result: Result, x: Vector) -> Result:
    """`result` is that of the problem on the mesh, at x."""
    model, grid = collocation.roles.problem, collocation.grid(x)
    blocks, values = variables_on_the_grid(collocation), collocation.layout.on_the_grid() @ x
    owners = np.repeat(np.arange(collocation.layout.declared), collocation.layout.lengths())
    values = values.clip(model.variables.lower[owners], model.variables.upper[owners])
    prices = flattened(collocation.variables.blocks, result.bound_multipliers)
    fields: dict[str, Any] = {
        "variables": by_name(blocks, values),
        "bound_multipliers": by_name(blocks, _bound_prices(collocation, x, prices)),
        "constraints": named(_constraints(collocation, x, result.constraints)),
        "time": {collocation.roles.timeline.name: listed(grid)},
        "warnings": [*model.warnings, *result.warnings],
    }
    if reported := definitions_on_the_grid(collocation):
        outputs = reported.graph.evaluate(x)[reported.graph.outputs.span]
        fields["definitions"] = by_name(reported.blocks, outputs)
        blocks = blocks + reported.blocks
    declared = [*model.variables.blocks, *(model.definitions.blocks if model.definitions else ())]
    shapes = {block.name: block.shape for block in declared}
    fields["functions_of_time"] = [own.name for own in blocks if own.shape != shapes[own.name]]
    return result.model_copy(update=fields)


def with_extras_on_the_grid(
    task: Task, collocation: Collocation, x: Vector, on_the_mesh: Result, result: Result
) -> Result:
    """Adds standard errors and sensitivities."""
    reported = variables_on_the_grid(collocation), definitions_on_the_grid(collocation)
    fit, warnings = describe_fit_over_time(collocation, on_the_mesh, x, *reported, task.options)
    slopes = None
    if task.varied:
        varied = Collocation(Roles(task.varied), collocation.mesh).problem
        slopes, more = describe_sensitivities(collocation.problem, varied, x)
        warnings += more
        first = collocation.roles.timeline.first
        constants = [block.name for block in varied.variables.blocks if block.first < first]
        for own in slopes.values():
            own.variables = {name: own.variables[name] for name in constants}
    warnings = [*result.warnings, *warnings]
    return result.model_copy(update={"fit": fit, "sensitivities": slopes, "warnings": warnings})


def variables_on_the_grid(collocation: Collocation) -> list[Block]:
    """In the request's order. They count the rows of `Layout.on_the_grid`."""
    roles, length = collocation.roles, collocation.mesh.size(Basis.CONTINUOUS)
    firsts = row_pointers(collocation.layout.lengths())
    blocks = {
        block.name: block.over_time(int(firsts[block.first]), length)
        if block.first >= roles.timeline.first
        else block
        for block in roles.problem.variables.blocks
    }
    return [blocks[name] for name in roles.timeline.declared]


def definitions_on_the_grid(collocation: Collocation) -> Reported | None:
    if not (reported := collocation.roles.problem.definitions):
        return None
    graph, length = reported.graph, collocation.mesh.size(Basis.CONTINUOUS)
    is_timed = collocation.roles.timeline.is_timed(graph)[graph.outputs.span]
    blocks, wanted, total = [], [], 0
    for block in reported.blocks:
        is_function = is_timed[block.span].any()
        own = block.over_time(total, length) if is_function else block._replace(first=total)
        if own.span.stop <= _MOST_ENTRIES or not is_function:
            slots = graph.outputs.first + np.arange(block.first, block.span.stop)
            wanted.append(Wanted(slots, Basis.CONTINUOUS if is_function else None))
            blocks.append(own)
            total = own.span.stop
    return Reported(blocks, collocation.graph_of(graph, *wanted)) if blocks else None


def _bound_prices(collocation: Collocation, x: Vector, prices: Vector) -> Vector:
    timeline, layout = collocation.roles.timeline, collocation.layout
    found = np.zeros((timeline.channels, collocation.mesh.size(Basis.CONTINUOUS)))
    for basis, series in collocation.roles.series.items():
        is_declared = series < layout.declared
        own = layout.series(prices, basis)[is_declared]
        found[series[is_declared] - timeline.first] = _per_time(collocation, x, basis, own)
    return np.append(prices[: timeline.first], found)


def _per_time(collocation: Collocation, x: Vector, basis: Basis, prices: Matrix) -> Matrix:
    """On the grid. The very start has no width, so its price goes to the first node."""
    mesh, is_free = collocation.mesh, collocation.roles.timeline.has_free_end
    if basis is Basis.CONTINUOUS:
        prices = prices.copy()
        prices[:, 1] += prices[:, 0]
    densities = collocation.densities(basis, prices, mesh.nodes(Basis.POINTS))
    return np.c_[densities[:, 0], densities] / (np.diff(collocation.ends(x)) if is_free else 1.0)


def _constraints(
    collocation: Collocation, x: Vector, found: list[ConstraintResult]
) -> list[ConstraintResult]:
    """One that holds for all time has the grid for each of its entries in turn."""
    roles, mesh = collocation.roles, collocation.mesh
    model, count = roles.problem, len(roles.problem.constraints)
    copies: list[Any] = [
        np.concatenate(
            [np.zeros(len(model.row_lower)), *(own[field] for own in map(vars, found[count:]))]
        ).astype(float)
        for field in ("value", "multiplier")
    ]
    values, prices = np.zeros((2, len(roles.path_rows), mesh.size(Basis.CONTINUOUS)))
    groups = zip(roles.row_bases.values(), *map(collocation.row_series, copies), strict=False)
    for rows, (basis, own_values), (_, own_prices) in groups:
        places = roles.path_rows.searchsorted(rows)
        values[places] = mesh.sample(basis, own_values, mesh.nodes(Basis.CONTINUOUS))
        prices[places] = _per_time(collocation, x, basis, own_prices)
    written = found[: roles.timeline.written]
    for number, rows in enumerate(model.constraints[: len(written)]):
        if rows.size and rows.first in roles.path_rows:
            first = roles.path_rows.searchsorted(rows.first)
            own = prices[first : first + rows.size * rows.blocks].reshape(rows.blocks, -1)
            written[number] = ConstraintResult(
                name=rows.name,
                value=listed(values[first : first + rows.size].ravel()),
                multiplier=listed(own.sum(axis=0)),
            )
    return written
