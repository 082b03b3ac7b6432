"""Warnings about what a request declares and then leaves aside."""

from collections.abc import Iterator, Mapping

from trustsolve.errors import MOST_NAMED, listed, quote, shorten
from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.compiler.core.values import Array
from trustsolve.modelling.compiler.tables import BoundTable
from trustsolve.modelling.request.schema import Request
from trustsolve.modelling.syntax.spellings import plain_name
from trustsolve.problem.problem import Problem


def unused_parameters(
    request: Request, scope: Scope, tables: Mapping[str, BoundTable]
) -> Iterator[str]:
    names = [*map(plain_name, request.parameters)]
    if unused := [quote(name) for name in names if name not in scope.read]:
        yield f"No formula uses the parameter{'s' * (len(unused) > 1)} {listed(unused)}."
    columns = request.table.bare_names if request.table else []
    for name, table in tables.items():
        if scope.read.keys().isdisjoint([*table.keys.values(), *columns * (name == "data")]):
            yield f"No formula uses a column of {shorten(name)}."
    partly = []
    for name in [*names, *columns]:
        found, read = scope.names.get(name), scope.read.get(name, 0)
        if (
            isinstance(found, Array)
            and len(found.layout.shape) == 1
            and 0 < read < found.layout.size
        ):
            partly.append(
                f"{quote(name)} has {found.layout.size} entries, "
                f"but no formula reads beyond the first {read:.0f}."
            )
    yield from partly[:MOST_NAMED]


def unused_variables(problem: Problem) -> Iterator[str]:
    variables, is_idle = problem.variables, problem.is_idle
    if timeline := problem.timeline:  # a function is used if one of its derivatives is
        is_idle, own = is_idle.copy(), slice(timeline.first, timeline.clock)
        levels = is_idle[own].reshape(timeline.levels, timeline.channels)
        levels[0] = levels.all(axis=0)
        levels[1:] = is_idle[timeline.clock] = False
    if not is_idle.any():
        return
    names: list[str] = []
    count = 0
    for block in variables.blocks:
        idle = block.first + is_idle[block.span].nonzero()[0]
        is_whole = len(idle) == block.span.stop - block.first
        if len(names) < MOST_NAMED:
            names += [block.name] if is_whole else map(block.entry_name, idle[:MOST_NAMED])
        count += 1 if is_whole else len(idle)
    yield f"Nothing depends on {listed([*map(shorten, names)], count)}, so any value will do."
