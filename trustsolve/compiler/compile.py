"""From a request to a Problem. Every mistake in a formula is found here."""

from collections.abc import Iterable

import numpy as np

from trustsolve.compiler.constraints import ConstraintCompiler
from trustsolve.compiler.declarations import check_names, read_parameters, read_variables
from trustsolve.compiler.expansion import Array, Expansion, Scope
from trustsolve.compiler.loops import OUTSIDE, Budget
from trustsolve.errors import invalid
from trustsolve.language.formulas import Constraint, Definition, Formula, Objective, parse_formulas
from trustsolve.language.limits import Limits
from trustsolve.language.request import Request
from trustsolve.language.spellings import plain_name
from trustsolve.problem.algebra import Algebra, Value, slot_term
from trustsolve.problem.builder import GraphBuilder
from trustsolve.problem.problem import Problem
from trustsolve.problem.variables import Variables


@np.errstate(all="ignore")  # a constant that overflows is reported as a mistake
def compile_problem(
    request: Request, limits: Limits, formulas: Iterable[Formula] | None = None
) -> Problem:
    """Check the request, declare its names, expand each formula, and finish the graph.

    A caller that needs the parsed `formulas` too may pass them in, as `parse_formulas` orders them.
    """
    _check_goal(request)
    check_names(request)
    variables = read_variables(request, limits)
    builder = GraphBuilder(len(variables.start))
    scope = _declare(request, variables, Algebra(builder), limits)
    constraints = ConstraintCompiler(builder, scope, limits.constraints)
    sign = 1.0 if request.maximize is None else -1.0

    # The graph's first output is the objective, and the constraints' rows follow it.
    if request.minimize is None and request.maximize is None:
        builder.add_outputs(scope.algebra.affine(0.0), count=None)
    for formula in formulas or parse_formulas(request):
        match formula:
            case Definition():
                scope.define(formula.name, _expand(formula, scope))
            case Objective():
                minimized = scope.algebra.add([(sign, _expand(formula, scope))])
                builder.add_outputs(minimized, count=None)
            case Constraint():
                constraints.add(formula)
    row_lower, row_upper, report_offsets = constraints.row_bounds()
    graph = builder.finish()
    return Problem(
        variables, graph, sign, constraints.entries, row_lower, row_upper, report_offsets
    )


def _check_goal(request: Request) -> None:
    if request.minimize is not None and request.maximize is not None:
        raise invalid("maximize", "give minimize or maximize, not both")
    if request.minimize is None and request.maximize is None and not request.subject_to:
        message = "there is nothing to solve: give minimize, maximize or subject_to"
        raise invalid("minimize", message)


def _declare(request: Request, variables: Variables, algebra: Algebra, limits: Limits) -> Scope:
    """The names that every formula may use: the parameters and the variables."""
    names: dict[str, Value | Array] = {}
    for name, value in read_parameters(request).items():
        names[plain_name(name)] = (
            Array(value.shape, value.ravel()) if isinstance(value, np.ndarray) else value
        )
    for block in variables.blocks:
        names[plain_name(block.name)] = (
            Array(block.shape, first=block.first) if block.shape else slot_term(block.first)
        )
    return Scope(names, algebra, Budget(limits.terms), set(map(plain_name, request.definitions)))


def _expand(formula: Definition | Objective, scope: Scope) -> Value:
    return Expansion(scope, formula.source).value(formula.parsed, OUTSIDE)
