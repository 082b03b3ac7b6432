"""The barrier objective φ = F - μ Σ log gap, around the current iterate."""

from trustsolve.arrays import EPSILON
from trustsolve.methods.interior.phases import LocalModel, Optimization, Restoration
from trustsolve.methods.interior.scaled import Position


class Merit:
    def __init__(self, goal: Optimization | Restoration, local: LocalModel, weight: float) -> None:
        self.goal, self.local, self._weight = goal, local, weight
        position, bounds = local.site.position, local.site.problem.bounds
        self.value = self.at(position)
        self.magnitude = max(abs(self.value), abs(local.value))
        self.noise = 10 * EPSILON * self.magnitude + local.value_noise
        """η"""
        self.gradient, self.lagrangian_gradient = local.gradient, local.lagrangian_gradient
        if bounds.count:
            repulsion = bounds.gradient(weight / position.gaps)
            self.gradient = self.gradient - repulsion
            self.lagrangian_gradient = self.lagrangian_gradient - repulsion

    def at(self, position: Position) -> float:
        return self.goal.value(position) - self._weight * position.log_gaps
