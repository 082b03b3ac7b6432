"""Reads an expression in prefix order into the graph, without recursion.

Writers give a sum or a product as a chain of pairs, which may be thousands deep. A chain is read as
one sum or product, so that it gives the same graph as the formula would.
"""

from dataclasses import dataclass, field
from typing import Any

from trustsolve.errors import quote
from trustsolve.modelling.compiler.core.arithmetic import Arithmetic
from trustsolve.modelling.compiler.core.faults import Budget, TooLarge
from trustsolve.modelling.limits import MAX_NESTING
from trustsolve.modelling.nl.operators import (
    OPERATORS,
    Operand,
    Operator,
    Truth,
    piecewise_linear,
    refusal,
)
from trustsolve.modelling.nl.streams import Stream
from trustsolve.problem.algebra import VARYING, Algebra, Value, slot_term
from trustsolve.problem.builder import Affine

_PLUS, _MINUS, _TIMES, _OVER, _NEGATE, _SUM, _PIECEWISE = 0, 1, 2, 3, 16, 54, 64
_SIGNS = {_PLUS: (1.0, 1.0), _MINUS: (1.0, -1.0), _NEGATE: (-1.0,)}
_DEEPEST = 5 * MAX_NESTING  # one bracket of a formula holds several levels of operators
_LONG_SUM = 100  # it gets a slot, or each factor around it would copy all its entries


@dataclass(slots=True)
class _Open:
    """An operator that waits for operands."""

    operator: Operator | int
    """For a chain, _PLUS or _TIMES."""
    missing: int
    roles: list[Any] = field(default_factory=list)
    """In a chain, the sign or the operator of each coming operand, the next one last."""
    taken: list[Any] = field(default_factory=list)
    operands: list[Any] = field(default_factory=list)

    def next_role(self) -> Any:
        self.missing -= 1
        return self.roles.pop() if self.roles else 1.0


class ExpressionReader:
    def __init__(self, stream: Stream, algebra: Algebra, variables: int, budget: Budget) -> None:
        self._stream, self._algebra, self._budget = stream, algebra, budget
        self._arithmetic, self._variables = Arithmetic(algebra), variables
        self._defined: dict[int, Value] = {}

    def define(self, index: int, value: Value) -> None:
        if index < self._variables or index in self._defined:
            raise self._stream.mistake(f"variable {index} exists already")
        if isinstance(value, Affine) and value.is_constant:
            value = value.offset
        is_varying = isinstance(value, VARYING)
        self._defined[index] = self._algebra.materialize(value) if is_varying else value

    def read(self) -> Value:
        stack: list[_Open] = []
        while True:
            if (letter := self._stream.letter()) == "o":
                self._open(stack, self._stream.integer())
                continue
            self._budget.spend(1)
            operand: Operand = self._leaf(letter)
            while stack:
                top = stack[-1]
                top.taken.append(top.next_role())
                top.operands.append(operand)
                if top.missing:
                    break
                operand = self._close(stack.pop())
            else:
                return _number(operand)

    def variable(self) -> Value:
        """The one whose number comes next."""
        if 0 <= (index := self._stream.integer()) < self._variables:
            return slot_term(index)
        if index not in self._defined:
            raise self._stream.mistake(f"variable {index} is used, but not defined before")
        return self._defined[index]

    def _leaf(self, letter: str) -> Value:
        stream = self._stream
        if letter == "v":
            return self.variable()
        if letter == "n":
            return stream.finite()
        if letter in ("s", "l"):
            return float(stream.integer(is_short=letter == "s"))
        if letter in ("f", "h"):
            raise stream.mistake("external functions and text are not supported")
        found = f"found {quote(letter)}" if letter else "the file ends"
        raise stream.mistake(f"expected a number, a variable or an operator, but {found}")

    def _open(self, stack: list[_Open], code: int) -> None:
        top = stack[-1] if stack else None
        if code in _SIGNS or code == _SUM:
            if not (top and top.operator == _PLUS):
                stack.append(top := _Open(_PLUS, 1))
            outer = top.next_role()
            count = len(_SIGNS[code]) if code in _SIGNS else self._operand_count(top.missing)
            self._budget.spend(count)
            top.roles += [outer * sign for sign in reversed(_SIGNS.get(code, [1.0] * count))]
            top.missing += count
        elif code in (_TIMES, _OVER):
            if top and top.operator == _TIMES and top.roles[-1] == "*":
                top.next_role()
            else:
                stack.append(top := _Open(_TIMES, 0))
            top.roles += ["*" if code == _TIMES else "/", "*"]
            top.missing += 2
        elif code == _PIECEWISE:
            stack.append(_Open(Operator(None, piecewise_linear), 2 * self._operand_count()))
        elif operator := OPERATORS.get(code):
            stack.append(_Open(operator, operator.operands or self._operand_count()))
        else:
            raise self._stream.mistake(refusal(code))
        if len(stack) > _DEEPEST:
            raise TooLarge(f"the operators are nested deeper than the limit of {_DEEPEST:,}")

    def _operand_count(self, waiting: int = 0) -> int:
        """It must fit into the rest of the file, with the operands that a chain waits for."""
        if not 0 < (count := self._stream.count()) <= self._stream.remaining - waiting:
            raise self._stream.mistake(f"an operator cannot have {count} operands here")
        return count

    def _close(self, done: _Open) -> Operand:
        operator, arithmetic = done.operator, self._arithmetic
        if operator == _PLUS:
            return arithmetic.add(done.taken, *map(_number, done.operands))
        values = [self._short(_number(each)) for each in done.operands]
        if isinstance(operator, int):
            return arithmetic.multiply([(role, None) for role in done.taken], *values)
        for place, each in enumerate(done.operands[: operator.tests]):
            if not isinstance(each, Truth):
                values[place] = arithmetic.compare("!=", values[place], 0.0)
        value = operator.meaning(arithmetic, *values)
        return Truth(value) if operator.is_test else value

    def _short(self, value: Value) -> Value:
        is_long = isinstance(value, Affine) and len(value.entries) > _LONG_SUM
        return self._algebra.materialize(value) if is_long else value


def _number(operand: Operand) -> Value:
    return operand.value if isinstance(operand, Truth) else operand
