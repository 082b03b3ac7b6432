"""Random values for the nonlinear variables, of the sizes that the formula and the data suggest.

A wish for a size is passed down the formula: the argument of `exp` should vary by about 1, that of
a sine by up to Nyquist's limit, and a term should be as large as its neighbours. Each candidate
measures sizes on a few rows of its own.
"""

from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from trustsolve.arrays import Indices, Matrix, Vector
from trustsolve.problem.row_model import SUM, VARIABLE, Data, bits, members, value_of
from trustsolve.search.fits.data_sets import DataSets
from trustsolve.search.fits.unknowns import Unknowns

_ROWS = 6  # for each candidate
_SCATTER = 1.5  # the deviation of the logarithm of a drawn size
_POSITIVE = 0.8
_EXPONENTS = {"square": 2.0, "cube": 3.0, "fourth": 4.0, "sqrt": 0.5, "reciprocal": -1.0}
_COMPARISONS = ("max", "min", "exceeds", "logaddexp", "atan2")
_KEEPING_SIZES = ("log", "log10", "log2", "abs", "cbrt")
_BASES = {"exp": np.e, "log": np.e, "log10": 10.0, "log2": 2.0}


class Of(Enum):
    """What a size is the size of."""

    VALUE = auto()
    DIFFERENCE = auto()
    """Between two rows."""
    RANGE = auto()
    """Over all rows. It is random already."""
    EXACT_VALUE = auto()
    """With its sign."""


class Wish(NamedTuple):
    size: Any
    kind: Of = Of.VALUE


Term = tuple[Data, int]
"""A weight and a node."""


def drawn(
    sets: DataSets,
    unknowns: Unknowns,
    x: Matrix,
    owners: Indices,
    mask: int,
    misfit: Matrix,
    random: np.random.Generator,
) -> Matrix:
    """The points with new values for these variables. `owners` are their sets.

    Peaks and other features are mostly tried at the rows where the `misfit` is largest.
    """
    x, ranked = x.copy(), np.argsort(-misfit, axis=1)
    x[:, unknowns.linear] = 1.0
    for part in [*unknowns.parts, sets.model.root]:
        if sets.model.nodes[part].variables & mask:
            rows = _rows(ranked, owners, random)
            drawing = _Drawing(sets, unknowns, x, owners, rows, mask, random)
            size = np.abs(drawing.nodes[-1].offset[:, 0])  # type: ignore[index]
            drawing.visit(part, Wish(size) if part == sets.model.root else None)
            mask = drawing.open
    return x


def _rows(ranked: Indices, owners: Indices, random: np.random.Generator) -> Indices:
    """The first is where a feature is tried, and the second is at any distance from it."""
    count, length = len(owners), ranked.shape[1]
    rows = random.integers(length, size=(count, _ROWS))
    rows[:, 0] = ranked[owners, (length * random.random(count) ** 3).astype(np.intp)]
    distances = (length ** random.random(count)).astype(np.intp) * random.choice([-1, 1], count)
    rows[::3, 1] = ((rows[:, 0] + distances) % length)[::3]
    return rows


