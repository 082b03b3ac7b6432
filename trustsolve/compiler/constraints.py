"""From the entries of `subject_to` to rows of the graph, each with its two bounds."""

import math

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.compiler.declarations import drop_huge_bounds
from trustsolve.compiler.expansion import Expansion, Scope
from trustsolve.compiler.loops import OUTSIDE, Frame
from trustsolve.errors import LimitExceeded
from trustsolve.language import tree
from trustsolve.language.formulas import Constraint
from trustsolve.language.limits import NO_BOUND
from trustsolve.language.tokens import Source
from trustsolve.problem.algebra import VARYING, Value
from trustsolve.problem.builder import Constant, GraphBuilder
from trustsolve.problem.problem import ConstraintRows

_MIRROR = str.maketrans("<>", "><")


class ConstraintCompiler:
    def __init__(self, builder: GraphBuilder, scope: Scope, most_rows: int) -> None:
        self._builder, self._scope, self._algebra = builder, scope, scope.algebra
        self._most_rows = most_rows
        self.entries: list[ConstraintRows] = []
        self._bounds: list[tuple[int | slice, Constant, Constant, Constant]] = []
        self._rows = 0

    def add(self, constraint: Constraint) -> None:
        source, comparison, loops = (
            constraint.source,
            constraint.parsed.comparison,
            constraint.parsed.loops,
        )
        expansion = Expansion(self._scope, source)
        frame = expansion.loop_expander.expand(loops, OUTSIDE)[0] if loops else OUTSIDE
        if self._rows + frame.size > self._most_rows:
            message = f"there are more constraints than the limit of {self._most_rows:,}"
            raise source.error(comparison.at, message, LimitExceeded)

        sides = [expansion.value(side, frame) for side in comparison.sides]
        first, blocks = self._rows, 1
        if len(sides) == 2:
            self._add_relation(sides[0], comparison.relations[0], sides[1], frame)
        else:
            blocks = self._add_range(source, comparison, sides, frame)
        is_family = loops is not None
        self.entries.append(
            ConstraintRows(source.field, constraint.name, first, frame.size, is_family, blocks)
        )

    def row_bounds(self) -> tuple[Vector, Vector, Vector]:
        """For every row: its lower bound, its upper bound, and the offset of its reported value."""
        lower, upper, report_offsets = np.empty((3, self._rows))
        for rows, *values in self._bounds:
            lower[rows], upper[rows], report_offsets[rows] = values
        drop_huge_bounds(lower, upper)
        return lower, upper, report_offsets

    def _add_relation(self, left: Value, relation: str, right: Value, frame: Frame) -> None:
        if isinstance(left, float) and abs(left) >= NO_BOUND:
            # A huge constant stands for no bound, which only the right side can become.
            left, relation, right = right, relation.translate(_MIRROR), left
        if isinstance(right, VARYING):
            left, right = self._algebra.add([(1.0, left), (-1.0, right)]), 0.0
        lower = -math.inf if relation == "<=" else right
        upper = math.inf if relation == ">=" else right
        self._add_rows(left, frame, lower, upper, right)

    def _add_range(
        self, source: Source, comparison: tree.Comparison, sides: list[Value], frame: Frame
    ) -> int:
        """Add the rows of `lower <= middle <= upper`, and return how many blocks they form."""
        lower, middle, upper = sides if comparison.relations[0] == "<=" else sides[::-1]
        if isinstance(lower, VARYING) or isinstance(upper, VARYING):
            middle = self._algebra.affine(middle)
            # The middle alone has no bounds. It is there to be reported as the value.
            self._add_rows(middle, frame, -math.inf, math.inf, 0.0)
            self._add_relation(middle, ">=", lower, frame)
            self._add_relation(middle, "<=", upper, frame)
            return 3
        if np.any(lower > upper):
            when = frame.when(lower > upper)
            raise source.error(comparison.at, f"the lower end is above the upper end{when}")
        self._add_rows(middle, frame, lower, upper, 0.0)
        return 1

    def _add_rows(
        self, body: Value, frame: Frame, lower: Constant, upper: Constant, report_offset: Constant
    ) -> None:
        self._builder.add_outputs(self._algebra.affine(body), frame.count)
        rows = self._rows if frame.count is None else slice(self._rows, self._rows + frame.count)
        self._bounds.append((rows, lower, upper, report_offset))
        self._rows += frame.size
