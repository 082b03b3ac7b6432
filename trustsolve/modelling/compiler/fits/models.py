"""The models of a fit, as an objective."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from trustsolve.arrays import Indices, Vector
from trustsolve.modelling.compiler.arrays.broadcasting import broadcast
from trustsolve.modelling.compiler.calculus import check_not_timed
from trustsolve.modelling.compiler.complex_values import parts_of
from trustsolve.modelling.compiler.core.faults import Misuse
from trustsolve.modelling.compiler.core.frames import OUTSIDE
from trustsolve.modelling.compiler.core.scope import Scope
from trustsolve.modelling.compiler.core.values import (
    Array,
    Complex,
    Operand,
    flat_of,
    layout_of,
    number,
)
from trustsolve.modelling.compiler.expansion import Expansion
from trustsolve.modelling.request.formulas import Model
from trustsolve.problem.algebra import VARYING, Term, Value
from trustsolve.problem.losses import LossName


class Rows(NamedTuple):
    """Of one model, or of one part of a complex one."""

    differences: Term
    """Model less observation, each in a slot of its own."""
    observed: Vector
    weights: Vector


def rows_of(model: Model, scope: Scope) -> list[Rows]:
    expansion, (left, right) = Expansion(scope, model.source), model.parsed.sides
    observed, fitted = (expansion.value_or_complex(side, OUTSIDE) for side in (left, right))
    count = 2 if isinstance(observed, Complex) else 1
    with expansion.placing(left.at, OUTSIDE):
        for part in parts_of(observed):
            advice = "a column named like time or its functions is written data['name']"
            check_not_timed(scope, part, model.source, "the left side", advice)
        if any(isinstance(flat_of(part), VARYING) for part in parts_of(observed)):
            raise Misuse("the left side is the data, and cannot hold a name that is fitted")
        if not isinstance(parts_of(observed)[0], Array):
            raise Misuse(f"the left side uses no column{scope.columns}")
    with expansion.placing(right.at, OUTSIDE):
        if isinstance(fitted, Complex) and count == 1:
            raise Misuse("the model is complex, but the data are real; fit complex(re, im)")
        for part in parts_of(fitted):
            advice = "give the column of times, as in x(hours) or x(data['t'])"
            check_not_timed(scope, part, model.source, "the model", advice, right.at)
        if not isinstance(parts_of(fitted)[0], Array):
            advice = scope.columns or "; give the table as data"
            raise Misuse(f"the model uses no column, so it is a constant{advice}")
        if not any(isinstance(flat_of(part), VARYING) for part in parts_of(fitted)):
            raise Misuse("the model has no name to fit, as a and b are in y ~ a*x + b")
    sigma = sigma_of(model, scope)
    with expansion.placing(model.parsed.at, OUTSIDE):
        pairs = zip(parts_of(observed)[:count], parts_of(fitted), strict=False)
        return [_rows(scope, data, own, sigma) for data, own in pairs]


def sigma_of(model: Model, scope: Scope) -> Operand:
    if not model.sigma:
        return 1.0
    expansion = Expansion(scope, model.sigma.source)
    sigma = expansion.value(model.sigma.parsed, OUTSIDE)
    with expansion.placing(0, OUTSIDE):
        if isinstance(values := number(flat_of(sigma)), VARYING):
            raise Misuse("sigma is known, and cannot hold a name that is fitted")
        if scope.arithmetic.is_strict and not np.all(is_usable := np.greater(values, 0)):
            misuse = Misuse(f"sigma must be positive, but is {np.min(values):g}", ~is_usable)
            raise misuse.within(layout_of(sigma)) if isinstance(sigma, Array) else misuse
    return sigma


def _rows(scope: Scope, observed: Operand, fitted: Operand, sigma: Operand) -> Rows:
    flats: Any
    flats, layout = broadcast(scope, [observed, fitted, sigma])
    if layout.shape != layout_of(observed).shape or not layout.size:
        shapes = f"{layout_of(observed).description}, and the model {layout.description}"
        raise Misuse(f"the data have the shape {shapes}")
    data, deviations = (np.full(layout.size, number(flats[k])) for k in (0, 2))
    difference = scope.algebra.affine(scope.arithmetic.minus(flats[1], data))
    weights = np.where(deviations > 0, 1 / deviations, np.nan)
    return Rows(scope.algebra.materialize(difference), data, weights)


def total_loss(
    scope: Scope, parts: Sequence[Rows], loss: LossName | None, scale: float | None
) -> Value:
    """Without a scale, it is the sum of squares."""
    arithmetic, totals = scope.arithmetic, []
    for differences, _, weights in parts:
        residuals = replace(differences, weight=weights)
        if loss and scale:
            losses = _loss(scope, loss, arithmetic.over(residuals, scale))
            terms = arithmetic.times(scale * scale, losses)
        else:
            terms = arithmetic.times(weights**2, arithmetic.power(differences, 2.0))
        owners: Indices = np.zeros(len(weights), np.intp)
        totals.append(arithmetic.reduce("plus", terms, owners, None))
    return arithmetic.add([1.0] * len(totals), *totals)


def _loss(scope: Scope, loss: LossName, u: Value) -> Value:
    """As in problem/losses.py."""
    arithmetic = scope.arithmetic
    if loss == "huber":
        return arithmetic.times(2.0, arithmetic.apply("huber", 1.0, u))
    square = scope.computed_once(arithmetic.power(u, 2.0))
    if loss == "cauchy":
        return arithmetic.apply("log1p", square)
    root = arithmetic.power(arithmetic.plus(1.0, square), 0.5)
    return arithmetic.over(arithmetic.times(2.0, square), arithmetic.plus(1.0, root))
