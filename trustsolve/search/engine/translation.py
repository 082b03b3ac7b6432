"""A problem as a model for the engine, and the way back from the engine's units."""

from dataclasses import replace
from functools import partial

import numpy as np

from trustsolve.arrays import Indices, Mask, Vector, finite_part
from trustsolve.problem.graph import Group, Sums
from trustsolve.problem.implications import Implications
from trustsolve.problem.operations import KINKS, OPERATIONS, interpret
from trustsolve.problem.problem import Problem
from trustsolve.search.engine.functions import applied
from trustsolve.search.engine.model import Unsupported
from trustsolve.search.engine.primitives import Primitives
from trustsolve.search.engine.quantities import (
    Quantities,
    combined,
    constants,
    in_units,
    joined,
    sums,
)
from trustsolve.search.engine.squares import as_squares
from trustsolve.solver.analysis.intervals import RANGES, Range
from trustsolve.solver.analysis.monotonicity import harmful_directions
from trustsolve.solver.analysis.quadratic_forms import QuadraticForms

_MOST_SLOTS = 2_000_000
_MOST_COPIED, _DEEPEST = 100, 40  # nodes of a shared tree, and layers, before it gets a variable
_BIG, _TOO_BIG = 1e6, 1e10  # times the other terms of its row
_DENSE = 5, 600  # variables in a quadratic form that is rewritten
# The engine cannot see that these are convex. Other problems it solves sooner if it is not told.
_HIDDEN_CONVEXITY = frozenset({"softplus", "logaddexp", "huber"})
_STRICT = 1e-5  # of a row's unit: with less, the engine could not tell a < b from a == b
_TIE, _LOST = 1e-12, 1e-7
_HARMLESS_OBJECTIVE, _USUAL_OBJECTIVE = (0.25, 1e7), 16
_NEAR_0, _LEAST = 0.1, 1e-7  # of the objective's terms


