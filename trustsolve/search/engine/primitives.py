"""The engine's own operations, variables and rows, and a watch on the ranges that they meet."""

from typing import Any

import numpy as np

from trustsolve.arrays import Mask, Vector, finite_part
from trustsolve.search.engine.model import Model, Unsupported
from trustsolve.search.engine.quantities import (
    Quantities,
    combined,
    constants,
    in_units,
    objects,
    unit_of,
)
from trustsolve.solver.analysis.intervals import RANGES, Range

# In a tree's own unit. The engine takes 1e20 for infinity, and 1e-9 for 0.
_LARGEST, _CLEAR_OF_0 = 1e15, 1e-8
_FAR_OFF = 1e3  # widths of its box: a variable so far from 0 is measured from its lower bound
_MOST_EXPONENT = 300


class Primitives:
    def __init__(self) -> None:
        self.model = Model()
        self.values: list[float] = []
        """Of the model's variables, at the reference point."""
        self.is_wild: Mask = np.zeros(0, bool)
        """Which of the current terms have met a range in which the engine cannot be trusted."""
        self.is_optional: Mask = np.zeros(0, bool)
        """Which of them need no value, as in a branch that is not chosen."""
        self.has_curved_equations = False

    def variables(self, ends: Range, sizes: Vector, values: Vector, is_whole: Any) -> Quantities:
        (low, high), count = ends, len(sizes)
        is_whole, widths = np.full(count, is_whole), high - low
        is_far = (np.abs(low) > _FAR_OFF * widths) & (widths > 0) & ~is_whole
        offsets, sizes = np.where(is_far, low, 0.0), np.where(is_far, widths, sizes)
        grains = np.where(is_whole, 1.0, sizes)
        units, first = unit_of(grains), len(self.values)
        lower, upper, scaled = ((each - offsets) / units for each in (low, high, values))
        lower[lower < -_LARGEST], upper[upper > _LARGEST] = -np.inf, np.inf
        self.model.variables += zip(lower.tolist(), upper.tolist(), is_whole.tolist(), strict=True)
        self.values += finite_part(scaled).clip(lower, upper).tolist()
        trees, ones = objects(range(first, first + count)), np.ones(count)
        return Quantities(
            trees, units, offsets, sizes, grains, low, high, values, ones, ones > 0, is_whole
        )

    def variables_like(self, given: Quantities, is_whole: bool = False) -> Quantities:
        sizes = np.maximum(given.sizes, np.abs(given.offsets))
        return self.variables(given.range, np.where(sizes > 0, sizes, 1.0), given.values, is_whole)

    def require(self, body: Quantities, lower: Any, upper: Any) -> None:
        rows = self._rows(body, lower, upper)
        self.model.rows += [row for row in rows if row[1:] != (-np.inf, np.inf)]
        self.has_curved_equations |= bool((~body.is_linear & (lower == upper)).any())

    def require_if(
        self, switches: Quantities, is_on: Any, body: Quantities, lower: Any, upper: Any
    ) -> None:
        """The switches are binary variables."""
        count = len(body.units)
        body, lower, upper = body.at(np.arange(count)), np.full(count, lower), np.full(count, upper)
        curved = ~body.is_linear
        is_raised, is_lowered = upper[curved] < np.inf, lower[curved] > -np.inf
        body.put(curved, self.named(body.at(curved), is_raised, is_lowered))
        rows = self._rows(body, lower, upper)
        states = zip(switches.trees, np.full(count, is_on, bool).tolist(), strict=True)
        self.model.indicators += [(*row, *state) for row, state in zip(rows, states, strict=True)]

    def named(self, given: Quantities, is_at_least: Any, is_at_most: Any) -> Quantities:
        """New variables that stand for them, and are so much at least, or at most, or both."""
        names = self.variables_like(given)
        lower = np.where(is_at_least | given.is_linear, 0.0, -np.inf)
        upper = np.where(is_at_most | given.is_linear, 0.0, np.inf)
        self.require(combined((1, names), (-1, given)), lower, upper)
        return names

    def times(self, a: Quantities, b: Quantities) -> Quantities:
        found = combined((b.offsets * (b.units == 0), a), (a.offsets * (b.units != 0), b))
        is_open = (a.units != 0) & (b.units != 0)
        for test, value in (a, b), (b, a):
            is_binary = test.is_whole & (test.low == 0) & (test.high == 1) & (test.grains == 1)
            is_switched = is_open & is_binary & ~_is_tame(value.range, _own_units(value))
            if is_switched.any():
                found.put(is_switched, self._switched(test.at(is_switched), value.at(is_switched)))
            is_open &= ~is_switched
        (left, left_units, left_sizes), (right, right_units, right_sizes) = map(_closed, (a, b))
        trees = objects(("times", *pair) for pair in zip(left, right, strict=True))
        units, sizes = left_units * right_units, left_sizes * right_sizes
        ends, values = RANGES["times"](a.range, b.range), a.values * b.values
        product = self._term(trees, units, sizes, ends, values, [a, b], is_open)
        is_whole = a.is_whole & b.is_whole
        grains = np.where(is_whole, a.grains * b.grains, sizes)
        found.put(is_open, product._replace(is_whole=is_whole, grains=grains).at(is_open))
        return found

    def power(self, base: Quantities, exponent: Any) -> Quantities:
        exponents, (bases, units, sizes) = np.full(len(base.units), exponent, float), _closed(base)
        self._watch_domain(base.low < 0, exponents % 1 != 0)
        self._watch_pole(base, base.range.sizes.low / units, exponents < 0)
        trees = objects(("power", *pair) for pair in zip(bases, exponents.tolist(), strict=True))
        ends = RANGES["monomial"](base.range, Range(exponents, exponents))
        values = base.values**exponents
        return self._term(trees, units**exponents, sizes**exponents, ends, values, [base])

    def exp(self, given: Quantities) -> Quantities:
        usual = np.where(given.high < 0, given.high, np.fmax(given.values, 0.0))
        sizes = np.exp(usual.clip(-_MOST_EXPONENT, _MOST_EXPONENT))
        units, ends = unit_of(sizes), RANGES["exp"](given.range)
        shifted = given._replace(offsets=given.offsets - np.log(units))
        trees = objects(("exp", tree) for tree in in_units(shifted, units**0))
        return self._term(trees, units, sizes, ends, np.exp(given.values), [given])

    def log(self, given: Quantities) -> Quantities:
        operands, units, _ = _closed(given)
        self._watch_pole(given, given.low / units, True)
        trees, ones = objects(("log", tree) for tree in operands), units**0
        ends = RANGES["log"](Range(given.low / units, given.high / units))
        found = self._term(trees, ones, ones, ends, np.log(given.values / units), [given])
        return combined((1, found), plus=np.log(units))

    def abs(self, given: Quantities) -> Quantities:
        operands, units, sizes = _closed(given)
        trees = objects(("abs", tree) for tree in operands)
        return self._term(trees, units, sizes, given.range.sizes, np.abs(given.values), [given])

    def wave(self, name: str, given: Quantities) -> Quantities:
        """sin or cos."""
        ones, values = np.ones(len(given.units)), getattr(np, name)(given.values)
        trees = objects((name, tree) for tree in in_units(given, ones))
        return self._term(trees, ones, ones, Range(-ones, ones), values, [given])

    def _switched(self, test: Quantities, value: Quantities) -> Quantities:
        """Their product, which needs no bounds in this form."""
        switch = self.variables_like(test, is_whole=True)
        self.require(combined((1, switch), (-1, test)), 0.0, 0.0)
        low, high = RANGES["gate"](test.range, value.range)
        values = np.where(test.values > 0.5, value.values, 0.0)
        product = self.variables_like(value._replace(low=low, high=high, values=values))
        self.require_if(switch, True, combined((1, product), (-1, value)), 0.0, 0.0)
        self.require_if(switch, False, product, 0.0, 0.0)
        return product

    def _term(
        self,
        trees: Any,
        units: Vector,
        sizes: Vector,
        ends: Range,
        values: Vector,
        operands: list[Quantities],
        counts: Any = True,
    ) -> Quantities:
        is_constant = np.all([each.units == 0 for each in operands], axis=0)
        nodes = np.ones(len(units))
        is_tame = _is_tame(ends, units)
        for each in operands:
            is_tame, nodes = is_tame & _is_tame(each.range, _own_units(each)), nodes + each.nodes
        self.is_wild |= ~is_tame & ~is_constant & counts
        zeros, flags = np.zeros(len(units)), np.zeros((2, len(units)), bool)
        fields: Any = trees, units, zeros, sizes, sizes, *ends, values, nodes, *flags
        found = Quantities._make(map(np.copy, fields))
        found.put(is_constant, constants(values[is_constant]))
        return found

    def _watch_pole(self, operand: Quantities, distances: Vector, has_one: Any) -> None:
        self._watch_domain(distances <= 0, has_one)
        self.is_wild |= has_one & (distances < _CLEAR_OF_0) & (operand.units != 0)

    def _watch_domain(self, may_leave: Mask, has_one: Any) -> None:
        if (may_leave & has_one & self.is_optional).any():
            raise Unsupported("it needs a value of every branch at every point")

    def _rows(self, body: Quantities, lower: Any, upper: Any) -> list[tuple[Any, float, float]]:
        units = np.where(body.units == 0, unit_of(np.abs(body.offsets)), body.units)
        ends = (((end - body.offsets) / units).tolist() for end in (lower, upper))
        return [*zip(in_units(body._replace(offsets=0 * units), units), *ends, strict=True)]


def _own_units(given: Quantities) -> Vector:
    is_bare = (given.offsets == 0) & (given.units != 0)
    return np.where(is_bare, given.units, unit_of(np.maximum(given.sizes, np.abs(given.offsets))))


def _closed(given: Quantities) -> tuple[list[Any], Vector, Vector]:
    """Trees that hold the offsets too, with their units and sizes."""
    units = _own_units(given)
    return in_units(given, units), units, np.maximum(given.sizes, np.abs(given.offsets))


def _is_tame(ends: Range, units: Vector) -> Mask:
    return np.asarray(ends.sizes.high <= _LARGEST * units)
