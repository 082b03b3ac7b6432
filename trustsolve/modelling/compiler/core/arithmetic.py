"""Arithmetic on flat values. Constants are folded and checked; the rest goes to the algebra."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import reduce
from typing import Any

import numpy as np

from trustsolve.arrays import Indices, add_up, all_finite
from trustsolve.modelling.compiler.core.faults import Misuse
from trustsolve.modelling.compiler.core.labels import Label
from trustsolve.modelling.compiler.core.time_axis import TimeAxis
from trustsolve.modelling.compiler.core.values import Flat, number
from trustsolve.problem.algebra import VARYING, Algebra, Term, Value, Varying, scale
from trustsolve.problem.builder import Affine, Constant
from trustsolve.problem.logarithms import STABLE_LOGARITHMS, Logarithms
from trustsolve.problem.operations import OPERATIONS

_IDENTITIES = {"times": 1.0, "min": math.inf, "max": -math.inf, "logaddexp": -math.inf}
_DIVISIONS: dict[str, np.ufunc] = {"/": np.divide, "//": np.floor_divide, "%": np.mod}
_RELATIONS: dict[str, np.ufunc] = {
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}


class Arithmetic:
    def __init__(self, algebra: Algebra) -> None:
        self._algebra, self._logarithms = algebra, Logarithms(algebra)
        self.is_strict = True
        self.axis: TimeAxis | None = None

    @contextmanager
    def lenient(self) -> Iterator[None]:
        """Lets constants be without a value, for a caller that keeps only some entries."""
        was_strict, self.is_strict = self.is_strict, False
        try:
            yield
        finally:
            self.is_strict = was_strict

    def add(self, signs: Sequence[float], *flats: Flat) -> Value:
        values: Any = map(number, flats) if Label in map(type, flats) else flats
        if len(signs) == 1:
            (value,) = values
            return scale(value, signs[0]) if isinstance(value, VARYING) else signs[0] * value
        terms = list(zip(signs, values, strict=True))
        total = self._algebra.add(
            terms + _between_origins(signs, flats) if values is not flats else terms
        )
        offset = self.finite(total.offset)
        return offset if total.is_constant else total

    def multiply(self, operators: Sequence[tuple[str, int | None]], *flats: Flat) -> Value:
        """Each operator stands before its factor, and comes with the factor's token."""
        weight: Constant = 1.0
        factors: list[Varying] = []
        for (operator, at), flat in zip(operators, flats, strict=True):
            try:
                value = number(flat)
                if operator in ("//", "%") and (factors or isinstance(value, VARYING)):
                    before = self._algebra.multiply(weight, factors) if factors else weight
                    weight, factors = 1.0, [self._divide_time(operator, before, value)]
                elif isinstance(value, VARYING):
                    factors.append(value if operator == "*" else self._algebra.power(value, -1.0))
                elif operator == "*":
                    weight = weight * value
                else:
                    weight = self._divide(operator, weight, value)
            except Misuse as misuse:
                misuse.at = at
                raise
        weight = self.finite(weight)
        return self._algebra.multiply(weight, factors) if factors else weight

    def plus(self, left: Flat, right: Flat) -> Value:
        return self.add((1.0, 1.0), left, right)

    def minus(self, left: Flat, right: Flat) -> Value:
        return self.add((1.0, -1.0), left, right)

    def times(self, left: Flat, right: Flat) -> Value:
        return self.multiply((("*", None), ("*", None)), left, right)

    def over(self, left: Flat, right: Flat) -> Value:
        return self.multiply((("*", None), ("/", None)), left, right)

    def power(self, base: Flat, exponent: Flat) -> Value:
        base, exponent = number(base), number(exponent)
        if isinstance(base, VARYING) or isinstance(exponent, VARYING):
            return self._algebra.power(base, exponent)
        return self.finite(np.power(base, exponent))

    def apply(self, operation: str, *flats: Flat) -> Value:
        arguments = [*map(number, flats)]
        if not any(isinstance(argument, VARYING) for argument in arguments):
            return self.finite(OPERATIONS[operation](*arguments))
        if operation == "xlogy" and not isinstance(arguments[0], VARYING):
            return self.times(arguments[0], self.apply("log", arguments[1]))  # 0 drops the term
        return self._logarithms.apply(operation, arguments)

    def compare(self, relation: str, left: Flat, right: Flat) -> Value:
        """1 where the relation holds, and 0 elsewhere."""
        left, right = number(left), number(right)
        if not (isinstance(left, VARYING) or isinstance(right, VARYING)):
            result = _RELATIONS[relation](left, right) * 1.0
            return result if isinstance(result, np.ndarray) else float(result)
        if self.axis:
            self.axis.check_test(relation, left, right)
        # These say where `<`, `>` and `!=` hold; the other three are their opposites.
        pairs = [(left, right)] * (relation not in ("<", ">="))
        pairs += [(right, left)] * (relation not in (">", "<="))
        strict = reduce(self.plus, (self.apply("exceeds", *pair) for pair in pairs))
        return strict if relation in ("<", ">", "!=") else self.minus(1.0, strict)

    def choose(self, test: Flat, chosen: Flat, other: Flat) -> Value:
        """By a test that is 1 or 0. The branch that is not chosen needs no value."""
        test = self._algebra.materialize(test) if isinstance(test, VARYING) else test
        first = self.apply("gate", test, chosen)
        return self.plus(first, self.apply("gate", self.minus(1.0, test), other))

    def logarithm_of(self, function: str, argument: Flat) -> Value:
        """Of one of the STABLE_LOGARITHMS."""
        offset, outer, operation, inner = STABLE_LOGARITHMS[function]
        value = self.apply(operation, self.times(inner, argument))
        return self.plus(self.times(outer, value), offset)

    def reduce(self, operation: str, body: Flat, owners: Indices, count: int | None) -> Value:
        """Into `count` results; `owners` says which each entry belongs to, in rising order."""
        value, size = number(body), 1 if count is None else count
        if isinstance(value, VARYING):
            if operation == "plus":
                return self._algebra.total(value, owners, count)
            return self._algebra.reduce(operation, value, owners, count)
        if operation == "plus":
            results = add_up(owners, np.full(len(owners), value), size)
        else:
            results = np.full(size, _IDENTITIES[operation])
            ufunc: Any = OPERATIONS[operation]
            ufunc.at(results, owners, value)
        return self.finite(results[0] if count is None else results)

    def checked(self, flat: Flat) -> Flat:
        """What is left of a lenient computation."""
        if isinstance(flat, Label):
            return flat
        if isinstance(flat, Affine):
            constants = [flat.offset, *(weight for weight, _ in flat.entries)]
        else:
            constants = [flat.weight if isinstance(flat, Term) else flat]
        if self.is_strict and not all(np.isfinite(each).all() for each in constants):
            raise Misuse("a constant here has no finite value, as after a division by zero")
        return flat

    def finite(self, value: Constant) -> Constant:
        if isinstance(value, np.ndarray) and value.ndim:
            if not self.is_strict or all_finite(value):
                return value
        elif math.isfinite(value) or not self.is_strict:
            return float(value)
        is_faulty = ~np.isfinite(value)
        is_nan = math.isnan(np.extract(is_faulty, value)[0])
        raise Misuse(
            f"this constant {'has no value' if is_nan else 'is infinite or too large'}", is_faulty
        )

    def _divide_time(self, operator: str, left: Value, right: Value) -> Varying:
        if not (self.axis and self.axis.is_known(left, right)):
            raise Misuse(f"'{operator}' works on indices and parameters only")
        whole = self.axis.floor(self.over(left, right))
        rest = self._algebra.add([(1.0, left), (-1.0, self.times(right, whole))])
        return whole if operator == "//" else rest

    def _divide(self, operator: str, left: Constant, right: Constant) -> Constant:
        if operator == "/" and isinstance(right, float) and right:
            return left / right
        if self.is_strict and not np.all(right):
            raise Misuse("division by zero", right == 0)
        return self.finite(_DIVISIONS[operator](left, right))


def _between_origins(signs: Sequence[float], flats: Sequence[Flat]) -> list[tuple[float, Value]]:
    """Each column of dates counts from its own earliest, yet `end - start` must be a duration."""
    origins: list[tuple[float, Value]] = [
        (sign, times.origin)
        for sign, flat in zip(signs, flats, strict=True)
        if isinstance(flat, Label) and np.isnan(flat.labels.numbers).any()
        if (times := flat.labels.times)
    ]
    return origins if not sum(sign for sign, _ in origins) else []
