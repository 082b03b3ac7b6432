"""What has been worked out for graphs that differ only in their constants."""

from collections.abc import Callable
from typing import Any, TypeVar

Finding = TypeVar("Finding")


class Memo:
    """For each topic, the latest finding and its basis: all that it rests on beside the graph."""

    def __init__(self) -> None:
        self._findings: dict[object, tuple[object, Any]] = {}

    def recall(self, topic: object, basis: object, find: Callable[[], Finding]) -> Finding:
        known = self._findings.get(topic)
        if known is None or known[0] != basis:
            known = self._findings[topic] = basis, find()
        finding: Finding = known[1]
        return finding

    def latest(self, topic: object) -> Any:
        """For a caller that checks by itself whether the finding still holds. None if it is new."""
        return self._findings.get(topic, (None, None))[1]

    def keep(self, topic: object, finding: object) -> None:
        self._findings[topic] = None, finding
