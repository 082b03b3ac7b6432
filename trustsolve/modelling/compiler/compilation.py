"""The steps from a request to a Problem, for callers who change a name's meaning in between."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from trustsolve.arrays import Indices
from trustsolve.dynamics.roles import check_equations
from trustsolve.errors import LimitExceeded, Mistake, invalid
from trustsolve.modelling.compiler.calculus import check_not_timed
from trustsolve.modelling.compiler.constraints import ConstraintCompiler
from trustsolve.modelling.compiler.core.arithmetic import Arithmetic
from trustsolve.modelling.compiler.core.faults import Budget, Misuse
from trustsolve.modelling.compiler.core.frames import OUTSIDE
from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.compiler.core.time_axis import WatchingBuilder
from trustsolve.modelling.compiler.core.values import Array, Layout, number
from trustsolve.modelling.compiler.declarations import VariableReader, check_names
from trustsolve.modelling.compiler.definitions import Definitions
from trustsolve.modelling.compiler.expansion import Expansion
from trustsolve.modelling.compiler.fits.columns import columns_behind
from trustsolve.modelling.compiler.fits.models import Rows, rows_of, total_loss
from trustsolve.modelling.compiler.parameters import LabelOrders, read_parameter
from trustsolve.modelling.compiler.strictness import with_strict_rows
from trustsolve.modelling.compiler.tables import BoundTable
from trustsolve.modelling.compiler.time_span import TimeSpan
from trustsolve.modelling.limits import Limits
from trustsolve.modelling.request.formulas import (
    Constraint,
    Definition,
    Entries,
    Formula,
    Model,
    Objective,
    declared_names,
)
from trustsolve.modelling.request.name_usage import definitions_behind
from trustsolve.modelling.request.schema import Request
from trustsolve.modelling.syntax.spellings import heading_of, plain_name
from trustsolve.problem.algebra import Algebra, Value, slot_term
from trustsolve.problem.builder import GraphBuilder
from trustsolve.problem.choices import Choices
from trustsolve.problem.problem import Problem
from trustsolve.problem.variables import Variables

_ONLY_PARAMETERS = "cannot stand here: a size, a start or a bound is a formula of parameters alone"


class Compilation:
    def __init__(
        self,
        request: Request,
        limits: Limits,
        like: "Compilation | None" = None,
        rows: Indices | None = None,
        scale: float | None = None,
        only_reads: bool = False,
        builder: GraphBuilder | None = None,
    ) -> None:
        """Reads the parameters, the columns and, unless it `only_reads` those, the variables.

        The tables may come from one that is `like` it, with only some `rows` of `data`. The `scale`
        is that of a fit's loss.
        """
        _check_goal(request)
        check_names(request)
        self.request, self.scale = request, scale
        self.builder = builder or (WatchingBuilder() if request.time else GraphBuilder())
        self._time: TimeSpan | None = None
        algebra = Algebra(self.builder)
        self.scope = scope = Scope(algebra, Arithmetic(algebra), Budget(limits.terms))
        self.constraints = ConstraintCompiler(self.builder, scope, limits.constraints)
        self._sign = 1.0 if request.maximize is None else -1.0
        self._orders: LabelOrders = like._orders if like else LabelOrders(scope.note)
        self.tables: dict[str, BoundTable] = {
            name: like.tables[name].in_scope(scope, rows if table.is_data else None)
            if like
            else BoundTable(table, scope, self._orders)
            for name, table in request.opened_tables.items()
        }
        for one, other in pairwise(self.tables.values()):
            one.warn_if_out_of_step(other)
        self.fitted_rows: list[Rows] = []
        self.differences: Indices = np.zeros(0, np.intp)
        """Their slots in the finished graph."""
        self._definitions: list[Definition | Entries] = []
        if only_reads:
            return
        if (data := self.tables.get("data")) and data.gaps:
            columns = columns_behind(request.formulas_beside_models(), request)
            data.in_scope(scope, data.filled_rows(columns))
        scope.columns = self.tables["data"].hint if request.table else ""
        for name, value in request.parameters.items():
            scope.names[plain_name(name)] = read_parameter(name, value, self._orders)
        self._defined = [heading_of(key)[0] for key in request.definitions]
        names = [*self._defined, *map(plain_name, [*request.all_variables, *request.time])]
        scope.upcoming = dict.fromkeys(names, _ONLY_PARAMETERS)
        self.reader = VariableReader(scope, declared_names(request), self._orders, limits)
        self.variables = self.reader.read(request)
        if request.time:
            self._time = TimeSpan(request, self.reader, self.variables)
            self.variables = self._time.variables

    def declare(self, variables: Variables, further: Sequence[Layout] = ()) -> None:
        """These begin with the request's own, and any further blocks have these layouts."""
        self.variables, scope = variables, self.scope
        self.builder.declare_variables(len(variables.start))
        scope.upcoming = dict.fromkeys(self._defined, "is used before it is defined")
        for block, layout in zip(variables.blocks, [*self.reader.layouts, *further], strict=True):
            slots = np.arange(block.first, block.span.stop) if block.shape else block.first
            scope.names[plain_name(block.name)] = (
                Array(slot_term(slots), layout) if block.shape else slot_term(slots)
            )
        if self._time and isinstance(self.builder, WatchingBuilder):
            self._time.bind(scope, self.builder)

    def expand(self, formulas: Iterable[Formula]) -> None:
        """The graph's first output is the objective, and the constraints' rows follow it."""
        scope, definitions = self.scope, Definitions(self.scope, self.request)
        if not _goals(self.request):
            self.builder.add_outputs(scope.algebra.affine(0.0), count=None)
        for formula in formulas:
            try:
                if isinstance(formula, Objective):
                    signed = scope.algebra.add([(self._sign, _objective(formula, scope))])
                    self.builder.add_outputs(signed, count=None)
                elif isinstance(formula, Constraint):
                    self.constraints.add(formula)
                elif isinstance(formula, Model):
                    self._add_model(formula)
                else:
                    definitions.add(formula)
                    self._definitions += [formula] * bool(self.request.fit_form)
            except RecursionError:
                message = "its functions call each other deeper than the limit"
                raise LimitExceeded(Mistake(formula.source.field, message)) from None

    def finish(self, also: Indices | None = None) -> Problem:
        """The graph `also` keeps these slots, which are changed in place to their numbers."""
        if time := self._time:
            time.add_rows(self.constraints)
        rows = self.constraints.entries, *self.constraints.row_bounds()
        slots = [np.ravel(part.differences.operands[0]) for part in self.fitted_rows]
        followed = np.concatenate([self.differences, *slots, *([time.slots] if time else [])])
        count, also = len(followed), followed[:0] if also is None else also
        followed = np.append(followed, also)
        problem = Problem(self.variables, self.builder.finish(followed), self._sign, *rows)
        self.differences, of_time, also[:] = np.split(followed, [sum(map(len, slots)), count])
        choices = Choices((*self.constraints.disjunctions,), (*self.reader.catalogues,))
        if choices.disjunctions or choices.catalogues or self.scope.has_counted_variables:
            problem = replace(problem, choices=choices)
        if time:
            problem = replace(problem, timeline=time.timeline(of_time))
            check_equations(problem)
        return with_strict_rows(problem, self.constraints.strict, self.scope)

    def scope_on(self, data: BoundTable, rows: Indices | None, texts: Sequence[str]) -> Scope:
        """For these formulas on some rows of a `data`. Their definitions are expanded again."""
        scope = replace(self.scope, names=dict(self.scope.names))
        data.in_scope(scope, rows)
        needed = {heading_of(key)[0] for key in definitions_behind(texts, self.request.definitions)}
        definitions = Definitions(scope, self.request)
        for each in (each for each in self._definitions if each.name in needed):
            definitions.add(each)
        return scope

    def _add_model(self, model: Model) -> None:
        form, scope, data = self.request.fit_form, self.scope, self.tables.get("data")
        assert form
        if data and data.gaps:
            rows = data.filled_rows(columns_behind(model.texts, self.request))
            if not rows.size:
                raise model.source.error(0, "no row has a value in each of its columns")
            scope = self.scope_on(data, rows, model.texts)
        self.fitted_rows += rows_of(model, scope)
        if model.is_last:
            total = total_loss(scope, self.fitted_rows, form.loss, self.scale)
            self.builder.add_outputs(scope.algebra.affine(total), count=None)


def _goals(request: Request) -> list[str]:
    return [goal for goal in ("minimize", "maximize", "fit") if getattr(request, goal) is not None]


def _check_goal(request: Request) -> None:
    if len(goals := _goals(request)) > 1:
        raise invalid(goals[1], f"give {goals[0]} or {goals[1]}, not both")
    if not (goals or request.subject_to):
        message = "there is nothing to solve: give minimize, maximize, fit or subject_to"
        raise invalid("minimize", message)


def _objective(formula: Objective, scope: Scope) -> Value:
    expansion = Expansion(scope, formula.source)
    value = expansion.value(formula.parsed, OUTSIDE)
    with expansion.placing(0, OUTSIDE):
        advice = "write integral(...) to add it up over time, or take a value such as x(0)"
        check_not_timed(scope, value, formula.source, "the objective", advice)
        if not isinstance(value, Array):
            return number(value)
        if math.prod(value.layout.shape) != 1:
            shape = value.layout.description
            raise Misuse(
                f"the objective is one number, but this is an array of the shape {shape}; "
                "to add up its entries, write sum(...)"
            )
        return number(value.entries(0, scope.algebra))
