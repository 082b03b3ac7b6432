"""Newton's method on the KKT conditions of one active set, without a barrier or a trust region."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trustsolve.arrays import Vector, any_true
from trustsolve.methods.iterate import Iterate
from trustsolve.nlp.nlp import NLP
from trustsolve.termination.active_set import ActiveSet, ActiveSystem
from trustsolve.termination.optimality import MeasuredIterate

LEAST_SHIFT = 1e-8  # of the objective: keeps the step short where the optimum is flat
_SHIFTS = (LEAST_SHIFT, 1e-4, 1.0)


def onto_active_set(nlp: NLP, iterate: Iterate, active: ActiveSet) -> Iterate:
    """With no multiplier for an inactive row, and the active variables exactly on their bounds.

    The variables stay as they are if a formula is undefined there.
    """
    moved = None
    if any_true(active.variables):
        moved = nlp.derivatives_at(np.where(active.variables, active.variable_bounds, iterate.x))
    y = iterate.multipliers * active.rows
    return replace(iterate, derivatives=moved or iterate.derivatives, multipliers=y)


def newton_iterates(
    nlp: NLP,
    iterate: Iterate,
    active: ActiveSet,
    found: MeasuredIterate,
    shifts: tuple[float, ...] = _SHIFTS,
) -> Iterator[Iterate]:
    """The points after `iterate`, until a step fails. All are versions of `found`.

    Each step has the first of the shifts that makes its matrix definite along the active rows.
    """
    unit = found.objective_size + found.noise or 1.0
    while aim := _newton_step(nlp, iterate, active, unit, shifts):
        del iterate  # a large point makes room for the next
        if (there := nlp.derivatives_at(aim[0])) is None:
            return
        iterate = replace(found.iterate, derivatives=there, multipliers=aim[1])
        del aim, there
        yield iterate


def _newton_step(
    nlp: NLP, iterate: Iterate, active: ActiveSet, unit: float, shifts: tuple[float, ...]
) -> tuple[Vector, Vector] | None:
    """The x and the y that it leads to."""
    here, y = iterate.derivatives, iterate.multipliers
    system = ActiveSystem(nlp, here, nlp.hessian(here, float(nlp.has_objective), y), active, unit)
    if not any(system.factor(shift) for shift in shifts):
        return None
    shortfall = np.where(active.rows, active.row_bounds - here.point.constraints, 0.0)
    step, change = system.solve(-(here.gradient + y @ here.jacobian), shortfall)
    return np.minimum(np.maximum(iterate.x + step, nlp.lower), nlp.upper), y + change
