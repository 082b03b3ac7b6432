"""The field `time`: the variables that it adds, its ends, and the finished Timeline."""

import math
from dataclasses import replace

import numpy as np

from trustsolve.arrays import Indices
from trustsolve.errors import LimitExceeded, Mistake, invalid
from trustsolve.modelling.compiler.constraints import ConstraintCompiler
from trustsolve.modelling.compiler.core.faults import Misuse
from trustsolve.modelling.compiler.core.frames import OUTSIDE
from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.compiler.core.time_axis import TimeAxis, WatchingBuilder
from trustsolve.modelling.compiler.core.values import Array, flat_of, number
from trustsolve.modelling.compiler.declarations import VariableReader
from trustsolve.modelling.compiler.expansion import Expansion
from trustsolve.modelling.request.formulas import declared_names
from trustsolve.modelling.request.schema import Request
from trustsolve.modelling.request.time_usage import highest_order
from trustsolve.modelling.request.validation import field_name
from trustsolve.modelling.syntax.parser import parse_expression
from trustsolve.modelling.syntax.spellings import plain_name
from trustsolve.modelling.syntax.tokens import Source
from trustsolve.problem.algebra import VARYING, Value
from trustsolve.problem.timeline import Timeline
from trustsolve.problem.variables import Variables

_MOST_CHANNELS = 10_000
_RELATIONS = {"lower": ">=", "upper": "<="}


class TimeSpan:
    def __init__(self, request: Request, reader: VariableReader, own: Variables) -> None:
        """`own` are the request's variables."""
        ((self._name, self._ends),) = request.time.items()
        self._request, self._reader, self._blocks = request, reader, own.blocks
        timed = [b for b in own.blocks if plain_name(b.name) in request.functions_of_time]
        self._first = timed[0].first if timed else len(own.start)
        self._channels = len(own.start) - self._first
        if self._channels > _MOST_CHANNELS:
            message = (
                f"the functions of time have more entries than the limit of {_MOST_CHANNELS:,}"
            )
            raise LimitExceeded(Mistake("variables", message))
        self._levels = 1 + 2 * highest_order(request.formulas())  # a definition may hold a prime
        zeros = np.zeros((self._levels - 1) * self._channels + 1)
        self.variables = replace(
            own,
            start=np.append(own.start, zeros),
            lower=np.append(own.lower, zeros - np.inf),
            upper=np.append(own.upper, zeros + np.inf),
        )
        """With the derivatives and the clock, which belong to no block."""
        self._shaped: list[Indices] = []
        self.slots: Indices = np.zeros(0, np.intp)
        """Of the ends, and of the starts that are formulas of time."""

    def bind(self, scope: Scope, builder: WatchingBuilder) -> None:
        """Once the variables have their names."""
        self._scope, name = scope, plain_name(self._name)
        self._axis = TimeAxis(name, builder, self._first, self._channels, self._levels)
        scope.arithmetic.axis = self._axis
        scope.upcoming[name] = "cannot stand in its own start or end"
        try:
            self._length = self._axis.run_between(*map(self._end, (0, 1)))
        except Misuse as misuse:
            raise invalid(field_name(["time", self._name]), misuse.message) from None
        scope.define(name, self._axis.now)
        self.slots = self._axis.ends.copy()

    def add_rows(self, constraints: ConstraintCompiler) -> None:
        """After the request's own."""
        self._written, scope = len(constraints.entries), self._scope
        if isinstance(self._length, VARYING):
            constraints.add_implied(field_name(["time", self._name]), self._length, ">=", 0.0, None)
        for name, key, text in self._reader.of_time:
            place = next(k for k, block in enumerate(self._blocks) if block.name == name)
            block, layout = self._blocks[place], self._reader.layouts[place]
            field = field_name(["variables", name, key])
            try:
                value = self._reader.bound(name, key, text, layout)
            except Misuse as misuse:
                raise invalid(field, misuse.message) from None
            if key in _RELATIONS:
                own = number(flat_of(scope.names[plain_name(name)]))
                count = layout.size if layout.shape else None
                constraints.add_implied(field, own, _RELATIONS[key], value, count)
            else:
                self._shaped.append(np.arange(block.first, block.span.stop) - self._first)
                self.slots = np.append(self.slots, np.full(layout.size, self._axis.slots_of(value)))

    def timeline(self, slots: Indices) -> Timeline:
        """From the final numbers of its `slots`."""
        axis, request = self._axis, self._request
        return Timeline(
            name=self._name,
            first=self._first,
            channels=self._channels,
            levels=self._levels,
            span=axis.span,
            has_free_end=axis.has_free_end,
            ends=slots[:2],
            shaped=np.concatenate([slots[:0], *self._shaped]),
            shapes=slots[2:],
            tables=axis.tables,
            declared=[*request.variables | request.all_variables],
            written=self._written,
        )

    def _end(self, side: int) -> Value:
        if not isinstance(given := self._ends[side], str):
            return float(given)
        field, declared = field_name(["time", self._name, side]), declared_names(self._request)
        source = Source(field, given, declared)
        found = Expansion(self._scope, source).value(parse_expression(source), OUTSIDE)
        if isinstance(found, Array):
            if math.prod(found.layout.shape) != 1:
                raise invalid(field, "this is an array; for its last time, write max(...)")
            found = found.entries(0, self._scope.algebra)
        if self._axis.is_timed(value := number(found)):
            raise invalid(field, "an end cannot be a function of time")
        return value if isinstance(value, VARYING) else float(value)
