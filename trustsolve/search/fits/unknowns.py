"""The part that each variable plays in the formula of a fit."""

from functools import cached_property, reduce
from operator import or_

import numpy as np

from trustsolve.arrays import Mask, Vector
from trustsolve.problem.row_model import SUM, Node, bits, members
from trustsolve.problem.variables import Variables

_PRODUCTS = ("times", "over", "gate")
_KEEPING_TERMS = ("log", "log10", "sqrt", "abs")  # a sum inside these still shows its terms


class Unknowns:
    def __init__(self, nodes: list[Node], variables: Variables) -> None:
        self.nodes, self.lower, self.upper = nodes, variables.lower, variables.upper
        self.default = variables.start.clip(self.lower, self.upper)
        is_open = np.zeros(len(self.default), bool)
        is_open[variables.unstarted] = True
        free = bits((self.lower < self.upper).nonzero()[0]) & nodes[-1].variables
        self.given: Vector = np.where(is_open, np.nan, self.default)
        """NaN for a variable without a start."""
        self.free = members(free)
        self.linear = self._linear()
        """The residuals are linear in these together, so they are solved for."""
        self.nonlinear = free & ~bits(self.linear)
        self.drawn = self.nonlinear & bits(is_open.nonzero()[0])
        self.has_starts = self.drawn != self.nonlinear
        self.has_bounds = bool(np.isfinite([self.lower[self.free], self.upper[self.free]]).any())
        self.sines = [
            node.operands[0]
            for node in nodes
            if node.operation in ("sin", "cos", "tan") and node.has_data
            if node.variables & self.drawn
        ]
        """The nodes of their arguments."""

    @cached_property
    def is_divisor(self) -> Mask:
        """For each free variable, whether it only ever divides, as tau does in exp(-t/tau)."""
        multiplies = {len(self.nodes) - 1}
        for number, node in reversed([*enumerate(self.nodes)]):
            is_multiple = len(node.weights) == 1 and not np.any(node.offset)
            if node.operation == "over":
                multiplies.add(node.operands[0])
            elif node.operation != "reciprocal" and (number in multiplies or not is_multiple):
                multiplies.update(node.operands)
        return np.array([variable not in multiplies for variable in self.free], bool)

    @cached_property
    def parts(self) -> list[int]:
        """The nodes of the terms that can be sought one by one, such as the peaks of a spectrum."""
        return [*dict.fromkeys(self._parts(len(self.nodes) - 1))]

    @cached_property
    def variables_of_parts(self) -> list[int]:
        """The nonlinear ones that each has alone, or all of its own if it shares them all."""
        masks = [self.nodes[part].variables & self.nonlinear for part in self.parts]
        others = (reduce(or_, masks[:k] + masks[k + 1 :], 0) for k in range(len(masks)))
        return [own & ~shared or own for own, shared in zip(masks, others, strict=True)]

    def _parts(self, number: int) -> list[int]:
        node = self.nodes[number]
        operands = [k for k in node.operands if self.nodes[k].variables & self.nonlinear]
        if node.operation == SUM and sum(self.nodes[k].has_data for k in operands) > 1:
            return [part for operand in operands for part in self._parts(operand)]
        if node.operation in (SUM, *_PRODUCTS, *_KEEPING_TERMS):
            divisor = node.operands[1] if node.operation == "over" else None
            inner = [[k] if k == divisor else self._parts(k) for k in operands if k != number]
            if any(len(parts) > 1 for parts in inner):
                return [part for parts in inner for part in parts]
        return [number]

    def _linear(self) -> list[int]:
        """Greedily, the shallowest in the formula first."""
        depths = {len(self.nodes) - 1: 0}
        for number in reversed(range(len(self.nodes))):
            for operand in self.nodes[number].operands if number in depths else ():
                depths[operand] = min(depths.get(operand, len(self.nodes)), depths[number] + 1)
        chosen: list[int] = []
        for variable in sorted(self.free, key=depths.__getitem__):
            chosen += [variable] * (self._degree(bits([*chosen, variable])) == 1)
        return sorted(chosen)

    def _degree(self, mask: int) -> int:
        """Of the residuals in these variables; 2 stands for anything but linear."""
        degrees: list[int] = []
        for node in self.nodes:
            own = [degrees[k] for k in node.operands]
            if not (node.variables & mask and own):
                degrees.append(int(bool(node.variables & mask)))
            elif node.operation == SUM:
                degrees.append(max(own))
            elif node.operation in _PRODUCTS:
                is_linear = node.operation == "times" or not own[node.operation == "over"]
                degrees.append(min(2, sum(own)) if is_linear else 2)
            else:
                degrees.append(2)
        return degrees[-1]
