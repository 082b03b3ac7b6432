"""Starting child processes that do not outlive their parent or exceed their memory."""

import ctypes
import os
import resource
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

ABANDON = signal.SIGUSR1
"""Tells a worker to put its job back and end. Unlike SIGINT, it never causes a traceback."""

_PR_SET_PDEATHSIG = 1
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_KEPT_BYTES = 128 * 2**20
_BLAS_VARIABLES = (
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_LIBC = ctypes.CDLL(None) if sys.platform == "linux" else None


def python_module(name: str) -> list[str]:
    """The command for one of our modules. -P keeps a `worker.py` in the user's folder out."""
    return [sys.executable, "-P", "-m", name]


def thread_limits(threads: int) -> dict[str, str]:
    """BLAS reads these once, as it loads; without them each process takes every core."""
    return dict.fromkeys(_BLAS_VARIABLES, str(threads))


def die_with_parent(parent: int, signal_number: int = signal.SIGKILL) -> None:
    """On Linux, have the kernel signal this process when the thread that started it ends."""
    if _LIBC is not None:
        _LIBC.prctl(_PR_SET_PDEATHSIG, int(signal_number))
    if os.getppid() != parent:
        os._exit(1)


def spawn(
    command: Sequence[str],
    environment: Mapping[str, str],
    inherited: Sequence[int] = (),
    orphan_signal: int = signal.SIGKILL,
) -> subprocess.Popen[bytes]:
    """Start a child in its own session, so that Ctrl-C reaches only its supervisor."""
    parent = os.getpid()
    return subprocess.Popen(
        command,
        env={**os.environ, **environment},
        stdin=subprocess.DEVNULL,
        pass_fds=inherited,
        start_new_session=True,
        preexec_fn=lambda: die_with_parent(parent, orphan_signal),
    )


def keep_freed_memory() -> None:
    """Let glibc reuse the memory of NumPy's temporary arrays.

    By default it hands that back at once, and the page faults take a sixth of a large job's time.
    """
    if mallopt := getattr(_LIBC, "mallopt", None):
        mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)
        mallopt(_M_TRIM_THRESHOLD, _KEPT_BYTES)


def limit_memory(megabytes: int) -> None:
    """Let this process grow by so much; beyond it, allocations raise MemoryError. Linux only."""
    statm = Path("/proc/self/statm")
    if statm.exists():
        limit = int(statm.read_text().split()[0]) * resource.getpagesize() + megabytes * 2**20
        _, hard = resource.getrlimit(resource.RLIMIT_AS)
        soft = limit if hard == resource.RLIM_INFINITY else min(limit, hard)
        resource.setrlimit(resource.RLIMIT_AS, (soft, hard))


def describe_exit(code: int) -> str:
    return f"signal {signal.Signals(-code).name}" if code < 0 else f"exit code {code}"