class Translation:
    @np.errstate(all="ignore")
    def __init__(
        self, problem: Problem, implications: Implications, sizes: Vector, is_convex: bool
    ) -> None:
        """The problem's start is the reference point. Raises Unsupported."""
        graph, variables = problem.graph, problem.variables
        if graph.size > _MOST_SLOTS:
            raise Unsupported("the problem is too large for it")
        self._problem, self._primitives = problem, Primitives()
        self._raising, self._lowering = harmful_directions(implications.all_applied(problem))
        outputs = graph.outputs.select(np.append(0, 1 + problem.bounded_rows))
        self._must_have_a_value = replace(graph, outputs=outputs).reached(lambda _: False)
        self._forms = QuadraticForms(problem)
        self._readers = np.bincount(np.concatenate([each.sources for each in graph.layers]))
        self.wild_slots: Indices = np.zeros(0, np.intp)
        """Terms whose ranges leave the engine's bound without worth."""
        self._slots = constants(np.ones(graph.size))
        is_whole = np.isin(np.arange(graph.variables), variables.integers)
        ends = Range(variables.lower, variables.upper)
        self._variables = self._primitives.variables(ends, sizes, variables.start, is_whole)
        fixed = (~problem.free).nonzero()[0]
        self._slots.put(slice(graph.variables), self._variables)
        self._slots.put(fixed, constants(variables.lower[fixed]))
        self._add_layers()
        self._add_outputs(implications)
        self.model = self._primitives.model
        is_hidden = any(_HIDDEN_CONVEXITY.intersection(group.shape) for group in graph.groups)
        self.model.is_convex = is_convex and is_hidden and not self._primitives.has_curved_equations
        self.reference = self._primitives.values

    def point(self, values: list[float]) -> Vector:
        own, declared = self._variables, self._problem.variables
        x = own.offsets + own.units * np.array(values[: len(own.units)])
        x[declared.integers] = x[declared.integers].round() + 0.0
        x, graph = x.clip(declared.lower, declared.upper), self._problem.graph
        switches, rows, units = self._lax
        with np.errstate(all="ignore"):
            x[switches[graph.evaluate(x)[graph.outputs.first + 1 + rows] <= _TIE * units]] = 0.0
        return x

    def _add_layers(self) -> None:
        for number, layer in enumerate(self._problem.graph.inner, start=1):
            if isinstance(layer, Sums):
                self._slots.put(layer.span, self._sums(layer))
            else:
                for group in layer.groups:
                    self._add_group(group)
            slots = np.arange(layer.span.start, min(layer.span.stop, len(self._readers)))
            copies = self._slots.nodes[slots] * (self._readers[slots] - 1)
            is_large = (copies > _MOST_COPIED) & (self._slots.nodes[slots] > 5)
            is_large |= number % _DEEPEST == 0
            slots = slots[is_large & self._is_used(slots) & (self._slots.units[slots] != 0)]
            sides = self._raising[slots], self._lowering[slots]
            self._slots.put(slots, self._primitives.named(self._slots.at(slots), *sides))

    def _is_used(self, slots: Indices) -> Mask:
        return self._raising[slots] | self._lowering[slots]

    def _sums(self, layer: Sums) -> Quantities:
        count, weights, forms = len(layer.pointers) - 1, layer.weights.copy(), {}
        is_product = self._forms.is_product(layer.sources)
        for row in (np.bincount(layer.rows[is_product]) >= _DENSE[0]).nonzero()[0]:
            entries = np.arange(layer.pointers[row], layer.pointers[row + 1])
            entries = entries[is_product[entries]]
            if form := self._as_squares(layer.sources[entries], weights[entries]):
                forms[row], weights[entries] = form, 0.0
        found = sums(layer.rows, weights, self._slots.at(layer.sources), count)
        for row, form in forms.items():
            found.put([row], combined((1, found.at([row])), (1, form)))
        return found

    def _as_squares(self, products: Indices, weights: Vector) -> Quantities | None:
        """None unless their weighted sum is a dense form of continuous variables with one sign."""
        places, form = self._forms.matrix(products, weights)
        count, primitives = len(places), self._primitives
        x, sign = self._slots.at(places), float(np.sign(form.diagonal()[:-1].sum()))
        is_dense = _DENSE[0] <= count <= _DENSE[1] and form.nnz > count**2 / 2
        if x.is_whole.all() or not (is_dense and (found := as_squares(sign * form.toarray()))):
            return None
        moved, rank = combined((1, x), plus=-found.centre), len(found.factor)
        terms = moved.at(np.tile(np.arange(count), rank))
        factors = sums(np.arange(rank).repeat(count), found.factor.ravel(), terms, rank)
        bases = joined(moved, primitives.named(factors, True, True))
        primitives.is_wild, primitives.is_optional = np.zeros((2, count + rank), bool)
        weights = sign * np.append(found.diagonal, np.ones(rank))
        total = sums(np.zeros(count + rank, np.intp), weights, primitives.power(bases, 2), 1)
        return combined((1, total), plus=sign * found.constant)

    def _add_group(self, group: Group) -> None:
        primitives, slots = self._primitives, np.arange(group.span.start, group.span.stop)
        values = interpret(group.shape, group.gather(self._slots.values), OPERATIONS)
        self._slots.put(slots, constants(finite_part(values)))
        is_open = self._is_used(slots) & self._slots.units[group.operands].any(axis=0)
        if not (slots := slots[is_open]).size:
            return
        operands = [self._slots.at(each[is_open]) for each in group.operands]
        primitives.is_wild = np.zeros(len(slots), bool)
        primitives.is_optional = ~self._must_have_a_value[slots]
        if (name := group.shape[-1]) in KINKS:
            found = self._kink(name, operands, self._raising[slots], self._lowering[slots])
        else:
            meanings = {name: partial(applied, name, primitives) for name in group.shape}
            found = interpret(group.shape, operands, meanings)
        self._slots.put(slots, found)
        self.wild_slots = np.append(self.wild_slots, slots[primitives.is_wild])

    def _kink(
        self, name: str, operands: list[Quantities], raising: Mask, lowering: Mask
    ) -> Quantities:
        """A maximum is at least both operands. Where it may gain from more, it is one of them."""
        primitives, sign = self._primitives, -1.0 if name == "min" else 1.0
        ends = RANGES[name](*(each.range for each in operands))
        values = OPERATIONS[name](*(each.values for each in operands))
        operands = [operands[0], combined((-1, operands[0]))] if name == "abs" else operands
        sizes = np.max([np.maximum(each.sizes, np.abs(each.offsets)) for each in operands], axis=0)
        kink = primitives.variables(ends, sizes, values, False)
        is_held, may_gain = (raising, lowering) if sign > 0 else (lowering, raising)
        excesses = [combined((sign, kink), (-sign, each)) for each in operands]
        is_first, ones = (excesses[0].values <= excesses[1].values)[may_gain], sizes[may_gain] ** 0
        switches = primitives.variables(Range(0 * ones, ones), ones, is_first * ones, True)
        for excess, is_on in zip(excesses, (True, False), strict=True):
            primitives.require(excess.at(is_held | excess.is_linear), 0.0, np.inf)
            primitives.require_if(switches, is_on, excess.at(may_gain), -np.inf, 0.0)
        return kink

    def _add_outputs(self, implications: Implications) -> None:
        problem, primitives = self._problem, self._primitives
        outputs, rows = self._sums(problem.graph.outputs), problem.bounded_rows
        if not np.isfinite(np.append(outputs.offsets, outputs.units)).all():
            raise Unsupported("some numbers are too large for it")
        self.hides_terms = self._hides_terms(outputs)
        """Whether an equation has a term that is lost beside its others."""
        rows = np.setdiff1d(rows, self._add_big_m_rows(outputs))
        primitives.require(outputs.at(1 + rows), problem.row_lower[rows], problem.row_upper[rows])
        bodies = outputs.at(1 + implications.rows)
        # A test that only does harm where it holds needs no margin.
        may_gain = self._lowering[implications.switches]
        margins = _STRICT * bodies.units * (implications.is_strict & may_gain)
        is_lax = implications.is_strict & ~may_gain
        self._lax = implications.switches[is_lax], implications.rows[is_lax], bodies.units[is_lax]
        ends = implications.lower + margins, implications.upper - margins
        switches = self._variables.at(implications.switches)
        primitives.require_if(switches, implications.is_on, bodies, *ends)
        self._add_objective(outputs.at([0]))

    def _hides_terms(self, outputs: Quantities) -> bool:
        problem, layer = self._problem, self._problem.graph.outputs
        sizes = np.abs(layer.weights) * self._slots.sizes[layer.sources]
        is_equation = np.append(False, problem.row_lower == problem.row_upper)[layer.rows]
        return bool((is_equation & (sizes > 0) & (sizes < _LOST * outputs.sizes[layer.rows])).any())

    def _add_big_m_rows(self, outputs: Quantities) -> Indices:
        """A row with one huge factor of a binary becomes a row for each of its two values."""
        problem, layer = self._problem, self._problem.graph.outputs
        terms, is_bounded = (
            self._slots.at(layer.sources),
            np.isin(layer.rows, 1 + problem.bounded_rows),
        )
        ratios = np.abs(layer.weights) * (terms.units != 0) / outputs.grains[layer.rows]
        ratios = np.where(is_bounded & terms.is_whole & ~outputs.is_whole[layer.rows], ratios, 0.0)
        is_big = (ratios > _BIG) & (layer.sources < problem.graph.variables)
        is_big &= (terms.low == 0) & (terms.high == 1)
        is_big &= np.bincount(layer.rows[is_big], minlength=len(outputs.units))[layer.rows] == 1
        if (ratios[~is_big] > _TOO_BIG).any():
            raise Unsupported("a factor of a whole number is too large for it")
        rows, switches = layer.rows[is_big], self._variables.at(layer.sources[is_big])
        if rows.size:
            rest = sums(layer.rows, layer.weights * ~is_big, terms, len(outputs.units)).at(rows)
            ends = problem.row_lower[rows - 1], problem.row_upper[rows - 1]
            for value in 0, 1:
                body = combined((1, rest), plus=value * layer.weights[is_big])
                self._primitives.require_if(switches, value, body, *ends)
        return rows - 1

    def _add_objective(self, objective: Quantities) -> None:
        terms, value = objective.sizes.item(), finite_part(objective.values).item()
        constant = self._problem.objective_constant
        self.offset = constant if abs(value - constant) < abs(value) else 0.0
        """It is left out of the objective, so that it does not widen the gap."""
        objective, value = combined((1, objective), plus=-self.offset), abs(value - self.offset)
        self.near_0 = max(_NEAR_0 * min(1.0, terms), _LEAST * terms)
        """For an objective below this size, a gap is a fraction of this."""
        size = max(value, self.near_0) or 1.0
        is_harmless = _HARMLESS_OBJECTIVE[0] <= size <= _HARMLESS_OBJECTIVE[1]
        self.unit = 1.0 if is_harmless else float(2.0 ** np.log2(size / _USUAL_OBJECTIVE).round())
        """Of the objective."""
        primitives, units = self._primitives, np.array([self.unit])
        (tree,) = in_units(objective, units)
        if not objective.is_linear.item():
            ends = Range(np.array([-np.inf]), np.array([np.inf]))
            (least,) = primitives.variables(ends, units**0, objective.values / units, False).trees
            primitives.model.rows.append((("sum", 0.0, [1.0, -1.0], [tree, least]), -np.inf, 0.0))
            tree = least
        primitives.model.objective = tree
