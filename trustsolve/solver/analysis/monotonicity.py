"""Which way each value of a graph may move without doing harm, found from signs alone."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from trustsolve.arrays import Mask
from trustsolve.problem.functions import FUNCTIONS, Function
from trustsolve.problem.graph import Group, Sums
from trustsolve.problem.operations import OPERATIONS, interpret
from trustsolve.problem.problem import Problem


class Sign(NamedTuple):
    """What a number may be, for each instance. Zero may be neither."""

    positive: Any
    negative: Any

    def times(self, other: "Sign") -> "Sign":
        return Sign(
            self.positive & other.positive | self.negative & other.negative,
            self.positive & other.negative | self.negative & other.positive,
        )


PLUS, MINUS, ANY = Sign(True, False), Sign(False, True), Sign(True, True)


@dataclass(frozen=True)
class _Known:
    """The sign of a term, and that of its slope in each of its blanks."""

    sign: Sign
    slopes: list[Sign]


def _power(base: Sign, exponent: Sign) -> tuple[Sign, ...]:
    unsure = base.negative
    return Sign(True, unsure), Sign(exponent.positive | unsure, exponent.negative | unsure), ANY


def _from_table(function: Function, *arguments: Sign) -> tuple[Sign, ...]:
    signs = {"positive": PLUS, "negative": MINUS, "as its argument": arguments[0], "any": ANY}
    signs["against its argument"] = MINUS.times(arguments[0])
    return signs[function.sign], *[signs[function.slope]] * len(arguments)


# From the signs of the arguments to that of the value, then that of the slope in each argument.
_RULES: dict[str, Callable[..., tuple[Sign, ...]]] = {
    **dict.fromkeys(OPERATIONS, lambda *arguments: (ANY,) * (1 + len(arguments))),
    **{name: partial(_from_table, function) for name, function in FUNCTIONS.items()},
    **dict.fromkeys(["square", "fourth"], lambda a: (PLUS, a)),
    **dict.fromkeys(["power", "monomial"], _power),
    "cube": lambda a: (a, PLUS),
    "reciprocal": lambda a: (a, MINUS.times(a).times(a)),
    "times": lambda a, b: (a.times(b), b, a),
    "over": lambda a, b: (a.times(b), b, MINUS.times(a).times(b).times(b)),
    "max": lambda a, b: (Sign(a.positive | b.positive, a.negative & b.negative), PLUS, PLUS),
    "min": lambda a, b: (Sign(a.positive & b.positive, a.negative | b.negative), PLUS, PLUS),
}


def _chain(rule: Callable[..., tuple[Sign, ...]], *arguments: _Known) -> _Known:
    sign, *outer = rule(*(argument.sign for argument in arguments))
    pairs = zip(outer, arguments, strict=True)
    return _Known(sign, [slope.times(inner) for slope, known in pairs for inner in known.slopes])


_MEANINGS = {name: partial(_chain, rule) for name, rule in _RULES.items()}


def harmful_directions(problem: Problem) -> tuple[Mask, Mask]:
    """For each slot: whether raising it, and whether lowering it, can worsen any output."""
    graph = problem.graph
    raising, lowering = np.zeros((2, graph.size), bool)
    raising[graph.outputs.span] = np.append(True, problem.row_upper < np.inf)
    lowering[graph.outputs.span] = np.append(False, problem.row_lower > -np.inf)
    for targets, sources, slope in reversed(_slopes(problem)):
        passed = slope.times(Sign(raising[targets], lowering[targets]))
        raising[sources[passed.positive]] = lowering[sources[passed.negative]] = True
    return raising, lowering


def _slopes(problem: Problem) -> list[tuple[Any, Any, Sign]]:
    """Slots, slots that they depend on, and the sign of that slope; earlier layers first."""
    graph, variables = problem.graph, problem.variables
    positive, negative = np.zeros((2, graph.size), bool)
    positive[: graph.variables + 1] = np.append(variables.upper > 0, True)
    negative[: graph.variables] = variables.lower < 0
    slopes: list[tuple[Any, Any, Sign]] = []

    def add_group(group: Group) -> None:
        blanks = [_Known(Sign(positive[s], negative[s]), [PLUS]) for s in group.operands]
        known = interpret(group.shape, blanks, _MEANINGS)
        positive[group.span], negative[group.span] = known.sign
        slopes.extend(
            (group.span, *pair) for pair in zip(group.operands, known.slopes, strict=True)
        )

    for layer in graph.layers:
        if isinstance(layer, Sums):
            targets, weights = layer.first + layer.rows, Sign(layer.weights > 0, layer.weights < 0)
            parts = weights.times(Sign(positive[layer.sources], negative[layer.sources]))
            positive[targets[parts.positive]] = negative[targets[parts.negative]] = True
            slopes.append((targets, layer.sources, weights))
        else:
            for group in layer.groups:
                add_group(group)
    return slopes
