"""A part of a graph as a formula again, for messages."""

import re
from collections.abc import Callable

from trustsolve.arrays import Indices, Vector
from trustsolve.problem.functions import FUNCTIONS
from trustsolve.problem.graph import Sums, entries_of
from trustsolve.problem.operations import interpret
from trustsolve.problem.problem import Problem

_DEEPEST = 4
_MOST_SUMMANDS = 4
_FORMS = {
    **{"times": "{}*{}", "over": "{}/{}", "power": "{}^{}", "monomial": "{}^{}"},
    **{"square": "{}^2", "cube": "{}^3", "fourth": "{}^4", "reciprocal": "1/{}"},
    **{"exceeds": "{} > {}", "gate": "{1} if {0} else 0"},
}


def _in_brackets(text: str) -> str:
    is_simple = re.fullmatch(r"[\w.]+(\[[^]]*\]|\([^()]*\))?", text)  # a name, a number or a call
    return text if is_simple else f"({text})"


def _meaning(operation: str) -> Callable[..., str]:
    if operation in FUNCTIONS:
        return lambda *arguments: f"{operation}({', '.join(arguments)})"
    return lambda *arguments: _FORMS[operation].format(*map(_in_brackets, arguments))


_MEANINGS = {operation: _meaning(operation) for operation in [*FUNCTIONS, *_FORMS]}


class TermPrinter:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._graph = problem, problem.graph
        self.variables: dict[int, str] = {}
        """Those that have been mentioned."""

    def text(self, slot: int, depth: int = 0) -> str:
        if slot < self._graph.variables:
            return self.variables.setdefault(slot, self._problem.variable_name(slot))
        if slot == self._graph.variables or depth > _DEEPEST:
            return "1" if slot == self._graph.variables else "..."
        layer = self._graph.layers[self._graph.layer_of(slot)]
        sources = layer.sources[entries_of(layer, slot)]
        if isinstance(layer, Sums):
            return self._sum(sources, layer.weights[entries_of(layer, slot)], depth)
        shape = next(group.shape for group in layer.groups if slot < group.span.stop)
        return interpret(shape, [self.text(source, depth + 1) for source in sources], _MEANINGS)

    def _sum(self, sources: Indices, weights: Vector, depth: int) -> str:
        text = ""
        for source, weight in zip(sources[:_MOST_SUMMANDS], weights, strict=False):
            part = self.text(source, depth + 1)
            if part == "1" or abs(weight) != 1:
                part = f"{abs(weight):g}" + ("" if part == "1" else f"*{part}")
            text += (" - " if weight < 0 else " + ") + part
        text += " + ..." * (len(sources) > _MOST_SUMMANDS)
        return ("-" if text.startswith(" - ") else "") + text[3:] or "0"
