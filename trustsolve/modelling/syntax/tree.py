"""The parsed form of a formula. `at` is the number of the token to blame for a mistake."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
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
class Text:
    """A label in quotes."""

    text: str
    at: int


@dataclass(slots=True)
class Slice:
    start: Expression | None
    stop: Expression | None
    step: Expression | None
    at: int


@dataclass(slots=True)
class NewAxis:
    """`None` among the indices."""

    at: int


@dataclass(slots=True)
class Element:
    """`x[i]`, `A[i, :]` or `(A @ x)[1:]`. In `A[i][j]`, the base is an Element too."""

    base: Expression
    indices: list[Index]
    at: int


@dataclass(slots=True)
class Derivative:
    """`x'` or `x''`."""

    base: Expression
    order: int
    at: int


@dataclass(slots=True)
class AtTime:
    """`x(0)` or `x[i]'(times)`."""

    base: Expression
    time: Expression
    at: int


@dataclass(slots=True)
class Listing:
    """`[a, b, c]`."""

    items: list[Expression]
    at: int


@dataclass(slots=True)
class Comprehension:
    """`[body for ...]`."""

    body: Expression
    loops: Loops
    at: int


@dataclass(slots=True)
class Conditional:
    """`chosen if test else other`, or `where(test, chosen, other)`."""

    test: Expression
    chosen: Expression
    other: Expression
    at: int
    is_where: bool = False
    """If so, the branch that is not chosen still has a say in the shape."""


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
    keywords: dict[str, Expression] = field(default_factory=dict)
    is_declared: bool = False
    """Whether the function is one of the request's definitions."""
    is_numpy: bool = False
    """Written as `np.max`, whose second argument is an axis."""
    is_method: bool = False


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
    conditions: list[Expression]
    at: int


@dataclass(slots=True)
class Range:
    """`for index in range(*arguments)`."""

    index: str
    arguments: list[Expression]
    at: int


@dataclass(slots=True)
class Each:
    """`for target in source`, where the source is an array, or a `zip` or `enumerate` of such."""

    target: Target
    source: Expression
    at: int


@dataclass(slots=True)
class Loops:
    """The `for` and `if` clauses behind a body."""

    clauses: list[Clause]
    tokens: frozenset[str]
    """Every token of the body and the clauses, to tell whether they use an outer index."""
    operands: int
    """How many numbers and names one repetition holds."""


@dataclass(slots=True)
class Constraint:
    comparison: Comparison | Logic
    loops: Loops | None
    strict: list[int]
    """The numbers of the relations that are written as `<` or `>`."""


Expression: TypeAlias = (
    Number
    | Name
    | Text
    | Element
    | Derivative
    | AtTime
    | Listing
    | Comprehension
    | Sum
    | Product
    | Power
    | Call
    | Reduction
    | Conditional
    | Comparison
    | Logic
)
Index: TypeAlias = Expression | Slice | NewAxis
Clause: TypeAlias = Range | Each | Expression
"""An expression stands for `if` and its condition."""
Target: TypeAlias = "str | list[Target]"


def names_in(node: Index | None) -> frozenset[str]:
    """At least every name that it reads."""
    parts: Sequence[Index | None]
    match node:
        case None | Number() | Text() | NewAxis():
            return frozenset()
        case Name():
            return frozenset([node.name])
        case Reduction() | Comprehension():
            return node.loops.tokens
        case Listing(items=parts) | Comparison(sides=parts) | Logic(conditions=parts):
            pass
        case Element():
            parts = [node.base, *node.indices]
        case Derivative():
            parts = [node.base]
        case AtTime():
            parts = [node.base, node.time]
        case Slice():
            parts = [node.start, node.stop, node.step]
        case Call():
            parts = [*node.arguments, *node.keywords.values()]
            parts += [Name(node.function, node.at)] * node.is_declared
        case Sum():
            parts = [part for _, part in node.terms]
        case Product():
            parts = [part for _, part in node.factors]
        case Power():
            parts = [node.base, node.exponent]
        case Conditional():
            parts = [node.test, node.chosen, node.other]
    return frozenset().union(*map(names_in, parts))


def is_negated(node: Expression) -> bool:
    """Whether it is written with a minus in front, as the -1 of `x[-1]` is."""
    return isinstance(node, Sum) and len(node.terms) == 1
