"""Newton's step for the whole KKT system, which is the usual step near a solution.

It is the sum of the tangential and the normal step, but takes one solve in place of two.
"""

from trustsolve.arrays import Vector, dot, norm
from trustsolve.solver.methods.interior.kkt import KKTSystem
from trustsolve.solver.methods.interior.merit import Merit
from trustsolve.solver.methods.interior.normal import CompositeStep
from trustsolve.solver.methods.interior.tangential import OVERSHOOT, TangentialStep

_MET = 1e-6  # of θ: a step that misses the linearized rows by more shows that they conflict


def newton_step(
    merit: Merit,
    system: KKTSystem,
    radius: float,
    residual_change: Vector | None,
    corrector: Vector | None,
) -> CompositeStep | None:
    """None if the model is not convex along the rows, or the step is too long or misses them.

    It changes h by `residual_change`, and aims each z*gap at μ plus its entry of `corrector`.
    """
    if not system.factor(0.0):
        return None
    iterate, downhill = system.iterate, -merit.lagrangian_gradient
    if corrector is not None:
        downhill += iterate.problem.bounds.gradient(corrector / iterate.point.gaps)
    direction = system.solve(downhill, residual_change)
    if not iterate.scaled_norm(direction.primal) <= OVERSHOOT * radius:
        return None
    if residual_change is not None:
        miss = norm(iterate.residual_change(direction.primal) - residual_change)
        if miss > _MET * iterate.point.infeasibility + iterate.residual_noise:
            return None
    gain = abs(dot(merit.lagrangian_gradient, direction.primal))
    return CompositeStep(direction, TangentialStep(direction, 0.0, gain), corrector=corrector)
