"""What the formulas of one request share."""

from dataclasses import dataclass, field
from typing import Any, TypeVar

from trustsolve.errors import Mistake
from trustsolve.modelling.compiler.core.arithmetic import Arithmetic
from trustsolve.modelling.compiler.core.faults import Budget
from trustsolve.modelling.compiler.core.time_axis import TimeAxis
from trustsolve.modelling.compiler.core.values import Array, Complex, Flat
from trustsolve.modelling.syntax.tokens import Source
from trustsolve.problem.algebra import VARYING, Algebra

_MOST_WARNINGS = 20
Computed = TypeVar("Computed")


@dataclass
class Scope:
    algebra: Algebra
    arithmetic: Arithmetic
    budget: Budget
    names: dict[str, Any] = field(default_factory=dict)
    """What each usable name stands for."""
    upcoming: dict[str, str] = field(default_factory=dict)
    """For each declared name that is not yet usable, what to say if it is used."""
    read: dict[str, float] = field(default_factory=dict)
    """For each name that was looked up, how many of its first entries may have been read."""
    columns: str = ""
    """A hint that lists the columns of the request's table, if it has one."""
    calls: list[str] = field(default_factory=list)
    """The declared functions that are being expanded."""
    is_counting: bool = False
    """Within `count`, a test of variables is a number."""
    has_counted_variables: bool = False
    warnings: list[str] = field(default_factory=list)
    _warned_at: set[tuple[str, int]] = field(default_factory=set)

    @property
    def axis(self) -> TimeAxis | None:
        return self.arithmetic.axis

    def is_known_in_time(self, flat: Flat) -> bool:
        """Whether it changes with time, and with nothing that is to be found."""
        return bool(self.axis and isinstance(flat, VARYING) and self.axis.is_known(flat))

    def define(self, name: str, meaning: Any) -> None:
        self.upcoming.pop(name, None)
        self.names[name] = self.computed_once(meaning)

    def computed_once(self, value: Computed) -> Computed:
        """The value in a form that is computed once, however often it is used."""
        found: Any = value
        if isinstance(value, VARYING):
            found = self.algebra.materialize(value)
        elif isinstance(value, Array) and isinstance(value.flat, VARYING):
            found = Array(self.algebra.materialize(value.flat), value.layout)
        elif isinstance(value, Complex):
            found = value.map(self.computed_once)
        return found

    def note(self, warning: str) -> None:
        """A warning that belongs to no formula."""
        if warning not in self.warnings:
            self.warnings.append(warning)

    def warn(self, source: Source, at: int, warning: str) -> None:
        """Once for each place."""
        if len(self._warned_at) < _MOST_WARNINGS and (source.field, at) not in self._warned_at:
            self._warned_at.add((source.field, at))
            self.warnings.append(f"In {Mistake(source.field, warning, source.column(at))}.")
