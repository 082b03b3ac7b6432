"""The barrier objective φ = F - μ Σ log gap, around the current iterate."""

from trustsolve.arrays import EPSILON, dot
from trustsolve.solver.methods.interior.phases import MainPhase, QuadraticModel, RestorationPhase
from trustsolve.solver.methods.interior.scaled import ScaledPoint


class Merit:
    def __init__(
        self, phase: MainPhase | RestorationPhase, model: QuadraticModel, mu: float
    ) -> None:
        self.phase, self.model, self._mu = phase, model, mu
        point, bounds = model.iterate.point, model.iterate.problem.bounds
        self.value = self.at(point)
        self.magnitude = max(abs(self.value), abs(model.value))
        self.noise = 10 * EPSILON * self.magnitude + model.value_noise
        """η"""
        self.gradient, self.lagrangian_gradient = model.gradient, model.lagrangian_gradient
        if bounds.count:
            pushes = mu / point.gaps
            barrier_gradient = bounds.gradient(
                pushes if phase.damping is None else pushes - mu * phase.damping
            )
            self.gradient = self.gradient - barrier_gradient
            self.lagrangian_gradient = self.lagrangian_gradient - barrier_gradient

    def at(self, point: ScaledPoint) -> float:
        damping = self.phase.damping
        damped = 0.0 if damping is None else dot(damping, point.gaps)
        return self.phase.value(point) - self._mu * (point.log_gaps - damped)
