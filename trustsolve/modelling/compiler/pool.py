"""The rows of all groups of a fit. Each model is expanded once for each distinct input."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from trustsolve.arrays import Indices
from trustsolve.modelling.compiler.arrays.broadcasting import spread
from trustsolve.modelling.compiler.compilation import Compilation
from trustsolve.modelling.compiler.complex_values import parts_of
from trustsolve.modelling.compiler.core.faults import Misuse
from trustsolve.modelling.compiler.core.frames import OUTSIDE
from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.compiler.core.values import Complex, Layout, Operand, layout_of, number
from trustsolve.modelling.compiler.expansion import Expansion
from trustsolve.modelling.compiler.fits.columns import columns_behind
from trustsolve.modelling.compiler.fits.models import sigma_of
from trustsolve.modelling.compiler.tables import BoundTable
from trustsolve.modelling.request.formulas import Model
from trustsolve.problem.fitting import Pool


def pool_of(
    compilation: Compilation, data: BoundTable, models: Sequence[Model], owners: Indices
) -> Pool:
    """`data` has all rows, and the compilation has expanded the definitions.

    A constant without a value is let through, so that it spoils only its own group.
    """
    parts: list[tuple[Any, ...]] = []
    count = 0
    with compilation.scope.arithmetic.lenient():
        for model in models:
            for size, rows, inputs, *values in _parts(compilation, data, model):
                parts.append((count + inputs, owners[rows], 0 * rows + len(parts), *values))
                count += size
    return Pool(compilation.builder.finish(), *map(np.concatenate, zip(*parts, strict=True)))


def _parts(compilation: Compilation, data: BoundTable, model: Model) -> Iterator[tuple[Any, ...]]:
    """A complex model has two. Each adds its values to the graph's outputs."""
    request = compilation.request
    (left, right), (left_text, right_text) = model.parsed.sides, model.sides
    rows = data.filled_rows(columns_behind(model.texts, request))
    distinct, inputs = data.distinct_rows(rows, columns_behind([right_text], request))
    on_all = compilation.scope_on(data, rows, [left_text, *model.texts[1:]])
    scope = compilation.scope_on(data, distinct, [right_text])
    observed = Expansion(on_all, model.source).value_or_complex(left, OUTSIDE)
    fitted = (expansion := Expansion(scope, model.source)).value_or_complex(right, OUTSIDE)
    with expansion.placing(0, OUTSIDE):
        sigma = np.full(len(rows), _by_row(on_all, sigma_of(model, on_all), len(rows)))
        count = 2 if isinstance(observed, Complex) else 1
        for own, values in zip(parts_of(observed)[:count], parts_of(fitted), strict=False):
            flat = scope.algebra.affine(_by_row(scope, values, len(distinct)))
            compilation.builder.add_outputs(flat, len(distinct))
            numbers = np.full(len(rows), _by_row(on_all, own, len(rows)))
            yield len(distinct), rows, inputs, numbers, np.where(sigma > 0, 1 / sigma, np.nan)


def _by_row(scope: Scope, value: Operand, count: int) -> Any:
    if layout_of(value).shape not in ((), (count,)):
        raise Misuse("this has other entries than one for each row")
    return number(spread(scope, value, Layout.plain((count,))))
