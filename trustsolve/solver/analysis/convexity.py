"""Proves a problem convex, by passing what is known of each slot through the graph."""

import time
from collections.abc import Iterator
from itertools import chain, permutations

import numpy as np

from trustsolve.arrays import Indices, Mask, Matrix, Vector, add_up, any_true, random_fractions
from trustsolve.problem.graph import Sums, Terms
from trustsolve.problem.operations import interpret
from trustsolve.problem.problem import Problem
from trustsolve.solver.analysis.curvature import NO_SLOT, Facts, concluded, rules
from trustsolve.solver.analysis.intervals import Range, totals, weighted
from trustsolve.solver.analysis.quadratic_forms import QuadraticForms, TooLarge, has_none

_REACHES = (1, 0.3, 3, 1)  # of the start's size
_MORE_CHORDS = 10
_TOLERANCE = 1e-6
_MOST_FACTORED = 16  # inner layers; each costs a pass over all before it, which a long chain has


@np.errstate(all="ignore")
def is_convex(problem: Problem, deadline: float = np.inf) -> bool:
    """True only with a proof, within the variables' bounds and before the deadline."""
    graph, variables = problem.graph, problem.variables

    def basis() -> object:
        ends = problem.row_upper < np.inf, problem.row_lower > -np.inf
        if graph.is_quadratic:  # no constant and no bound changes its curvature
            return [each.tobytes() for each in (*ends, problem.free)]
        bounds = variables.lower, variables.upper
        return [each.tobytes() for each in (*ends, *bounds)], graph.inner_weights()

    try:
        return graph.recall(is_convex, basis, lambda: _is_proved(problem, deadline))
    except TooLarge:
        return False


def _is_proved(problem: Problem, deadline: float) -> bool:
    has_ceiling = np.concatenate([[True], problem.row_upper < np.inf])
    has_floor = np.concatenate([[False], problem.row_lower > -np.inf])
    if not problem.graph.groups:
        return True
    if _has_a_crossing_chord(problem, has_ceiling, has_floor):
        return False
    outputs = _Analysis(problem, has_ceiling, has_floor).outputs(deadline)
    return not any_true(has_ceiling & ~outputs.is_convex | has_floor & ~outputs.is_concave)


@np.errstate(all="ignore")
def seems_convex(problem: Problem, multipliers: Vector) -> bool:
    """By a few values alone. An equation counts as the inequality that its multiplier shows."""
    is_equation = problem.row_lower == problem.row_upper
    has_ceiling = np.where(is_equation, multipliers > 0, problem.row_upper < np.inf)
    has_floor = np.where(is_equation, multipliers < 0, problem.row_lower > -np.inf)
    return not _has_a_crossing_chord(
        problem, np.append(True, has_ceiling), np.append(False, has_floor)
    )


def _has_a_crossing_chord(problem: Problem, has_ceiling: Mask, has_floor: Mask) -> bool:
    """A few values disprove most problems, for much less than a search for a proof would cost."""
    graph, variables = problem.graph, problem.variables
    known = graph.memo.latest(_chords) if graph.memo else None
    # One that crosses is likely to do so for the next constants too, and so is worth a search.
    reaches = _REACHES * (_MORE_CHORDS if graph.memo and known is None else known != [])
    for chord in chain(known or (), _chords(problem, reaches)):
        ends = np.minimum(np.maximum(chord, variables.lower), variables.upper)
        left, right, middle = (
            graph.evaluate(x)[graph.outputs.span] for x in (*ends, (ends[0] + ends[1]) / 2)
        )
        bulge, allowed = 2 * middle - left - right, _TOLERANCE * (1 + np.abs(left) + np.abs(right))
        if any_true(has_ceiling & (bulge > allowed) | has_floor & (bulge < -allowed)):
            if graph.memo:
                graph.memo.keep(_chords, [chord])
            return True
    if graph.memo:
        graph.memo.keep(_chords, [])
    return False


def _chords(problem: Problem, reaches: tuple[float, ...]) -> Iterator[Matrix]:
    """The two ends of each."""
    variables = problem.variables
    centre = variables.start.clip(variables.lower, variables.upper)
    fractions = random_fractions(2 * len(reaches) * len(centre)).reshape(-1, 2, len(centre))
    for number, (reach, pair) in enumerate(zip(reaches, fractions, strict=True)):
        chord = centre + reach * (1 + np.abs(centre)) * (2 * pair - 1)
        if number >= len(_REACHES):  # along one axis, the others' curvature hides nothing
            chord[1] = np.where(np.arange(len(centre)) == number % len(centre), *chord[::-1])
        yield chord


