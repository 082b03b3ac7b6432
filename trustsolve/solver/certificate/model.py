"""The quadratic model of the problem at one point, on one active set."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from trustsolve.arrays import Matrix, Vector, dot, finite_part, largest, max_norm, random_vector
from trustsolve.memory import cached_property
from trustsolve.solver.certificate.active_set import ActiveSet, ActiveSystem
from trustsolve.solver.certificate.point import KKTPoint
from trustsolve.solver.nlp.violation import ROUNDING

# The least shift of the Hessian, as fractions of each variable's own curvature and of its slope's
# terms. It keeps rounding errors from causing long steps along flat directions.
_OF_CURVATURE, _OF_SLOPE = 1e-14, 1e-9
_LEAST_UNIT = 1e-12  # of the steepest slope
_FURTHER_SHIFTS = (-48, 16)  # powers of 2, times the sums of the Hessian's rows
_INVERSE_ITERATIONS = 12
_SOFT = 1e-3  # the shift's fraction of the curvature, from which on it distorts a step
_MOST_SOFT = 8
_CLEAR = 1e-6  # an eigenvalue above this fraction of the largest keeps its digits


class Direction(NamedTuple):
    vector: Vector
    slope: float
    """0 if rounding explains it."""
    curvature: float


class Model:
    """Its matrix is factored with the least shift that makes it definite along the active rows."""

    def __init__(self, point: KKTPoint, active: ActiveSet, barrier: Vector | float = 0.0) -> None:
        """`barrier` is further curvature, for variables that must keep off their bounds."""
        self.point, self.active = point, active
        lagrangian, scales = point.lagrangian, point.magnitudes.scales
        self.hessian = hessian = lagrangian.hessian
        self.diagonal = np.abs(hessian.diagonal())
        curvatures, slopes = self.diagonal * scales**2, lagrangian.slope_terms * scales
        # If the bounds alone hold the point, the other slopes come from multipliers that are noise.
        free, steepest = largest((curvatures + slopes) * ~active.variables), largest(slopes)
        self.unit = max(free, _LEAST_UNIT * steepest) if free else steepest or 1.0
        least = (_OF_CURVATURE * curvatures + _OF_SLOPE * slopes) / self.unit
        least[least == 0] = _OF_CURVATURE
        self._system = system = ActiveSystem(
            point.nlp, point.derivatives.jacobian, point.magnitudes, hessian, active, self.unit
        )
        self._barrier, self._least = barrier, least
        self.is_definite = self.is_factored = self._is_nearly_definite = self._factor(least)
        if not self.is_definite:
            rows = (hessian.__abs__() @ system.scales * scales + slopes) / self.unit + _OF_SLOPE
            self.is_factored = self._factor_with_least_multiple(rows)

    def solve(self, slopes: Vector, shortfall: Vector) -> tuple[Vector, Vector]:
        """The changes of x and y that remove these slopes, and add this to the active rows."""
        return self._system.solve(-slopes, shortfall)

    def length(self, step: Vector) -> float:
        return max_norm(step / self.point.magnitudes.scales)

    def downward_direction(self) -> Direction | None:
        """One of negative curvature along the active set, if the factorization has shown any."""
        if self.is_definite:
            return None
        lagrangian, vector = self.point.lagrangian, next(self._random_starts(1))
        for _ in range(_INVERSE_ITERATIONS):
            vector = self._amplified(vector)
            vector /= self.length(vector)
        changes = lagrangian.changes(vector)
        curvature = dot(lagrangian.products(lagrangian.curvatures, changes), changes)
        return Direction(vector, 0.0, curvature) if curvature < 0 else None

    def soft_directions(self, step: Vector, y_change: Vector, slopes: Vector) -> list[Direction]:
        """Conjugate directions whose curvature the Hessian lost, with their slopes after a step.

        Both are found from the changes of the slots, so they keep as many digits as a QR
        factorization of a fit's Jacobian would.
        """
        if not (self._is_nearly_definite and len(vectors := self._soft_basis)):
            return []
        lagrangian, found = self.point.lagrangian, []
        taken = lagrangian.changes(step)
        of_step = lagrangian.products(lagrangian.curvatures, taken)
        curvatures = lagrangian.curvatures_after(taken, y_change)
        changes = np.array([*map(lagrangian.changes, vectors)])
        # The step leaves a slope of shift*step in each variable. The rounding errors of a
        # direction's entries let some of that in.
        leak = dot(np.sqrt(self._shift), np.abs(step))
        while len(vectors):
            products = np.array([lagrangian.products(curvatures, each) for each in changes])
            barrier = (vectors * self._barrier) @ vectors.T
            values, turn = np.linalg.eigh(np.nan_to_num(products @ changes.T + barrier))
            vectors, changes, products = turn.T @ vectors, turn.T @ changes, turn.T @ products
            is_clear = np.abs(values) >= _CLEAR * max_norm(values)
            for k in is_clear.nonzero()[0]:
                slope = dot(slopes + self._barrier * step, vectors[k]) + dot(of_step, changes[k])
                rounding = ROUNDING * (lagrangian.slope_magnitude(vectors[k], changes[k]) + leak)
                found.append(Direction(vectors[k], slope * (abs(slope) > rounding), values[k]))
            overlaps = changes[~is_clear] @ products[is_clear].T / values[is_clear]
            vectors, changes = (v[~is_clear] - overlaps @ v[is_clear] for v in (vectors, changes))
        return found

    @cached_property
    def _soft_basis(self) -> Matrix:
        """By inverse iteration. Once one direction is soft, its less soft neighbours matter too."""
        size = len(self._shift)
        basis, least = np.zeros((0, size)), _SOFT
        for vector in self._random_starts(min(_MOST_SOFT, int(np.count_nonzero(self._shift)))):
            for round_number in range(4):
                vector = self._amplified(vector) if round_number else vector
                for _ in range(2 if len(basis) else 0):
                    vector = vector - (basis @ (self._shift * vector)) @ basis
                growth = np.sqrt(dot(vector, self._shift * vector))
                if not growth > (least / size if round_number < 2 else least):
                    return basis
                vector = vector / growth
            basis, least = np.vstack([basis, vector]), _SOFT * _CLEAR
        return basis

    def _amplified(self, vector: Vector) -> Vector:
        return self._system.solve(self._shift * vector, 0 * self.point.y)[0]

    def _random_starts(self, count: int) -> Iterator[Vector]:
        """Mostly the first is enough."""
        size, units = len(self._shift), finite_part(self._shift**-0.5)
        if count:
            yield random_vector(size) * units
            yield from random_vector(size * count).reshape(count, size)[1:] * units

    def _factor(self, shift: Vector) -> bool:
        per_unit = self.point.magnitudes.scales**2 / self.unit
        self._shift = shift / per_unit * ~self.active.variables
        return self._system.factor(shift + self._barrier * per_unit)

    def _factor_with_least_multiple(self, rows: Vector) -> bool:
        """To within a factor of 2, by bisection. Gershgorin's theorem bounds it by about 1."""
        low, high = _FURTHER_SHIFTS
        while high - low > 1:
            middle = (low + high) // 2
            is_enough = self._factor(self._least + 2.0**middle * rows)
            low, high = (low, middle) if is_enough else (middle, high)
        self._is_nearly_definite = 2.0**high < _CLEAR
        return is_enough or self._factor(self._least + 2.0**high * rows)
