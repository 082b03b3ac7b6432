"""The derivatives of a shape as one NumPy function, joined from its operations' by the chain rule.

The code is made of our own operation names. No text of a request gets here.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import combinations_with_replacement, product
from typing import Any, NamedTuple

from trustsolve.problem.derivatives.rules import NAMESPACE, RULES
from trustsolve.problem.operations import BLANK, Shape, interpret

_CACHED_KERNELS = 4096


@dataclass(frozen=True)
class Kernel:
    derivatives: Callable[..., list[Any]]
    """From the operands: the first derivative for each, then the second for each of `pairs`."""
    pairs: list[tuple[int, int]]
    """The pairs of blanks, i <= j, whose second derivative is not zero."""


@lru_cache(_CACHED_KERNELS)
def kernel(shape: Shape) -> Kernel:
    code, names = _Code(), [f"a{k}" for k in range(shape.count(BLANK))]
    blanks = [_Node(name, {k: "1"}, {}) for k, name in enumerate(names)]
    meanings = {operation: partial(code.apply, operation) for operation in set(shape)}
    root = interpret(shape, blanks, meanings)
    pairs = sorted(pair for pair, second in root.seconds.items() if second != "0")
    results = [*root.firsts.values(), *(root.seconds[pair] for pair in pairs)]
    return Kernel(code.function(names, results), pairs)


class _Node(NamedTuple):
    """The names of a part's value, and of its derivatives in its blanks."""

    value: str
    firsts: dict[int, str]
    seconds: dict[tuple[int, int], str]


class _Code:
    """Straight-line code in which no expression is computed twice."""

    def __init__(self) -> None:
        self._names: dict[str, str] = {}

    def apply(self, operation: str, *arguments: _Node) -> _Node:
        """Each blank lies in just one argument, and those of the first come first."""
        own, values = RULES[operation], {f"a{k}": each.value for k, each in enumerate(arguments)}
        value = self._name(f"{operation}({', '.join(values.values())})")
        firsts: dict[int, str] = {}
        seconds: dict[tuple[int, int], str] = {}
        for argument, template in zip(arguments, own.firsts, strict=True):
            slope = self._name(template.format(value=value, **values))
            firsts |= {k: self._times(slope, inner) for k, inner in argument.firsts.items()}
            seconds |= {k: self._times(slope, inner) for k, inner in argument.seconds.items()}
        pairs = combinations_with_replacement(range(len(arguments)), 2)
        for (left, right), template in zip(pairs, own.seconds, strict=True):
            curvature = self._name(template.format(value=value, **values))
            for i, j in product(arguments[left].firsts, arguments[right].firsts):
                if i <= j:
                    partly = self._times(curvature, arguments[left].firsts[i])
                    term = self._times(partly, arguments[right].firsts[j])
                    seconds[i, j] = self._plus(seconds.get((i, j), "0"), term)
        return _Node(value, firsts, seconds)

    def function(self, arguments: list[str], results: list[str]) -> Callable[..., list[Any]]:
        """With only the lines that the results need."""
        lines, needed = [f"return [{', '.join(results)}]"], set(results)
        for expression, name in reversed(self._names.items()):
            if name in needed:
                lines.append(f"{name} = {expression}")
                needed.update(re.findall(r"\bt\d+", expression))
        defined: dict[str, Any] = {}
        source = f"def derivatives({', '.join(arguments)}): {'; '.join(reversed(lines))}"
        exec(source, dict(NAMESPACE), defined)
        return defined["derivatives"]

    def _name(self, expression: str) -> str:
        if expression.isalnum():
            return expression
        return self._names.setdefault(expression, f"t{len(self._names)}")

    def _times(self, *factors: str) -> str:
        if "0" in factors:
            return "0"
        return self._name("*".join(sorted(factor for factor in factors if factor != "1")) or "1")

    def _plus(self, *terms: str) -> str:
        return self._name("+".join(term for term in terms if term != "0") or "0")
