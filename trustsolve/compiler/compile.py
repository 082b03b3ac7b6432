"""From a request to a Problem. Every mistake in a formula is found here."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from trustsolve.compiler.arithmetic import Arithmetic
from trustsolve.compiler.constraints import ConstraintCompiler
from trustsolve.compiler.declarations import VariableReader, check_names
from trustsolve.compiler.definitions import Definitions
from trustsolve.compiler.expansion import Expansion
from trustsolve.compiler.faults import Budget, Misuse
from trustsolve.compiler.frames import OUTSIDE
from trustsolve.compiler.labels import Label
from trustsolve.compiler.parameters import LabelOrders, read_parameter
from trustsolve.compiler.reported import reported_definitions
from trustsolve.compiler.scope import Scope
from trustsolve.compiler.unused import unused_parameters, unused_variables
from trustsolve.compiler.values import Array, Layout, number
from trustsolve.errors import LimitExceeded, Mistake, invalid, listed, shorten
from trustsolve.language.formulas import (
    Constraint,
    Formula,
    Objective,
    declared_names,
    parse_formulas,
)
from trustsolve.language.limits import Limits
from trustsolve.language.request import Request
from trustsolve.language.spellings import heading_of, plain_name
from trustsolve.problem.algebra import Algebra, Value, slot_term
from trustsolve.problem.builder import GraphBuilder
from trustsolve.problem.problem import Problem
from trustsolve.problem.variables import Variables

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
    _check_goal(request)
    check_names(request)
    builder = GraphBuilder()
    algebra = Algebra(builder)
    scope = Scope(algebra, Arithmetic(algebra), Budget(limits.terms))
    variables = _declare(request, scope, builder, limits)
    definitions = Definitions(scope, request)
    constraints = ConstraintCompiler(builder, scope, limits.constraints)
    sign = 1.0 if request.maximize is None else -1.0

    # The graph's first output is the objective, and the constraints' rows follow it.
    if request.minimize is None and request.maximize is None:
        builder.add_outputs(scope.algebra.affine(0.0), count=None)
    for formula in formulas or parse_formulas(request):
        try:
            if isinstance(formula, Objective):
                builder.add_outputs(algebra.add([(sign, _objective(formula, scope))]), count=None)
            elif isinstance(formula, Constraint):
                constraints.add(formula)
            else:
                definitions.add(formula)
        except RecursionError:
            message = "its functions call each other deeper than the limit"
            raise LimitExceeded(Mistake(formula.source.field, message)) from None
    graph = builder.finish()
    warnings = (
        *scope.warnings,
        *unused_parameters(request, scope),
        *unused_variables(variables, graph),
    )
    defined = dict.fromkeys(heading_of(key)[0] for key in request.definitions)
    reported = reported_definitions(defined, asked, scope, builder, graph.size)
    rows = constraints.entries, *constraints.row_bounds()
    return Problem(variables, graph, sign, *rows, warnings, definitions=reported)


def _check_goal(request: Request) -> None:
    if request.minimize is not None and request.maximize is not None:
        raise invalid("maximize", "give minimize or maximize, not both")
    if request.minimize is None and request.maximize is None and not request.subject_to:
        message = "there is nothing to solve: give minimize, maximize or subject_to"
        raise invalid("minimize", message)


def _declare(request: Request, scope: Scope, builder: GraphBuilder, limits: Limits) -> Variables:
    """Put the names that every formula may use into the scope: parameters, columns, variables."""
    orders, declared = LabelOrders(), declared_names(request)
    if request.table:
        _declare_columns(request, scope, orders)
    for name, value in request.parameters.items():
        scope.names[plain_name(name)] = read_parameter(name, value, orders)
    defined = [heading_of(key)[0] for key in request.definitions]
    scope.upcoming = dict.fromkeys(
        [*defined, *map(plain_name, request.variables)], _ONLY_PARAMETERS
    )
    reader = VariableReader(scope, declared, orders, limits)
    variables = reader.read(request)
    builder.declare_variables(len(variables.start))
    scope.upcoming = dict.fromkeys(defined, "is used before it is defined")
    for block, layout in zip(variables.blocks, reader.layouts, strict=True):
        slots = np.arange(block.first, block.span.stop) if block.shape else block.first
        scope.names[plain_name(block.name)] = (
            Array(slot_term(slots), layout) if block.shape else slot_term(slots)
        )
    return variables


def _declare_columns(request: Request, scope: Scope, orders: LabelOrders) -> None:
    assert request.table
    columns, warnings = request.table.columns()
    scope.warnings += warnings
    scope.columns = (
        f"; the columns of data are {listed([*map(shorten, request.table.shortest_names)])}"
    )
    for name, cells in columns.items():
        if isinstance(cells, np.ndarray):
            scope.names[name] = Array.of(cells)
        else:
            texts = Label.of(cells)
            flat = Label(texts.codes, orders.labels(texts.labels.names, name))
            scope.names[name] = Array(flat, Layout.plain((len(cells),)))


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
