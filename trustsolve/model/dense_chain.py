"""The chain rule with a dense gradient for every slot: for few variables, or dense data."""

import numpy as np

from trustsolve.arrays import Indices, Mask, Matrix, Vector
from trustsolve.model.graph import Graph, Sums, layer_matrix
from trustsolve.model.terms import Pairs


class DenseChain:
    def __init__(self, graph: Graph, free: Indices, pairs: Pairs, varies: Mask) -> None:
        self._graph = graph
        self._pairs = pairs
        layers = graph.layers
        # A first layer of sums is linear in the variables, so its gradients never change.
        self._fixed_layers = int(isinstance(layers[0], Sums))
        self._fixed = np.zeros((layers[0].span.start, len(free)))
        self._fixed[free, np.arange(len(free))] = 1
        if isinstance(layers[0], Sums):
            self._fixed = np.concatenate([self._fixed, layers[0].matrix @ self._fixed])
        self._steps = [
            (layer.span, layer.matrix, None)
            if isinstance(layer, Sums)
            else (
                layer.span,
                layer_matrix(layer, np.ones(len(layer.sources))),
                varies[layer.sources],
            )
            for layer in layers[self._fixed_layers :]
        ]

    def gradients(self, weights: list[Vector]) -> Matrix:
        """The gradient of every slot, one in each row."""
        gradients = np.empty((self._graph.size, self._fixed.shape[1]))
        gradients[: len(self._fixed)] = self._fixed
        for (span, matrix, varies), partials in zip(
            self._steps, weights[self._fixed_layers :], strict=True
        ):
            if varies is not None:
                # The slope in a constant operand may be infinite, and must not meet its zeros.
                matrix.data = np.where(varies, partials, 0.0)
            gradients[span] = matrix @ gradients[: span.start]
        return gradients

    def outputs(self, gradients: Matrix) -> tuple[Vector, Matrix]:
        rows = gradients[self._graph.outputs.span].copy()
        return rows[0], rows[1:]

    def hessian(self, gradients: Matrix, curvatures: Vector) -> Matrix:
        left = gradients.take(self._pairs.left, axis=0)
        left *= curvatures[:, None]
        half = left.T @ gradients.take(self._pairs.right, axis=0)
        return half + half.T
