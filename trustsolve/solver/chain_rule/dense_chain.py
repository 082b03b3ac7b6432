"""The chain rule with a dense gradient for every slot: for few variables, or dense data."""

import numpy as np
from scipy.sparse import coo_array

from trustsolve.arrays import Indices, Mask, Matrix, Vector
from trustsolve.problem.derivatives.terms import Pairs
from trustsolve.problem.graph import Graph, Sums, Terms, layer_matrix

# Up to this many entries, copying rows is cheaper than setting up a sparse product.
_FEW_ENTRIES = 3000


class _TermStep:
    def __init__(self, layer: Terms, varies: Mask, variables: int) -> None:
        self._sources, self._starts = layer.sources, layer.pointers[:-1]
        self._varies = None if varies[layer.sources].all() else varies[layer.sources]
        is_large = len(layer.sources) * variables > _FEW_ENTRIES
        self._matrix = layer_matrix(layer, np.ones(len(layer.sources))) if is_large else None

    def apply(self, partials: Vector, earlier: Matrix) -> Matrix:
        if self._varies is not None:
            # The slope in a constant operand may be infinite, and must not meet its zeros.
            partials = np.where(self._varies, partials, 0.0)
        if self._matrix is None:
            return np.add.reduceat(earlier.take(self._sources, 0) * partials[:, None], self._starts)
        self._matrix.data = partials
        return self._matrix @ earlier


class DenseChain:
    def __init__(self, graph: Graph, free: Indices, pairs: Pairs, varies: Mask) -> None:
        self._graph, self._pairs = graph, pairs
        first, *_ = layers = graph.layers
        self._fixed = np.zeros((first.span.start, len(free)))
        self._fixed[free, np.arange(len(free))] = 1
        if isinstance(first, Sums):  # linear in the variables, so its gradients never change
            self._fixed = np.concatenate([self._fixed, first.matrix @ self._fixed])
        self._steps = [
            (
                number,
                layer.span,
                layer if isinstance(layer, Sums) else _TermStep(layer, varies, len(free)),
            )
            for number, layer in enumerate(layers)
            if layer.span.stop > len(self._fixed)
        ]
        self._curvatures = None
        if len(pairs.left) * len(free) > _FEW_ENTRIES:
            self._curvatures = coo_array((pairs.symmetry, (pairs.left, pairs.right)))
        self._has_fixed_factors = self._curvatures is not None and max(
            self._curvatures.shape
        ) <= len(self._fixed)
        self._last: tuple[Vector, Matrix] | None = None

    def differentiate(self, weights: list[Vector]) -> tuple[Vector, Matrix, Matrix]:
        """The objective's gradient, the Jacobian, and for `hessian` the gradient of every slot."""
        gradients = np.empty((self._graph.size, self._fixed.shape[1]))
        gradients[: len(self._fixed)] = self._fixed
        for number, span, step in self._steps:
            earlier = gradients[: span.start]
            gradients[span] = (
                step.matrix @ earlier
                if isinstance(step, Sums)
                else step.apply(weights[number], earlier)
            )
        rows = gradients[self._graph.outputs.span].copy()
        return rows[0], rows[1:], gradients

    def hessian(self, gradients: Matrix, curvatures: Vector) -> Matrix:
        if not self._has_fixed_factors:
            return self._hessian(gradients, curvatures)
        # That of a quadratic form never changes, and forming it takes most of an iteration.
        if self._last is None or not np.array_equal(self._last[0], curvatures):
            self._last = curvatures, self._hessian(gradients, curvatures)
        return self._last[1].copy()

    def _hessian(self, gradients: Matrix, curvatures: Vector) -> Matrix:
        if self._curvatures is None:
            left = gradients.take(self._pairs.left, 0)
            right = gradients.take(self._pairs.right, 0) * curvatures[:, None]
        else:
            self._curvatures.data = curvatures
            lefts, rights = self._curvatures.shape
            left, right = gradients[:lefts], self._curvatures @ gradients[:rights]
        half = left.T @ right
        return half + half.T
