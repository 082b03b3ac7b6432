"""What the certificate is given: a point of the restated problem, from whichever form found it."""

from typing import NamedTuple

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.solver.certificate.point import KKTPoint
from trustsolve.solver.nlp.nlp import NLP
from trustsolve.solver.nlp.postsolve import written_variables


class Guess(NamedTuple):
    """The multipliers only save work: the certificate finds its own from them."""

    point: KKTPoint
    """Its values or slopes may not be finite."""
    kink_multipliers: Vector | None = None
    """By slot: those of the equations that stood in for kinks."""


def guess_from(found: KKTPoint, nlp: NLP) -> Guess:
    """The variables and rows of `nlp` come first in the form that `found` belongs to."""
    form, auxiliaries = found.nlp, found.nlp.problem.auxiliaries
    if form is nlp:
        return Guess(found)
    x = written_variables(form, found.derivatives.point, nlp.problem)[nlp.free]
    y = on_all_rows(form, found.y)
    point = KKTPoint(nlp, nlp.differentiate(nlp.evaluate(nlp.within_bounds(x))), y[nlp.rows])
    if auxiliaries is None:
        return Guess(point)
    by_slot = np.zeros(nlp.problem.graph.size)
    by_slot[auxiliaries.slots] = y[auxiliaries.first_row :][: len(auxiliaries.slots)]
    return Guess(point, by_slot)


def on_all_rows(nlp: NLP, values: Vector) -> Vector:
    """With 0 for the rows that have no bound."""
    spread = np.zeros(len(nlp.problem.row_lower))
    spread[nlp.rows] = values
    return spread
