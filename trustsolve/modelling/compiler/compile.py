"""From a request to a Problem. Every mistake in a formula is found here."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from trustsolve.errors import LimitExceeded, Mistake, invalid
from trustsolve.modelling.compiler.constraints import ConstraintCompiler
from trustsolve.modelling.compiler.core.arithmetic import Arithmetic
from trustsolve.modelling.compiler.core.faults import Budget, Misuse
from trustsolve.modelling.compiler.core.frames import OUTSIDE
from trustsolve.modelling.compiler.core.labels import AS_DAYS
from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.compiler.core.values import Array, Layout, number
from trustsolve.modelling.compiler.declarations import VariableReader, check_names
from trustsolve.modelling.compiler.definitions import Definitions
from trustsolve.modelling.compiler.expansion import Expansion
from trustsolve.modelling.compiler.parameters import LabelOrders, read_parameter
from trustsolve.modelling.compiler.reported import reported_definitions
from trustsolve.modelling.compiler.strictness import with_strict_rows
from trustsolve.modelling.compiler.tables import BoundTable
from trustsolve.modelling.compiler.unused import unused_parameters, unused_variables
from trustsolve.modelling.limits import Limits
from trustsolve.modelling.request.formulas import (
    Constraint,
    Formula,
    Objective,
    declared_names,
    parse_formulas,
)
from trustsolve.modelling.request.schema import Request
from trustsolve.modelling.syntax.spellings import heading_of, plain_name
from trustsolve.problem.algebra import Algebra, Value, slot_term
from trustsolve.problem.builder import GraphBuilder
from trustsolve.problem.problem import Problem
from trustsolve.problem.variables import Variables

_OWN_ORIGINS = (
    "Each column of times counts from its own earliest entry. Only a plain difference, such as "
    "end - start, is the time between two columns; take it before you scale, compare or add up."
)
_ONLY_PARAMETERS = "cannot stand here: a size, a start or a bound is a formula of parameters alone"


@np.errstate(all="ignore")  # a constant that overflows is reported as a mistake
def compile_problem(
    request: Request,
    limits: Limits,
    formulas: Iterable[Formula] | None = None,
    asked: Sequence[str] = (),
) -> Problem:
    """Check the request, declare its names, expand each formula, and finish the graph.

    A caller that needs the parsed `formulas` too may pass them in, as `parse_formulas` orders them.
    The result will have the definitions that are `asked` for, however large they are.
    """
    compilation = Compilation(request, limits)
    compilation.declare(compilation.variables)
    compilation.expand(formulas or parse_formulas(request))
    problem, scope = compilation.finish(), compilation.scope
    warnings = (
        *scope.warnings,
        *[_OWN_ORIGINS] * (sum(each.startswith(AS_DAYS) for each in scope.warnings) > 1),
        *unused_parameters(request, scope, compilation.tables),
        *unused_variables(problem),
    )
    defined = dict.fromkeys(heading_of(key)[0] for key in request.definitions)
    reported = reported_definitions(defined, asked, scope, compilation.builder, problem.graph.size)
    return replace(problem, warnings=warnings, definitions=reported)


class Compilation:
    """The steps of that, for callers who change the meaning of a parameter in between."""

    def __init__(self, request: Request, limits: Limits) -> None:
        """Reads the parameters, the columns and the variables."""
        _check_goal(request)
        check_names(request)
        self._request, self.builder = request, GraphBuilder()
        algebra = Algebra(self.builder)
        self.scope = scope = Scope(algebra, Arithmetic(algebra), Budget(limits.terms))
        self.constraints = ConstraintCompiler(self.builder, scope, limits.constraints)
        self._sign = 1.0 if request.maximize is None else -1.0
        orders = LabelOrders(scope.note)
        self.tables = {n: BoundTable(t, scope, orders) for n, t in request.opened_tables.items()}
        for one, other in pairwise(self.tables.values()):
            one.warn_if_out_of_step(other)
        scope.names = self.tables | scope.names  # a column may be called data
        scope.columns = self.tables["data"].hint if request.table else ""
        for name, value in request.parameters.items():
            scope.names[plain_name(name)] = read_parameter(name, value, orders)
        self._defined = [heading_of(key)[0] for key in request.definitions]
        names = [*self._defined, *map(plain_name, request.variables)]
        scope.upcoming = dict.fromkeys(names, _ONLY_PARAMETERS)
        self.reader = VariableReader(scope, declared_names(request), orders, limits)
        self.variables = self.reader.read(request)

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

    def expand(self, formulas: Iterable[Formula]) -> None:
        """The graph's first output is the objective, and the constraints' rows follow it."""
        scope, definitions = self.scope, Definitions(self.scope, self._request)
        if self._request.minimize is None and self._request.maximize is None:
            self.builder.add_outputs(scope.algebra.affine(0.0), count=None)
        for formula in formulas:
            try:
                if isinstance(formula, Objective):
                    signed = scope.algebra.add([(self._sign, _objective(formula, scope))])
                    self.builder.add_outputs(signed, count=None)
                elif isinstance(formula, Constraint):
                    self.constraints.add(formula)
                else:
                    definitions.add(formula)
            except RecursionError:
                message = "its functions call each other deeper than the limit"
                raise LimitExceeded(Mistake(formula.source.field, message)) from None

    def finish(self) -> Problem:
        rows = self.constraints.entries, *self.constraints.row_bounds()
        problem = Problem(self.variables, self.builder.finish(), self._sign, *rows)
        return with_strict_rows(problem, self.constraints.strict, self.scope)


def _check_goal(request: Request) -> None:
    if request.minimize is not None and request.maximize is not None:
        raise invalid("maximize", "give minimize or maximize, not both")
    if request.minimize is None and request.maximize is None and not request.subject_to:
        message = "there is nothing to solve: give minimize, maximize or subject_to"
        raise invalid("minimize", message)


def _objective(formula: Objective, scope: Scope) -> Value:
    expansion = Expansion(scope, formula.source)
    value = expansion.value(formula.parsed, OUTSIDE)
    with expansion.placing(0, OUTSIDE):
        if not isinstance(value, Array):
            return number(value)
        if math.prod(value.layout.shape) != 1:
            shape = value.layout.description
            raise Misuse(
                f"the objective is one number, but this is an array of the shape {shape}; "
                "to add up its entries, write sum(...)"
            )
        return number(value.entries(0, scope.algebra))
