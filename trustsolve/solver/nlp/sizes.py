"""The natural size σ of each variable: the unit in which it is of order 1.

A start says what size its variable has, unless it is 0. Then the formulas are asked: σ is the least
move that changes some sum or term by as much as that is large. Either way σ changes with the
variable's unit and with nothing else, so a method that works in x/σ does not see units at all.
"""

import numpy as np

from trustsolve.arrays import (
    Indices,
    Mask,
    Vector,
    add_up,
    any_true,
    dot,
    finite_part,
    largest,
    max_norm,
    random_fractions,
)
from trustsolve.problem.calls import calls_of
from trustsolve.problem.graph import Sums
from trustsolve.problem.problem import Problem
from trustsolve.problem.variables import Variables
from trustsolve.solver.nlp.magnitudes import ErrorAnalysis
from trustsolve.solver.nlp.structure import Structure

WIDEST_BOX = 1e8
"""A bound this many sizes away stands for none."""
_JITTER = 1e-3  # keeps the probe off a point where a difference is exactly 0
# A start with a smaller effect on every formula says no more than a 0 does, as 1e-9 or sin(pi).
# The second fraction is divided among all variables, since in a long sum each has a small effect.
_NEGLIGIBLE, _NEGLIGIBLE_TOGETHER = 1e-2, 0.1
_LEFTOVER = 1e-6  # of the size that the formulas give; only starts below it are looked at
_LEAST_FRACTION = 1e-3  # a sum's change must be this fraction of one that matters to its users
_MOST_ROUNDS = 5  # of sizing some variables, and then the ones that those bring into play
_LONG_ARRAY = 10  # in a longer one, a small entry is more likely a shape than another unit
_DRIFT = 4.0  # the factor by which numbers may change before their sizes are found again
_EXTREME = 1e100  # its square must not overflow


def natural_sizes(structure: Structure, variables: Variables, start: Vector) -> Vector:
    """σ of each free variable, from a start for all variables."""
    if calls := calls_of(structure.graph):
        return calls.sizes[structure.free]
    probe = _Probe(structure, variables, start)
    given = np.abs(start[structure.free])
    sizes = np.where(probe.values == 0, given, np.abs(probe.values)) * (given > 0)
    is_uninformative = probe.negligible(sizes)
    # In a row such as x == y, two tiny starts each look significant beside the other.
    if any_true(is_tiny := (sizes > 0) & (sizes < _LEFTOVER) & ~is_uninformative):
        found = _Probe(structure, variables, start).complete(sizes, is_uninformative | is_tiny)
        is_uninformative |= is_tiny & (sizes < _LEFTOVER * found)
    known = [block for block in variables.blocks if block.size]
    spans = [slice(*structure.free.searchsorted([own.first, own.span.stop])) for own in known]
    for block, span in zip(known, spans, strict=True):
        sizes[span], is_uninformative[span] = block.size, False
    return probe.complete(sizes, is_uninformative)


def kept_sizes(problem: Problem, structure: Structure) -> Vector:
    """Those of an earlier problem with other constants, while its numbers were about as large."""
    variables, graph = problem.variables, problem.graph
    if not graph.memo:
        return natural_sizes(structure, variables, variables.start)
    parts = [variables.start[block.span] for block in variables.blocks]
    parts += [structure.graph.constants(), structure.row_bounds]
    peaks, topic = [*map(max_norm, parts)], (kept_sizes, structure.graph.size)
    varies, earlier, sizes = graph.memo.latest(topic) or (None, peaks, None)
    have_drifted = any(max(pair) > _DRIFT * min(pair) for pair in zip(peaks, earlier, strict=True))
    if have_drifted or varies is not structure.varies:
        sizes = natural_sizes(structure, variables, variables.start)
        graph.memo.keep(topic, (structure.varies, peaks, sizes))
    return np.asarray(sizes)


