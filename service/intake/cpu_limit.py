"""Breaks off work that would hold up the event loop, whatever has made it slow."""

import signal
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


class OutOfTime(BaseException):
    """Like KeyboardInterrupt, it passes the handlers for ordinary errors."""


@contextmanager
def cpu_limit(seconds: float) -> Iterator[None]:
    """Raises OutOfTime within the block, even inside a regular expression. For the main thread."""

    def interrupt(_: int, frame: FrameType | None) -> None:
        files = [each.f_code.co_filename for each, _ in traceback.walk_stack(frame)]
        # A module that is half imported would stay broken.
        if any(name.startswith("<frozen importlib") for name in files):
            signal.setitimer(signal.ITIMER_PROF, seconds)
        else:
            raise OutOfTime

    signal.signal(signal.SIGPROF, interrupt)
    try:
        signal.setitimer(signal.ITIMER_PROF, seconds)
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, signal.SIG_IGN)
