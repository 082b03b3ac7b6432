"""From the optimum of a problem with slightly other numbers to this one's, by Newton's steps.

They keep its active set, but for the bounds that a step crosses and those whose prices change sign
(Hintermüller, Ito & Kunisch, SIAM J. Optim. 13, 2002). The certificate judges where they end.
"""

from typing import NamedTuple

import numpy as np

from trustsolve.arrays import BREAKDOWNS, EPSILON, Vector, any_true, largest, max_norm
from trustsolve.solver.certificate.active_set import ActiveSet, ActiveSystem
from trustsolve.solver.certificate.guess import Guess
from trustsolve.solver.certificate.judge import certify
from trustsolve.solver.certificate.newton import Effort
from trustsolve.solver.certificate.point import KKTPoint
from trustsolve.solver.certificate.verdicts import Certified
from trustsolve.solver.linalg.hessian import Hessian
from trustsolve.solver.linalg.kkt_matrix import ROUGH
from trustsolve.solver.nlp.evaluation import Derivatives, Point

_MOST_STEPS, _MOST_REVISIONS = 12, 10
_MOST_KEPT_DENSE = 500  # variables and rows
_FAILURES = 2  # that the certificate may have
_SHIFT = 1e-17
_SLOW = 0.02  # a step over the one before: beyond this, the matrix is factored again
# The rest are fractions of the variables' scales.
_SLIGHT = 1e-9  # a bound that is crossed by less does not become active
_SHORT = 3e-3  # after a shorter step, the factors serve for the next
_NEARBY = 0.05  # those of the last solve serve for a first step from this near
_LONG = 2.0  # a longer step says little of the bounds beyond the first that it meets
_SETTLED = 1e-9  # the certificate's own step does the rest, if the rows are met already


@np.errstate(all="ignore")
def continued(start: KKTPoint, effort: Effort) -> Certified | None:
    """None if the steps do not lead to a certified minimum."""
    try:
        point = _Steps(start).limit(effort)
    except BREAKDOWNS:
        return None
    verdict = point and certify(Guess(point), effort._replace(failures=_FAILURES))
    return verdict if isinstance(verdict, Certified) else None


class _Factored(NamedTuple):
    """Newton's matrix at one point. It serves for steps from other points nearby."""

    x: Vector
    sizes: Vector
    sides: bytes
    hessian: Hessian
    system: ActiveSystem


