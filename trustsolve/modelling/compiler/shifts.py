"""A problem for new values of some parameters, without expanding its formulas again.

That works for parameters that only shift: they are added to something, or are bounds or starts.
The formulas are expanded once more, with those parameters as variables. The compiler then refuses
every use that needs their values, such as an index or a length.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from trustsolve.arrays import Indices, Vector, any_true, max_norm
from trustsolve.errors import InvalidRequest
from trustsolve.modelling.compiler.compilation import Compilation
from trustsolve.modelling.compiler.constraints import ConstraintCompiler
from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.compiler.core.time_axis import Uses, WatchingBuilder
from trustsolve.modelling.compiler.core.values import Array, layout_of
from trustsolve.modelling.compiler.parameters import LabelOrders, read_parameter
from trustsolve.modelling.compiler.reported import defined_names, reported_definitions
from trustsolve.modelling.limits import NO_BOUND, Limits
from trustsolve.modelling.request.formulas import Formula
from trustsolve.modelling.request.schema import Request
from trustsolve.modelling.syntax.spellings import plain_name
from trustsolve.problem.algebra import VARYING, Algebra, Value
from trustsolve.problem.folding import Folding
from trustsolve.problem.graph import Graph
from trustsolve.problem.operations import Shape
from trustsolve.problem.problem import Problem
from trustsolve.problem.variables import Block, Variables

_OF_ROWS = "row_lower", "row_upper", "report_offsets"
_OF_VARIABLES = "start", "lower", "upper"


class _Ends:
    """The places in a problem's vectors that parameters fill, and the slots of their values."""

    def __init__(self, algebra: Algebra) -> None:
        self._algebra = algebra
        self.places: dict[str, list[Indices]] = {}
        self._slots: dict[str, list[Indices]] = {}

    def add(self, vector: str, places: Indices, value: Value) -> None:
        if isinstance(value, VARYING):
            term = self._algebra.materialize(self._algebra.unweighted(value))
            self.places.setdefault(vector, []).append(places)
            self._slots.setdefault(vector, []).append(np.full(len(places), term.operands[0]))

    @property
    def slots(self) -> Indices:
        parts = [each for own in self._slots.values() for each in own]
        return np.concatenate([np.zeros(0, np.intp), *parts])


class _ShiftingConstraints(ConstraintCompiler):
    """A side of parameters alone becomes the rows' bound, as a number does."""

    def __init__(self, builder: WatchingBuilder, scope: Scope, most_rows: int) -> None:
        super().__init__(builder, scope, most_rows)
        self._uses, self.ends = builder.uses, _Ends(scope.algebra)

    def _varies(self, value: Value) -> bool:
        return bool(self._uses(value))

    def _add_rows(self, body: Value, count: int | None, *ends: Any) -> None:
        rows = self._rows + np.arange(1 if count is None else count)
        for vector, value in zip(_OF_ROWS, ends, strict=True):
            self.ends.add(vector, rows, value)
        super()._add_rows(body, count, *(0.0 if isinstance(e, VARYING) else e for e in ends))


class _Twin(Compilation):
    builder: WatchingBuilder
    constraints: _ShiftingConstraints

    def __init__(self, request: Request, limits: Limits) -> None:
        super().__init__(request, limits, builder=WatchingBuilder())
        self.constraints = _ShiftingConstraints(self.builder, self.scope, limits.constraints)


