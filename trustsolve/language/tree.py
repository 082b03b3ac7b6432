"""The parsed form of a formula. `at` is the number of the token to blame for a mistake."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias


@dataclass(slots=True)
class Number:
    value: float
    at: int


@dataclass(slots=True)
class Name:
    name: str
    at: int


@dataclass(slots=True)
class Element:
    """`x[i]`, `A[i, j]` or `A[i][j]`."""

    name: str
    indices: list[Expression]
    at: int


@dataclass(slots=True)
class Sum:
    """Terms with their signs, +1 or -1, in a flat list: nothing recurses along a long sum."""

    terms: list[tuple[float, Expression]]
    at: int


@dataclass(slots=True)
class Product:
    """Factors with the operator before each; that of the first is `*`."""

    factors: list[tuple[str, Expression]]
    at: int


@dataclass(slots=True)
class Power:
    base: Expression
    exponent: Expression
    at: int


@dataclass(slots=True)
class Call:
    function: str
    arguments: list[Expression]
    at: int


@dataclass(slots=True)
class Reduction:
    """`function(body for ...)`."""

    function: str
    body: Expression
    loops: Loops
    at: int


@dataclass(slots=True)
class Comparison:
    """A chain such as `a <= b <= c`; `at` is its first relation."""

    sides: list[Expression]
    relations: list[str]
    at: int


@dataclass(slots=True)
class Logic:
    """`and`, `or` or `not` over conditions."""

    operator: str
    conditions: list[Condition]
    at: int


@dataclass(slots=True)
class Range:
    """`for index in range(*arguments)`."""

    index: str
    arguments: list[Expression]
    at: int


@dataclass(slots=True)
class Loops:
    """The `for` and `if` clauses behind a body."""

    clauses: list[Range | Condition]
    tokens: frozenset[str]
    """Every token of the body and the clauses, to tell whether they use an outer index."""
    operands: int
    """How many numbers and names one repetition holds."""


@dataclass(slots=True)
class Constraint:
    comparison: Comparison
    loops: Loops | None


Expression: TypeAlias = Number | Name | Element | Sum | Product | Power | Call | Reduction
Condition: TypeAlias = Comparison | Logic


def names_in(node: Expression) -> frozenset[str]:
    """At least every name that it reads as a single value."""
    match node:
        case Number():
            return frozenset()
        case Name():
            return frozenset([node.name])
        case Reduction():
            return node.loops.tokens
        case Element(indices=parts) | Call(arguments=parts):
            pass
        case Sum(terms=signed):
            parts = [part for _, part in signed]
        case Product():
            parts = [part for _, part in node.factors]
        case Power():
            parts = [node.base, node.exponent]
    return frozenset().union(*map(names_in, parts))
