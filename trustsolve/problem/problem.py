"""A request with its formulas expanded: plain arrays, with no text left to read."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import NamedTuple, TypeAlias

import numpy as np

from trustsolve.arrays import Indices, Mask, Vector
from trustsolve.errors import MOST_NAMED, listed, quote, shorten
from trustsolve.memory import cached_property
from trustsolve.problem.choices import Choices
from trustsolve.problem.dropped_rows import DroppedRows
from trustsolve.problem.fitting import Fitting
from trustsolve.problem.graph import Graph
from trustsolve.problem.shear import Shear
from trustsolve.problem.timeline import Timeline
from trustsolve.problem.variables import Block, Variables


class ProblemClass(IntEnum):
    """Each class contains the ones before it."""

    UNCONSTRAINED = 0
    LINEAR_EQUALITY = 1
    EQUALITY = 2
    GENERAL = 3

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", "-")


RowLabels: TypeAlias = tuple[str, ...] | tuple[tuple[str, ...], ...]
RowIndices: TypeAlias = tuple[int, ...] | tuple[tuple[int, ...], ...]


class ConstraintRows(NamedTuple):
    """The rows that one entry of `subject_to` became.

    A range whose ends hold variables becomes three blocks of `size` rows: the middle, without
    bounds and only to be reported, then the middle less each end. A constraint with `or` has a
    block for each comparison.
    """

    field: str
    name: str | None
    first: int
    size: int
    is_family: bool
    blocks: int = 1
    labels: RowLabels | None = None
    """Of each row, in a family over labels."""
    indices: RowIndices | None = None
    """Of each row, in any other family in which they are not simply 0, 1, 2 and so on."""
    times: Vector | None = None
    """If it holds for all time: where on a mesh each of its entries has a row."""

    def entry_name(self, position: int) -> str:
        if self.labels is None:
            at = self.indices[position] if self.indices else position
            return str(list(at) if isinstance(at, tuple) else at)
        own = self.labels[position]
        return quote(own) if isinstance(own, str) else f"[{', '.join(map(quote, own))}]"


class Reported(NamedTuple):
    """The definitions whose values a result gives. The blocks count the graph's outputs."""

    blocks: list[Block]
    graph: Graph


class Auxiliaries(NamedTuple):
    """The kinks that have been replaced by smooth equations."""

    slots: Indices
    """In the graph as it was before."""
    first_row: int
    """Their equations follow each other from here on."""


