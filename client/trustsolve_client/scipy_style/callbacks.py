"""SciPy's ways to call back."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from .program import OptimizeResult, Progress, Watch

Callback = Callable[..., Any]


def watch_for(
    callback: Callback | None,
    state_of: Callable[[Progress], OptimizeResult],
    by_position: Callable[[Callback, Progress], Any] | None = None,
    heeds_returns: bool = False,
) -> Watch | None:
    """`by_position` calls one that takes more than x, and says whether to stop."""
    if callback is None:
        return None
    takes_state = False
    with suppress(TypeError, ValueError):  # a built-in one may have no signature
        takes_state = [*inspect.signature(callback).parameters] == ["intermediate_result"]

    def watch(progress: Progress) -> bool:
        try:
            if takes_state:
                return not (callback(intermediate_result=state_of(progress)) and heeds_returns)
            if by_position:
                return not by_position(callback, progress)
            callback(progress.x)
        except StopIteration:
            return False
        return True

    return watch
