"""Warnings about what a request declares and then leaves aside."""

from collections.abc import Iterator, Mapping
from difflib import SequenceMatcher

from trustsolve.errors import MOST_NAMED, listed, quote, shorten
from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.compiler.core.values import Array
from trustsolve.modelling.compiler.tables import BoundTable
from trustsolve.modelling.request.schema import Request
from trustsolve.modelling.syntax.spellings import plain_name
from trustsolve.problem.problem import Problem

_MOST_COMPARED = 50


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


def misspelt_columns(request: Request) -> Iterator[str]:
    """A slip of the finger in a fit would pass for one more name to fit."""
    if not (request.fit_form and request.table):
        return
    table = request.table
    unused = [table.names.name_at(k) for k in range(len(table.headers)) if k not in table.used]
    undeclared = [name for name in request.all_variables if name not in request.variables]
    for name in undeclared[:_MOST_COMPARED]:
        alike = [
            column
            for column in unused[:_MOST_COMPARED]
            if column and len(name) > 2 and _is_a_slip_for(name.lower(), column.lower())
        ]
        if alike:
            yield f"{quote(name)} is fitted, since it is no column; did you mean {quote(alike[0])}?"


def _is_a_slip_for(name: str, column: str) -> bool:
    is_close = SequenceMatcher(None, name[:40], column[:40]).ratio() >= 0.75
    return is_close and not name.startswith(column)  # time0 is no slip for time
