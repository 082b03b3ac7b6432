"""What the runs on many problems add up to."""

import math
from collections.abc import Callable, Sequence
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np

from trustsolve.arrays import Matrix
from trustsolve.result import Result
from trustsolve_cli.commands.comparison.runs import Run

MEASURES: dict[str, Callable[[Result], float]] = {
    "iterations": lambda result: max(1, result.iterations),
    "evaluations": lambda result: sum(result.evaluations.model_dump().values()),
    "seconds": lambda result: result.seconds.solve,
}

Table = Sequence[Sequence[Run]]
"""For each problem, a run of each entrant."""


class Standing(NamedTuple):
    """An entrant beside the first one, on the problems that both solve."""

    label: str
    solved: int
    tally: tuple[int, ...]
    """On how many it takes fewer iterations, as many, and more."""
    ratios: list[float | None]
    """The geometric mean for each measure."""


def costs(table: Table, measure: str) -> Matrix:
    """A run that does not end `optimal` costs infinity."""
    cost = MEASURES[measure]
    return np.array(
        [
            [
                cost(run.result) if run.result and run.outcome == "optimal" else math.inf
                for run in row
            ]
            for row in table
        ]
    )


def standings(table: Table) -> list[Standing]:
    by_measure = [costs(table, measure) for measure in MEASURES]
    is_solved, found = np.isfinite(by_measure[0]), []
    for number, run in enumerate(table[0]):
        both = is_solved[:, number] & is_solved[:, 0]
        ratios = [each[both, number] / each[both, 0] for each in by_measure]
        tally = tuple(int((np.sign(ratios[0] - 1) == side).sum()) for side in (-1, 0, 1))
        means = [geometric_mean(each) if both.any() else None for each in ratios]
        found.append(Standing(run.label, int(is_solved[:, number].sum()), tally, means))
    return found
