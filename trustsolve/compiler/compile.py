"""From a request to a Problem. Every mistake in a formula is found here."""

import math

import numpy as np

from trustsolve.compiler.declarations import (
    check_names,
    drop_huge_bounds,
    read_parameters,
    read_variables,
)
from trustsolve.compiler.expansion import Array, Expansion, Scope
from trustsolve.compiler.loops import OUTSIDE, Budget, Frame
from trustsolve.errors import LimitExceeded, invalid
from trustsolve.language import tree
from trustsolve.language.formulas import Formulas
from trustsolve.language.limits import NO_BOUND, Limits
from trustsolve.language.parser import parse_constraint, parse_expression
from trustsolve.language.request import Request
from trustsolve.language.spellings import plain_name
from trustsolve.language.tokens import Source
from trustsolve.problem.algebra import VARYING, Algebra, Value, slot_term
from trustsolve.problem.builder import Constant, GraphBuilder
from trustsolve.problem.problem import ConstraintRows, Problem
from trustsolve.problem.variables import Variables

_MIRROR = str.maketrans("<>", "><")


def compile_problem(request: Request, limits: Limits) -> Problem:
    if request.minimize is not None and request.maximize is not None:
        raise invalid("maximize", "give minimize or maximize, not both")
    if request.minimize is None and request.maximize is None and not request.subject_to:
        raise invalid(
            "minimize", "there is nothing to solve: give minimize, maximize or subject_to"
        )
    check_names(request)
    compiler, formulas = (
        _Compiler(request, read_variables(request, limits), limits),
        Formulas(request),
    )
    with np.errstate(all="ignore"):
        for name, source in formulas.definitions():
            compiler.define(name, source)
        compiler.set_objective(formulas.objective())
        for label, source in formulas.constraints():
            compiler.constrain(label, source)
    return compiler.finish()


class _Compiler:
    def __init__(self, request: Request, variables: Variables, limits: Limits) -> None:
        self._variables = variables
        self._limits = limits
        self._sign = 1.0 if request.maximize is None else -1.0
        self._builder = GraphBuilder(len(variables.start))
        self._algebra = Algebra(self._builder)
        names: dict[str, Value | Array] = {
            plain_name(name): Array(value.shape, value.ravel())
            if isinstance(value, np.ndarray)
            else value
            for name, value in read_parameters(request).items()
        }
        for block in variables.blocks:
            is_array = bool(block.shape)
            names[plain_name(block.name)] = (
                Array(block.shape, first=block.first) if is_array else slot_term(block.first)
            )
        self._scope = Scope(
            names, self._algebra, Budget(limits.terms), set(map(plain_name, request.definitions))
        )
        self._constraints: list[ConstraintRows] = []
        self._bounds: list[tuple[int | slice, Constant, Constant, Constant]] = []
        self._rows = 0

    def define(self, name: str, source: Source) -> None:
        value = self._expand(source)
        self._scope.upcoming.remove(name)
        self._scope.names[name] = (
            self._algebra.materialize(value) if isinstance(value, VARYING) else value
        )

    def set_objective(self, source: Source | None) -> None:
        value = 0.0 if source is None else self._expand(source)
        self._builder.add_outputs(self._algebra.add([(self._sign, value)]), None)

    def constrain(self, name: str | None, source: Source) -> None:
        constraint = parse_constraint(source)
        comparison, expansion = constraint.comparison, Expansion(self._scope, source)
        frame = OUTSIDE
        if constraint.loops:
            frame, _ = expansion.unroller.unroll(constraint.loops, OUTSIDE)
        if self._rows + frame.size > self._limits.constraints:
            message = f"there are more constraints than the limit of {self._limits.constraints:,}"
            raise source.error(comparison.at, message, LimitExceeded)
        sides = [expansion.value(side, frame) for side in comparison.sides]
        first, runs = self._rows, 1
        if len(sides) == 2:
            self._add_relation(sides[0], comparison.relations[0], sides[1], frame)
        else:
            runs = self._add_range(source, comparison, sides, frame)
        is_family = constraint.loops is not None
        self._constraints.append(
            ConstraintRows(source.field, name, first, frame.size, is_family, runs)
        )

    def finish(self) -> Problem:
        lower, upper, right_sides = np.empty((3, self._rows))
        for rows, *values in self._bounds:
            lower[rows], upper[rows], right_sides[rows] = values
        drop_huge_bounds(lower, upper)
        graph = self._builder.finish()
        return Problem(
            self._variables, graph, self._sign, self._constraints, lower, upper, right_sides
        )

    def _expand(self, source: Source) -> Value:
        return Expansion(self._scope, source).value(parse_expression(source), OUTSIDE)

    def _add_relation(self, left: Value, relation: str, right: Value, frame: Frame) -> None:
        if isinstance(left, float) and abs(left) >= NO_BOUND:
            left, relation, right = right, relation.translate(_MIRROR), left
        if isinstance(right, VARYING):
            left, right = self._algebra.add([(1.0, left), (-1.0, right)]), 0.0
        lower = -math.inf if relation == "<=" else right
        upper = math.inf if relation == ">=" else right
        self._add_rows(left, frame, lower, upper, right)

    def _add_range(
        self, source: Source, comparison: tree.Comparison, sides: list[Value], frame: Frame
    ) -> int:
        """Add the rows of `lower <= middle <= upper`, and return how many runs they form."""
        lower, middle, upper = sides if comparison.relations[0] == "<=" else sides[::-1]
        if isinstance(lower, VARYING) or isinstance(upper, VARYING):
            middle = self._algebra.affine(middle)
            self._add_rows(middle, frame, -math.inf, math.inf, 0.0)
            self._add_relation(middle, ">=", lower, frame)
            self._add_relation(middle, "<=", upper, frame)
            return 3
        if np.any(lower > upper):
            _, when = frame.first_where(lower - upper, lower > upper)
            raise source.error(comparison.at, f"the lower end is above the upper end{when}")
        self._add_rows(middle, frame, lower, upper, 0.0)
        return 1

    def _add_rows(
        self, body: Value, frame: Frame, lower: Constant, upper: Constant, right_side: Constant
    ) -> None:
        self._builder.add_outputs(self._algebra.affine(body), frame.count)
        rows = self._rows if frame.count is None else slice(self._rows, self._rows + frame.count)
        self._bounds.append((rows, lower, upper, right_side))
        self._rows += frame.size
