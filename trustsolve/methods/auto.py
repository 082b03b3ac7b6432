"""The default: the interior method, and if that fails, the same with other choices.

Which start and which settings get a hard problem solved is largely luck, so a few different
attempts solve more than any one tuning does.
"""

from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np

from trustsolve.arrays import Vector
from trustsolve.driver.iterate import Ending, Iterate, Iterates
from trustsolve.methods.escapes import escapes
from trustsolve.methods.interior.method import INTERIOR, interior, interior_from
from trustsolve.methods.interior.strategy import Strategy
from trustsolve.model.model import Model
from trustsolve.options import Options

_CRAWLING = 1000  # iterations; few runs that go beyond this ever converge
_AFTER_A_FAILURE = 400
_DURING_A_CRAWL = 100  # the crawl may yet succeed, so most of the budget stays with it


@dataclass(frozen=True)
class Retry:
    strategy: Strategy
    reach: float = 0.0
    """How far the start moves along one random direction, relative to each variable's size."""
    least_size: float = 1e-8
    """A smaller start counts as this large."""

    def start(self, given: Vector) -> Vector:
        shares = np.random.default_rng(0).uniform(-1, 1, len(given))
        sizes = np.where(given == 0, 1, np.maximum(np.abs(given), self.least_size))
        return given + self.reach * shares * sizes


_RETRIES = (
    Retry(Strategy(first_radius=0.05, sizes_from_start=True)),
    Retry(Strategy(adaptive_barrier=False)),
    Retry(Strategy(regularization=1e-10), reach=1),
    Retry(Strategy(first_radius=0.02)),
    Retry(Strategy(), reach=-5, least_size=1),
)


def auto(model: Model, options: Options) -> Iterates:
    first = interior(model, options)
    ending = yield from _follow(first, _CRAWLING, 1, None)
    is_proven = ending is Ending.INFEASIBLE and model.problem.has_linear_rows
    if ending and (is_proven or ending is Ending.UNDEFINED):
        return ending
    allowance = _AFTER_A_FAILURE if ending else _DURING_A_CRAWL
    for number, retry in enumerate(_RETRIES, start=2):
        iterates = interior_from(retry.start(model.start), model, options.tolerance, retry.strategy)
        yield from _follow(iterates, allowance, number, ending)
    return ending or (yield from first)


def _follow(
    iterates: Iterates, most: int, attempt: int, first_ending: Ending | None
) -> Generator[Iterate, None, Ending | None]:
    """Pass on so many iterates at most. Returns None if the attempt could go on."""
    try:
        for _ in range(most):
            iterate = next(iterates)
            iterate.attempt, iterate.first_ending = attempt, first_ending
            yield iterate
    except StopIteration as stop:
        ending: Ending = stop.value
        return ending
    return None


AUTO = replace(
    INTERIOR,
    name="auto",
    summary="The default: interior, tried again in other ways if it crawls, stalls or finds a "
    "nonlinear problem infeasible.",
    iterates=auto,
    escapes=escapes,
    runs_as=INTERIOR.name,
)
