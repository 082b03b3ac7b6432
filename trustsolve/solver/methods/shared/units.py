"""The units in which a paper's method sees a problem.

Its first model is B = I and its first radius is near 1, which suits sizes near 1 and no others.
"""

from typing import NamedTuple

import numpy as np

from trustsolve.arrays import Vector, largest, ratios
from trustsolve.solver.methods.scaling import objective_slope, row_slopes
from trustsolve.solver.nlp.evaluation import Derivatives
from trustsolve.solver.nlp.nlp import NLP

# What lies within these ranges is left as it is, so that the papers' own problems run as printed.
_WIDEST_SPREAD = 1e3  # of the variables' sizes and the number 1
_CURVATURES = (0.1, 1e8)
_ROW_SLOPES = (0.01, 1e4)
_FIRST_STEP = 1 / 16  # of a natural size: a whole one throws a fitted peak out of its data
_NO_EFFECT, _SLIGHT_EFFECT = 1e-8, 1e-4  # of a step of one scale, on the objective and the rows


class Units(NamedTuple):
    """What each is divided by. They are powers of 2, so that dividing is exact."""

    variables: Vector
    objective: float
    rows: Vector

    def factor_from(self, other: "Units") -> float:
        """The most by which a variable's or the objective's unit differs."""
        own, others = (np.append(each.variables, each.objective) for each in (self, other))
        return largest(np.maximum(own / others, others / own))


def given_units(nlp: NLP) -> Units:
    return Units(np.ones(nlp.size), 1.0, np.ones(nlp.row_count))


def moderate_units(nlp: NLP, start: Derivatives) -> Units:
    """The given units, except where they are far from the natural ones."""
    sizes = _effective_sizes(nlp, start)
    is_moderate = max(1.0, sizes.max()) <= _WIDEST_SPREAD * min(1.0, sizes.min())
    sizes = np.ones(nlp.size) if is_moderate else _power_of_2(sizes) * _FIRST_STEP
    curvature = largest(nlp.scaling.magnitudes(start).gradient * sizes) or 1.0
    slopes = row_slopes(nlp, start, sizes)
    return Units(
        sizes,
        float(_power_of_2(curvature / np.clip(curvature, *_CURVATURES))),
        _power_of_2(slopes / slopes.clip(*_ROW_SLOPES)),
    )


def natural_units(nlp: NLP, start: Derivatives, earlier: Units | None = None) -> Units:
    """With every size and every slope near 1, so that one penalty fits all rows and bounds.

    After `earlier` units, a variable's only grows with its value.
    """
    if earlier:
        sizes = np.maximum(earlier.variables, np.abs(start.point.x))
    else:
        sizes = _effective_sizes(nlp, start)
    sizes = _power_of_2(np.minimum(sizes, nlp.scaling.box_sizes))
    slope = np.array(objective_slope(nlp, start, sizes) or 1.0)
    return Units(sizes, float(_power_of_2(slope)), _power_of_2(row_slopes(nlp, start, sizes)))


def _effective_sizes(nlp: NLP, start: Derivatives) -> Vector:
    """The natural sizes, but large enough to have an effect.

    In (x - 1e-10)^2 the size is 1e-10. Beside larger terms, B = I would keep such an x in place.
    """
    magnitudes = nlp.scaling.magnitudes(start)
    sizes = magnitudes.scales
    on_objective, on_rows = ratios(magnitudes.gradient * sizes, magnitudes.steepest), 0 * sizes
    if nlp.row_count:
        on_rows = (1 / row_slopes(nlp, start, sizes)) @ abs(start.jacobian) * sizes
    effects = on_objective + on_rows
    # An effect may grow with the square of the size. Where the objective's limits the factor so,
    # the rows' can count as linear.
    factors = np.where(
        on_objective > 0,
        np.minimum(np.sqrt(_SLIGHT_EFFECT / on_objective), _SLIGHT_EFFECT / on_rows),
        np.sqrt(_SLIGHT_EFFECT / on_rows),
    )
    return sizes * np.where((effects > 0) & (effects < _NO_EFFECT), factors, 1.0)


def _power_of_2(sizes: Vector) -> Vector:
    return np.exp2(np.round(np.log2(sizes)))
