"""A request in CasADi's terms, built term by term from our parser's tree. It takes no arrays."""

import math
import operator
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import casadi
import numpy as np

from trustsolve.arrays import Vector
from trustsolve.modelling.compiler.compile import compile_problem
from trustsolve.modelling.limits import Limits
from trustsolve.modelling.request.formulas import Constraint, Definition, Objective, parse_formulas
from trustsolve.modelling.request.schema import read_request
from trustsolve.modelling.syntax import tree
from trustsolve_client.encoding import plain_body

_OPERATORS: dict[str, Any] = {
    **{"*": operator.mul, "/": operator.truediv, "//": operator.floordiv, "%": operator.mod},
    **{"==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le},
    **{">": operator.gt, ">=": operator.ge},
    **{"sum": operator.add, "prod": operator.mul, "min": casadi.fmin, "max": casadi.fmax},
}


@dataclass(frozen=True)
class Translation:
    x: Any
    objective: Any
    rows: Any
    start: Vector
    bounds: tuple[Vector, Vector]
    row_bounds: tuple[Vector, Vector]


def translate(data: Mapping[str, Any]) -> Translation:
    request = read_request(plain_body(data))
    variables = compile_problem(request, Limits()).variables
    x = casadi.SX.sym("x", len(variables.start))
    symbols = np.fromiter(casadi.vertsplit(x), object)
    names: dict[str, Any] = {"pi": math.pi, "e": math.e}
    names |= {name: np.array(value, object)[()] for name, value in request.parameters.items()}
    names |= {
        block.name: symbols[block.span].reshape(block.shape)[()] for block in variables.blocks
    }
    objective, constraints = 0, []
    for formula in parse_formulas(request):
        match formula:
            case Definition():
                names[formula.name] = _value(formula.parsed, names)
            case Objective():
                objective = _value(formula.parsed, names)
            case Constraint():
                constraints.append(formula.parsed)

    rows, row_bounds = [casadi.SX(0, 1)], []
    for constraint in constraints:
        for scope in _repetitions(constraint.loops.clauses if constraint.loops else [], names):
            assert isinstance(constraint.comparison, tree.Comparison)
            sides = [_value(side, scope) for side in constraint.comparison.sides]
            for left, relation, right in zip(
                sides, constraint.comparison.relations, sides[1:], strict=False
            ):
                rows.append(left - right)
                row_bounds.append(
                    (-math.inf if relation == "<=" else 0, math.inf if relation == ">=" else 0)
                )
    lower, upper = np.reshape(row_bounds, (-1, 2)).T
    signed = casadi.SX(objective if request.maximize is None else -objective)
    bounds = (variables.lower, variables.upper)
    return Translation(x, signed, casadi.vertcat(*rows), variables.start, bounds, (lower, upper))


def _value(node: tree.Index, names: Mapping[str, Any]) -> Any:
    match node:
        case tree.Number():
            return node.value
        case tree.Name():
            return names[node.name]
        case tree.Element():
            return _value(node.base, names)[
                tuple(int(_value(index, names)) for index in node.indices)
            ]
        case tree.Sum():
            return sum(sign * _value(term, names) for sign, term in node.terms)
        case tree.Product():
            return reduce(lambda a, f: _OPERATORS[f[0]](a, _value(f[1], names)), node.factors, 1.0)
        case tree.Power():
            return _value(node.base, names) ** _value(node.exponent, names)
        case tree.Reduction():
            scopes = _repetitions(node.loops.clauses, names)
            return _reduce(node.function, [_value(node.body, scope) for scope in scopes])
        case tree.Call():
            values = [_value(argument, names) for argument in node.arguments]
            if node.function == "len":
                return len(values[0])
            if node.function in _OPERATORS:
                return _reduce(node.function, values if len(values) > 1 else list(values[0].flat))
            return getattr(casadi, node.function.replace("abs", "fabs"))(*values)


def _reduce(function: str, values: Sequence[Any]) -> Any:
    return reduce(_OPERATORS[function], values) if values else float(function == "prod")


def _repetitions(
    clauses: Sequence[tree.Clause], names: Mapping[str, Any]
) -> Iterator[Mapping[str, Any]]:
    if not clauses:
        yield names
    elif isinstance(first := clauses[0], tree.Range):
        for index in range(*(int(_value(argument, names)) for argument in first.arguments)):
            yield from _repetitions(clauses[1:], {**names, first.index: index})
    elif _holds(first, names):
        yield from _repetitions(clauses[1:], names)


def _holds(node: Any, names: Mapping[str, Any]) -> bool:
    if isinstance(node, tree.Comparison):
        sides = [_value(side, names) for side in node.sides]
        return all(_OPERATORS[r](sides[k], sides[k + 1]) for k, r in enumerate(node.relations))
    parts = (_holds(part, names) for part in node.conditions)
    return all(parts) if node.operator == "and" else any(parts) != (node.operator == "not")
