"""The residuals of a fit as one small formula, evaluated for many points or data sets at once.

The graph has slots for each row. Here the rows are the last axis of the data in a formula, and
the first axis counts the points. Data with a first axis of 1 serves all points.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from trustsolve.arrays import Matrix, all_finite
from trustsolve.problem.derivatives.kernels import kernel
from trustsolve.problem.operations import BLANK, OPERATIONS

Data: TypeAlias = float | Matrix
Values: TypeAlias = list[Any]
"""Of each node, in any shape that broadcasts to points by rows."""

VARIABLE, SUM = "variable", "sum"

# From the value and the operands. A kernel would compute the value again, and the curvatures too.
_SLOPES: dict[str, Callable[..., Sequence[Any]]] = {
    "times": lambda _, a, b: (b, a),
    "over": lambda value, _, b: (inverse := 1 / b, -value * inverse),
    "square": lambda _, a: (2 * a,),
    "exp": lambda value, _: (value,),
    "sin": lambda _, a: (np.cos(a),),
    "cos": lambda _, a: (-np.sin(a),),
}


class Node(NamedTuple):
    operation: str
    operands: tuple[int, ...]
    variables: int
    """Bit k is set if it depends on variable k."""
    has_data: bool
    weights: tuple[Data, ...] = ()
    """Those of a sum's operands."""
    offset: Data = 0.0


@dataclass(frozen=True)
class RowModel:
    nodes: list[Node]
    """The variables, then each node after its operands. The last is a sum with an offset by row."""
    weights: Matrix
    """A residual is this times the last node. A row with 0 is only padding."""

    @property
    def root(self) -> int:
        return len(self.nodes) - 1

    def mapped(self, change: Callable[[Matrix], Matrix]) -> "RowModel":
        """With this change of all its data."""

        def changed(data: Data) -> Data:
            return change(data) if isinstance(data, np.ndarray) else data

        nodes = [
            node._replace(weights=(*map(changed, node.weights),), offset=changed(node.offset))
            if node.has_data and node.operation == SUM
            else node
            for node in self.nodes
        ]
        return RowModel(nodes, change(self.weights))

    def with_offset(self, offset: Matrix) -> "RowModel":
        return replace(self, nodes=[*self.nodes[:-1], self.nodes[-1]._replace(offset=offset)])

    def inputs(self, below: int | None = None) -> Iterator[Matrix]:
        """The data in a node and its operands, or else all data but the observations."""
        reached = {self.root if below is None else below}
        for number in reversed(range(len(self.nodes))):
            if number in reached and (node := self.nodes[number]).has_data:
                reached.update(node.operands)
                own = node.weights if number == self.root else (node.offset, *node.weights)
                yield from (data for data in own if isinstance(data, np.ndarray))

    def values(self, x: Matrix, known: Values | None = None, changed: int = -1) -> Values:
        """`x` has a row for each point. What depends on no `changed` variable may be `known`."""
        values: Values = [column[:, None] for column in x.T]
        for number, node in enumerate(self.nodes[len(values) :], len(values)):
            if known and not node.variables & changed:
                values.append(known[number])
            else:
                values.append(value_of(node, [values[k] for k in node.operands]))
        return values

    def residuals(self, values: Values) -> Matrix:
        return self.weights * values[-1]

    def jacobian(self, values: Values, variables: Sequence[int], of: int | None = None) -> Matrix:
        """Points by variables by rows: of the residuals, or else of a node."""
        mask, shape = bits(variables), np.broadcast_shapes(values[-1].shape, values[0].shape)
        jacobian = np.empty((shape[0], len(variables), shape[1]))
        is_defined = np.broadcast_to(np.isfinite(values[-1].sum(axis=1)), shape[0])
        for times in _times, _times_or_0:
            adjoints = self._adjoints(values, mask, of, self.weights if of is None else 1.0, times)
            for place, variable in enumerate(variables):
                jacobian[:, place] = adjoints.get(variable, 0.0)
            if all_finite(jacobian.sum(axis=2)[is_defined]):
                break
        return jacobian

    def curvature(self, values: Values, factors: Matrix) -> Matrix:
        """For each point, the sum of the residuals' Hessians, each times its factor."""
        count = sum(node.operation == VARIABLE for node in self.nodes)
        total = np.zeros((len(factors), count, count))
        for times in _times, _times_or_0:
            total[:] = 0.0
            adjoints = self._adjoints(values, -1, None, self.weights * factors, times)
            gradients: list[dict[int, Any]] = [{k: 1.0} for k in range(count)]
            for number, node in enumerate(self.nodes[count:-1], count):
                slopes, seconds = _derivatives(node, [values[k] for k in node.operands])
                own = [gradients[k] for k in node.operands]
                for (i, j), second in seconds if number in adjoints else ():
                    weight = times(adjoints[number], second) if own[i] and own[j] else 0.0
                    _add_outer(total, weight * (0.5 if i == j else 1.0), own[i], own[j], times)
                gradients.append(_chained(slopes, own, times))
            if all_finite(total):
                break
        return total + total.transpose(0, 2, 1)

    def _adjoints(
        self, values: Values, mask: int, of: int | None, seed: Any, times: Callable[..., Any]
    ) -> dict[int, Any]:
        adjoints = {self.root if of is None else of: seed}
        for number in reversed(range(len(self.nodes))):
            if number not in adjoints or not (node := self.nodes[number]).operands:
                continue
            for operand, slope in zip(node.operands, _slopes(node, number, values), strict=False):
                if self.nodes[operand].variables & mask:
                    part = times(adjoints[number], slope)
                    adjoints[operand] = adjoints[operand] + part if operand in adjoints else part
        return adjoints


