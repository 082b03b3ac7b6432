"""A first layer of the graph whose values come from calling Python functions."""

from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Self

import numpy as np

from trustsolve.arrays import Indices, Mask, Vector
from trustsolve.memory import cached_property
from trustsolve.problem.differences.black_box import BlackBox
from trustsolve.problem.graph import Graph, Terms
from trustsolve.problem.problem import Problem
from trustsolve.problem.variables import Variables


@dataclass(frozen=True)
class Calls(Terms):
    """Terms without a shape. Each reads all of the first variables."""

    first: int
    functions: tuple[BlackBox, ...]
    lengths: tuple[int, ...]

    @property
    def sizes(self) -> Vector:
        """Of the variables that it reads."""
        return self.functions[0].box.sizes

    @cached_property
    def spans(self) -> list[slice]:
        """The slots of each function."""
        return [slice(*ends) for ends in pairwise(accumulate(self.lengths, initial=self.first))]

    @cached_property
    def span(self) -> slice:
        return slice(self.first, self.first + sum(self.lengths))

    @cached_property
    def sources(self) -> Indices:
        return np.tile(np.arange(len(self.sizes)), sum(self.lengths))

    @cached_property
    def pointers(self) -> Indices:
        return np.arange(sum(self.lengths) + 1) * len(self.sizes)

    @cached_property
    def is_gated(self) -> Mask:
        return np.zeros(len(self.sources), bool)

    def evaluate(self, slots: Vector) -> None:
        for function, span in zip(self.functions, self.spans, strict=True):
            slots[span] = function(slots[: len(self.sizes)])

    def moved(self, extra: int, numbers: Indices) -> Self:
        return replace(self, first=self.first + extra)


def calls_of(graph: Graph) -> Calls | None:
    return graph.inner[0] if graph.inner and isinstance(graph.inner[0], Calls) else None


def with_calls(problem: Problem, functions: list[BlackBox]) -> Problem:
    """Its last variables become the values of these functions of the first ones."""
    graph, given, count = problem.graph, problem.variables, len(functions[0].box.sizes)
    numbers = np.arange(graph.size)
    numbers[count : graph.variables] += 1
    numbers[graph.variables] = count  # the constant 1 follows the variables
    inner, outputs = (
        [layer.moved(0, numbers) for layer in graph.inner],
        graph.outputs.moved(0, numbers),
    )
    start, lower, upper = (each[:count] for each in (given.start, given.lower, given.upper))
    variables = Variables(given.blocks[:1], start, lower, upper)
    lengths = tuple(len(function(variables.start)) for function in functions)
    inner.insert(0, Calls([], count + 1, tuple(functions), lengths))
    return replace(problem, variables=variables, graph=Graph(count, inner, outputs))
