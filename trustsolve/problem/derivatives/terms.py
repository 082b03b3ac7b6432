"""The derivatives of every term with respect to its own operands."""

from typing import NamedTuple

import numpy as np

from trustsolve.arrays import Indices, Mask, Vector, all_finite
from trustsolve.memory import compact
from trustsolve.problem.derivatives.kernels import Kernel, kernel
from trustsolve.problem.graph import Graph, Group, Sums, Terms
from trustsolve.problem.operations import KINKS


class Pairs(NamedTuple):
    """The second derivatives that can be nonzero: of slot `term`, in slots `left` and `right`."""

    term: Indices
    left: Indices
    right: Indices
    symmetry: Vector
    """1/2 on a shape's diagonal, so that the pairs and their mirror images add up to all."""

    def select(self, kept: Indices | slice) -> "Pairs":
        return Pairs(self.term[kept], self.left[kept], self.right[kept], self.symmetry[kept])


class Partials(NamedTuple):
    weights: list[Vector]
    """For each layer, the derivative of each row in each of its sources."""
    seconds: Vector
    """One for each of the Pairs."""


class _Task(NamedTuple):
    """A group, and where each output of its kernel goes."""

    group: Group
    kernel: Kernel
    first_places: list[slice]
    second_places: list[slice]


class TermDerivatives:
    def __init__(self, graph: Graph) -> None:
        self._graph, self._layers = graph, graph.layers
        self._pair_count = 0
        self._tasks = [
            self._plan(layer) if isinstance(layer, Terms) else [] for layer in self._layers
        ]
        self.pairs = self._list_pairs()

    def at(self, values: Vector) -> Partials:
        weights, seconds = [], np.empty(self._pair_count)
        for layer, tasks in zip(self._layers, self._tasks, strict=True):
            if isinstance(layer, Sums):
                weights.append(layer.weights)
                continue
            firsts = np.empty(len(layer.sources))
            for group, shape_kernel, first_places, second_places in tasks:
                results = iter(shape_kernel.derivatives(*group.gather(values)))
                for place in first_places:
                    firsts[place] = next(results)
                for place in second_places:
                    seconds[place] = next(results)
            weights.append(firsts)
        partials = Partials(weights, seconds)
        if not (is_finite := all_finite(values)):
            self._freeze(np.isinf(values), partials)
        if self._graph.has_gates or not is_finite:  # a row that is switched off is such a branch
            self._silence_closed_branches(partials)
        if self._graph.has_kinks and not all_finite(seconds):
            self._silence_clamped_terms(partials)
        return partials

    def _freeze(self, is_infinite: Mask, partials: Partials) -> None:
        """Treat infinite slots as constants: 1/(1 + exp(x)) keeps its limit's slope of 0."""
        for layer, firsts in zip(self._layers, partials.weights, strict=True):
            if isinstance(layer, Terms):
                firsts[is_infinite[layer.span][layer.rows] | is_infinite[layer.sources]] = 0.0
        term, left, right, _ = self.pairs
        partials.seconds[is_infinite[term] | is_infinite[left] | is_infinite[right]] = 0.0

    def _silence_closed_branches(self, partials: Partials) -> None:
        """A branch that is not chosen may have no slope, which a factor of 0 would not remove."""
        is_idle = ~self._graph.reached(lambda number: partials.weights[number] > 0)
        for layer, firsts in zip(self._layers, partials.weights, strict=True):
            if isinstance(layer, Terms):
                firsts[is_idle[layer.span][layer.rows]] = 0.0
        partials.seconds[is_idle[self.pairs.term]] = 0.0

    def _silence_clamped_terms(self, partials: Partials) -> None:
        """Where x < 0, sqrt(max(x, 0)) is constant, though the chain rule gives ∞ times 0."""
        varies = np.arange(self._graph.size) < self._graph.variables
        for layer, firsts in zip(self._layers, partials.weights, strict=True):
            passes = varies[layer.sources]
            if isinstance(layer, Terms):
                is_kink = [group.shape[-1] in KINKS for group in layer.groups]
                sizes = [group.operands.size for group in layer.groups]
                passes &= (firsts != 0) | ~np.repeat(is_kink, sizes)
            varies[layer.span][layer.rows[passes]] = True
            if isinstance(layer, Terms):
                firsts[~varies[layer.span][layer.rows] & ~np.isfinite(firsts)] = 0.0
        partials.seconds[~varies[self.pairs.term]] = 0.0

    def clear_products_with_0(self, is_fixed_0: Mask, partials: Partials) -> None:
        """With y fixed at 0, sqrt(x*y) is constant, though the chain rule gives ∞ times 0."""
        has_0 = np.zeros(len(is_fixed_0), bool)
        for layer, firsts in zip(self._layers, partials.weights, strict=True):
            if isinstance(layer, Terms):
                has_0[layer.span][layer.rows[is_fixed_0[layer.sources]]] = True
                firsts[np.isnan(firsts) & has_0[layer.span][layer.rows]] = 0.0
        partials.seconds[np.isnan(partials.seconds) & has_0[self.pairs.term]] = 0.0

    def pairs_of(self, group: Group) -> list[tuple[tuple[int, int], slice]]:
        """Each two blanks that have a second derivative, and its place among the pairs."""
        task = next(task for tasks in self._tasks for task in tasks if task.group is group)
        return list(zip(task.kernel.pairs, task.second_places, strict=True))

    def _plan(self, layer: Terms) -> list[_Task]:
        tasks, start = [], 0
        for group in layer.groups:
            blanks, count = group.operands.shape
            stop = start + blanks * count
            shape_kernel = kernel(group.shape)
            firsts = [slice(start + blank, stop, blanks) for blank in range(blanks)]
            seconds = []
            for _ in shape_kernel.pairs:
                seconds.append(slice(self._pair_count, self._pair_count + count))
                self._pair_count += count
            tasks.append(_Task(group, shape_kernel, firsts, seconds))
            start = stop
        return tasks

    def _list_pairs(self) -> Pairs:
        term, left, right = np.empty((3, self._pair_count), np.intp)
        symmetry = np.ones(self._pair_count)
        for group, shape_kernel, _, places in (task for tasks in self._tasks for task in tasks):
            slots = np.arange(group.span.start, group.span.stop)
            for (i, j), place in zip(shape_kernel.pairs, places, strict=True):
                term[place], left[place], right[place] = slots, group.operands[i], group.operands[j]
                if i == j:
                    symmetry[place] = 0.5
        return Pairs(compact(term), compact(left), compact(right), symmetry)
