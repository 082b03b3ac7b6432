"""Takes the logarithm of a probability without forming it: normcdf(-40) is 0 in a double.

The probability may have come through a definition, an index or `1 - p`, so its slots are noted.
"""

import math
from bisect import bisect_right

import numpy as np

from trustsolve.problem.algebra import Algebra, Term, Value, Varying, scale, slot_term
from trustsolve.problem.builder import Affine, Slots

STABLE_LOGARITHMS = {
    # log f(x) is the offset plus the weight times the operation of (the factor times x).
    "normcdf": (0.0, 1.0, "log_normcdf", 1.0),
    "erfc": (math.log(2), 1.0, "log_normcdf", -math.sqrt(2)),
    "sigmoid": (0.0, -1.0, "softplus", -1.0),
    "normpdf": (-math.log(2 * math.pi) / 2, -0.5, "square", 1.0),
    "gamma": (0.0, 1.0, "lgamma", 1.0),
}
_SYMMETRIC = ("normcdf", "sigmoid")  # 1 - f(x) = f(-x)


class Logarithms:
    def __init__(self, algebra: Algebra) -> None:
        self._algebra = algebra
        self._firsts: list[int] = []
        self._origins: list[tuple[str, Term]] = []
        """For the slots from each first one on: their function and its argument."""

    def apply(self, operation: str, arguments: list[Value]) -> Varying:
        if operation in STABLE_LOGARITHMS:
            return self._noted(operation, arguments[0])
        if operation == "log" and self._origins and (stable := self._stable(arguments[0])):
            return stable
        return self._algebra.apply(operation, *arguments)

    def _noted(self, operation: str, value: Value) -> Term:
        argument = self._algebra.materialize(self._algebra.unweighted(value))
        result = self._algebra.materialize(self._algebra.apply(operation, argument))
        slots = np.ravel(result.operands[0])
        if slots.size and not (self._firsts and slots[0] <= self._firsts[-1]):
            self._firsts.append(int(slots[0]))
            self._origins.append((operation, argument))
        return result

    def _stable(self, value: Value) -> Varying | None:
        if isinstance(value, Term) and len(value.shape) == 1:
            weight, slots, is_complement = value.weight, value.operands[0], False
        elif isinstance(value, Affine) and len(value.entries) == 1 and not value.gathered:
            weight, slots, is_complement = -value.entries[0][0], value.entries[0][1], True
            if np.any(value.offset != weight):
                return None
        else:
            return None
        if not (np.all(weight > 0) and (origin := self._origin(slots))):
            return None
        function, argument = origin
        if is_complement and function not in _SYMMETRIC:
            return None
        offset, outer, operation, inner = STABLE_LOGARITHMS[function]
        term = self._algebra.apply(operation, scale(argument, -inner if is_complement else inner))
        logs = np.log(weight) if isinstance(weight, np.ndarray) else math.log(weight)
        return self._algebra.add([(1.0, scale(term, outer)), (1.0, offset + logs)])

    def _origin(self, slots: Slots) -> tuple[str, Term] | None:
        if not np.size(slots) or (number := bisect_right(self._firsts, int(np.min(slots))) - 1) < 0:
            return None
        (function, argument), places = self._origins[number], slots - self._firsts[number]
        sources = np.ravel(argument.operands[0])
        if np.max(places) >= len(sources):
            return None
        chosen = sources[places] if isinstance(places, np.ndarray) else int(sources[places])
        return function, slot_term(chosen, argument.depth)
