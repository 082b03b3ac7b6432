"""What else a run may try, when an attempt has given no answer."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from trustsolve.arrays import Vector, random_fractions
from trustsolve.options import Options
from trustsolve.problem.problem import ProblemClass
from trustsolve.solver.certificate.active_set import NEAR
from trustsolve.solver.certificate.pieces import RELAXED, Kinks, kink_groups
from trustsolve.solver.certificate.point import KKTPoint
from trustsolve.solver.driver.attempt import Candidate
from trustsolve.solver.driver.forms import Forms
from trustsolve.solver.methods.direct_search import direct_search
from trustsolve.solver.methods.interior.method import interior_from
from trustsolve.solver.methods.interior.strategy import STAY_NEAR, Strategy
from trustsolve.solver.methods.iterate import Iterate, Iterates
from trustsolve.solver.methods.method import Method
from trustsolve.solver.nlp.nlp import NLP
from trustsolve.solver.nlp.sizes import natural_sizes

SLOW_AFTER = 500  # iterations; few attempts that go beyond this ever converge
_FIRST_PAUSE = 60  # the same, where another form of the problem may do better
_TRIAL = 150  # for an attempt on another form
_RETRY, _RETRY_BESIDE_A_PAUSE = 400, 100
_RESTARTS_WITH_CALLS = 4  # along a kink, each would gain a little for many calls
_SPREADS = 0.2, 1e-3, 0.05, 1e-2, 0.1, 1e-3  # of the direct searches
_WORTHWHILE = 1e-6  # of the objective: after a smaller gain, there is no further search
_MOST_SEARCHED = 50  # variables


def _smaller_sizes(nlp: NLP) -> Vector:
    """For when the formulas have overrated a variable that starts at 0."""
    return np.maximum(nlp.scaling.sizes / 100, np.abs(nlp.start))


def _sizes_from_formulas(nlp: NLP) -> Vector:
    """For when the start has underrated a variable."""
    variables = nlp.problem.variables
    found = natural_sizes(nlp.structure, variables, np.zeros(len(variables.start)))
    return np.maximum(nlp.scaling.sizes, found)


def _given_units(nlp: NLP) -> Vector:
    """For when both mislead, and the units were chosen with care."""
    return np.ones(nlp.size)


# Each with how far the start moves along one random direction, in the sizes that it works with.
_RETRIES = (
    (Strategy(first_radius=0.05, pivots=True, objective_weight=0.01), 0),
    (
        Strategy(
            sizes=_smaller_sizes,
            adaptive_barrier=False,
            gauss_newton=False,
            relaxation=0.1,
            pivots=True,
        ),
        0,
    ),
    (Strategy(sizes=_given_units, gauss_newton=False), 0),
    (Strategy(regularization=1e-10), 1),
    (Strategy(sizes=_sizes_from_formulas), -5),
)


class Candidates:
    def __init__(self, forms: Forms, method: Method, options: Options, deadline: float) -> None:
        self._deadline, self._restarts_left = deadline, _RESTARTS_WITH_CALLS
        self._forms, self._method, self._options = forms, method, options
        self._is_general = method.own_class is ProblemClass.GENERAL
        self._has_kinks = self._is_general and bool(kink_groups(forms.statement.graph))
        self._has_relaxed_all = self._has_tried_rows = False

    def first(self) -> Candidate:
        nlp = self._forms.first
        if not nlp.size:
            return Candidate(nlp, _only_point, np.inf)
        graph = nlp.problem.graph
        may_be_held_up = self._is_general and (graph.has_kinks or graph.has_gates)
        budget = _FIRST_PAUSE if may_be_held_up else SLOW_AFTER
        return Candidate(nlp, partial(self._method.iterates, options=self._options), budget)

    def restarts(self, point: KKTPoint) -> Iterator[Candidate]:
        """From a point that is lower than the end of an attempt."""
        if not self._forms.has_calls:
            yield from self.other_forms(point)
        elif self._restarts_left:
            self._restarts_left -= 1
            yield self._restart(point, _TRIAL)
            return
        else:
            return
        yield self._restart(point, SLOW_AFTER)

    def _restart(self, point: KKTPoint, budget: int) -> Candidate:
        own = partial(self._method.iterates, options=self._options)
        method = self._interior(replace(STAY_NEAR, first_radius=1.0)) if self._is_general else own
        return Candidate(self._forms.starting_at(point), method, budget)

    def for_calls(self, best: Callable[[], KKTPoint]) -> Iterator[Candidate]:
        """Rough derivatives may have held the method up, or the functions may have none."""
        if self._restarts_left == _RESTARTS_WITH_CALLS:
            yield from self.restarts(best())
        is_wanted = self._method.is_retried and 0 < self._forms.first.size <= _MOST_SEARCHED
        for number, spread in enumerate(_SPREADS * (is_wanted and self._forms.first.has_objective)):
            self._restarts_left, start = 1, best()
            search = partial(direct_search, start=start.x, spread=spread, deadline=self._deadline)
            yield Candidate(self._forms.first, search, np.inf)
            if number and not best().is_below(start, _WORTHWHILE):
                return

    def other_forms(self, point: KKTPoint) -> Iterator[Candidate]:
        """For what may hold a method up at this point: nearly parallel data, or kinks."""
        if self._is_general and not self._has_tried_rows:
            self._has_tried_rows = True
            if nlp := self._forms.orthogonal(point):
                yield Candidate(nlp, self._interior(Strategy()), _TRIAL)
        if not self._has_kinks or ((kinks := Kinks(point)).is_root & ~kinks.near(NEAR)).all():
            return
        # A relaxed kink may leave its true value. Held on its side it cannot, but goes less far.
        choices = [np.full(len(kinks.slots), True)] * (not self._has_relaxed_all)
        self._has_relaxed_all, tried = True, set()
        for may_relax in (*choices, kinks.is_convex, kinks.is_convex & kinks.is_root):
            sides = kinks.sides(kinks.is_live, may_relax)
            if sides.any() and sides.tobytes() not in tried:
                tried.add(sides.tobytes())
                strategy = Strategy() if (sides == RELAXED).any() else STAY_NEAR
                nlp = kinks.nlp_of(kinks.piece(sides), sides)
                yield Candidate(nlp, self._interior(strategy), _TRIAL)

    def retries(self, is_first_paused: bool) -> Iterator[Candidate]:
        """Only `auto` makes them. A few different attempts solve more than any one tuning does."""
        nlp, budget = self._forms.first, _RETRY_BESIDE_A_PAUSE if is_first_paused else _RETRY
        for strategy, reach in _RETRIES if self._method.is_retried and nlp.size else ():
            yield Candidate(nlp, self._interior(strategy, reach), budget)

    def _interior(self, strategy: Strategy, reach: float = 0) -> Callable[[NLP], Iterates]:
        def method(nlp: NLP) -> Iterates:
            start = nlp.start + reach * (2 * random_fractions(nlp.size) - 1) * strategy.sizes(nlp)
            yield from interior_from(start, nlp, self._options.tolerance, strategy)

        return method


def _only_point(nlp: NLP) -> Iterates:
    """Every variable is fixed."""
    if (here := nlp.at_start()).point.is_finite():
        yield Iterate(here, np.zeros(nlp.row_count), 0.0, None, np.ones(nlp.row_count))
