"""The step towards the constraints, added to the tangential one (Byrd, Hribar & Nocedal, 1999)."""

from dataclasses import dataclass

from trustsolve.arrays import Vector, norm
from trustsolve.solver.linalg.kkt_matrix import ROUGH, KKTMatrix
from trustsolve.solver.methods.interior.kkt import Direction, KKTSystem, least_squares_matrix
from trustsolve.solver.methods.interior.scaled import ScaledIterate
from trustsolve.solver.methods.interior.tangential import (
    OVERSHOOT,
    Subproblem,
    TangentialStep,
    tangential_step,
)

_MET = 1e-9
_LEAST_INCONSISTENCY = 1e-7  # below this θ, rounding can make the linearized rows look inconsistent
_LEAST_SQUARES_PROGRESS = 0.999


@dataclass(frozen=True, slots=True)
class CompositeStep:
    """d = t + βv"""

    direction: Direction
    tangential: TangentialStep
    normal_share: float = 1.0
    """β"""
    normal_length: float = 0.0
    """Of βv"""
    corrector: Vector | None = None
    """What the step adds to μ in its aim for each z*gap."""


class NormalSteps:
    def __init__(self) -> None:
        self._matrix: KKTMatrix | None = None
        self._last_shift = 0.0

    def add_to(
        self,
        tangential: TangentialStep,
        system: KKTSystem,
        radius: float,
        target: float,
        may_be_blocked: bool,
    ) -> CompositeStep | None:
        """The whole step, which aims at this θ. None if no step reduces the linearized one."""
        iterate = system.iterate
        residual, infeasibility = iterate.point.residual, iterate.point.infeasibility
        normal = system.normal_step()
        change = iterate.residual_change(normal.primal)
        miss = norm(residual + change)
        length, along = iterate.scaled_norm(normal.primal), tangential.direction
        fits = (
            length <= radius
            or iterate.scaled_norm(along.primal + normal.primal) <= OVERSHOOT * radius
        )
        fraction = 1.0 if fits else radius / length
        is_inconsistent = miss > infeasibility / 2 and infeasibility > _LEAST_INCONSISTENCY

        is_far = is_inconsistent or fraction < 0.5
        if is_far and (fitted := self._least_squares(iterate, radius)) is not None:
            change = iterate.residual_change(fitted)
            normal = system.solve(None, change)
            length = iterate.scaled_norm(normal.primal)
            fraction = 1.0 if length <= 2 * radius else 2 * radius / length
            is_inconsistent = norm(residual + change) > _LEAST_SQUARES_PROGRESS * infeasibility
        elif miss > _MET * infeasibility:
            # Ask only for what can be met; else dependent rows put miss/regularization into Δy.
            normal = system.solve(None, change)
        if is_inconsistent:
            return None
        part = min(fraction, 1 - target / infeasibility)
        # The normal step's Δy grows with the shift, and a larger y asks for a larger shift. While
        # bounds keep θ from falling, the two would drive each other up.
        may_run_away = may_be_blocked and (tangential.shift > 0 or is_far)
        dual = along.dual if may_run_away else along.dual + part * normal.dual
        whole = Direction(along.primal + part * normal.primal, dual)
        return CompositeStep(whole, tangential, fraction, fraction * length)

    def _least_squares(self, iterate: ScaledIterate, radius: float) -> Vector | None:
        """The Levenberg-Marquardt step for ‖h + Al‖, kept off the bounds by a light barrier."""
        point, bounds = iterate.point, iterate.problem.bounds
        self._matrix = self._matrix or least_squares_matrix(iterate)
        closeness = point.infeasibility / point.gaps
        curvature = (
            bounds.total(0.01 / max(1, bounds.count) * closeness**2) + 1e-20 * iterate.metric
        )
        system = KKTSystem(self._matrix, iterate, None, curvature, dual_regularization=1.0)
        gradient = iterate.constraint_gradient(point.residual)
        # It may be rough: only its change of h is kept, which the main system then meets exactly.
        subproblem = Subproblem(system, gradient, radius, self._last_shift, tolerance=ROUGH)
        found = tangential_step(subproblem)
        if found is None:
            return None
        self._last_shift = found.shift
        return found.direction.primal
