"""Values of a problem as the engine's trees, each in a unit that keeps its tree near 1.

The engine takes 1e-9 for 0, and meets a row to 1e-6. In a user's own units that is wrong as often
as not. Every operation here works on many values at once.
"""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from trustsolve.arrays import Indices, Mask, Vector, add_up, finite_part, row_pointers
from trustsolve.search.engine.model import Tree
from trustsolve.solver.analysis.intervals import Range

_HARMLESS = 2.0**-3, 2.0**9  # sizes that keep their unit, since scaling hides what is whole


class Quantities(NamedTuple):
    """Each is offset + unit*tree. A constant has the unit 0."""

    trees: Any
    units: Vector
    offsets: Vector
    sizes: Vector
    """Of the part that varies."""
    grains: Vector
    """What a tolerance should be a fraction of. A big M does not count here."""
    low: Vector
    high: Vector
    values: Vector
    """At the reference point."""
    nodes: Vector
    """How large its tree is."""
    is_linear: Mask
    is_whole: Mask
    """Whether its tree has only integer variables."""

    @property
    def range(self) -> Range:
        return Range(self.low, self.high)

    def at(self, places: Any) -> "Quantities":
        return Quantities._make(field[places] for field in self)

    def put(self, places: Any, other: "Quantities") -> None:
        for field, own in zip(self, other, strict=True):
            field[places] = own


def constants(values: Any) -> Quantities:
    values = np.array(values, float)
    units, sizes, grains, nodes = np.zeros((4, len(values)))
    ends, flags = np.tile(values, (3, 1)), np.ones((2, len(values)), bool)
    trees = np.full(len(values), None)
    return Quantities._make([trees, units, values, sizes, grains, *ends, nodes, *flags])


def unit_of(sizes: Vector) -> Vector:
    is_harmless = (_HARMLESS[0] <= sizes) & (sizes <= _HARMLESS[1])
    return np.where(is_harmless, 1.0, 2.0 ** finite_part(np.log2(sizes)).round())


def sums(rows: Indices, weights: Vector, terms: Quantities, count: int) -> Quantities:
    """`rows` says in rising order which sum each weighted term belongs to."""
    ends = np.nan_to_num(weights * terms.range, nan=0.0, posinf=np.inf, neginf=-np.inf)
    offsets, low, high, values, nodes = (
        add_up(rows, amounts, count)
        for amounts in (
            weights * terms.offsets,
            ends.min(axis=0),
            ends.max(axis=0),
            weights * terms.values,
            terms.nodes,
        )
    )
    varies = weights * terms.units != 0
    rows, weights, terms = rows[varies], weights[varies], terms.at(varies)
    sizes, largest, least = np.zeros(count), np.zeros(count), np.full(count, np.inf)
    np.maximum.at(sizes, rows, np.abs(weights) * terms.sizes)
    np.maximum.at(largest, rows, np.abs(weights) * terms.grains * ~terms.is_whole)
    np.minimum.at(least, rows, np.abs(weights) * terms.grains)
    is_linear, is_whole = (np.bincount(rows[~flags], minlength=count) == 0 for flags in terms[-2:])
    # Whole terms far below the largest must not make the others huge.
    grains = np.where(is_whole, np.maximum(finite_part(least), 1e-9 * sizes), largest)
    lengths = np.bincount(rows, minlength=count)
    units = unit_of(grains) * (lengths > 0)
    factors, operands = (weights * terms.units / units[rows]).tolist(), terms.trees.tolist()
    trees = objects(
        operands[a] if factors[a:b] == [1.0] else ("sum", 0.0, factors[a:b], operands[a:b])
        for a, b in pairwise(row_pointers(lengths).tolist())
    )
    low, high = np.fmax(low, -np.inf), np.fmin(high, np.inf)
    return Quantities(
        trees, units, offsets, sizes, grains, low, high, values, nodes + 1, is_linear, is_whole
    )


def combined(*terms: tuple[Any, Quantities], plus: Any = 0.0) -> Quantities:
    """Entry by entry, the sum of each weight times its quantities."""
    count = len(terms[0][1].units)
    terms = (*terms, (plus, constants(np.ones(count))))
    weights = np.column_stack([np.full(count, weight, float) for weight, _ in terms]).ravel()
    fields = zip(*(each for _, each in terms), strict=True)
    entries = Quantities._make(np.column_stack(field).ravel() for field in fields)
    return sums(np.arange(count).repeat(len(terms)), weights, entries, count)


def joined(*parts: Quantities) -> Quantities:
    return Quantities._make(map(np.concatenate, zip(*parts, strict=True)))


def in_units(given: Quantities, units: Vector) -> list[Tree]:
    """Trees that hold the offsets too."""
    offsets, factors = (given.offsets / units).tolist(), (given.units / units).tolist()
    return [
        tree if (offset, factor) == (0, 1) else ("sum", offset, [factor] * n, [tree] * n)
        for tree, offset, factor in zip(given.trees, offsets, factors, strict=True)
        for n in [int(factor != 0)]
    ]


def objects(items: Iterable[Tree]) -> Any:
    return np.fromiter(items, object)
