"""One worker process, as the supervisor starts it."""

import trustsolve
from trustsolve.problem.derivatives.lambdified import lambdified
from trustsolve.problem.operations import BLANK
from worker.execution.rq_worker import Worker
from worker.processes.logs import configure_logging
from worker.settings import WorkerSettings

# Solved once before the fork, so that no job waits for a lazy import or a cold cache.
_REHEARSAL = {
    "variables": {"x": {"size": 2, "start": 1, "lower": 0}},
    "maximize": "x[0]*x[1]",
    "subject_to": ["sum(x[i]^2 for i in range(2)) <= 4"],
}


def main() -> None:
    settings = WorkerSettings()
    configure_logging("worker", settings)
    trustsolve.solve(_REHEARSAL)
    lambdified((BLANK, "exp", BLANK, "times"))  # the solve may have found its shapes in the cache
    Worker(settings).work()


if __name__ == "__main__":
    main()
