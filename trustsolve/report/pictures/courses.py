"""The functions of an answer against time, each with the data that it was fitted to.

A request does not say which data belong to which function. So each residual that holds one value
of one function is solved for that value.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
from pydantic import BaseModel, Field

from trustsolve.arrays import Indices, Vector, finite_part
from trustsolve.modelling.compiler.compilation import Compilation
from trustsolve.modelling.compiler.compile import FitCompiler
from trustsolve.modelling.compiler.core.values import flat_of
from trustsolve.modelling.limits import Limits
from trustsolve.modelling.request.formulas import parse_formulas
from trustsolve.modelling.request.schema import Request
from trustsolve.modelling.syntax.spellings import plain_name
from trustsolve.problem.algebra import Term
from trustsolve.problem.graph import Graph, Group, Terms
from trustsolve.problem.operations import BLANK, OPERATIONS
from trustsolve.problem.problem import Problem
from trustsolve.problem.timeline import AT
from trustsolve.report.pictures.curve import Line
from trustsolve.report.pictures.thinning import extremes
from trustsolve.report.residuals import Residuals
from trustsolve.report.shapes import listed
from trustsolve.result import Number, Result

_MOST_GROUPS, _MOST_COURSES, _MOST_STRANDS = 3, 12, 10
_NEWTON_STEPS, _MET = 40, 1e-6


class Measurements(Line):
    count: int = Field(description="Of more than 2,000, only each stretch's extremes are given.")


class Strand(BaseModel):
    """One entry of a function."""

    place: str = Field(description="Its index or labels, if the function is an array.")
    values: list[Number]
    errors: list[Number] | None = Field(description="The standard errors, in a fit.")
    data: Measurements | None = Field(description="What was measured of it, and when.")


class Course(BaseModel):
    name: str
    group: str | None
    axis: str
    times: list[Number]
    strands: list[Strand]
    entries: int = Field(description="Of the function. Only the first few have a strand.")


@np.errstate(all="ignore")
def courses_of(request: Request, result: Result, limits: Limits) -> list[Course]:
    """The first few, beginning with those that have data."""
    if not result.time:
        return []
    formulas, found = [*parse_formulas(request)], []
    compiler = FitCompiler(request, limits, formulas) if result.groups else None
    labels = compiler.groups.labels.names if compiler and compiler.groups else [None]
    ((axis, grids),) = result.time.items()
    solved = [(k, label) for k, label in enumerate(labels) if _of(grids, label)]
    for group, label in solved[:_MOST_GROUPS]:
        compilation = compiler.compilation(group) if compiler else Compilation(request, limits)
        compilation.declare(compilation.variables)
        compilation.expand(formulas)
        values = {n: _of(own, label) for n, own in (result.variables | result.definitions).items()}
        errors = result.fit.standard_errors | result.fit.definition_errors if result.fit else {}
        names, grid = result.functions_of_time, _of(grids, label)
        data = _measurements(compilation, names, values, np.array(grid, float))
        for name in names:
            entries = [*_entries(values[name])]
            own = dict(_entries(_of(errors.get(name), label)))
            strands = [
                Strand(place=place, values=line, errors=own.get(place), data=data.get((name, k)))
                for k, (place, line) in islice(enumerate(entries), _MOST_STRANDS)
            ]
            fields = {"axis": axis, "times": grid, "strands": strands, "entries": len(entries)}
            found.append(Course(name=name, group=label, **fields))
    found.sort(key=lambda course: not any(strand.data for strand in course.strands))
    return found[:_MOST_COURSES]


def _of(values: Any, group: str | None) -> Any:
    return values if group is None or values is None else values[group]


def _entries(nested: Any, place: tuple[str, ...] = ()) -> Iterator[tuple[str, list[Number]]]:
    if isinstance(nested, list) and not isinstance(nested[0], list | dict):
        yield ", ".join(place), nested
        return
    for key, inner in nested.items() if isinstance(nested, dict) else enumerate(nested or ()):
        yield from _entries(inner, (*place, str(key)))


def _measurements(
    compilation: Compilation, names: list[str], values: Mapping[str, Any], grid: Vector
) -> dict[tuple[str, int], Measurements]:
    """By the name of the function and the number of its entry."""
    terms: dict[str, Any] = {}
    for name in names:
        meaning: Any = compilation.scope.names.get(plain_name(name))
        terms |= {name: flat} if isinstance(flat := flat_of(meaning), Term) else {}
    owners = [(name, k) for name, term in terms.items() for k in range(np.size(term.operands[0]))]
    slots = np.concatenate(
        [np.zeros(0, np.intp), *(np.ravel(t.operands[0]) for t in terms.values())]
    )
    problem = compilation.finish(slots)
    groups = [group for group in problem.graph.groups if group.shape == AT]
    if not (groups and problem.timeline):
        return {}
    samples = np.concatenate([np.arange(group.first, group.span.stop) for group in groups])
    sources, readings = np.concatenate([group.operands for group in groups], axis=1)
    times = problem.graph.constants(are_signed=True)[readings]
    times = grid[0] + times * np.ptp(grid) if problem.timeline.has_free_end else times
    weights = [np.broadcast_to(t.weight, np.size(t.operands[0])) for t in terms.values()]
    lines = [line for name in terms for _, line in _entries(values[name])]
    guesses, found = np.ones(len(samples)), {}
    factors = np.concatenate([np.zeros(0), *weights])
    for slot, factor, line in zip(slots, factors, lines, strict=False):
        is_own = sources == slot
        guesses[is_own] = np.interp(times[is_own], grid, np.array(line, float)) / factor
    solved = _solved_for(problem, compilation.differences, samples, values, guesses)
    for owner, slot, factor in zip(owners, slots, factors, strict=True):
        if (own := ((sources == slot) & np.isfinite(solved)).nonzero()[0]).size:
            shown = own[extremes(times[own], solved[own])]
            x, y = listed(times[shown]), listed(factor * solved[shown])
            found[owner] = Measurements(x=x, y=y, count=len(own))
    return found


def _solved_for(
    problem: Problem,
    differences: Indices,
    samples: Indices,
    values: Mapping[str, Any],
    guesses: Vector,
) -> Vector:
    """For each sample, the value at which its residual is 0. NaN if it has none of its own."""
    assert problem.timeline
    graph, x = _with_samples_as_variables(problem.graph, samples), np.ones(len(problem.free))
    for block in (own for own in problem.variables.blocks if own.first < problem.timeline.first):
        x[block.span] = block.flattened(values[block.name])
    zeros = np.zeros(len(samples))
    opened = problem.extended(graph, guesses, zeros - np.inf, zeros + np.inf)
    residuals = Residuals.of_differences(differences + len(samples)) if differences.size else None
    if not (residuals := residuals or Residuals.find(opened)):
        return zeros * np.nan
    x, first = np.append(x, guesses + 1e-9 * (np.abs(guesses).max() or 1.0)), len(x)
    reads = residuals.slopes(graph, graph.evaluate(x))[:, first:].tocoo()
    is_single = np.bincount(reads.row)[reads.row] == 1
    rows, own = reads.row[is_single], first + reads.col[is_single]
    step, before = np.zeros(len(own)), x[own]
    for _ in range(_NEWTON_STEPS):
        slots = graph.evaluate(x)
        misfits, slopes = residuals.values(slots)[rows], residuals.slopes(graph, slots)[rows, own]
        has_value = np.isfinite(misfits)  # else half the last step, as before the pole of a log
        step, before = (
            np.where(has_value, finite_part(misfits / slopes), step / 2),
            np.where(has_value, x[own], before),
        )
        x[own] = before - step
        if (is_met := has_value & (np.abs(step) <= _MET * np.abs(x[own]).max(initial=0))).all():
            break
    solved = zeros * np.nan
    solved[own[is_met] - first] = x[own[is_met]]
    return solved


def _with_samples_as_variables(graph: Graph, samples: Indices) -> Graph:
    """The operations that only time has become harmless ones, whose values nothing needs."""
    read = graph.moved_slots(len(samples))
    read[samples] = graph.variables + np.arange(len(samples))
    moved = graph.with_more_variables(len(samples), read)

    def plain(group: Group) -> Group:
        stand_in = (BLANK, BLANK, "over") if group.shape == AT else (BLANK, "tanh")
        return group if group.shape[-1] in OPERATIONS else replace(group, shape=stand_in)

    inner = [
        Terms([*map(plain, own.groups)]) if isinstance(own, Terms) else own for own in moved.inner
    ]
    return replace(moved, inner=inner)