class _Analysis:
    def __init__(self, problem: Problem, has_ceiling: Mask, has_floor: Mask) -> None:
        self._graph = graph = problem.graph
        self._has_ceiling, self._has_floor = has_ceiling, has_floor
        self._forms, self._factored = QuadraticForms(problem), 0
        self._rules = rules(self._forms.are_proportional)
        kinds = float, float, bool, bool, bool, float, float, np.intp, np.intp
        self._slots = Facts(*(np.zeros(graph.size, kind) for kind in kinds))
        self._is_operand = np.zeros(graph.size, bool)
        for group in graph.groups:
            self._is_operand[group.operands] = True
        bounds = Range(
            *(np.append(e, 1.0) for e in (problem.variables.lower, problem.variables.upper))
        )
        slots = np.arange(graph.variables + 1)
        self._note(slots, concluded(bounds, bounds.low == bounds.high, True, True, numerator=slots))

    def outputs(self, deadline: float) -> Facts:
        for layer in self._graph.layers:
            if time.perf_counter() > deadline:
                raise TooLarge
            if isinstance(layer, Terms):
                for group in layer.groups:
                    blanks = [self._at(slots) for slots in group.operands]
                    self._note(group.span, interpret(group.shape, blanks, self._rules))
            else:
                self._note(layer.span, self._sums(layer))
                self._factor_unproved_sums(layer)
        return self._at(self._graph.outputs.span)

    def _at(self, slots: Indices | slice) -> Facts:
        return Facts(*(field[slots] for field in self._slots))

    def _note(self, slots: Indices | slice, facts: Facts) -> None:
        for field, values in zip(self._slots, facts, strict=True):
            field[slots] = values

    def _sums(self, layer: Sums) -> Facts:
        count, rows, is_added = len(layer.pointers) - 1, layer.rows, layer.weights > 0
        parts, entries = self._at(layer.sources), weighted(layer, self._slots.range)

        def number(is_so: Mask) -> Indices:
            return np.bincount(rows[is_so], minlength=count)

        is_convex = number(~np.where(is_added, parts.is_convex, parts.is_concave)) == 0
        is_concave = number(~np.where(is_added, parts.is_concave, parts.is_convex)) == 0
        values, varying = totals(layer, entries), number(~parts.is_constant)
        if layer is self._graph.outputs:
            return concluded(values, varying == 0, is_convex, is_concave)

        # By Minkowski's inequality, parts of one sign pass on an α up to 1 and a β from 1 on.
        alpha, beta = np.full(count, -np.inf), np.full(count, np.inf)
        np.maximum.at(alpha, rows, parts.alpha)
        np.minimum.at(beta, rows, parts.beta)
        is_single = np.diff(layer.pointers) == 1
        has_one_sign = (number(entries.low < 0) == 0) | (number(entries.high > 0) == 0)

        def of_the_one_part(slots: Indices, is_alone: Mask) -> Indices:
            found = add_up(rows, (slots - NO_SLOT) * (is_added & ~parts.is_constant), count)
            return np.where(is_alone, found.astype(np.intp) + NO_SLOT, NO_SLOT)

        own = layer.first + np.arange(count)
        return concluded(
            values,
            varying == 0,
            is_convex,
            is_concave,
            np.where(is_single | has_one_sign & (alpha <= 1), alpha, np.inf),
            np.where(is_single | has_one_sign & (beta >= 1), beta, -np.inf),
            np.where(is_convex & is_concave, own, of_the_one_part(parts.numerator, is_single)),
            of_the_one_part(parts.logged, varying == 1),
        )

    def _factor_unproved_sums(self, layer: Sums) -> None:
        """A quadratic form may be convex though none of its products is."""
        known, is_last = self._at(layer.span), layer is self._graph.outputs
        if is_last:
            is_unproved = self._has_ceiling & ~known.is_convex | self._has_floor & ~known.is_concave
        else:
            is_unproved = self._is_operand[layer.span] & ~known.is_concave & (known.alpha > 0.5)
        if not (
            any_true(is_unproved)
            and any_true(is_unproved := is_unproved & self._forms.is_quadratic[layer.span])
        ):
            return
        self._factored += 1
        if self._factored > _MOST_FACTORED and not is_last:
            return
        slots = layer.first + is_unproved.nonzero()[0]
        forms, known = self._forms.of(slots, seeks_squares=not is_last), self._at(slots)
        rows, parts, is_added = (
            forms.others.rows,
            self._at(forms.others.slots),
            forms.others.weights > 0,
        )
        is_convex, is_concave = (
            has_none(rows, ~np.where(is_added, *pair), len(slots))
            for pair in permutations([parts.is_convex, parts.is_concave])
        )
        self._note(
            slots,
            concluded(
                Range(np.where(forms.is_square, np.maximum(known.low, 0), known.low), known.high),
                known.is_constant,
                known.is_convex | forms.is_convex & is_convex,
                known.is_concave | forms.is_concave & is_concave,
                np.where(forms.is_square, np.minimum(known.alpha, 0.5), known.alpha),
                known.beta,
                known.numerator,
                known.logged,
            ),
        )
