"""The loop of the method, for either goal."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trustsolve.arrays import Vector, any_true, largest, max_norm, norm
from trustsolve.linalg.kkt_matrix import KKTMatrix
from trustsolve.methods.interior.barrier import Barrier
from trustsolve.methods.interior.filter import Accepted, Filter
from trustsolve.methods.interior.kkt import KKTSystem
from trustsolve.methods.interior.line_search import LineSearch, Move
from trustsolve.methods.interior.merit import Merit
from trustsolve.methods.interior.normal import NormalSteps, Step
from trustsolve.methods.interior.phases import LocalModel, Optimization, Restoration
from trustsolve.methods.interior.progress import Progress
from trustsolve.methods.interior.radius import agreement, resize
from trustsolve.methods.interior.scaled import Site
from trustsolve.methods.interior.tangential import Subproblem, Tangent, tangential_step
from trustsolve.methods.interior.watchdog import Checkpoint, Watchdog
from trustsolve.methods.iterate import Trial
from trustsolve.nlp.violation import row_errors

_LARGEST_PULL = 1e8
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


class Descent:
    """One phase: it ends when no more progress is made, at `site`."""

    def __init__(
        self,
        goal: Optimization | Restoration,
        site: Site,
        multipliers: Vector,
        barrier: Barrier,
        workspace: Workspace,
    ) -> None:
        self.site, self.barrier = site, barrier
        self._goal, self._problem = goal, site.problem
        self._workspace, self._filter = workspace, workspace.filter
        self._multipliers = multipliers
        self._progress = Progress()
        self._watchdog = Watchdog()
        self._last_shift = self._leeway = 0.0
        self.trial: Trial | None = None
        self._begin_afresh()

    def __iter__(self) -> Iterator[tuple[LocalModel, Tangent | None]]:
        """Yields each iterate's model, with the tangential step from there."""
        while not self._progress.has_stopped:
            local = self._goal.model_at(self.site, self._multipliers)
            system = self._newton_system(local)
            merit = self._choose_barrier(local, system)
            tangent = self._tangential_step(merit, system)
            yield local, tangent

            step = self._add_normal_step(tangent, system) if tangent else None
            if step and self._advance(LineSearch(merit, system, step, self._filter)):
                continue
            if self._goal.has_constraints and is_infeasible(self.site, self._goal):
                return
            self._progress.record_no_step()
            self.trial = Trial(0.0, math.nan, accepted=False)
            self._begin_afresh()

    def saddle_gain(self, tangent: Tangent | None) -> float:
        """The decrease that negative curvature promises."""
        return tangent.negative_curvature * min(self.radius, 1.0) ** 2 if tangent else 0.0

    def _begin_afresh(self) -> None:
        self.radius = self._problem.strategy.first_radius * math.sqrt(self._problem.variables)
        self._filter.clear()

    def _newton_system(self, local: LocalModel) -> KKTSystem:
        curvature = self.barrier.curvature(self.site.position.gaps)
        matrix, softness = self._workspace.matrix, self._goal.softness
        return KKTSystem(matrix, self.site, local.hessian, curvature, softness)

    def _choose_barrier(self, local: LocalModel, system: KKTSystem) -> Merit:
        if self._problem.bounds.count:
            weight = self.barrier.weight
            self.barrier.choose_weight(local, system, self._progress, self._last_shift)
            if self.barrier.weight != weight:
                self._filter.clear()  # its entries belong to another merit function
            if self._goal.has_constraints:
                self._leeway = _LEEWAY * min(self.barrier.weight, 1.0) * self.barrier.can_fall
                local.residual_noise = max(local.residual_noise, self._leeway)
        return Merit(self._goal, local, self.barrier.weight)

    def _tangential_step(self, merit: Merit, system: KKTSystem) -> Tangent | None:
        position = self.site.position
        is_far = (
            self._goal.has_constraints and position.infeasibility > self._filter.nearly_feasible
        )

        tangent = tangential_step(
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
        if tangent:
            self._last_shift = tangent.shift
        return tangent

    def _needs_normal_step(self) -> bool:
        position = self.site.position
        if not (self._goal.has_constraints and position.infeasibility > self._leeway):
            return False
        enough = self._goal.feasible_enough * self.site.row_magnitudes
        return any_true(np.abs(position.residual) > enough)

    def _add_normal_step(self, tangent: Tangent, system: KKTSystem) -> Step | None:
        if not self._needs_normal_step():
            return Step(tangent.direction, tangent)
        return self._workspace.normal_steps.add_to(tangent, system, self.radius, self._leeway / 2)

    def _advance(self, search: LineSearch) -> bool:
        """Move along the step and update everything. False if no part of it is accepted."""
        may_gamble = not (self._goal.has_constraints or self._progress.flat)
        move = search.run(
            self.barrier.boundary_fraction, may_gamble and self._watchdog.gives_credit
        )
        if move is None:
            return False
        before, after = self.site.position, move.site.position
        left = Checkpoint(self.site, self.barrier.multipliers, after.w - before.w)
        ratio = agreement(search, move)
        self.radius = resize(self.radius, ratio, search, move)
        if move.reason is Accepted.FOR_FEASIBILITY:
            self._filter.remember(search.merit)
        if self._problem.bounds.count:
            self.barrier.follow(before.gaps, move.full_step, after.gaps)
        if self._goal.has_constraints:
            self._update_multipliers(search.step, move)
        self._record_progress(search, move)
        self.trial = Trial(norm(after.point.x - before.point.x), ratio, accepted=True)
        self._arrive(search.merit, move, left)
        return True

    def _arrive(self, merit: Merit, move: Move, left: Checkpoint) -> None:
        self.site = move.site
        if move.reason is Accepted.ON_CREDIT:
            self._watchdog.lend(left)
        elif back := self._watchdog.review(merit, move):
            self.site, self.barrier.multipliers = back.site, back.bound_multipliers
            self.radius = back.site.length(back.step) / 4

    def _update_multipliers(self, step: Step, move: Move) -> None:
        multipliers = self._multipliers + move.length * step.direction.dual
        pull = largest(np.abs(multipliers) @ self.site.jacobian_sizes)
        is_sane = pull <= _LARGEST_PULL * max(1.0, max_norm(move.site.gradient))
        if max_norm(multipliers) > _INFLATION * max_norm(self._multipliers):
            self._settle_for(move.site)
        self._multipliers = multipliers if is_sane else np.zeros(len(multipliers))

    def _settle_for(self, site: Site) -> None:
        """Stop chasing rows that are met, but whose slopes vanish as they are met better."""
        problem = self._problem
        if site.position.infeasibility > _SLOW * self.site.position.infeasibility:
            excess = np.abs(site.position.residual) / problem.row_scales
            if row_errors(excess, site.magnitudes.rows).violation <= _WELL_MET * problem.tolerance:
                enough = max(self._goal.feasible_enough, 2 * site.relative_residual)
                self._goal.feasible_enough = min(enough, problem.tolerance)

    def _record_progress(self, search: LineSearch, move: Move) -> None:
        merit = search.merit
        before, after = self.site.position.infeasibility, move.site.position.infeasibility
        change = abs(merit.at(move.site.position) - merit.value)
        noise = max(merit.noise, 1e-14 * abs(merit.value))
        is_level = move.reason is Accepted.TINY or change <= noise
        is_no_closer = after >= 0.9 * before or after <= merit.local.residual_noise
        if is_level and is_no_closer and self._problem.rows:  # θ hides a row that has shrunk
            was, now = self.site.relative_residual, move.site.relative_residual
            is_no_closer = not self._problem.tolerance < now < 0.9 * was
        is_short = self._goal.has_constraints and move.length * search.step.normal_share < 0.01
        self._progress.record(
            is_flat=is_level and is_no_closer,
            is_slow=is_short and after > 0.99 * before and before > 1e-6,
        )


def is_infeasible(site: Site, goal: Optimization | Restoration) -> bool:
    """Whether the violation is clearly more than rounding."""
    enough = goal.feasible_enough * site.residual_magnitude
    return site.position.infeasibility > 10 * max(site.residual_noise, enough)
