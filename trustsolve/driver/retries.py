"""The further attempts that `auto` makes when the first one fails or is slow.

Which start and which settings get a hard problem solved is largely luck, so a few different
attempts solve more than any one tuning does.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from trustsolve.arrays import Vector, random_shares
from trustsolve.driver.leaps import is_running_away, leaps
from trustsolve.methods.interior.method import interior_from
from trustsolve.methods.interior.strategy import STAY_NEAR, Strategy
from trustsolve.methods.iterate import Iterates, PastIterate
from trustsolve.nlp.nlp import NLP
from trustsolve.nlp.sizes import natural_sizes
from trustsolve.options import Options


def _smaller_sizes(nlp: NLP) -> Vector:
    """For when the formulas have overrated a variable that starts at 0."""
    return np.maximum(nlp.sizes / 100, np.abs(nlp.start))


def _sizes_from_formulas(nlp: NLP) -> Vector:
    """For when the start has underrated a variable."""
    variables = nlp.problem.variables
    found = natural_sizes(nlp.structure, variables, np.zeros(len(variables.start)))
    return np.maximum(nlp.sizes, found)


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
    (Strategy(sizes=_sizes_from_formulas, first_radius=0.02), 0),
    (Strategy(sizes=_sizes_from_formulas), -5),
)


def retries(
    nlp: NLP,
    options: Options,
    best_feasible: Callable[[], Vector | None],
    history: Sequence[PastIterate],
) -> Iterator[Iterates]:
    """`best_feasible` gives the best feasible point of all attempts so far.

    `history` is that of the first attempt.
    """
    for strategy, reach in _RETRIES:
        yield _retry(nlp, options, strategy, reach)
    if history and is_running_away(nlp, history):
        yield leaps(nlp, history)
    # Far from the start its scales may have stopped fitting. A new attempt takes them afresh.
    if (x := best_feasible()) is not None:
        yield interior_from(x, nlp, options.tolerance, STAY_NEAR)


def _retry(nlp: NLP, options: Options, strategy: Strategy, reach: float) -> Iterates:
    start = nlp.start + reach * (2 * random_shares(nlp.size) - 1) * strategy.sizes(nlp)
    return (yield from interior_from(start, nlp, options.tolerance, strategy))
