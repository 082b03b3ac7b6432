"""Notices when the loop has stopped getting anywhere."""

from dataclasses import dataclass

_MOST_FLAT = 10
_MOST_SLOW = 5


@dataclass(slots=True)
class Progress:
    flat: int = 0
    """Iterations in a row that changed neither the merit nor the violation."""
    slow: int = 0
    """Iterations in a row that crept towards the constraints."""

    def record(self, is_flat: bool, is_slow: bool) -> None:
        self.flat = self.flat + 1 if is_flat else 0
        self.slow = self.slow + 1 if is_slow else 0

    def record_no_step(self) -> None:
        self.flat += 4
        self.slow += 1

    @property
    def has_stopped(self) -> bool:
        return self.flat >= _MOST_FLAT or self.slow >= _MOST_SLOW