class _Steps:
    """The variables' bounds and the rows' are one list. Its `sides` are -1, 1, or 0 if inactive."""

    def __init__(self, start: KKTPoint) -> None:
        self._start, self._nlp = start, start.nlp
        nlp, x, graph = start.nlp, start.x, start.nlp.problem.graph
        self._scales = np.maximum(np.abs(x), nlp.scaling.sizes)
        self._is_exact = graph.is_quadratic and nlp.problem.has_linear_rows
        self._lower = np.concatenate([nlp.lower, nlp.row_lower])
        self._upper = np.concatenate([nlp.upper, nlp.row_upper])
        self._is_equation = self._lower == self._upper
        sides = np.concatenate([1.0 * (x == nlp.upper) - (x == nlp.lower), np.sign(start.y)])
        self._hold(sides * np.isfinite(np.where(sides > 0, self._upper, self._lower)))
        self._revisions = 0
        last: _Factored | None = graph.memo.latest(_Factored) if graph.memo else None
        is_alike = last and last.sizes is nlp.scaling.sizes and last.sides == self._sides.tobytes()
        is_near = last and is_alike and (self._is_exact or self._length(x - last.x) <= _NEARBY)
        self._factored = last if is_near else None

    def limit(self, effort: Effort) -> KKTPoint | None:
        nlp, here, y = self._nlp, self._start.derivatives, self._start.y
        settled, previous = _SETTLED if nlp.problem.has_linear_rows else EPSILON, np.inf
        for _ in range(_MOST_STEPS):
            revisions = self._revisions
            if effort.is_out_of_time or not (step := self._step(here, y)):
                return None
            length, is_first = self._length(step[0]), self._revisions > revisions
            ratio = 1.0 if is_first or previous == np.inf else length / previous
            if not ratio <= 1:
                break
            x, y = nlp.within_bounds(here.point.x + step[0]), step[1]
            if nlp.has_bounds:
                x = np.where(self._active.variables, self._active.variable_bounds, x)
            if not (there := nlp.derivatives_at(x)):
                return None
            if self._is_exact or ratio * length <= settled:
                return KKTPoint(nlp, there, y)
            if length > _SHORT or _SLOW < ratio < 1:
                self._factored = None
            here, previous = there, length
        return KKTPoint(nlp, here, y) if previous <= _SHORT else None

    def _step(self, here: Derivatives, y: Vector) -> tuple[Vector, Vector] | None:
        """To the minimum of the quadratic model, with its multipliers."""
        nlp, point, jacobian = self._nlp, here.point, here.jacobian
        hessian = self._factored.hessian if self._factored else nlp.hessian(here, 1.0, y)
        tolerance = EPSILON if self._is_exact else ROUGH
        while self._revisions <= _MOST_REVISIONS:
            if not (factored := self._factored or self._factor(here, hessian)):
                return None
            active, y = self._active, y * self._active.rows
            slopes = here.gradient + y @ jacobian
            shortfall = np.where(active.rows, active.row_bounds - point.constraints, 0.0)
            if any_true(active.variables & (point.x != active.variable_bounds)):
                onto_bounds = np.where(active.variables, active.variable_bounds - point.x, 0.0)
                sides = -slopes - hessian @ onto_bounds, shortfall - jacobian @ onto_bounds
                change, more = factored.system.solve(*sides, tolerance)
                change += onto_bounds
            else:
                change, more = factored.system.solve(-slopes, shortfall, tolerance)
            y = y + more
            # The certificate notices what so short a step can change.
            if not nlp.has_inequalities or self._length(change) <= _SLIGHT:
                return change, y
            prices = np.concatenate([-(slopes + more @ jacobian + hessian @ change), y])
            after = np.concatenate([point.x + change, point.constraints + jacobian @ change])
            if not self._revise(point, after, prices):
                return change, y
        return None

    def _revise(self, point: Point, after: Vector, prices: Vector) -> bool:
        """Whether the active set had to change."""
        excess = after - np.minimum(np.maximum(after, self._lower), self._upper)
        crosses, leaves = (excess != 0) > self._is_held, self._sides * prices < 0
        if any_true(crosses):
            sizes = np.concatenate([self._scales, self._start.magnitudes.rows])
            crosses &= np.abs(excess) > _SLIGHT * sizes
        if not any_true(crosses | leaves):
            return False
        changes = after - np.concatenate([point.x, point.constraints])
        if any_true(crosses) and self._length(changes[: len(point.x)]) > _LONG:
            fractions = np.where(crosses, 1 - np.abs(excess / changes), np.inf)
            crosses, leaves = fractions <= max(0.0, fractions.min()), leaves & False
        self._hold(np.where(crosses, np.sign(excess), self._sides * ~leaves))
        self._factored, self._revisions = None, self._revisions + 1
        return True

    def _hold(self, sides: Vector) -> None:
        self._sides, n = sides * ~self._is_equation + 0.0, self._nlp.size
        self._is_held = is_held = (sides != 0) | self._is_equation
        bounds = np.where(sides > 0, self._upper, self._lower)
        self._active = ActiveSet(is_held[:n], bounds[:n], is_held[n:], bounds[n:])

    def _factor(self, here: Derivatives, hessian: Hessian) -> _Factored | None:
        """None unless the model has a minimum on the active set."""
        nlp, scales, magnitudes = self._nlp, self._scales, self._start.magnitudes
        unit = largest((np.abs(hessian.diagonal()) * scales + np.abs(here.gradient)) * scales)
        system = ActiveSystem(nlp, here.jacobian, magnitudes, hessian, self._active, unit or 1.0)
        if not system.factor(_SHIFT):
            return None
        sides = self._sides.tobytes()
        self._factored = _Factored(here.point.x, nlp.scaling.sizes, sides, hessian, system)
        is_small = not nlp.evaluator.is_dense or len(self._sides) <= _MOST_KEPT_DENSE
        if is_small and (memo := nlp.problem.graph.memo):
            memo.keep(_Factored, self._factored)
        return self._factored

    def _length(self, change: Vector) -> float:
        return max_norm(change / self._scales)