class Shifts(NamedTuple):
    problem: Problem
    """What does not depend on the parameters is taken from it."""
    parameters: list[Block]
    graph: Folding
    definitions: Folding | None
    places: dict[str, Indices]
    """By the name of a vector. The graph's further slots fill them in this order."""

    @classmethod
    @np.errstate(all="ignore")
    def of(
        cls,
        problem: Problem,
        request: Request,
        formulas: Iterable[Formula],
        names: list[str],
        limits: Limits,
    ) -> Self | None:
        """For these parameters of the request that gave the problem. None if they do more."""
        if problem.is_discrete or problem.fitting or problem.timeline:
            return None
        if any(_numbers(name, request.parameters[name]) is None for name in names):
            return None
        try:
            return cls._compiled(problem, _Twin(request, limits), formulas, names)
        except InvalidRequest:
            return None

    @classmethod
    def _compiled(
        cls, problem: Problem, twin: _Twin, formulas: Iterable[Formula], names: list[str]
    ) -> Self | None:
        request, builder, rows = twin.request, twin.builder, twin.constraints
        own, scope, blocks = twin.variables, twin.scope, [*twin.variables.blocks]
        layouts = [layout_of(scope.names[plain_name(name)]) for name in names]
        for name, layout in zip(names, layouts, strict=True):
            blocks.append(layout.block(name, blocks[-1].span.stop))
        count, every = len(own.start), np.arange(blocks[-1].span.stop)
        builder.watch(np.where(every < count, Uses.CONSTANT, 0))
        twin.declare(Variables(blocks, 0.0 * every, every - math.inf, every + math.inf), layouts)
        for block, layout in zip(own.blocks, twin.reader.layouts, strict=True):
            declared = request.variables[block.name]
            for key, value in twin.reader.formulas_of(block.name, declared, layout):
                rows.ends.add(key, every[block.span], value)
        twin.expand(formulas)
        slots = rows.ends.slots
        whole = twin.finish(slots)
        if whole.choices or whole.constraints != problem.constraints:
            return None
        graph, definitions = Folding.of(whole.graph, count, slots), None
        # A term that happens to lack variables, as a fit's first row may, still counts as a term.
        if not graph or _terms(graph.latest) != _terms(problem.graph):
            return None
        if problem.definitions:
            shown = [block.name for block in problem.definitions.blocks]
            asked = [name for name in defined_names(request) if name in shown]
            reported = reported_definitions(asked, asked, scope, builder, 0)
            if not (reported and (definitions := Folding.of(reported.graph, count, slots[:0]))):
                return None
        parameters = [block._replace(first=block.first - count) for block in blocks[-len(names) :]]
        places = {vector: np.concatenate(parts) for vector, parts in rows.ends.places.items()}
        own_rows = {vector: getattr(whole, vector) for vector in _OF_ROWS}
        problem = replace(problem, **own_rows)  # a huge number may have turned a relation round
        return cls(problem, parameters, graph, definitions, places)

    def problem_for(self, parameters: Mapping[str, Any]) -> Problem | None:
        """None if the compiler must look at these values, since it may refuse or reread them."""
        values = np.empty(self.parameters[-1].span.stop)
        for block in self.parameters:
            found = _numbers(block.name, parameters[block.name])
            if found is None or (found[1].shape, found[1].labels) != (block.shape, block.labels):
                return None
            values[block.span] = found[0]
        try:
            graph, ends = self.graph.at(values)
            reported = self.definitions.at(values)[0] if self.definitions else None
        except FloatingPointError:
            return None
        if not max(max_norm(values), max_norm(ends)) < NO_BOUND:
            return None
        old, vectors = self.problem, {}
        for name, places in self.places.items():
            vectors[name] = getattr(old.variables if name in _OF_VARIABLES else old, name).copy()
            vectors[name][places], ends = ends[: len(places)], ends[len(places) :]
        variables = old.variables
        if changed := {name: vectors.pop(name) for name in _OF_VARIABLES if name in vectors}:
            variables = replace(variables, **changed)
            if any_true((variables.lower >= variables.upper) == old.free):
                return None
            if any_true(variables.lower > variables.upper):
                return None
        definitions = (
            old.definitions._replace(graph=reported) if old.definitions and reported else None
        )
        new = replace(old, variables=variables, graph=graph, definitions=definitions, **vectors)
        return None if vectors and any_true(new.row_lower > new.row_upper) else new


def _terms(graph: Graph) -> Counter[Shape]:
    counts: Counter[Shape] = Counter()
    for group in graph.groups:
        counts[group.shape] += group.operands.shape[1]
    return counts


def has_the_same_shape(name: str, value: Any, other: Any) -> bool:
    """Whether both are numbers, with the same lengths and labels."""
    one, another = _numbers(name, value), _numbers(name, other)
    return bool(one and another and one[1] == another[1])


def _numbers(name: str, value: Any) -> tuple[Vector | float, Block] | None:
    """None if the parameter holds labels or rows of different lengths, or has a mistake."""
    if isinstance(value, float):
        return value, Block(name, 0, ())
    if isinstance(value, list) and {*map(type, value)} == {float}:
        return np.array(value), Block(name, 0, (len(value),))
    try:
        read = read_parameter(name, value, LabelOrders(lambda _: None))
    except InvalidRequest:
        return None
    if isinstance(read, Array) and isinstance(read.flat, np.ndarray):
        return read.flat, read.layout.block(name, 0)
    return None
