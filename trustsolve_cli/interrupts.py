"""A run in this process, which Ctrl-C ends with its best point."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from trustsolve.result import Iteration, Result
from trustsolve.search.runs import AnyRun, answer

Show = Callable[[Iteration], None]


def run_until_interrupted(run: AnyRun, show: Show) -> Result:
    with _first_interrupt_noted() as interrupted:
        for row in run:
            if row:
                show(row)
            if interrupted.is_set():
                break
    return answer(run)


@contextmanager
def _first_interrupt_noted() -> Iterator[threading.Event]:
    """A second Ctrl-C interrupts as usual."""
    interrupted = threading.Event()

    def note(*_: object) -> None:
        interrupted.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    before = signal.signal(signal.SIGINT, note)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, before)
