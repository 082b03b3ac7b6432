"""Finds the residuals in an objective such as sum(r^2), sqrt(mean(w*r^2)) or sum(abs(r))."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, reduce
from operator import add
from typing import NamedTuple, Self, TypeAlias

import numpy as np
from scipy.sparse import diags_array, vstack

from trustsolve.arrays import (
    Indices,
    Mask,
    Matrix,
    Sparse,
    Vector,
    add_up,
    finite_part,
    random_fractions,
)
from trustsolve.problem.derivatives.kernels import kernel
from trustsolve.problem.derivatives.terms import TermDerivatives
from trustsolve.problem.graph import Graph, Group, Sums, layer_matrix
from trustsolve.problem.operations import BLANK, OPERATIONS, interpret
from trustsolve.problem.problem import Problem
from trustsolve.problem.row_form import row_model
from trustsolve.problem.row_model import RowModel
from trustsolve.problem.slopes import slopes_of
from trustsolve.solver.chain_rule.costs import gradient_widths

_RISING = {"sqrt", "square", "log"}  # around the whole sum, these do not move its minimum
_PRODUCT = (BLANK, BLANK, "times")
_NUDGE = 1e-3
_MOST_REPEATS = 1000
_FEW_ENTRIES = 3000  # up to here, copying rows is cheaper than setting up a sparse product

Losses: TypeAlias = list[tuple[Group, Group | None]]
"""Each group of a graph, with what its loss is applied to if it is one."""


class Residuals(NamedTuple):
    parts: list[tuple[Group, Indices]]
    """Groups that compute residuals, and their instances, as often as each is in the objective."""
    weights: Vector
    are_squared: bool

    @classmethod
    def find(cls, problem: Problem) -> Self | None:
        graph = problem.graph

        def basis() -> object:  # constants decide whether a product is a square
            has_products = any(group.shape == _PRODUCT for group in graph.groups)
            return problem.free.tobytes(), has_products and graph.inner_weights()

        return graph.recall(cls, basis, lambda: cls._find(problem))

    @classmethod
    def _find(cls, problem: Problem) -> Self | None:
        graph = problem.graph
        probe = cache(lambda: _slots_at_a_random_point(problem))
        losses = [(group, _inside(group, graph, probe)) for group in graph.groups]
        if not any(inside for _, inside in losses):
            return None
        varies = gradient_widths(graph, problem.free.nonzero()[0]) > 0
        # Equal terms that are written out share a slot. With weights of 1, the sums count them.
        graphs = graph, _with_weights_of_1(graph)
        weights, counts = (_weights_of_the_sum(each, varies) for each in graphs)
        if (opened := _with_squared_roots_opened(graph, losses, weights)) is not None:
            inner_counts = _with_squared_roots_opened(graphs[1], losses, counts)
            found = cls._of(
                losses, opened, counts if inner_counts is None else inner_counts, varies
            )
            if found and found.are_squared:
                return found
        return cls._of(losses, weights, counts, varies)

    @classmethod
    def of_squares(cls, problem: Problem) -> Self | None:
        if fitting := problem.fitting:
            return cls.of_differences(fitting.differences)._replace(weights=fitting.weights**2)
        return found if (found := cls.find(problem)) and found.are_squared else None

    @classmethod
    def of_differences(cls, slots: Indices) -> Self:
        every = np.arange(len(slots))
        return cls([(Group(0, (BLANK,), slots[None]), every)], np.ones(len(slots)), True)

    @classmethod
    def _of(cls, losses: Losses, weights: Vector, counts: Vector, varies: Mask) -> Self | None:
        parts, own_weights, are_squared = [], [], True
        for group, inside in losses:
            if inside and (is_term := weights[group.span] > 0).any():
                repeats = counts[group.span].clip(1, _MOST_REPEATS).astype(np.intp)
                chosen = is_term.nonzero()[0].repeat(repeats[is_term])
                parts.append((inside, chosen))
                own_weights.append((weights[group.span] / repeats)[chosen])
                are_squared &= _is_squared(group)
                weights[group.span][is_term] = 0.0
        if not parts or weights[varies].any():
            return None
        return cls(parts, np.concatenate(own_weights), are_squared)

    def values(self, slots: Vector) -> Vector:
        return np.concatenate(
            [interpret(g.shape, g.gather(slots), OPERATIONS)[chosen] for g, chosen in self.parts]
        )

    def observed(self, graph: Graph) -> Vector:
        """Minus the constant in each residual, which in a fit is the data."""
        constants = -graph.constants(are_signed=True)
        return np.concatenate(
            [constants[g.operands[0, chosen]] * (g.shape == (BLANK,)) for g, chosen in self.parts]
        )

    def row_model(self, graph: Graph) -> RowModel | None:
        return row_model(graph, [(g.shape, g.operands[:, chosen]) for g, chosen in self.parts])

    def are_of_a_curve(self, problem: Problem) -> bool:
        """Whether each is one formula of some inputs, less its data."""
        observed = self.observed(problem.graph)
        if (problem.row_lower == problem.row_upper).any() or not np.ptp(observed):
            return False
        model = self.row_model(problem.graph)
        return model is not None and any(np.count_nonzero(d) > d.size / 2 for d in model.inputs())

    def slopes(self, graph: Graph, slots: Vector) -> Sparse:
        """In all variables."""
        blocks = []
        for group, chosen in self.parts:
            own = Group(group.first, group.shape, group.operands[:, chosen])
            factors = [1.0]
            if group.shape != (BLANK,):
                factors = kernel(group.shape).derivatives(*own.gather(slots))
            terms = (
                diags_array(finite_part(factor + 0.0 * chosen)) @ slopes_of(graph, slots, operands)
                for factor, operands in zip(factors, own.operands, strict=False)
            )
            blocks.append(reduce(add, terms))
        return vstack(blocks, "csr")

    def jacobian(self, slots: Vector, changes: Matrix) -> Matrix:
        """With a column for each column of these changes of the slots."""
        blocks = []
        for group, chosen in self.parts:
            slopes = [1.0]
            if group.shape != (BLANK,):
                slopes = kernel(group.shape).derivatives(*group.gather(slots))
            pairs = zip(slopes, group.operands, strict=False)
            parts = (finite_part(np.reshape(slope, (-1, 1)) * changes[u]) for slope, u in pairs)
            blocks.append(reduce(add, parts)[chosen])
        return np.concatenate(blocks)


def changes_of_slots(graph: Graph, slots: Vector, variables: Indices) -> Matrix:
    """A row for each slot, and a column for a unit of each of these variables."""
    derivatives = graph.recall(TermDerivatives, tuple, lambda: TermDerivatives(graph))
    changes = np.zeros((graph.size, len(variables)))
    changes[variables, np.arange(len(variables))] = 1.0
    for layer, slopes in zip(graph.layers, derivatives.at(slots).weights, strict=True):
        earlier, slopes = changes[: layer.span.start], finite_part(slopes)
        if isinstance(layer, Sums):
            changes[layer.span] = layer.matrix @ earlier
        elif len(slopes) * len(variables) > _FEW_ENTRIES:
            changes[layer.span] = layer_matrix(layer, slopes) @ earlier
        else:
            parts = slopes[:, None] * earlier[layer.sources]
            changes[layer.span] = np.add.reduceat(parts, layer.pointers[:-1])
    return changes


def _inside(group: Group, graph: Graph, probe: Callable[[], Vector]) -> Group | None:
    """What a group of losses applies its loss to."""
    shape, operands = group.shape, group.operands
    if shape[-1] in ("square", "abs"):
        return Group(group.first, shape[:-1], operands)
    is_square = shape == _PRODUCT and _are_twins(graph, probe, *operands)
    is_loss = is_square or shape == (BLANK, BLANK, "huber")
    return Group(group.first, (BLANK,), operands[1:]) if is_loss else None


def _are_twins(graph: Graph, probe: Callable[[], Vector], left: Indices, right: Indices) -> bool:
    """As the factors of (y - X @ b) @ (y - X @ b) are. Others differ at a random point."""
    if np.array_equal(left, right):
        return True
    if min(left[0], right[0]) < graph.variables:
        return False
    slots = probe()
    return np.array_equal(slots[left], slots[right]) and bool(slots[left].any())


def _slots_at_a_random_point(problem: Problem) -> Vector:
    start = problem.variables.start
    scales = _NUDGE * random_fractions(len(start)) * np.where(start == 0, 1.0, start)
    return problem.graph.evaluate(start + scales)


def _weights_of_the_sum(graph: Graph, varies: Mask) -> Vector:
    weights = graph.multiplied_out(graph.outputs.first)
    while len(terms := (varies & (weights != 0)).nonzero()[0]) == 1 and weights[terms[0]] > 0:
        group = next((g for g in graph.groups if g.first <= terms[0] < g.span.stop), None)
        if group is None or not _RISING.issuperset(group.shape[1:]):
            break
        weights = graph.multiplied_out(group.operands.item(0, terms[0] - group.first))
    return weights


def _with_weights_of_1(graph: Graph) -> Graph:
    def plain(layer: Sums) -> Sums:
        return replace(layer, weights=np.ones(len(layer.weights)))

    inner = [plain(layer) if isinstance(layer, Sums) else layer for layer in graph.inner]
    return Graph(graph.variables, inner, plain(graph.outputs))


def _is_squared(loss: Group) -> bool:
    return loss.shape[-1] in ("square", "times")


def _with_squared_roots_opened(graph: Graph, losses: Losses, weights: Vector) -> Vector | None:
    """hypot(u, v)^2 has the two residuals u and v. None if no root is squared."""
    if not any("sqrt" in group.shape for group, _ in losses):
        return None
    radicands, factors = _radicands(graph)
    weights, has_any = weights.copy(), False
    for group, inside in reversed(losses):
        if not (inside and _is_squared(group) and inside.shape in [(BLANK,), (BLANK, "sqrt")]):
            continue
        slots, own = inside.operands[0], weights[group.span].copy()
        if inside.shape == (BLANK,):
            slots, own = radicands[slots], own * factors[slots]
        if own.any():
            weights[group.span][own != 0], has_any = 0.0, True
            graph.through_sums(np.add(weights, add_up(slots, own, graph.size), out=weights))
    return weights if has_any else None


def _radicands(graph: Graph) -> tuple[Indices, Vector]:
    """A slot's square is its factor times its radicand. The factor is 0 unless it is a root."""
    radicands, factors = np.zeros(graph.size, np.intp), np.zeros(graph.size)

    def copy(slots: Indices | slice, sources: Indices, weights: Vector | float) -> None:
        radicands[slots], factors[slots] = radicands[sources], factors[sources] * weights**2

    for layer in graph.inner:
        if isinstance(layer, Sums):
            entries = layer.pointers[rows := (np.diff(layer.pointers) == 1).nonzero()[0]]
            copy(layer.first + rows, layer.sources[entries], layer.weights[entries])
            continue
        for group in layer.groups:
            if group.shape == (BLANK, "sqrt"):
                radicands[group.span], factors[group.span] = group.operands[0], 1.0
            elif group.shape == (BLANK, "abs"):
                copy(group.span, group.operands[0], 1.0)
    return radicands, factors
