"""The watchdog technique (Chamberlain, Powell, Lemaréchal & Pedersen, 1982).

In a narrow curved valley a full Newton step climbs the wall, but the next ones come down far
ahead of where a shortened step would have led. So take it on credit, and go back if it fails.
"""

from dataclasses import dataclass

from trustsolve.arrays import Vector
from trustsolve.methods.interior.line_search import Move
from trustsolve.methods.interior.merit import Merit
from trustsolve.methods.interior.scaled import Site

_PATIENCE = 4
_SIGNS_OF_A_VALLEY = 10  # halved steps; before that, credit costs more iterations than it saves


@dataclass(frozen=True)
class Checkpoint:
    site: Site
    bound_multipliers: Vector
    step: Vector


class Watchdog:
    def __init__(self) -> None:
        self.checkpoint: Checkpoint | None = None
        self._steps_left = 0
        self._halved_steps = 0
        self._has_just_failed = False

    @property
    def gives_credit(self) -> bool:
        is_in_a_valley = self._halved_steps >= _SIGNS_OF_A_VALLEY
        return is_in_a_valley and self.checkpoint is None and not self._has_just_failed

    def lend(self, checkpoint: Checkpoint) -> None:
        self.checkpoint, self._steps_left = checkpoint, _PATIENCE

    def review(self, merit: Merit, move: Move) -> Checkpoint | None:
        """After an ordinary move: the checkpoint, if it is time to go back to it."""
        self._halved_steps += move.was_halved
        checkpoint, self._has_just_failed = self.checkpoint, False
        if checkpoint is None:
            return None
        self._steps_left -= 1
        is_repaid = merit.at(move.site.position) < merit.at(checkpoint.site.position)
        if is_repaid or self._steps_left == 0:
            self.checkpoint, self._has_just_failed = None, not is_repaid
        return checkpoint if self._has_just_failed else None