def bits(variables: Iterable[Any]) -> int:
    return sum(1 << int(variable) for variable in variables)


def members(mask: int) -> list[int]:
    return [k for k in range(mask.bit_length()) if mask >> k & 1]


def value_of(node: Node, operands: Values) -> Any:
    if node.operation != SUM:
        return OPERATIONS[node.operation](*operands)
    terms = [*map(_times, node.weights, operands)]
    if isinstance(node.offset, np.ndarray) or node.offset or not terms:
        terms.append(node.offset)
    return reduce(np.add, terms)


def _slopes(node: Node, number: int, values: Values) -> Sequence[Any]:
    operands = [values[k] for k in node.operands]
    if slopes := _SLOPES.get(node.operation):
        return slopes(values[number], *operands)
    return _derivatives(node, operands)[0]


def _derivatives(node: Node, operands: Values) -> tuple[Sequence[Any], list[tuple[Any, Any]]]:
    """The slopes in the operands, and each pair of them with its second derivative."""
    if node.operation == SUM:
        return node.weights, []
    own = kernel((*[BLANK] * len(operands), node.operation))
    found = own.derivatives(*operands)
    return found[: len(operands)], [*zip(own.pairs, found[len(operands) :], strict=True)]


def _chained(
    slopes: Sequence[Any], gradients: list[dict[int, Any]], times: Callable[..., Any]
) -> dict[int, Any]:
    total: dict[int, Any] = {}
    for slope, gradient in zip(slopes, gradients, strict=True):
        for variable, inner in gradient.items():
            part = times(slope, inner)
            total[variable] = total[variable] + part if variable in total else part
    return total


def _add_outer(
    total: Matrix,
    weight: Any,
    left: dict[int, Any],
    right: dict[int, Any],
    times: Callable[..., Any],
) -> None:
    for i, one in left.items() if right else ():
        weighted = times(weight, one)
        for j, other in right.items():
            total[:, i, j] += times(weighted, other).sum(axis=1)


def _times(a: Any, b: Any) -> Any:
    return b if type(a) is float and a == 1 else a if type(b) is float and b == 1 else a * b


def _times_or_0(a: Any, b: Any) -> Any:
    """A factor of 0 cancels a slope that is infinite, as that of (t/tau)^beta is at t = 0."""
    return np.where((a == 0) | (b == 0), 0.0, a * b)
