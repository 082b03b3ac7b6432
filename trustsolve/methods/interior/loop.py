"""The loop of the method, for either goal."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trustsolve.arrays import Vector, any_true, largest, max_norm, norm
from trustsolve.linalg.kkt_matrix import KKTMatrix
from trustsolve.methods.interior.barrier import Barrier
from trustsolve.methods.interior.filter import Acceptance, Filter
from trustsolve.methods.interior.kkt import KKTSystem
from trustsolve.methods.interior.line_search import AcceptedStep, LineSearch
from trustsolve.methods.interior.merit import Merit
from trustsolve.methods.interior.normal import CompositeStep, NormalSteps
from trustsolve.methods.interior.phases import MainPhase, QuadraticModel, RestorationPhase
from trustsolve.methods.interior.progress import Progress
from trustsolve.methods.interior.radius import reduction_ratio, update_radius
from trustsolve.methods.interior.scaled import ScaledIterate
from trustsolve.methods.interior.tangential import Subproblem, TangentialStep, tangential_step
from trustsolve.methods.interior.watchdog import Checkpoint, Watchdog
from trustsolve.methods.iterate import Trial
from trustsolve.nlp.violation import row_errors

_LARGEST_CONSTRAINT_TERM = 1e8
# Rows that leave no interior cannot be met better than μ allows without inflating the multipliers.
# So a θ below this share of μ is left alone, and a normal step aims at half of that.
_LEEWAY = 1e-3
# At a singular row, Newton's steps cut θ only by a fixed share, and y grows with each of them.
_INFLATION, _SLOW = 1.3, 0.1
_WELL_MET = 0.1  # of the tolerance


@dataclass(frozen=True)
class Workspace:
    """What all phases of a run share."""

    matrix: KKTMatrix
    normal_steps: NormalSteps
    filter: Filter


class TrustRegionLoop:
    """One phase: it ends when no more progress is made, at `iterate`."""

    def __init__(
        self,
        phase: MainPhase | RestorationPhase,
        iterate: ScaledIterate,
        multipliers: Vector,
        barrier: Barrier,
        workspace: Workspace,
    ) -> None:
        self.iterate, self.barrier = iterate, barrier
        self._phase, self._problem = phase, iterate.problem
        self._workspace, self._filter = workspace, workspace.filter
        self._multipliers = multipliers
        self._progress = Progress()
        self._watchdog = Watchdog()
        self._last_shift = self._leeway = 0.0
        self.trial: Trial | None = None
        self._begin_afresh()

    def __iter__(self) -> Iterator[tuple[QuadraticModel, TangentialStep | None]]:
        """Yields each iterate's model, with the tangential step from there."""
        while not self._progress.has_stopped:
            model = self._phase.model_at(self.iterate, self._multipliers)
            system = self._newton_system(model)
            merit = self._choose_barrier(model, system)
            tangential = self._tangential_step(merit, system)
            yield model, tangential

            step = self._add_normal_step(tangential, system) if tangential else None
            if step and self._advance(LineSearch(merit, system, step, self._filter)):
                continue
            if self._phase.has_constraints and is_infeasible(self.iterate, self._phase):
                return
            self._progress.record_no_step()
            self.trial = Trial(0.0, math.nan, accepted=False)
            self._begin_afresh()

    def saddle_gain(self, tangential: TangentialStep | None) -> float:
        """The decrease that negative curvature promises."""
        return tangential.negative_curvature * min(self.radius, 1.0) ** 2 if tangential else 0.0

    def _begin_afresh(self) -> None:
        self.radius = self._problem.strategy.first_radius * math.sqrt(self._problem.variables)
        self._filter.clear()

    def _newton_system(self, model: QuadraticModel) -> KKTSystem:
        curvature = self.barrier.curvature(self.iterate.point.gaps)
        matrix, dual_regularization = self._workspace.matrix, self._phase.dual_regularization
        return KKTSystem(matrix, self.iterate, model.hessian, curvature, dual_regularization)

    def _choose_barrier(self, model: QuadraticModel, system: KKTSystem) -> Merit:
        if self._problem.bounds.count:
            mu = self.barrier.mu
            self.barrier.update_mu(model, system, self._progress, self._last_shift)
            if self.barrier.mu != mu:
                self._filter.clear()  # its entries belong to another merit function
            if self._phase.has_constraints:
                self._leeway = _LEEWAY * min(self.barrier.mu, 1.0) * self.barrier.can_fall
                model.residual_noise = max(model.residual_noise, self._leeway)
        return Merit(self._phase, model, self.barrier.mu)

    def _tangential_step(self, merit: Merit, system: KKTSystem) -> TangentialStep | None:
        point = self.iterate.point
        is_far = self._phase.has_constraints and point.infeasibility > self._filter.nearly_feasible

        tangential = tangential_step(
            Subproblem(
                system,
                merit.lagrangian_gradient,
                self.radius,
                self._last_shift,
                noise=merit.noise,
                may_leave_saddle=not is_far,
                has_normal_step=self._needs_normal_step(),
            )
        )
        if tangential:
            self._last_shift = tangential.shift
        return tangential

    def _needs_normal_step(self) -> bool:
        point = self.iterate.point
        if not (self._phase.has_constraints and point.infeasibility > self._leeway):
            return False
        enough = self._phase.feasible_enough * self.iterate.row_magnitudes
        return any_true(np.abs(point.residual) > enough)

    def _add_normal_step(
        self, tangential: TangentialStep, system: KKTSystem
    ) -> CompositeStep | None:
        if not self._needs_normal_step():
            return CompositeStep(tangential.direction, tangential)
        return self._workspace.normal_steps.add_to(
            tangential, system, self.radius, self._leeway / 2
        )

    def _advance(self, search: LineSearch) -> bool:
        """Move along the step and update everything. False if no part of it is accepted."""
        may_gamble = not (self._phase.has_constraints or self._progress.flat)
        accepted = search.run(
            self.barrier.boundary_fraction, may_gamble and self._watchdog.allows_relaxed_step
        )
        if accepted is None:
            return False
        before, after = self.iterate.point, accepted.iterate.point
        left = Checkpoint(self.iterate, self.barrier.multipliers, after.w - before.w)
        ratio = reduction_ratio(search, accepted)
        self.radius = update_radius(self.radius, ratio, search, accepted)
        if accepted.reason is Acceptance.FOR_FEASIBILITY:
            self._filter.add(search.merit)
        if self._problem.bounds.count:
            self.barrier.update_multipliers(before.gaps, accepted.full_step, after.gaps)
        if self._phase.has_constraints:
            self._update_multipliers(search.step, accepted)
        self._record_progress(search, accepted)
        self.trial = Trial(norm(after.unscaled.x - before.unscaled.x), ratio, accepted=True)
        self._arrive(search.merit, accepted, left)
        return True

    def _arrive(self, merit: Merit, accepted: AcceptedStep, left: Checkpoint) -> None:
        self.iterate = accepted.iterate
        if accepted.reason is Acceptance.RELAXED:
            self._watchdog.start(left)
        elif back := self._watchdog.review(merit, accepted):
            self.iterate, self.barrier.multipliers = back.iterate, back.bound_multipliers
            self.radius = back.iterate.length(back.step) / 4

    def _update_multipliers(self, step: CompositeStep, accepted: AcceptedStep) -> None:
        multipliers = self._multipliers + accepted.length * step.direction.dual
        constraint_term = largest(np.abs(multipliers) @ self.iterate.jacobian_sizes)
        is_sane = constraint_term <= _LARGEST_CONSTRAINT_TERM * max(
            1.0, max_norm(accepted.iterate.gradient)
        )
        if max_norm(multipliers) > _INFLATION * max_norm(self._multipliers):
            self._settle_for(accepted.iterate)
        self._multipliers = multipliers if is_sane else np.zeros(len(multipliers))

    def _settle_for(self, iterate: ScaledIterate) -> None:
        """Stop chasing rows that are met, but whose slopes vanish as they are met better."""
        problem = self._problem
        if iterate.point.infeasibility > _SLOW * self.iterate.point.infeasibility:
            excess = np.abs(iterate.point.residual) / problem.row_scales
            if (
                row_errors(excess, iterate.magnitudes.rows).violation
                <= _WELL_MET * problem.tolerance
            ):
                enough = max(self._phase.feasible_enough, 2 * iterate.relative_residual)
                self._phase.feasible_enough = min(enough, problem.tolerance)

    def _record_progress(self, search: LineSearch, accepted: AcceptedStep) -> None:
        merit = search.merit
        before, after = self.iterate.point.infeasibility, accepted.iterate.point.infeasibility
        change = abs(merit.at(accepted.iterate.point) - merit.value)
        noise = max(merit.noise, 1e-14 * abs(merit.value))
        is_level = accepted.reason is Acceptance.TINY or change <= noise
        is_no_closer = after >= 0.9 * before or after <= merit.model.residual_noise
        if is_level and is_no_closer and self._problem.rows:  # θ hides a row that has shrunk
            was, now = self.iterate.relative_residual, accepted.iterate.relative_residual
            is_no_closer = not self._problem.tolerance < now < 0.9 * was
        is_short = self._phase.has_constraints and accepted.length * search.step.normal_share < 0.01
        self._progress.record(
            is_flat=is_level and is_no_closer,
            is_slow=is_short and after > 0.99 * before and before > 1e-6,
        )


def is_infeasible(iterate: ScaledIterate, phase: MainPhase | RestorationPhase) -> bool:
    """Whether the violation is clearly more than rounding."""
    enough = phase.feasible_enough * iterate.residual_magnitude
    return iterate.point.infeasibility > 10 * max(iterate.residual_noise, enough)
