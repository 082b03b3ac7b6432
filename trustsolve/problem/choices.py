"""What a problem must decide besides its whole numbers. Only a search can solve such a problem."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from trustsolve.arrays import Indices, Vector


class Condition(NamedTuple):
    """One comparison in a family of constraints. Its rows have no bounds in the problem itself."""

    rows: Indices
    lower: Vector
    upper: Vector
    is_strict: bool


class Disjunction(NamedTuple):
    """In each member of a family, all conditions of at least one alternative hold."""

    constraint: int
    """Its place among the problem's."""
    alternatives: list[list[Condition]]


class Catalogue(NamedTuple):
    """Each of these variables takes one of the values."""

    variables: Indices
    values: Vector


class OrderedSet(NamedTuple):
    """A special ordered set: at most so many of these variables are not 0, and those adjoin."""

    variables: Indices
    width: int


@dataclass(frozen=True)
class Choices:
    """It may be empty, if the problem only counts tests of its variables."""

    disjunctions: tuple[Disjunction, ...] = ()
    catalogues: tuple[Catalogue, ...] = ()
    ordered_sets: tuple[OrderedSet, ...] = ()

    @property
    def listed(self) -> Indices:
        """The variables of all catalogues."""
        return np.concatenate([np.zeros(0, np.intp), *(each.variables for each in self.catalogues)])
