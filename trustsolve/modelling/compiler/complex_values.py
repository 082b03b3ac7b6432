"""Arithmetic on complex values, as arithmetic on their real and imaginary parts."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, TypeAlias

import numpy as np

from trustsolve.modelling.compiler.arrays.broadcasting import broadcast
from trustsolve.modelling.compiler.arrays.reductions import matrix_product
from trustsolve.modelling.compiler.core.faults import Misuse
from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.compiler.core.values import Array, Complex, Flat, Operand, laid_out

Either: TypeAlias = Operand | Complex
Pair: TypeAlias = tuple[Flat, Flat]

NOT_HERE = (
    "a complex value cannot stand here; take its real(...), imag(...), abs(...) or angle(...)"
)
_ONE: Pair = 1.0, 0.0
_MOST_MULTIPLIED = 8  # a whole power up to this is a product, and so is smooth at 0


class _Pairs:
    """The formulas, on flat values."""

    def __init__(self, scope: Scope) -> None:
        self._arithmetic, self._once = scope.arithmetic, scope.computed_once

    def add(self, signs: Sequence[float], *terms: Pair) -> Pair:
        real, imaginary = (self._arithmetic.add(signs, *part) for part in zip(*terms, strict=True))
        return real, imaginary

    def times(self, z: Pair, w: Pair) -> Pair:
        (a, b), (c, d), times = z, w, self._times
        real = self._arithmetic.minus(times(a, c), times(b, d))
        return self._once(real), self._once(self._arithmetic.plus(times(a, d), times(b, c)))

    def over(self, z: Pair, w: Pair) -> Pair:
        product, divisor = (
            (z, w[0]) if _is_0(w[1]) else (self.times(z, self.conj(w)), self._square(w))
        )
        return self._scaled(self._once(self._arithmetic.over(1.0, divisor)), product)

    def power(self, z: Pair, w: Pair) -> Pair:
        if not _is_0(w[1]):
            return self.exp(self.times(w, self.log(z)))
        if isinstance(n := w[0], float) and n.is_integer() and abs(n) <= _MOST_MULTIPLIED:
            product = reduce(self.times, [z] * abs(int(n)), _ONE)
            return product if n >= 0 else self.over(_ONE, product)
        size = self._once(self._arithmetic.power(self._square(z), self._times(0.5, n)))
        return self._turned(size, self._times(n, self.angle(z)))

    def sqrt(self, z: Pair) -> Pair:
        return self.power(z, (0.5, 0.0))

    def exp(self, z: Pair) -> Pair:
        return self._turned(self._of("exp", z[0]), z[1])

    def log(self, z: Pair) -> Pair:
        return self._times(0.5, self._of("log", self._square(z))), self.angle(z)

    def sinh(self, z: Pair) -> Pair:
        return self._mixed(self._of("sinh", z[0]), self._of("cosh", z[0]), z[1])

    def cosh(self, z: Pair) -> Pair:
        return self._mixed(self._of("cosh", z[0]), self._of("sinh", z[0]), z[1])

    def tanh(self, z: Pair) -> Pair:
        """In a form that does not overflow."""
        t, u = self._of("tanh", z[0]), self._of("tan", z[1])
        return self.over((t, u), (1.0, self._once(self._times(t, u))))

    def sin(self, z: Pair) -> Pair:
        return self.times((0.0, -1.0), self.sinh(self.times((0.0, 1.0), z)))

    def cos(self, z: Pair) -> Pair:
        return self.cosh(self.times((0.0, 1.0), z))

    def conj(self, z: Pair) -> Pair:
        return z[0], self._times(-1.0, z[1])

    def real(self, z: Pair) -> Flat:
        return z[0]

    def imag(self, z: Pair) -> Flat:
        return z[1]

    def abs(self, z: Pair) -> Flat:
        return self._once(self._arithmetic.power(self._square(z), 0.5))

    def angle(self, z: Pair) -> Flat:
        return self._of("atan2", self._arithmetic.plus(z[1], 0.0), z[0])  # -0 would give -pi

    def _of(self, function: str, *flats: Flat) -> Flat:
        return self._once(self._arithmetic.apply(function, *flats))

    def _times(self, a: Flat, b: Flat) -> Flat:
        return 0.0 if _is_0(a) or _is_0(b) else self._arithmetic.times(a, b)

    def _square(self, z: Pair) -> Flat:
        return self._once(self._arithmetic.plus(*(self._arithmetic.power(part, 2.0) for part in z)))

    def _scaled(self, factor: Flat, z: Pair) -> Pair:
        return self._once(self._times(factor, z[0])), self._once(self._times(factor, z[1]))

    def _turned(self, size: Flat, angle: Flat) -> Pair:
        return self._mixed(size, size, angle)

    def _mixed(self, of_cosine: Flat, of_sine: Flat, angle: Flat) -> Pair:
        angle = self._once(angle)
        real = self._times(of_cosine, self._of("cos", angle))
        return self._once(real), self._once(self._times(of_sine, self._of("sin", angle)))


def _is_0(flat: Flat) -> bool:
    return isinstance(flat, float | np.ndarray) and not np.any(flat)


FUNCTIONS = ("sqrt", "exp", "log", "sinh", "cosh", "tanh", "sin", "cos", "abs")
OWN_FUNCTIONS = ("conj", "real", "imag", "angle")


def parts_of(value: Either) -> tuple[Operand, Operand]:
    return value if isinstance(value, Complex) else (value, 0.0)


def entrywise(scope: Scope, compute: Callable[..., Any], *operands: Either) -> Either:
    """`compute` takes pairs of flat values, and gives a pair or a real one."""
    parts: list[Any] = [scope.computed_once(part) for each in operands for part in parts_of(each)]
    flats, layout = broadcast(scope, parts) if Array in map(type, parts) else (parts, None)
    try:
        found = compute(*zip(flats[::2], flats[1::2], strict=True))
    except Misuse as misuse:
        raise misuse.within(layout) if layout else misuse from None
    own = [
        laid_out(f, layout) if layout else f for f in (found if type(found) is tuple else [found])
    ]
    return Complex(*own) if len(own) == 2 else own[0]


def made_of(scope: Scope, real: Operand, imaginary: Operand) -> Either:
    """Both parts get one layout."""
    return entrywise(scope, lambda z: z, Complex(real, imaginary))


def applied(scope: Scope, function: str, z: Either) -> Either:
    return entrywise(scope, getattr(_Pairs(scope), function), z)


def added(scope: Scope, signs: Sequence[float], *terms: Either) -> Either:
    return entrywise(scope, partial(_Pairs(scope).add, signs), *terms)


def combined(scope: Scope, operator: str, z: Either, w: Either) -> Either:
    pairs = _Pairs(scope)
    if operator == "@":
        return _matrix_product(scope, z, w)
    if operator not in ("*", "/", "^"):
        raise Misuse(NOT_HERE)
    return entrywise(scope, {"*": pairs.times, "/": pairs.over, "^": pairs.power}[operator], z, w)


def _matrix_product(scope: Scope, z: Either, w: Either) -> Either:
    left, right = (each if isinstance(each, Complex) else [each] for each in (z, w))
    terms = [
        combined(scope, "*", matrix_product(scope, a, b), _POWERS_OF_I[j + k])
        for j, a in enumerate(left)
        for k, b in enumerate(right)
    ]
    return added(scope, [1.0] * len(terms), *terms)


_POWERS_OF_I = Complex(1.0, 0.0), Complex(0.0, 1.0), Complex(-1.0, 0.0)
