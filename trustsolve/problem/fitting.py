"""What a problem in the form `fit` knows beyond its graph."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from trustsolve.arrays import Indices, Vector
from trustsolve.problem.graph import Graph
from trustsolve.problem.losses import LossName


class Pool(NamedTuple):
    """The rows of all groups, for one model after the other."""

    graph: Graph
    """Its outputs are the models' values, once for each distinct input."""
    outputs: Indices
    """For each row, as are the other fields."""
    owners: Indices
    models: Indices
    observed: Vector
    weights: Vector


class Groups(NamedTuple):
    labels: tuple[str, ...]
    pool: Pool | None
    """None if a formula such as mean(t) ties the rows of a group together."""
    problem_of: Callable[[int], Any]
    """Gives a group's own Problem. Raises InvalidRequest if its data has a mistake."""


@dataclass(frozen=True)
class Fitting:
    """The objective is the sum of the losses of weight times difference."""

    differences: Indices
    """The slots of model less observation, for one model after the other."""
    observed: Vector
    weights: Vector
    """1/sigma, or ones."""
    lengths: tuple[int, ...]
    """The number of rows of each model."""
    has_sigma: bool
    loss: LossName | None
    scale: float | None
    """That of the loss. Until it is found, the objective is the sum of squares."""
    groups: Groups | None
    """If set, the problem is that of just one of them."""
    with_scale: Callable[[float], Any]
    """Gives the Problem whose loss has that scale."""
