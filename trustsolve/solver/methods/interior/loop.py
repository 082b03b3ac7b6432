"""The iteration of the method. It serves both the main phase and restoration."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trustsolve.arrays import EPSILON, Vector, any_true, dot, largest, max_norm, norm
from trustsolve.solver.linalg.kkt_matrix import KKTMatrix
from trustsolve.solver.methods.interior.barrier import Barrier
from trustsolve.solver.methods.interior.filter import Acceptance, Filter
from trustsolve.solver.methods.interior.kkt import KKTSystem
from trustsolve.solver.methods.interior.line_search import AcceptedStep, LineSearch
from trustsolve.solver.methods.interior.merit import Merit
from trustsolve.solver.methods.interior.newton import newton_step
from trustsolve.solver.methods.interior.normal import CompositeStep, NormalSteps
from trustsolve.solver.methods.interior.phases import MainPhase, QuadraticModel, RestorationPhase
from trustsolve.solver.methods.interior.progress import Progress
from trustsolve.solver.methods.interior.radius import reduction_ratio, update_radius
from trustsolve.solver.methods.interior.scaled import ScaledIterate
from trustsolve.solver.methods.interior.tangential import (
    Subproblem,
    TangentialStep,
    tangential_step,
)
from trustsolve.solver.methods.interior.watchdog import Checkpoint, Watchdog
from trustsolve.solver.methods.iterate import Trial

# Rows that leave no interior cannot be met better than μ allows without inflating the multipliers.
# So a θ below this fraction of μ is left alone, and a normal step aims at half of that.
_ALLOWED_INFEASIBILITY = 1e-3
_AFTER_GOING_BACK = 0.25  # the radius, as a fraction of the relaxed step that failed
_MULTIPLIER_GROWTH = 1.3  # in one step: a sign that a row's gradient vanishes
# If |y|'|A| exceeds the gradient by more than this, y has run away and is reset.
_LARGEST_CONSTRAINT_TERM = 1e8
# Dependent rows leave y free to drift. Its curvature then forces a shift that keeps the steps far
# inside the region, so after a few such steps a much smaller y is reset too.
_CRAMPED, _MOST_CRAMPED_STEPS, _SUSPECT_TERM = 0.02, 3, 1e3


@dataclass(frozen=True)
class Workspace:
    """What all phases of a run share."""

    matrix: KKTMatrix
    normal_steps: NormalSteps
    filter: Filter


class TrustRegionLoop:
    """Iterates until it makes no more progress, or needs restoration. `iterate` is where it is."""

    def __init__(
        self,
        phase: MainPhase | RestorationPhase,
        iterate: ScaledIterate,
        multipliers: Vector,
        barrier: Barrier,
        workspace: Workspace,
    ) -> None:
        self.iterate, self.multipliers, self._barrier = iterate, multipliers, barrier
        self._phase, self._problem = phase, iterate.problem
        self._workspace, self._filter = workspace, workspace.filter
        self._progress, self._watchdog = Progress(), Watchdog()
        self._last_shift, self._cramped_steps = 0.0, 0
        self._allowed_infeasibility, self._needs_normal_step = 0.0, False
        self.radius: float
        self.trial: Trial | None = None
        """The latest step, for the log."""
        self._reset_radius_and_filter()

    def __iter__(self) -> Iterator[tuple[QuadraticModel, TangentialStep | None]]:
        """Yields each iterate's model with the tangential step that it is about to try."""
        while not self._progress.has_stopped:
            model = self._phase.model_at(self.iterate, self.multipliers)
            system = self._kkt_system(model)
            self._update_barrier_parameter(model, system)
            self._allow_slight_infeasibility(model)
            merit = Merit(self._phase, model, self._barrier.mu)
            self._needs_normal_step = self._has_unmet_rows()
            step = self._newton_step(merit, system)
            tangential = step.tangential if step else self._tangential_step(merit, system)
            yield model, tangential
            if not self._move(step, tangential, merit, system):
                return
            del model, system, merit, step, tangential  # or two of each would be alive at once

    def saddle_gain(self, tangential: TangentialStep | None) -> float:
        """The order of the decrease that negative curvature promises."""
        return tangential.negative_curvature * min(self.radius, 1.0) ** 2 if tangential else 0.0

    def _move(
        self,
        step: CompositeStep | None,
        tangential: TangentialStep | None,
        merit: Merit,
        system: KKTSystem,
    ) -> bool:
        """False if only restoration can help."""
        if tangential and not step:
            step = self._add_normal_step(tangential, system)
        if accepted := self._line_search(step, merit, system) if step else None:
            self._take(accepted)
        elif self._phase.needs_restoration(self.iterate):
            return False
        else:
            self._restart_after_failed_step()
        return True

    def _kkt_system(self, model: QuadraticModel) -> KKTSystem:
        curvature = self._barrier.curvature(self.iterate.point.gaps)
        matrix, dual_regularization = self._workspace.matrix, self._phase.dual_regularization
        return KKTSystem(matrix, self.iterate, model.hessian, curvature, dual_regularization)

    def _update_barrier_parameter(self, model: QuadraticModel, system: KKTSystem) -> None:
        """If it answers flat steps with a new μ, it also starts their count afresh."""
        if not self._problem.bounds.count:
            return
        barrier, mu_before = self._barrier, self._barrier.mu
        barrier.update_mu(model, system, self._progress, self._last_shift)
        if barrier.mu != mu_before:
            self._filter.clear()  # its entries belong to another merit function

    def _allow_slight_infeasibility(self, model: QuadraticModel) -> None:
        """While μ can fall, the normal step and the filter treat θ << μ as 0."""
        if self._problem.bounds.count and self._phase.enforces_constraints:
            barrier = self._barrier
            allowed = _ALLOWED_INFEASIBILITY * min(barrier.mu, 1.0) if barrier.can_fall else 0.0
            self._allowed_infeasibility = allowed
            model.negligible_infeasibility = max(model.negligible_infeasibility, allowed)

    def _is_nearly_feasible(self) -> bool:
        """If so, a step must lower the merit."""
        infeasibility = self.iterate.point.infeasibility
        return not self._phase.enforces_constraints or infeasibility <= self._filter.nearly_feasible

    def _newton_step(self, merit: Merit, system: KKTSystem) -> CompositeStep | None:
        point, corrector, change = self.iterate.point, self._barrier.corrector, None
        if self._needs_normal_step:
            change = (self._allowed_infeasibility / 2 / point.infeasibility - 1) * point.residual
        elif corrector is None:
            return None  # it would be the tangential step
        step = newton_step(merit, system, self.radius, change, corrector)
        may_be_uphill = step and corrector is not None and self._is_nearly_feasible()
        if not step or (
            may_be_uphill and dot(merit.lagrangian_gradient, step.direction.primal) > 0
        ):
            return None
        self._last_shift = 0.0
        return step

    def _tangential_step(self, merit: Merit, system: KKTSystem) -> TangentialStep | None:
        subproblem = Subproblem(
            system,
            merit.lagrangian_gradient,
            self.radius,
            self._last_shift,
            noise=merit.noise,
            negligible_curvature=self._problem.tolerance * merit.model.value_noise / EPSILON,
            may_leave_saddle=self._is_nearly_feasible(),
            has_normal_step=self._needs_normal_step,
        )
        if tangential := tangential_step(subproblem):
            self._last_shift = tangential.shift
        return tangential

    def _has_unmet_rows(self) -> bool:
        point = self.iterate.point
        if not (
            self._phase.enforces_constraints and point.infeasibility > self._allowed_infeasibility
        ):
            return False
        enough = self._phase.row_tolerance * self.iterate.row_magnitudes
        return any_true(np.abs(point.residual) > enough)

    def _add_normal_step(
        self, tangential: TangentialStep, system: KKTSystem
    ) -> CompositeStep | None:
        if not self._needs_normal_step:
            return CompositeStep(tangential.direction, tangential)
        target = self._allowed_infeasibility / 2
        may_be_blocked = self._problem.bounds.count > 0 and not self._is_nearly_feasible()
        return self._workspace.normal_steps.add_to(
            tangential, system, self.radius, target, may_be_blocked
        )

    def _line_search(
        self, step: CompositeStep, merit: Merit, system: KKTSystem
    ) -> AcceptedStep | None:
        has_watchdog = not (self._phase.enforces_constraints or self._progress.flat_steps)
        search = LineSearch(merit, system, step, self._filter, self._barrier.boundary_fraction)
        return search.run(may_relax=has_watchdog and self._watchdog.allows_relaxed_step)

    def _take(self, accepted: AcceptedStep) -> None:
        """Update the radius, the filter and the multipliers, and move to the new iterate.

        The watchdog may then go back to an earlier one.
        """
        before, after = self.iterate.point, accepted.iterate.point
        checkpoint = Checkpoint(self.iterate, self._barrier.multipliers, after.w - before.w)
        ratio = reduction_ratio(accepted)
        self.radius = update_radius(self.radius, ratio, accepted)
        if accepted.reason is Acceptance.FOR_FEASIBILITY:
            self._filter.add(accepted.merit)
        if self._problem.bounds.count:
            self._barrier.update_multipliers(accepted)
        if self._phase.enforces_constraints:
            self._update_row_multipliers(accepted)
        self._progress.record(accepted)
        self.trial = Trial(norm(after.unscaled.x - before.unscaled.x), ratio, accepted=True)
        self.iterate = accepted.iterate
        self._consult_watchdog(accepted, checkpoint)

    def _update_row_multipliers(self, accepted: AcceptedStep) -> None:
        """Follow the step. If y grows fast, that may also loosen the tolerance of the rows."""
        assert isinstance(self._phase, MainPhase)
        there = accepted.iterate
        proposed = self.multipliers + accepted.step_size * accepted.step.direction.dual
        if max_norm(proposed) > _MULTIPLIER_GROWTH * max_norm(self.multipliers):
            self._phase.loosen_tolerance_if_degenerate(self.iterate, there)
        constraint_term = largest(np.abs(proposed) @ self.iterate.absolute_jacobian)
        tangential = accepted.step.tangential
        is_cramped = (
            tangential.shift > 0
            and accepted.step_size == 1
            and self.iterate.scaled_norm(tangential.direction.primal) < _CRAMPED * self.radius
        )
        self._cramped_steps = self._cramped_steps + 1 if is_cramped else 0
        is_suspect = self._cramped_steps >= _MOST_CRAMPED_STEPS
        limit = (_SUSPECT_TERM if is_suspect else _LARGEST_CONSTRAINT_TERM) * max(
            1.0, max_norm(there.gradient)
        )
        self.multipliers = proposed if constraint_term <= limit else np.zeros(len(proposed))

    def _consult_watchdog(self, accepted: AcceptedStep, checkpoint: Checkpoint) -> None:
        if accepted.reason is Acceptance.RELAXED:
            self._watchdog.start(checkpoint)
        elif back := self._watchdog.review(accepted):
            self.iterate, self._barrier.multipliers = back.iterate, back.bound_multipliers
            self.radius = back.iterate.scaled_norm(back.step) * _AFTER_GOING_BACK

    def _restart_after_failed_step(self) -> None:
        """Shorter steps have been tried, so a collapsed radius or a stale filter is in the way."""
        self._progress.record_no_step()
        self.trial = Trial(0.0, math.nan, accepted=False)
        self._reset_radius_and_filter()

    def _reset_radius_and_filter(self) -> None:
        self.radius = self._problem.strategy.first_radius * math.sqrt(self._problem.variable_count)
        self._filter.clear()
