"""Looks for a way down from a stationary point that second derivatives cannot judge.

At an inflection, or a maximum as flat as that of -x^4, the Hessian is singular along the
constraints. A little way off in the flat directions, the value or the curvature gives it away.
"""

from collections.abc import Iterator

import numpy as np

from trustsolve.arrays import Vector, dot, max_norm, random_vector
from trustsolve.linalg.kkt_matrix import KKTMatrix
from trustsolve.methods.interior.kkt import KKTSystem
from trustsolve.methods.interior.phases import LocalModel
from trustsolve.methods.interior.scaled import Position

_FLAT = 1e-2  # a curvature below this share of the objective
_DISTANCES = (0.02, 0.2)
_MEASURABLE = 1e-11
_STRAIGHT_BACK = 1e3  # times the shift: the way back to the constraints is then nearly the shortest
_SHIFTS = 10.0 ** np.arange(0, 12, 2)


def ways_down(local: LocalModel, matrix: KKTMatrix) -> Iterator[Vector]:
    """Points near this one from which a descent may well end lower."""
    probe = _Probe(local, matrix)
    direction = probe.flat_direction()
    if direction is not None:
        found = [probe.follow(direction), probe.follow(-direction)]
        lowest_first = sorted(filter(None, found), key=probe.rise)
        yield from (position.point.x for position in lowest_first)


class _Probe:
    def __init__(self, local: LocalModel, matrix: KKTMatrix) -> None:
        self._local, self._matrix, self._site = local, matrix, local.site
        self._problem = problem = local.site.problem
        self._unit = max(1.0, problem.objective_scale * local.site.magnitudes.objective_terms)
        self._has_kinks = problem.nlp.problem.graph.has_kinks
        # The bounds are as stiff as their true multipliers make them; z may be far from those.
        closeness = problem.bounds.total(1 / local.site.position.gaps)
        self._stiffness = closeness * np.abs(local.lagrangian_gradient)
        self._stiffness[problem.variables :] += 1e-20
        self._system = self._system_here()
        self._shift = 0.0

    def flat_direction(self) -> Vector | None:
        """A random blend of the flat directions along the constraints, if there are any."""
        flat, site = _FLAT * self._unit, self._site
        if not self._has_kinks and self._system.factor(-flat):
            return None
        self._shift = next((shift for shift in flat * _SHIFTS if self._system.factor(shift)), 0.0)
        if not self._shift:
            return None
        direction = self._problem.padded(
            random_vector(self._problem.variables) * np.maximum(site.absolute_x, 1)
        )
        for _ in range(3):
            direction = self._system.solve(site.metric * direction).primal
            direction = direction / np.float64(max_norm(direction * np.sqrt(site.metric)))
        return direction if np.isfinite(direction).all() else None

    def follow(self, direction: Vector) -> Position | None:
        """A point this way where the objective falls or curves down."""
        hessian, in_x = self._local.hessian, direction[: self._problem.variables]
        curvature = 0.0 if hessian is None else dot(in_x, hessian @ in_x)
        for distance in _DISTANCES:
            position = self._move(distance * direction)
            rise, expected = self.rise(position), curvature * distance**2 / 2
            if rise < -_MEASURABLE * self._unit:
                return self._as_far_as_it_falls(position, distance * direction)
            is_steep = not rise <= _FLAT * self._unit * self._site.length(distance * direction) ** 2
            if is_steep or (
                expected > _MEASURABLE * self._unit and abs(rise - expected) < expected / 100
            ):
                return None
            if self._curves_down(position):
                return position
        return None

    def rise(self, position: Position) -> float:
        """Of the Lagrangian, which makes up for a slight violation."""
        here = self._site.position
        return (
            position.objective
            - here.objective
            + dot(self._local.multipliers, position.residual - here.residual)
        )

    def _move(self, step: Vector) -> Position:
        position = self._problem.evaluate(self._site.position.w + step)
        if position.infeasibility > self._local.residual_noise and position.is_finite():
            self._system.factor(_STRAIGHT_BACK * self._shift)
            position = self._problem.evaluate(
                position.w + self._system.solve(None, -position.residual).primal
            )
        return position

    def _as_far_as_it_falls(self, position: Position, step: Vector) -> Position:
        for _ in range(3):
            step = 3 * step
            further = self._move(step)
            if not self.rise(further) < self.rise(position):
                break
            position = further
        return position

    def _curves_down(self, position: Position) -> bool:
        site = self._problem.differentiate(position)
        if site is None:
            return False
        hessian = site.hessian(1.0, self._local.multipliers)
        there = KKTSystem(self._matrix, site, hessian, self._stiffness, 0.0)
        curves_down = not there.factor(1e-7 * self._unit)
        self._system = self._system_here()
        return curves_down

    def _system_here(self) -> KKTSystem:
        return KKTSystem(self._matrix, self._site, self._local.hessian, self._stiffness, 0.0)