@dataclass(frozen=True)
class Problem:
    """Minimize the graph's first output, with the variables and the other outputs in bounds."""

    variables: Variables
    graph: Graph
    sign: float
    """-1 if the request maximizes: the graph then holds the negated objective."""
    constraints: list[ConstraintRows]
    row_lower: Vector
    row_upper: Vector
    report_offsets: Vector
    """What to take from a row to get the `value` that the result reports."""
    warnings: tuple[str, ...] = ()
    """What is probably a slip in the request."""

    start_multipliers: Vector | None = None
    """The y of an earlier solution at the start, one for each row."""
    dropped: tuple[DroppedRows, ...] = ()
    """In the order in which presolve dropped them."""
    definitions: Reported | None = None
    shears: tuple[Shear, ...] = ()
    """In the order in which presolve has changed the meaning of some variables."""
    harmless_kinks: Indices = field(default_factory=lambda: np.zeros(0, np.intp))
    """The slots of those that signs prove to be pushed towards their true values."""
    auxiliaries: Auxiliaries | None = None
    fitting: Fitting | None = None
    choices: Choices | None = None
    timeline: Timeline | None = None
    """If set, the problem must be put on a mesh before it can be evaluated."""

    def as_written(self, variables: Vector) -> Vector:
        """The values of all variables, in the meaning that the request gave them."""
        for shear in reversed(self.shears):
            variables = shear.undone(variables)
        return variables

    def written_sizes(self, sizes: Vector) -> Vector:
        for shear in reversed(self.shears):
            sizes = shear.undone_sizes(sizes)
        return sizes

    def without(self, dropped: DroppedRows) -> "Problem":
        """The rows lose their bounds. An NLP leaves them out, and the others keep their numbers."""
        lower, upper = self.row_lower.copy(), self.row_upper.copy()
        lower[dropped.rows], upper[dropped.rows] = -np.inf, np.inf
        return replace(self, row_lower=lower, row_upper=upper, dropped=(*self.dropped, dropped))

    def with_bounds(self, lower: Vector, upper: Vector) -> "Problem":
        return replace(self, variables=replace(self.variables, lower=lower, upper=upper))

    def extended(self, graph: Graph, start: Vector, lower: Vector, upper: Vector) -> "Problem":
        """With a graph that has these further variables, and further rows that must be 0."""
        old, zeros = (
            self.variables,
            np.zeros(len(graph.outputs.pointers) - len(self.graph.outputs.pointers)),
        )
        variables = Variables(
            old.blocks,
            np.append(old.start, start),
            np.append(old.lower, lower),
            np.append(old.upper, upper),
            old.integers,
        )
        return replace(
            self,
            variables=variables,
            graph=graph,
            start_multipliers=None,
            row_lower=np.append(self.row_lower, zeros),
            row_upper=np.append(self.row_upper, zeros),
            report_offsets=np.append(self.report_offsets, zeros),
        )

    def restore_multipliers(self, y: Vector, slopes: Vector) -> None:
        """Give the dropped rows their parts of y and of the bounds' slopes, in place."""
        for dropped in reversed(self.dropped):
            dropped.restore(y, slopes, self.graph.outputs)

    def starting_at(self, start: Vector, multipliers: Vector | None = None) -> "Problem":
        variables = replace(self.variables, start=start, unstarted=np.zeros(0, np.intp))
        return replace(self, variables=variables, start_multipliers=multipliers)

    @property
    def is_discrete(self) -> bool:
        return bool(self.variables.integers.size or self.choices)

    @property
    def written_constraints(self) -> list[ConstraintRows]:
        return self.constraints[: self.timeline.written] if self.timeline else self.constraints

    @property
    def group_count(self) -> int:
        """0 unless it stands for a fit with `by`."""
        return len(self.fitting.groups.labels) if self.fitting and self.fitting.groups else 0

    @cached_property
    def is_continuous(self) -> Mask:
        """The free variables that are neither whole nor from a list."""
        is_continuous = self.free.copy()
        is_continuous[np.append(self.variables.integers, (self.choices or Choices()).listed)] = (
            False
        )
        return is_continuous

    @cached_property
    def objective_constant(self) -> float:
        return float(self.graph.constants(are_signed=True)[self.graph.outputs.first])

    def size_of_objective(self, value: float) -> float:
        """What a relative gap refers to. A constant term does not make it larger."""
        return min(abs(value), abs(value - self.objective_constant))

    @cached_property
    def free(self) -> Mask:
        """The variables that their bounds do not fix."""
        return self.variables.lower < self.variables.upper

    @cached_property
    def is_idle(self) -> Mask:
        """The free variables that nothing depends on."""
        graph = self.graph
        is_idle = ~graph.is_in_a_term & self.free
        is_idle[graph.outputs.sources[graph.outputs.sources < graph.variables]] = False
        return is_idle

    @cached_property
    def bounded_rows(self) -> Indices:
        """The rows that have a finite bound."""
        return ((self.row_lower > -np.inf) | (self.row_upper < np.inf)).nonzero()[0]

    @cached_property
    def is_linear_row(self) -> Mask:
        graph, free = self.graph, self.free
        return graph.recall("linear rows", free.tobytes, lambda: graph.degrees(free)[1:] < 2)

    @cached_property
    def has_linear_rows(self) -> bool:
        return bool(self.is_linear_row[self.bounded_rows].all())

    @cached_property
    def kind(self) -> ProblemClass:
        rows, free = self.bounded_rows, self.free
        bounded = (self.variables.lower > -np.inf) | (self.variables.upper < np.inf)
        if (bounded & free).any() or (self.row_lower[rows] < self.row_upper[rows]).any():
            return ProblemClass.GENERAL
        if rows.size == 0:
            return ProblemClass.UNCONSTRAINED
        return ProblemClass.LINEAR_EQUALITY if self.has_linear_rows else ProblemClass.EQUALITY

    def constraint_of(self, row: int) -> ConstraintRows:
        return next(rows for rows in self.constraints if row < rows.first + rows.size * rows.blocks)

    def row_names(self, rows: Iterable[int]) -> list[str]:
        """One for each constraint, with its entries. Rows that presolve has added are left out."""
        members, times = defaultdict(list), defaultdict(list)
        for row in np.sort(np.array(list(rows), int)[:1000]):
            if row < len(self.row_lower):
                constraint = self.constraint_of(row)
                position = (row - constraint.first) % constraint.size
                if constraint.times is None:
                    entry = constraint.entry_name(position)
                    members[constraint.field, constraint.is_family].append(entry)
                else:
                    times[constraint.field].append(constraint.times.take(position, mode="wrap"))
        spans = {f: dict.fromkeys([f"{min(t):.4g}", f"{max(t):.4g}"]) for f, t in times.items()}
        return [f"{field} (at time {' to '.join(span)})" for field, span in spans.items()] + [
            f"{field} ({'entry' if len(entries) == 1 else 'entries'} {listed(entries)})"
            if is_family
            else field
            for (field, is_family), entries in members.items()
        ]

    def variable_names(self, positions: Iterable[int]) -> str:
        """The first few in words. Those that presolve has added are left out."""
        own = [position for position in positions if position < len(self.free)]
        return listed([*map(self.variable_name, own[:MOST_NAMED])], len(own))

    def variable_name(self, position: int) -> str:
        """Fit to stand in a message."""
        return shorten(self.variables.block_at(position).entry_name(position))
