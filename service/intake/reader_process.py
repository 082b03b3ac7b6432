"""The process behind a ReaderHandle."""

import gc
import sys
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection

import service.intake.admission  # noqa: F401  (loaded before the first request needs it)
from trustsolve.errors import InvalidRequest, LimitExceeded, Mistake
from worker.processes.spawning import die_with_parent, keep_freed_memory, limit_memory


def too_much(limit: str) -> LimitExceeded:
    advice = "write repeated terms as sum(... for i in range(n))"
    return LimitExceeded(
        Mistake("", f"reading the request takes more than the limit of {limit}; {advice}")
    )


def _serve(pipe: Connection, memory_limit_mb: int) -> None:
    keep_freed_memory()
    limit_memory(memory_limit_mb)
    gc.freeze()
    gc.disable()  # it would walk a tree of a million nodes again and again while that grows
    while True:
        admit, rules = pipe.recv()
        try:
            answer = admit(pipe.recv_bytes(), rules)
        except InvalidRequest as error:
            answer = error.with_traceback(None)
        except MemoryError:
            answer = too_much(f"{memory_limit_mb} MB")
        except Exception:  # a fault of ours, which no retry would mend
            answer = RuntimeError(traceback.format_exc())
        pipe.send(answer)
        del answer
        gc.collect()


if __name__ == "__main__":
    descriptor, parent, megabytes = map(int, sys.argv[1:])
    die_with_parent(parent)
    with suppress(EOFError):
        _serve(Connection(descriptor), megabytes)
