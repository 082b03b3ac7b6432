"""Runs a search in SCIP's process. That is kept for the next one, if it was not long at work."""

import atexit
import math
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Generator
from contextlib import suppress
from pathlib import Path

from trustsolve.search.engine.model import Model, Report, Settings

_PROGRAM = Path(__file__).with_name("scip_process.py")
_POLL_SECONDS = 0.05
_KEPT_WITHIN_SECONDS = 2.0  # a longer search may leave much memory behind
_idle: list["subprocess.Popen[bytes]"] = []


def searched(model: Model, settings: Settings) -> Generator[Report | None, None, None]:
    """Reports until one is not `running`, and None while there is no news.

    Reports that wait are joined into one. Closing the generator ends the search at once.
    """
    process, began, status = _process(), time.monotonic(), "running"
    reports: queue.SimpleQueue[Report] = queue.SimpleQueue()
    talk = threading.Thread(target=_talk, args=[process, model, settings, reports], daemon=True)
    talk.start()
    try:
        while status == "running":
            report = _latest(reports)
            status = report.status if report else status
            yield report
    finally:
        is_sound = status in ("closed", "infeasible")
        if is_sound and not _idle and time.monotonic() < began + _KEPT_WITHIN_SECONDS:
            _idle.append(process)
        else:
            process.kill()
            talk.join()
            _close(process)


def _process() -> "subprocess.Popen[bytes]":
    with suppress(IndexError):
        if (kept := _idle.pop()).poll() is None:
            return kept
        _close(kept)
    own = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.Popen(
        [sys.executable, "-P", _PROGRAM],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | own,
        start_new_session=True,  # Ctrl-C is for the caller
    )


def _talk(
    process: "subprocess.Popen[bytes]",
    model: Model,
    settings: Settings,
    reports: "queue.SimpleQueue[Report]",
) -> None:
    assert process.stdin
    assert process.stdout
    report = Report("running", 0, -math.inf)
    try:
        pickle.dump((vars(model), tuple(settings)), process.stdin)
        process.stdin.flush()
        while report.status == "running":
            reports.put(report := Report(*pickle.load(process.stdout)))
    except (OSError, EOFError, MemoryError, RecursionError, pickle.UnpicklingError):
        reports.put(Report("failed", report.nodes, -math.inf))


def _latest(reports: "queue.SimpleQueue[Report]") -> Report | None:
    report = None
    with suppress(queue.Empty):
        report = reports.get(timeout=_POLL_SECONDS)
        while True:
            later = reports.get_nowait()
            report = later._replace(point=later.point or report.point)
    return report


def _close(process: "subprocess.Popen[bytes]") -> None:
    with suppress(OSError), process:  # leaving it closes its pipes, and waits for it
        pass


@atexit.register
def _close_idle() -> None:
    """After a fork this lets go of the parent's process, which is no child of the new one."""
    while _idle:
        _close(_idle.pop())


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_close_idle)
