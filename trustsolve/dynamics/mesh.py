"""Intervals of time, and polynomials on them."""

from dataclasses import dataclass
from enum import Enum, auto
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from trustsolve.arrays import EPSILON, Indices, Matrix, Vector, runs

_SAME_TIME, _INSIDE = 16, 64  # roundings of the largest time


class Basis(Enum):
    """Where in each interval a function has its unknowns, or a constraint its rows."""

    CONTINUOUS = auto()
    """At the Radau points, the last of which begins the next interval, and at the very start."""
    POINTS = auto()
    """At the Radau points. It may jump between intervals."""
    LINEAR = auto()
    """At both ends. It may jump too."""


class Instants(NamedTuple):
    intervals: Indices
    places: Vector
    """From 0 to 1 within the interval."""

    def pick(self, chosen: Indices) -> "Instants":
        return Instants(self.intervals[chosen], self.places[chosen])

    def tiled(self, count: int) -> "Instants":
        return Instants(np.tile(self.intervals, count), np.tile(self.places, count))


@dataclass(frozen=True, eq=False)
class Mesh:
    edges: Vector
    degree: int
    """The number of Radau points in each interval."""

    @property
    def count(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def widths(self) -> Vector:
        return np.diff(self.edges)

    @cached_property
    def resolution(self) -> float:
        """Times that are closer are the same."""
        return _SAME_TIME * EPSILON * float(np.abs(self.edges[[0, -1]]).max())

    def places(self, basis: Basis) -> Vector:
        """Those that determine the polynomial of one interval."""
        return _places(basis, self.degree)

    def size(self, basis: Basis) -> int:
        return self.count * self._stride(basis) + (basis is Basis.CONTINUOUS)

    def in_each(self, places: Vector) -> Instants:
        return Instants(np.arange(self.count).repeat(len(places)), np.tile(places, self.count))

    def nodes(self, basis: Basis) -> Instants:
        if basis is not Basis.CONTINUOUS:
            return self.in_each(self.places(basis))
        intervals, places = self.nodes(Basis.POINTS)
        return Instants(np.append(0, intervals), np.append(0.0, places))

    def quadrature(self, basis: Basis) -> Vector:
        """The weight of each node in an integral. That of the very start is 0."""
        own = _weights(Basis.LINEAR if basis is Basis.LINEAR else Basis.POINTS, self.degree)
        return np.append([0.0] * (basis is Basis.CONTINUOUS), np.outer(self.widths, own))

    def times(self, at: Instants) -> Vector:
        inner = self.edges[at.intervals] + at.places * self.widths[at.intervals]
        return np.where(at.places == 1, self.edges[at.intervals + 1], inner)

    @cached_property
    def insides(self) -> tuple[Vector, Vector]:
        """The first and the last time of each interval at which a switch has its side."""
        margins = np.minimum(self.resolution * _INSIDE / _SAME_TIME, self.widths / 2)
        return self.edges[:-1] + margins, self.edges[1:] - margins

    def inner_times(self, at: Instants) -> Vector:
        first, last = self.insides
        return self.times(at).clip(first[at.intervals], last[at.intervals])

    def locate(self, times: Vector) -> Instants:
        """An edge belongs to the interval that it ends."""
        intervals = (self.edges.searchsorted(times - self.resolution) - 1).clip(0, self.count - 1)
        is_edge = np.abs(times - self.edges[intervals + 1]) <= self.resolution
        places = (times - self.edges[intervals]) / self.widths[intervals]
        return Instants(intervals, np.where(is_edge, 1.0, places))

    def locate_nodes(self, other: "Mesh", basis: Basis) -> Instants:
        """Those of another mesh. One that begins its interval takes the side of that."""
        nodes = other.nodes(basis)
        intervals = self.locate(other.inner_times(nodes)).intervals
        places = (other.times(nodes) - self.edges[intervals]) / self.widths[intervals]
        return Instants(intervals, places)

    def sampling(self, basis: Basis, at: Instants, slopes: bool = False) -> tuple[Indices, Matrix]:
        """For each instant, the nodes that give the value or the slope there, and their weights."""
        nodes = self.places(basis)
        weights = lagrange(nodes, at.places)
        if slopes:
            weights = weights @ _slopes(basis, self.degree) / self.widths[at.intervals, None]
        return at.intervals[:, None] * self._stride(basis) + np.arange(len(nodes)), weights

    def sample(self, basis: Basis, values: Matrix, at: Instants, slopes: bool = False) -> Matrix:
        """The last axis of the values runs over the nodes."""
        nodes, weights = self.sampling(basis, at, slopes)
        return np.einsum("...ij,ij->...i", values[..., nodes], weights)

    def by_interval(self, basis: Basis, values: Matrix) -> Matrix:
        """With the last axis split into the intervals and their `places`."""
        firsts = np.arange(self.count)[:, None] * self._stride(basis)
        return values[..., firsts + np.arange(len(self.places(basis)))]

    def split(self, pieces: Indices | int) -> "Mesh":
        """Each interval into so many equal ones, as far as doubles can tell them apart."""
        most = np.maximum(self.widths / (_INSIDE * self.resolution), 1)
        counts = np.minimum(pieces, most).astype(np.intp)
        owners, numbers = runs(counts)
        firsts = self.edges[owners] + self.widths[owners] * numbers / counts[owners]
        return Mesh(np.append(firsts, self.edges[-1]), self.degree)

    def with_edges(self, times: Vector) -> "Mesh":
        """Those that it has already are left out."""
        times = np.sort(times[(self.edges[0] < times) & (times < self.edges[-1])])
        after, near = self.edges.searchsorted(times), _INSIDE * self.resolution
        is_new = np.minimum(self.edges[after] - times, times - self.edges[after - 1]) > near
        is_new[1:] &= np.diff(times) > near
        return Mesh(np.sort(np.append(self.edges, times[is_new])), self.degree)

    def _stride(self, basis: Basis) -> int:
        return 2 if basis is Basis.LINEAR else self.degree


def lagrange(nodes: Vector, places: Vector) -> Matrix:
    """The polynomial of each node, at each place. On a node the weights are exactly 0 and 1."""
    weights = np.ones((len(nodes), len(places)))
    for number, node in enumerate(nodes):
        gaps = nodes - node
        gaps[number] = 1.0
        factors = (places - node) / gaps[:, None]
        factors[number] = 1.0
        weights *= factors
    return weights.T


@cache
def lobatto(count: int) -> tuple[Vector, Vector]:
    """The places and weights of the rule that includes both ends."""
    polynomial = legendre.Legendre.basis(count - 1)
    roots = np.r_[-1.0, np.sort(polynomial.deriv().roots().real), 1.0]
    return (roots + 1) / 2, 1 / (count * (count - 1) * polynomial(roots) ** 2)


@cache
def _places(basis: Basis, degree: int) -> Vector:
    if basis is Basis.LINEAR:
        return np.array([0.0, 1.0])
    # Radau's points are the roots of the difference of two Legendre polynomials.
    roots = np.sort(legendre.legroots([0] * (degree - 1) + [-1, 1]).real)
    return np.r_[[0.0] * (basis is Basis.CONTINUOUS), (roots[:-1] + 1) / 2, 1.0]


@cache
def _weights(basis: Basis, degree: int) -> Vector:
    places, weights = legendre.leggauss(degree)
    return weights @ lagrange(_places(basis, degree), (places + 1) / 2) / 2


@cache
def _slopes(basis: Basis, degree: int) -> Matrix:
    """Entry (i, j) is the slope of node j's polynomial at node i."""
    nodes = _places(basis, degree)
    gaps = nodes[:, None] - nodes + np.eye(len(nodes))
    products = gaps.prod(axis=1)
    slopes = products[:, None] / products / gaps - np.eye(len(nodes))
    return slopes - np.diag(slopes.sum(axis=1))
