"""The watchdog technique (Chamberlain, Powell, Lemaréchal & Pedersen, 1982).

In a narrow curved valley a full Newton step climbs the wall, but the next ones come down far
ahead of where a shortened step would have led. So take it although it is rejected, as a
"relaxed" step, and go back to a checkpoint if the next few do not make up for it.
"""

from dataclasses import dataclass

from trustsolve.arrays import Vector
from trustsolve.solver.methods.interior.line_search import AcceptedStep
from trustsolve.solver.methods.interior.scaled import ScaledIterate

_PATIENCE = 4
_SIGNS_OF_A_VALLEY = 10  # halved steps; before that, relaxing costs more iterations than it saves


@dataclass(frozen=True)
class Checkpoint:
    iterate: ScaledIterate
    bound_multipliers: Vector
    step: Vector


class Watchdog:
    def __init__(self) -> None:
        self.checkpoint: Checkpoint | None = None
        self._steps_left = 0
        self._halved_steps = 0
        self._has_just_failed = False

    @property
    def allows_relaxed_step(self) -> bool:
        is_in_a_valley = self._halved_steps >= _SIGNS_OF_A_VALLEY
        return is_in_a_valley and self.checkpoint is None and not self._has_just_failed

    def start(self, checkpoint: Checkpoint) -> None:
        self.checkpoint, self._steps_left = checkpoint, _PATIENCE

    def review(self, accepted: AcceptedStep) -> Checkpoint | None:
        """After an ordinary step: the checkpoint, if it is time to go back to it."""
        self._halved_steps += accepted.was_halved
        checkpoint, self._has_just_failed = self.checkpoint, False
        if checkpoint is None:
            return None
        self._steps_left -= 1
        merit = accepted.merit
        has_recovered = merit.at(accepted.iterate.point) < merit.at(checkpoint.iterate.point)
        if has_recovered or self._steps_left == 0:
            self.checkpoint, self._has_just_failed = None, not has_recovered
        return checkpoint if self._has_just_failed else None