class _Drawing:
    """A visit without a wish draws only what settles itself, as the argument of `exp` does."""

    def __init__(
        self,
        sets: DataSets,
        unknowns: Unknowns,
        x: Matrix,
        owners: Indices,
        rows: Indices,
        mask: int,
        random: np.random.Generator,
    ) -> None:
        self.nodes = sets.model.mapped(lambda data: data[owners[:, None], rows]).nodes
        self.open = mask
        self._unknowns, self._x, self._random = unknowns, x, random
        self._linear, self._count = bits(unknowns.linear), len(x)
        self._widest = dict(zip(unknowns.sines, sets.usual_angles[owners].T, strict=True))
        self._values: dict[int, Any] = {}
        self._settled: set[int] = set()

    def visit(self, number: int, wish: Wish | None) -> None:
        node = self.nodes[number]
        if not node.variables & self.open or (not wish and number in self._settled):
            return
        self._settled.add(number)
        if node.operation == VARIABLE:
            if wish:
                self._draw(number, wish)
        elif (factors := self._factors(number)) != {number: 1.0}:
            self._product(self._coefficient(number), factors, wish)
        elif node.operation == SUM:
            terms = [*zip(node.weights, node.operands, strict=True)]
            self._sum(node.offset, terms, wish, is_root=number == len(self.nodes) - 1)
        elif node.operation in _COMPARISONS:
            self._sum(0.0, [(1.0, node.operands[0]), (-1.0, node.operands[1])], wish)
        elif node.operation == "power":
            self._power(node.operands[0], node.operands[1], wish)
        else:
            self._function(number, wish)
        for variable in members(node.variables & self.open) if wish else ():
            self._draw(variable, Wish(1.0))

    def _draw(self, variable: int, wish: Wish) -> None:
        lower, upper = self._unknowns.lower[variable], self._unknowns.upper[variable]
        size = np.where(np.isfinite(wish.size) & (wish.size != 0), wish.size, 1.0)
        if wish.kind is Of.EXACT_VALUE:
            values = np.where(wish.size == 0, 0.0, size) + np.zeros(self._count)
        elif wish.kind is Of.RANGE:
            values = np.abs(size) * self._signs()
        else:
            values = np.abs(size) * self._scatter() * self._signs()
        values = np.where((values < lower) | (values > upper), -values, values)
        if (is_outside := (values < lower) | (values > upper)).any():
            values[is_outside] = self._within(lower, upper, np.abs(values))[is_outside]
        self._x[:, variable], self.open = values, self.open & ~(1 << variable)

    def _within(self, lower: float, upper: float, sizes: Vector) -> Vector:
        fractions = self._random.random(self._count)
        if np.isinf(upper - lower):
            end, inwards = (lower, 1) if np.isfinite(lower) else (upper, -1)
            return end + inwards * np.maximum(sizes, abs(end)) * fractions * self._scatter()
        values = lower + fractions * (upper - lower)
        if lower > 0:
            values[::2] = lower * (upper / lower) ** fractions[::2]
        return values

    def _sum(
        self, offset: Data, terms: list[Term], wish: Wish | None, is_root: bool = False
    ) -> None:
        for _, operand in terms:
            self.visit(operand, None)
        terms = [term for term in terms if not self.nodes[term[1]].variables & self._linear]
        by_data = sorted(terms, key=lambda term: not self._has_data(term))
        with_data = np.ndim(offset) > 0 or (bool(terms) and self._has_data(by_data[0]))
        for place, (weight, operand) in enumerate(by_data):
            if not self._is_open(operand):
                continue
            has_data = self._has_data((weight, operand))
            others = [t for t in terms if not (self._is_open(t[1]) or self._is_apart(t, weight))]
            known: Any = offset + sum(own * self._value(k) for own, k in others)
            is_each = wish and has_data and (is_root or wish.kind in (Of.DIFFERENCE, Of.RANGE))
            if not has_data and np.shape(known)[1:] == (_ROWS,):
                own: Wish | None = Wish(self._shift(known), Of.EXACT_VALUE)
            elif is_each or not (np.any(known) and with_data):
                is_later = wish and place and wish.kind is Of.RANGE
                own = (
                    wish._replace(size=wish.size * self._fractions()) if wish and is_later else wish
                )
            else:
                own = Wish(_first(known))
            self._product(_without_zeros(weight), self._factors(operand), own, operand)

    def _shift(self, known: Matrix) -> Vector:
        """It cancels the known terms at some row or beyond their range, or is about as large."""
        way, low, high = self._fractions(), known.min(axis=1), known.max(axis=1)
        beyond = (high - low) * self._scatter()
        choices = -known[:, 0], -known[:, 2], beyond - low, -beyond - high
        return np.select(
            [way < end for end in (0.45, 0.6, 0.7, 0.8)],
            choices,
            np.abs(known[:, 0]) * self._scatter() * self._signs(),
        )

    def _product(
        self, weight: Data, factors: dict[int, float], wish: Wish | None, of: int | None = None
    ) -> None:
        """With `of`, the factors are those of that node, whose own coefficient is still to come."""
        for factor in factors:
            self.visit(factor, None)
        waiting = sorted(filter(self._is_open, factors), key=lambda k: self.nodes[k].has_data)
        if not (wish and waiting) or any(self.nodes[k].variables & self._linear for k in factors):
            return
        *earlier, last = waiting
        for factor in earlier:
            self.visit(factor, Wish(1.0))
        known = weight if of is None else weight * self._coefficient(of)
        for factor, exponent in factors.items():
            known = known if factor == last else known * self._value(factor) ** exponent
        size, kind = wish
        if kind in (Of.DIFFERENCE, Of.RANGE) and not self.nodes[last].has_data:
            size = size / _variation(known, kind)
            kind = Of.VALUE if kind is Of.DIFFERENCE else kind
        else:
            size = size / _first(known)
        self.visit(last, Wish(np.sign(size) * np.abs(size) ** (1 / factors[last]), kind))

    def _power(self, base: int, exponent: int, wish: Wish | None) -> None:
        self.visit(base, None)
        if (
            self.nodes[exponent].has_data
            or not self.nodes[base].variables | self.nodes[base].has_data
        ):
            if self._is_open(base):  # as in r^t
                self.visit(exponent, Wish(1.0))
                rate = self._scatter() / _variation(self._value(exponent), Of.DIFFERENCE)
                self.visit(base, Wish(np.exp(rate * self._signs(0.5)), Of.EXACT_VALUE))
            else:
                self._exponential(exponent, _first(self._value(base)), wish)
            return
        self.visit(exponent, Wish(np.sqrt(self._scatter()) * self._signs(0.7), Of.EXACT_VALUE))
        if wish:
            size = np.abs(wish.size) ** (1 / _first(self._value(exponent)))
            self.visit(base, Wish(size, wish.kind))

    def _exponential(self, exponent: int, base: Any, wish: Wish | None) -> None:
        if self.nodes[exponent].has_data:
            self.visit(exponent, Wish(1 / np.log(base), Of.DIFFERENCE))
        elif wish:
            is_exact = wish.kind in (Of.EXACT_VALUE, Of.RANGE)
            size = np.abs(wish.size) * (1.0 if is_exact else self._scatter())
            self.visit(exponent, Wish(np.log(size) / np.log(base), Of.EXACT_VALUE))

    def _function(self, number: int, wish: Wish | None) -> None:
        operation, has_data = self.nodes[number].operation, self.nodes[number].has_data
        *others, argument = self.nodes[number].operands
        for other in others:
            self.visit(other, None)
        if argument in self._widest:
            widest = np.minimum(self._widest[argument], 1e9)
            size = np.where(self._fractions() < 0.5, widest, 1.0) * self._fractions()
            size = np.where(size < 1, widest ** self._fractions(), size)
            self.visit(argument, Wish(size, Of.RANGE))
        elif operation == "exp":
            self._exponential(argument, np.e, wish)
        elif operation in _BASES and wish and not has_data:
            self.visit(argument, Wish(_BASES[operation] ** wish.size, wish.kind))
        elif operation in (*_KEEPING_SIZES, "gate"):
            self.visit(argument, wish)
        elif has_data:
            self.visit(argument, Wish(1.0, Of.DIFFERENCE))

    def _factors(self, number: int) -> dict[int, float]:
        """The nodes of which it is a product, with their exponents."""
        node = self.nodes[number]
        if node.operation in ("times", "over"):
            exponents = [1.0, 1.0 if node.operation == "times" else -1.0]
        elif node.operation == "monomial" and not self.nodes[node.operands[1]].has_data:
            exponents = [self._value(node.operands[1])]
        elif node.operation in _EXPONENTS or self._is_a_multiple(number):
            exponents = [_EXPONENTS.get(node.operation, 1.0)]
        else:
            return {number: 1.0}
        factors: dict[int, float] = {}
        for operand, outer in zip(node.operands, exponents, strict=False):
            # Under a fraction, only the whole product need be positive.
            inner = self._factors(operand) if outer % 1 == 0 else {operand: 1.0}
            factors |= {k: factors.get(k, 0.0) + outer * own for k, own in inner.items()}
        return {factor: exponent for factor, exponent in factors.items() if exponent}

    def _coefficient(self, number: int) -> Any:
        """What multiplies its `_factors`."""
        node = self.nodes[number]
        if self._is_a_multiple(number):
            return _without_zeros(node.weights[0]) * self._coefficient(node.operands[0])
        if node.operation in ("times", "over"):
            left, right = map(self._coefficient, node.operands)
            return np.multiply(left, right) if node.operation == "times" else np.divide(left, right)
        exponent = _EXPONENTS.get(node.operation, 0.5)
        if node.operation == "monomial" and not self.nodes[node.operands[1]].has_data:
            exponent = self._value(node.operands[1])
        return np.power(self._coefficient(node.operands[0]), exponent) if exponent % 1 == 0 else 1.0

    def _is_a_multiple(self, number: int) -> bool:
        node = self.nodes[number]
        return len(node.weights) == 1 and not np.ndim(node.offset) and not node.offset

    def _has_data(self, term: Term) -> bool:
        """A weight that only picks some rows is none."""
        weight, operand = term
        return self.nodes[operand].has_data or np.ndim(_without_zeros(weight)) > 0

    def _is_apart(self, term: Term, weight: Data) -> bool:
        """Whether it is a shift for other rows than those with this weight."""
        return not (self._has_data(term) or np.any(term[0] * weight))

    def _is_open(self, number: int) -> bool:
        return bool(self.nodes[number].variables & self.open)

    def _value(self, number: int) -> Any:
        node = self.nodes[number]
        if node.operation == VARIABLE:
            return self._x[:, number, None]
        if number not in self._values:
            self._values[number] = np.asarray(value_of(node, [*map(self._value, node.operands)]))[
                ()
            ]
        return self._values[number]

    def _fractions(self) -> Vector:
        return self._random.random(self._count)

    def _scatter(self) -> Vector:
        return self._random.lognormal(0, _SCATTER, self._count)

    def _signs(self, positive: float = _POSITIVE) -> Vector:
        return np.where(self._fractions() < positive, 1.0, -1.0)


def _first(values: Any) -> Any:
    return values[:, 0] if np.ndim(values) else values


def _variation(values: Any, kind: Of) -> Any:
    if np.shape(values)[1:] != (_ROWS,):
        return np.abs(_first(values))
    if kind is Of.DIFFERENCE:
        return np.abs(values[:, 0] - values[:, 1])
    return np.ptp(values, axis=1) * (_ROWS + 1) / (_ROWS - 1)


def _without_zeros(weight: Data) -> Data:
    """Where many rows lack a term, its size is measured on the others."""
    if not isinstance(weight, np.ndarray) or np.count_nonzero(weight) in (0, weight.size):
        return weight
    others = weight[weight != 0]
    if others.min() == others.max():
        return float(others[0])
    is_common = len(others) < 0.9 * weight.size
    return np.where(weight == 0, np.resize(others, weight.shape), weight) if is_common else weight
