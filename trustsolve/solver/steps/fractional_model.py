"""The fractional model of Zhu, Ni and others. With b = c = 0 it is Davidon's conic model."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from trustsolve.arrays import Matrix, Vector, all_finite, dot, norm
from trustsolve.solver.steps.updates import Secant

_SMALLEST_RESET = 1e-8
_MEASURABLE = 1e-8  # a decrease below this fraction of the value is too noisy to fit a model to


class Horizons(NamedTuple):
    """The vectors of the factor h(s) = (1 + c's) / ((1 - a's)(1 - b's))."""

    a: Vector
    b: Vector
    c: Vector

    @classmethod
    def conic(cls, a: Vector) -> Self:
        return cls(a, np.zeros_like(a), np.zeros_like(a))

    @classmethod
    def none(cls, size: int) -> Self:
        return cls.conic(np.zeros(size))

    def factor(self, step: Vector) -> float:
        return (1 + dot(self.c, step)) / ((1 - dot(self.a, step)) * (1 - dot(self.b, step)))

    def capped(self, longest: float) -> "Horizons":
        """Short enough to keep the poles of h out of the trust region."""
        return Horizons(*(v * (longest / size) if (size := norm(v)) > longest else v for v in self))

    def stretch(self, direction: Vector) -> float:
        """The t > 0 with t h(tv) = 1, which carries a minimizer of the quadratic to the model's."""
        a, b, c = (dot(vector, direction) for vector in self)
        discriminant = (1 + a + b) ** 2 + 4 * (c - a * b)
        divisor = 1 + a + b + np.sqrt(discriminant) if discriminant >= 0 else 0.0
        return 2 / divisor if divisor > 0 else np.inf


@dataclass(frozen=True)
class FractionalModel:
    """m(s) = g'w + w'Bw/2 at w = h(s) s."""

    gradient: Vector
    matrix: Matrix
    horizons: Horizons

    @classmethod
    def quadratic(cls, gradient: Vector, matrix: Matrix | None = None) -> Self:
        """By default, B = I."""
        size = len(gradient)
        return cls(gradient, np.eye(size) if matrix is None else matrix, Horizons.none(size))

    @classmethod
    def reset(cls, gradient: Vector, step: Vector, change: Vector) -> Self:
        """For when rounding has made B indefinite despite the damping."""
        curvature = max(np.divide(norm(change), norm(step)), _SMALLEST_RESET)
        return cls.quadratic(gradient, curvature * np.eye(len(gradient)))

    def change(self, step: Vector) -> float:
        scaled = self.horizons.factor(step) * step
        return dot(self.gradient + self.matrix @ scaled / 2, scaled)

    def capped(self, longest: float) -> Self:
        return replace(self, horizons=self.horizons.capped(longest))


class Observation(NamedTuple):
    """What an accepted step has shown of the function."""

    step: Vector
    old_gradient: Vector
    new_gradient: Vector
    decrease: float
    value_size: float

    @property
    def is_measurable(self) -> bool:
        return self.decrease > _MEASURABLE * self.value_size


def conic_scale(observation: Observation) -> float:
    """The β = 1 + a's with which a conic passes through both values and both slopes."""
    before, after = (
        dot(observation.old_gradient, observation.step),
        dot(observation.new_gradient, observation.step),
    )
    discriminant = observation.decrease * observation.decrease - before * after
    if observation.is_measurable and before < 0 and discriminant > 0:
        return (observation.decrease + np.sqrt(discriminant)) / -before
    return 1.0


def conic_horizons(observation: Observation) -> Horizons:
    scale = conic_scale(observation)
    if scale == 1:
        return Horizons.none(len(observation.step))
    # The 2020 paper prints 1 - β, with which the model does not interpolate.
    return Horizons.conic(
        (scale - 1) / (observation.old_gradient @ observation.step) * observation.old_gradient
    )


def fractional_horizons(observation: Observation, secant: Secant) -> Horizons:
    """a, b and c such that the model gives the old value, and the old slope up to a multiple of g.

    This closed form is the limit of the printed one, which is 0/0 after an undamped update.
    """
    if not observation.is_measurable:
        return Horizons.none(len(observation.step))
    before, after = (
        dot(observation.old_gradient, observation.step),
        dot(observation.new_gradient, observation.step),
    )
    curvature, damping = observation.step @ secant.change, secant.damping
    root = np.sqrt(after * after + 2 * curvature * observation.decrease)
    old_factor = (
        (after + root) / curvature if after > 0 else 2 * observation.decrease / (root - after)
    )
    a_weight = (1 - damping * old_factor * old_factor) / (old_factor * root)
    b_weight = old_factor * (1 - damping) / root
    a_divisor, b_divisor = 1 - a_weight * before, 1 - b_weight * secant.curvature
    horizons = Horizons(
        a_weight / a_divisor * observation.old_gradient,
        b_weight / b_divisor * secant.image,
        (1 - old_factor / (a_divisor * b_divisor)) / after * observation.new_gradient,
    )
    return horizons if all(map(all_finite, horizons)) else conic_horizons(observation)
