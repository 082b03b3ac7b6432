"""Notices when the loop has stopped getting anywhere."""

from dataclasses import dataclass

from trustsolve.solver.methods.interior.filter import Acceptance
from trustsolve.solver.methods.interior.line_search import AcceptedStep

_MOST_FLAT = 10
_MOST_SLOW = 5
_FAILED_STEP = 4  # counts as this many flat iterations
_CLOSER = 0.9  # a violation that falls to this fraction has made progress
_CREEPING = 0.01  # of the normal step is taken, and of the violation removed
_WORTH_RESTORING = 1e-6  # below this θ, slow steps are no reason to leave the main phase


@dataclass(slots=True)
class Progress:
    flat_steps: int = 0
    """Iterations in a row that changed neither the merit nor the violation."""
    slow_steps: int = 0
    """Iterations in a row that crept towards the constraints."""

    def record(self, accepted: AcceptedStep) -> None:
        self.flat_steps = (
            self.flat_steps + 1 if _is_level(accepted) and not _is_closer(accepted) else 0
        )
        self.slow_steps = self.slow_steps + 1 if _is_creeping(accepted) else 0

    def record_no_step(self) -> None:
        self.flat_steps += _FAILED_STEP
        self.slow_steps += 1

    @property
    def has_stopped(self) -> bool:
        return self.flat_steps >= _MOST_FLAT or self.slow_steps >= _MOST_SLOW


def _is_level(accepted: AcceptedStep) -> bool:
    merit = accepted.merit
    change = abs(merit.at(accepted.iterate.point) - merit.value)
    noise = max(merit.noise, 1e-14 * abs(merit.value))
    return accepted.reason is Acceptance.TINY or change <= noise


def _is_closer(accepted: AcceptedStep) -> bool:
    """To the constraints: by θ or, since that hides a row with small terms, row by row."""
    model, there = accepted.merit.model, accepted.iterate
    here, problem = model.iterate, there.problem
    if (
        model.negligible_infeasibility
        < there.point.infeasibility
        < _CLOSER * here.point.infeasibility
    ):
        return True
    if not problem.row_count:
        return False
    return problem.tolerance < there.relative_residual < _CLOSER * here.relative_residual


def _is_creeping(accepted: AcceptedStep) -> bool:
    before = accepted.merit.model.iterate.point.infeasibility
    return (
        accepted.merit.phase.enforces_constraints
        and accepted.step_size * accepted.step.normal_share < _CREEPING
        and accepted.iterate.point.infeasibility > (1 - _CREEPING) * before
        and before > _WORTH_RESTORING
    )
