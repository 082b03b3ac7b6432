"""Gives a parsed formula its meaning: looks names up, folds constants and builds the graph.

An expression is walked once for all repetitions of its loops, which a `Frame` lists. What it gives
is a `Constant`, which is a number or one number for each repetition, or else `Varying`: it depends
on the variables, and refers to slots, the nodes of the graph.
"""

import math
from collections.abc import Callable, Container
from dataclasses import dataclass
from typing import Any

import numpy as np

from trustsolve.arrays import Indices, Vector, add_up, all_finite, runs
from trustsolve.compiler.loops import OUTSIDE, Budget, Frame, LoopExpander
from trustsolve.errors import InvalidProblem, quote, shorten, suggestion
from trustsolve.language import tree
from trustsolve.language.tokens import Source
from trustsolve.language.vocabulary import CALLABLE, CONSTANTS
from trustsolve.problem.algebra import VARYING, Algebra, Value, Varying, scale, slot_term
from trustsolve.problem.builder import Constant
from trustsolve.problem.functions import FUNCTIONS
from trustsolve.problem.operations import BINARY, OPERATIONS

_REDUCTIONS = {"sum": "plus", "prod": "times", "min": "min", "max": "max"}
_IDENTITIES = {"times": 1.0, "min": math.inf, "max": -math.inf}
_DIVISIONS: dict[str, np.ufunc] = {"/": np.divide, "//": np.floor_divide, "%": np.mod}


@dataclass(frozen=True, slots=True)
class Array:
    """A declared array: a parameter's numbers, or the variables from slot `first` on."""

    shape: tuple[int, ...]
    numbers: Vector | None = None
    first: int = 0

    def entries(self, positions: Constant) -> Value:
        """The entries at these positions of the flattened array."""
        if isinstance(positions, np.ndarray):
            where = positions.astype(np.intp)
            return slot_term(self.first + where) if self.numbers is None else self.numbers[where]
        if self.numbers is None:
            return slot_term(self.first + int(positions))
        return float(self.numbers[int(positions)])


@dataclass
class Scope:
    """What the formulas of one request share."""

    names: dict[str, Value | Array]
    algebra: Algebra
    budget: Budget
    upcoming: set[str]
    """Definitions that are not yet usable."""

    def define(self, name: str, value: Value) -> None:
        self.upcoming.remove(name)
        self.names[name] = self.computed_once(value)

    def computed_once(self, value: Value) -> Value:
        """The value in a form that is computed once, however often it is used."""
        return self.algebra.materialize(value) if isinstance(value, VARYING) else value


