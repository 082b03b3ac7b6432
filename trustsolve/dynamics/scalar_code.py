"""Part of a graph as a Python function of floats, which an integrator can call in microseconds.

The source holds only slot numbers, weights and our own operation names, so no text of a request.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from graphlib import TopologicalSorter
from typing import Any

import numpy as np

from trustsolve.problem.graph import Graph, Sums, entries_of
from trustsolve.problem.operations import interpret

_INLINE = {
    "times": "({}*{})",
    "over": "({}/{})",
    "square": "{}**2",
    "cube": "{}**3",
    "fourth": "{}**4",
    "reciprocal": "(1/{})",
    "exceeds": "(1.0*({} > {}))",
    "gate": "({1} if {0} > 0.5 else 0.0)",
}
_OF_FLOATS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tan", "tanh")},
    **{"power": math.pow, "monomial": math.pow, "abs": abs, "min": min, "max": max},
}
_LONGEST_CHAIN = 20  # Python's compiler recurses along a + b + ...


class _Printers(dict[str, Callable[..., str]]):
    def __missing__(self, operation: str) -> Callable[..., str]:
        if operation in _INLINE:
            return f"({_INLINE[operation]})".format
        return lambda *operands: f"{operation}({', '.join(operands)})"


def scalar_function(
    graph: Graph,
    operations: Mapping[str, Callable[..., Any]],
    arguments: Sequence[Sequence[int]],
    results: Sequence[int],
    solved: Mapping[int, tuple[int, float]] | None = None,
) -> Callable[..., list[float]]:
    """It takes a list of values for each list of slots. Where it has no value, it gives NaN.

    `solved` gives some variables by an output and the value that this must have. Raises ValueError
    unless they can be found one after the other, each from the sum that holds it.
    """
    given = {slot for slots in arguments for slot in slots} | {graph.variables}
    texts: dict[int, str] = {}
    needs: dict[int, list[int]] = {}
    waiting = [*results]
    while waiting:
        if (slot := waiting.pop()) not in given and slot not in texts:
            texts[slot], needs[slot] = _formula(graph, slot, solved or {})
            waiting += needs[slot]
    lines = [f"[{_names(slots)}] = a{number}" for number, slots in enumerate(arguments)]
    lines.append(f"v{graph.variables} = 1.0")
    lines += [f"v{k} = {texts[k]}" for k in TopologicalSorter(needs).static_order() if k in texts]
    heading = f"def function({', '.join(f'a{number}' for number in range(len(arguments)))}):"
    code = compile("\n ".join([heading, *lines, f"return [{_names(results)}]"]), "<graph>", "exec")
    quick: dict[str, Any] = dict(operations) | _OF_FLOATS
    careful = dict(operations)
    exec(code, quick)
    exec(code, careful)
    on_floats, on_numpy = quick["function"], careful["function"]

    def function(*values: list[float]) -> list[float]:
        try:
            return on_floats(*values)
        except (ArithmeticError, ValueError):  # it may be in a branch that is not chosen
            return [*map(float, on_numpy(*(np.array(own, float) for own in values)))]

    return function


def _formula(
    graph: Graph, slot: int, solved: Mapping[int, tuple[int, float]]
) -> tuple[str, list[int]]:
    """And the slots that it reads."""
    own = solved[slot][0] if slot in solved else slot
    layer = graph.layers[graph.layer_of(own)]
    sources = layer.sources[entries_of(layer, own)]
    if not isinstance(layer, Sums):
        group = next(group for group in layer.groups if own < group.span.stop)
        return interpret(group.shape, [f"v{k}" for k in sources], _Printers()), sources.tolist()
    weights = layer.weights[entries_of(layer, own)]
    if slot in solved:
        if not (pivot := weights[sources == slot].sum()):
            raise ValueError("the variable is no term of its equation")
        weights = np.append(weights[sources != slot], -solved[slot][1]) / -pivot
        sources = np.append(sources[sources != slot], graph.variables)
    terms = [
        f"v{k}" if weight == 1 else f"{weight!r}*v{k}"
        for weight, k in zip(np.nan_to_num(weights).tolist(), sources.tolist(), strict=True)
        if weight
    ]
    text = " + ".join(terms) if len(terms) < _LONGEST_CHAIN else f"sum([{', '.join(terms)}])"
    return text or "0.0", sources.tolist()


def _names(slots: Iterable[int]) -> str:
    return ", ".join(f"v{slot}" for slot in slots)
