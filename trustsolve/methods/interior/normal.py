"""The step towards the constraints, added to the tangential one (Byrd, Hribar & Nocedal, 1999)."""

from dataclasses import dataclass

from trustsolve.arrays import Vector, norm
from trustsolve.linalg.kkt_matrix import KKTMatrix
from trustsolve.methods.interior.kkt import Direction, KKTSystem, new_matrix
from trustsolve.methods.interior.scaled import Site
from trustsolve.methods.interior.tangential import OVERSHOOT, Subproblem, Tangent, tangential_step

_MET = 1e-9
_NEGLIGIBLE_VIOLATION = 1e-7
_LEAST_SQUARES_PROGRESS = 0.999


@dataclass(frozen=True, slots=True)
class Step:
    """d = t + βv"""

    direction: Direction
    tangent: Tangent
    normal_share: float = 1.0
    """β"""
    normal_length: float = 0.0
    """Of βv"""


class NormalSteps:
    def __init__(self) -> None:
        self._matrix: KKTMatrix | None = None
        self._last_shift = 0.0

    def add_to(self, tangent: Tangent, system: KKTSystem, radius: float, aim: float) -> Step | None:
        """The whole step, which aims at this θ. None if no step reduces the linearized one."""
        site = system.site
        residual, infeasibility = site.position.residual, site.position.infeasibility
        normal = system.normal_step()
        change = site.residual_change(normal.primal)
        miss = norm(residual + change)
        if miss > _MET * infeasibility:
            # Ask only for what can be met; else dependent rows put miss/regularization into Δy.
            normal = system.solve(None, change)
        length, along = site.length(normal.primal), tangent.direction
        fits = length <= radius or site.length(along.primal + normal.primal) <= OVERSHOOT * radius
        share = 1.0 if fits else radius / length
        is_inconsistent = miss > infeasibility / 2 and infeasibility > _NEGLIGIBLE_VIOLATION

        if (is_inconsistent or share < 0.5) and (
            target := self._least_squares(site, radius)
        ) is not None:
            change = site.residual_change(target)
            normal = system.solve(None, change)
            length = site.length(normal.primal)
            share = 1.0 if length <= 2 * radius else 2 * radius / length
            is_inconsistent = norm(residual + change) > _LEAST_SQUARES_PROGRESS * infeasibility
        if is_inconsistent:
            return None
        part = min(share, 1 - aim / infeasibility)
        whole = Direction(along.primal + part * normal.primal, along.dual + part * normal.dual)
        return Step(whole, tangent, share, share * length)

    def _least_squares(self, site: Site, radius: float) -> Vector | None:
        """The Levenberg-Marquardt step for ‖h + Al‖, kept off the bounds by a light barrier."""
        position, bounds = site.position, site.problem.bounds
        self._matrix = self._matrix or new_matrix(site, with_hessian=False)
        closeness = position.infeasibility / position.gaps
        curvature = bounds.total(0.01 / max(1, bounds.count) * closeness**2) + 1e-20 * site.metric
        system = KKTSystem(self._matrix, site, None, curvature, softness=1.0)
        gradient = site.pull(position.residual)
        found = tangential_step(Subproblem(system, gradient, radius, self._last_shift))
        if found is None:
            return None
        self._last_shift = found.shift
        return found.direction.primal