class Expansion:
    """The expansion of one formula."""

    def __init__(self, scope: Scope, source: Source) -> None:
        self._scope = scope
        self._algebra = scope.algebra
        self._source = source

    @property
    def loop_expander(self) -> LoopExpander:
        """If it were kept, the two would form a cycle, and the graph's parts would linger."""
        return LoopExpander(self._source, self._scope.budget, self.constant)

    def value(self, node: tree.Expression, frame: Frame) -> Value:
        return _RULES[type(node)](self, node, frame)

    def constant(self, node: tree.Expression, frame: Frame, role: str) -> Constant:
        value = self.value(node, frame)
        if isinstance(value, VARYING):
            raise self._error(node, f"{role} cannot depend on a variable")
        return value

    def _number(self, node: tree.Number, frame: Frame) -> Value:
        return node.value

    def _name(self, node: tree.Name, frame: Frame) -> Value:
        found = self._look_up(node, frame)
        if isinstance(found, Array):
            name = shorten(node.name)
            example = f"{name}[{', '.join('0' * len(found.shape))}]"
            raise self._error(node, f"'{name}' is an array; write {example} or sum({name})")
        return found

    def _element(self, node: tree.Element, frame: Frame) -> Value:
        array, position, remaining_shape = self._part_of_array(node, frame)
        if remaining_shape:
            raise self._error(node, f"{quote(node.name)} needs {len(array.shape)} indices")
        return array.entries(position)

    def _sum(self, node: tree.Sum, frame: Frame) -> Value:
        terms = [(sign, self.value(term, frame)) for sign, term in node.terms]
        if len(terms) == 1:
            sign, value = terms[0]
            return scale(value, sign) if isinstance(value, VARYING) else sign * value
        total = self._algebra.add(terms)
        offset = self._finite(total.offset, node, frame)
        return offset if total.is_constant else total

    def _product(self, node: tree.Product, frame: Frame) -> Value:
        weight: Constant = 1.0
        factors: list[Varying] = []
        for operator, factor in node.factors:
            value = self.value(factor, frame)
            if operator in ("//", "%") and (factors or isinstance(value, VARYING)):
                raise self._error(factor, f"'{operator}' works on indices and parameters only")
            if isinstance(value, VARYING):
                factors.append(value if operator == "*" else self._algebra.power(value, -1.0))
            elif operator == "*":
                weight = weight * value
            else:
                weight = self._divide(operator, weight, value, factor, frame)
        weight = self._finite(weight, node, frame)
        return self._algebra.multiply(weight, factors) if factors else weight

    def _power(self, node: tree.Power, frame: Frame) -> Value:
        base, exponent = self.value(node.base, frame), self.value(node.exponent, frame)
        if isinstance(base, VARYING) or isinstance(exponent, VARYING):
            return self._algebra.power(base, exponent)
        return self._finite(np.power(base, exponent), node, frame)

    def _call(self, node: tree.Call, frame: Frame) -> Value:
        function = self._function(node)
        given = len(node.arguments)
        if function == "len" or (function in _REDUCTIONS and given == 1):
            return self._over_array(node, frame)
        if function in ("sum", "prod"):
            raise self._error(node, f"{function} takes an array or a loop; else use + or *")
        wanted = 2 if function in BINARY else 1
        if given != wanted and function not in ("min", "max"):
            noun = "argument" if wanted == 1 else "arguments"
            raise self._error(node, f"{function} takes {wanted} {noun}, not {given}")
        values = [self.value(argument, frame) for argument in node.arguments]
        while len(values) > 2:
            pairs = [values[k : k + 2] for k in range(0, len(values), 2)]
            values = [self._apply(node, p, frame) if len(p) == 2 else p[0] for p in pairs]
        return self._apply(node, values, frame)

    def _reduction(self, node: tree.Reduction, frame: Frame) -> Value:
        if self._function(node) not in _REDUCTIONS:
            raise self._error(node, f"{node.function} takes no 'for'; sum, prod, min and max do")
        if frame.count and node.loops.tokens.isdisjoint(frame.indices):
            # It uses no outer index, so it is hoisted out of the outer loops.
            return self._scope.computed_once(self._reduction(node, OUTSIDE))
        inner, owners = self.loop_expander.expand(node.loops, frame)
        return self._reduce(node, self.value(node.body, inner), owners, frame)

    def _over_array(self, node: tree.Call, frame: Frame) -> Value:
        """`len(x)`, `sum(x)` and the like, where x is an array or one of its rows."""
        argument = node.arguments[0]
        named = len(node.arguments) == 1 and isinstance(argument, tree.Name | tree.Element)
        array, position, remaining_shape = (
            self._part_of_array(argument, frame) if named else (None, 0.0, ())
        )
        if array is None or not remaining_shape:
            loop = "" if node.function == "len" else ", or a loop: x[i] for i in range(n)"
            raise self._error(node, f"{node.function} takes the name of an array{loop}")
        if node.function == "len":
            return float(remaining_shape[0])
        outer = frame if isinstance(position, np.ndarray) else OUTSIDE
        length = math.prod(remaining_shape)
        self._scope.budget.spend(outer.size * length, self._source, node.at)
        owners, offsets = runs(np.full(outer.size, length))
        body = array.entries(np.full(outer.size, position)[owners] * length + offsets)
        value = self._reduce(node, body, owners, outer)
        return value if outer is frame else self._scope.computed_once(value)

    def _reduce(
        self, node: tree.Call | tree.Reduction, body: Value, owners: Indices, frame: Frame
    ) -> Value:
        operation = _REDUCTIONS[node.function]
        if operation in ("min", "max") and not np.bincount(owners, minlength=frame.size).all():
            raise self._error(node, f"{operation} of nothing: its range is empty")
        if isinstance(body, VARYING):
            if operation == "plus":
                return self._algebra.total(body, owners, frame.count)
            return self._algebra.reduce(operation, body, owners, frame.count)
        if operation == "plus":
            results = add_up(owners, np.full(len(owners), body), frame.size)
        else:
            results = np.full(frame.size, _IDENTITIES[operation])
            ufunc: Any = OPERATIONS[operation]
            ufunc.at(results, owners, body)
        return self._finite(results[0] if frame.count is None else results, node, frame)

    def _apply(self, node: tree.Call, arguments: list[Value], frame: Frame) -> Value:
        if any(isinstance(argument, VARYING) for argument in arguments):
            return self._algebra.apply(node.function, *arguments)
        return self._finite(FUNCTIONS[node.function].value(*arguments), node, frame)

    def _divide(
        self, operator: str, left: Constant, right: Constant, node: tree.Expression, frame: Frame
    ) -> Constant:
        if operator == "/" and isinstance(right, float) and right:
            return left / right
        if not np.all(right):
            raise self._error(node, f"division by zero{frame.when(right == 0)}")
        return self._finite(_DIVISIONS[operator](left, right), node, frame)

    def _part_of_array(self, node: Any, frame: Frame) -> tuple[Array, Constant, tuple[int, ...]]:
        """The array, the flat position among the indexed axes, and the other axes' lengths."""
        array = self._look_up(node, frame)
        if not isinstance(array, Array):
            raise self._error(node, f"{quote(node.name)} is a single value, not an array")
        indices = node.indices if isinstance(node, tree.Element) else []
        if len(indices) > len(array.shape):
            allowed = "one index" if len(array.shape) == 1 else "two indices"
            raise self._error(node, f"{quote(node.name)} takes {allowed}, not {len(indices)}")
        position: Constant = 0.0
        for index, length in zip(indices, array.shape, strict=False):
            position = position * length + self._index(node.name, index, length, frame)
        return array, position, array.shape[len(indices) :]

    def _index(self, name: str, node: tree.Expression, length: int, frame: Frame) -> Constant:
        if isinstance(node, tree.Number) and node.value.is_integer() and node.value < length:
            return node.value
        values = self.loop_expander.whole_numbers(node, frame, "an index")
        outside = (values < 0) | (values >= length)
        if np.any(outside):
            value, when = frame.first_where(values, outside)
            allowed = f"runs from 0 to {length - 1}" if length else "is empty"
            message = f"index {value:.0f}{when} is outside {quote(name)}, which {allowed}"
            raise self._error(node, message)
        return values

    def _look_up(self, node: tree.Name | tree.Element, frame: Frame) -> Value | Array:
        name = node.name
        if name in frame.indices:
            return frame.indices[name]
        found = self._scope.names.get(name)
        if found is not None:
            return found
        if name in self._scope.upcoming:
            raise self._error(node, f"{quote(name)} is used before it is defined")
        if name in CONSTANTS:
            return CONSTANTS[name]
        if name in CALLABLE:
            raise self._error(node, f"'{name}' is a function; write {name}(...)")
        known = {**frame.indices, **self._scope.names}
        hint = _missing_star(name, known) or suggestion(name, known)
        raise self._error(node, f"unknown name {quote(name)}{hint}")

    def _function(self, node: tree.Call | tree.Reduction) -> str:
        name = node.function
        if name not in CALLABLE:
            raise self._error(node, f"unknown function {quote(name)}{suggestion(name, CALLABLE)}")
        return name

    def _finite(self, value: Constant, node: tree.Expression, frame: Frame) -> Constant:
        if isinstance(value, np.ndarray):
            if all_finite(value):
                return value
        elif math.isfinite(value):
            return float(value)
        first, when = frame.first_where(value, ~np.isfinite(value))
        fault = "has no value" if math.isnan(first) else "is infinite or too large"
        raise self._error(node, f"this constant {fault}{when}")

    def _error(self, node: tree.Expression, message: str) -> InvalidProblem:
        return self._source.error(node.at, message)


def _missing_star(name: str, known: Container[str]) -> str:
    for cut in range(1, min(len(name), 30)):
        left, right = name[:cut], name[cut:]
        if left != right and left in known and right in known:
            return f"; to multiply, write {shorten(f'{left}*{right}')}"
    return ""


_RULES: dict[type, Callable[[Expansion, Any, Frame], Value]] = {
    tree.Number: Expansion._number,
    tree.Name: Expansion._name,
    tree.Element: Expansion._element,
    tree.Sum: Expansion._sum,
    tree.Product: Expansion._product,
    tree.Power: Expansion._power,
    tree.Call: Expansion._call,
    tree.Reduction: Expansion._reduction,
}
