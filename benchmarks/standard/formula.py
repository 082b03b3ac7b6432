"""An operand whose arithmetic writes the text of a formula."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

SUM, PRODUCT, POWER, ATOM = range(4)

Operand: TypeAlias = "Formula | float"


def text(operand: Operand, precedence: int = SUM) -> str:
    """In brackets if it binds less tightly than `precedence`, or has a sign that would."""
    if not isinstance(operand, Formula):
        operand = Formula(repr(float(operand)).removesuffix(".0"))
    own = SUM if operand.text.startswith("-") else operand.precedence
    return operand.text if own >= precedence else f"({operand.text})"


def _add(a: Operand, b: Operand) -> Operand:
    if a == 0 or b == 0:
        return b if a == 0 else a
    right = text(b)
    return Formula(f"{text(a)} - {right[1:]}" if right[0] == "-" else f"{text(a)} + {right}", SUM)


def _multiply(a: Operand, b: Operand) -> Operand:
    if a == b:
        return _power(a, 2)
    if not isinstance(b, Formula):
        a, b = b, a
    if a == 0 or a == 1:
        return b if a == 1 else 0.0
    left = text(a, PRODUCT) if isinstance(a, Formula) else text(a)
    return Formula(f"{'-' if a == -1 else f'{left}*'}{text(b, PRODUCT)}", PRODUCT)


def _divide(a: Operand, b: Operand) -> Operand:
    return a if b == 1 else Formula(f"{text(a, PRODUCT)}/{text(b, POWER)}", PRODUCT)


def _power(a: Operand, b: Operand) -> Operand:
    if b == 0 or b == 1:
        return a if b == 1 else 1.0
    return Formula(f"{text(a, ATOM)}^{text(b, ATOM)}", POWER)


@dataclass(frozen=True)
class Formula:
    text: str
    precedence: int = ATOM

    __add__, __mul__, __truediv__, __pow__ = _add, _multiply, _divide, _power

    def __radd__(self, other: float) -> Operand:
        return _add(other, self)

    def __sub__(self, other: Operand) -> Operand:
        return _add(self, -other)

    def __rsub__(self, other: float) -> Operand:
        return _add(other, -self)

    def __rmul__(self, other: float) -> Operand:
        return _multiply(other, self)

    def __rtruediv__(self, other: float) -> Operand:
        return _divide(other, self)

    def __rpow__(self, other: float) -> Operand:
        return _power(other, self)

    def __neg__(self) -> Operand:
        return _multiply(-1, self)

    def __pos__(self) -> Operand:
        return self

    def __getattr__(self, name: str) -> Callable[..., Operand]:
        """On an object, `np.exp` calls the method `exp`, and so on."""
        if not isinstance(getattr(np, name, None), np.ufunc):
            raise AttributeError(name)
        function = name.replace("arc", "a")
        return lambda *others: Formula(f"{function}({', '.join(map(text, (self, *others)))})")