class _Probe:
    """A point at which the formulas are asked."""

    def __init__(self, structure: Structure, variables: Variables, point: Vector) -> None:
        self._structure, free = structure, structure.free
        self._lower, self._upper = variables.lower[free], variables.upper[free]
        self._box: Vector = np.maximum(np.abs(self._lower), np.abs(self._upper))
        self._all = point.clip(variables.lower, variables.upper)
        self.values = self._all[free]
        self._fractions = random_fractions(len(free))
        self._all[free] *= 1 + _JITTER * self._fractions
        self._analyse()
        arrays = (block.span for block in variables.blocks if block.shape and block.is_of_one_kind)
        self._arrays = [slice(*free.searchsorted([span.start, span.stop])) for span in arrays]

    def negligible(self, sizes: Vector) -> Mask:
        outputs = self._structure.graph.outputs.span
        magnitudes = self._magnitudes(np.abs(self.values))
        weights = np.zeros(len(magnitudes))
        weights[outputs] = finite_part(1 / magnitudes[outputs])
        effects = sizes * self._here.sweep_back(weights)
        least = min(_NEGLIGIBLE, _NEGLIGIBLE_TOGETHER / max(1, len(sizes)))
        return (effects > 0) & (effects < least)

    def complete(self, given: Vector, is_uninformative: Mask) -> Vector:
        """The given sizes, with those that are 0 or uninformative found from the formulas."""
        sizes = given * ~is_uninformative
        if any_true(is_uninformative):
            self._all[self._structure.free[is_uninformative]] = 0.0
            self._analyse()
        for _ in range(_MOST_ROUNDS):
            if sizes.all():
                break
            found = self._fill_arrays(np.where(sizes > 0, sizes, self._sizes_from_formulas(sizes)))
            if not (is_new := found > sizes).any():
                break
            sizes = np.maximum(found, given * is_new)
            if not sizes.all():
                self._move(is_new, sizes)
        sizes = np.maximum(self._capped(sizes, (given == 0) | is_uninformative), given)
        sizes = np.where(sizes > 0, sizes, np.minimum(1.0, self._box))
        return np.minimum(np.maximum(self._even_out(sizes), 1 / _EXTREME), _EXTREME)

    def _sizes_from_formulas(self, sizes: Vector) -> Vector:
        """For the variables of size 0; it stays 0 where nothing can be said yet."""
        magnitudes, is_unknown = self._magnitudes(sizes), sizes == 0
        asked = self._asked_changes(magnitudes) * is_unknown
        if not asked.any():
            magnitudes[self._structure.graph.outputs.first] += self._newton_gain()
            asked = self._asked_changes(magnitudes) * is_unknown
        if not asked.any():
            asked = np.where(self._box < WIDEST_BOX, self._box, np.abs(self.values))
        return np.minimum(asked, self._box)

    def _fill_arrays(self, sizes: Vector) -> Vector:
        """An entry of unknown size takes the geometric mean of the others in its array."""
        for entries in (sizes[span] for span in self._arrays):
            if entries.any() and not entries.all():
                entries[entries == 0] = np.exp(np.log(entries[entries > 0]).mean())
        return sizes

    def _capped(self, sizes: Vector, is_guessed: Mask) -> Vector:
        """A long array is no larger than its length times what the other variables ask of it.

        In x[i + 1] = x[i] + dt*v[i], a speed seems 1/dt times too large. Its own steps show that.
        """
        for span in self._arrays:
            length = span.stop - span.start
            if length > _LONG_ARRAY and is_guessed[span].all():
                self._move(is_guessed, sizes)
                others = sizes.copy()
                others[span] = 0.0
                asked = self._asked_changes(self._magnitudes(others))[span]
                if asked.all():
                    sizes[span] = np.minimum(sizes[span], length * np.median(asked))
        return sizes

    def _even_out(self, sizes: Vector) -> Vector:
        for entries in (sizes[span] for span in self._arrays):
            if len(entries) > _LONG_ARRAY:
                np.maximum(entries, np.median(entries), out=entries)
        return np.maximum(sizes, np.abs(self.values))

    def _move(self, chosen: Mask, sizes: Vector) -> None:
        """Give these variables values of their size."""
        values = sizes * (1 - self._fractions / 2) * np.where(self._upper <= 0, -1, 1)
        self._all[self._structure.free[chosen]] = values.clip(self._lower, self._upper)[chosen]
        self._analyse()

    def _analyse(self) -> None:
        slots = self._structure.graph.evaluate(self._all)
        self._here = ErrorAnalysis(
            self._structure, slots, self._structure.term_derivatives.at(slots)
        )

    def _magnitudes(self, sizes: Vector) -> Vector:
        structure = self._structure
        magnitudes, terms = self._here.magnitudes(sizes), structure.objective
        magnitudes[structure.rows] += structure.row_bounds
        magnitudes[structure.graph.outputs.first] = dot(
            structure.absolute_weights, magnitudes[terms.slots]
        )
        return magnitudes

    def _asked_changes(self, magnitudes: Vector) -> Vector:
        """Each slot asks of its sources the move that would change it by its magnitude.

        One without a magnitude passes on the least move that was asked of it.
        """
        pairs = self._structure.term_derivatives.pairs
        own = (pairs.left == pairs.right).nonzero()[0]
        curvatures = np.abs(self._here.partials.seconds[own]) / (2 * pairs.symmetry[own])
        terms, operands = pairs.term[own], pairs.left[own]
        asked, wanted = np.full(len(magnitudes), np.inf), np.zeros(len(magnitudes))

        def ask(sources: Indices, scales: Vector) -> None:
            np.minimum.at(asked, sources, np.where(scales > 0, scales, np.inf))

        for layer, slopes in reversed(self._here.layers):
            span = layer.span
            least = _LEAST_FRACTION * finite_part(asked[span]) if isinstance(layer, Sums) else 0.0
            wanted[span] = np.where(
                magnitudes[span] > 0, np.maximum(magnitudes[span], least), asked[span]
            )
            ask(layer.sources, wanted[span][layer.rows] / slopes)
            if not isinstance(layer, Sums):
                here = (span.start <= terms) & (terms < span.stop)
                ask(operands[here], np.sqrt(2 * wanted[terms[here]] / curvatures[here]))
        return finite_part(asked[self._structure.free])

    def _newton_gain(self) -> float:
        """The most that one variable can lower an objective whose terms are all 0, as x^2 - x."""
        structure, pairs = self._structure, self._structure.term_derivatives.pairs
        adjoints = np.zeros(structure.graph.size)
        adjoints[structure.graph.outputs.first] = 1.0
        slopes = self._here.sweep_back(adjoints)
        seconds = finite_part(np.abs(adjoints[pairs.term] * self._here.partials.seconds))
        curvatures = add_up(pairs.left, seconds * (pairs.left == pairs.right), len(adjoints))
        for layer, weights in reversed(self._here.layers):
            passed = curvatures[layer.span][layer.rows] * weights**2
            curvatures += add_up(layer.sources, passed, len(curvatures))
        return largest(finite_part(slopes**2 / curvatures[structure.free]))
