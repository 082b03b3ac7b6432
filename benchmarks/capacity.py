"""What a second worker gains, what a job costs Redis, and how soon a lost job runs again."""

import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.tables import markdown
from tests.support.problems import ENDLESS, HS71, chained_rosenbrock
from tests.support.services import Deployment, eventually

_ROUNDS = 5
_CPU_BOUND_JOBS = 8
_SMALL_JOBS = 500


def seconds_for_cpu_bound_jobs(service: Any) -> float:
    began = time.perf_counter()
    for job_id in [service.submit(chained_rosenbrock(600)) for _ in range(_CPU_BOUND_JOBS)]:
        service.ended(job_id)
    return time.perf_counter() - began


def redis_cost_of_a_small_job(service: Any) -> list[list[str]]:
    service.solve(HS71)
    before = service.redis.info()
    for _ in range(_SMALL_JOBS):
        service.http.post("/solve?wait=60", json=HS71)
    after = service.redis.info()

    def each(*names: str) -> float:
        return sum(after[name] - before[name] for name in names) / _SMALL_JOBS

    return [
        ["round trips", f"{each('total_reads_processed'):.0f}"],
        ["commands, those inside scripts included", f"{each('total_commands_processed'):.0f}"],
        [
            "KB sent and received",
            f"{each('total_net_input_bytes', 'total_net_output_bytes') / 1e3:.1f}",
        ],
        ["KB kept until it expires", f"{each('used_memory') / 1e3:.1f}"],
        ["ms of Redis CPU", f"{each('used_cpu_sys', 'used_cpu_user') * 1e3:.2f}"],
    ]


def seconds_until_a_lost_job_runs_again(service: Any) -> float:
    job_id = service.submit(ENDLESS)
    started = service.progressing(job_id)["started_at"]
    for worker in service.workers():
        worker.kill()
    began = time.perf_counter()
    eventually(lambda: service.job(job_id)["started_at"] not in (started, None))
    return time.perf_counter() - began


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Deployment(Path(folder)) as deployment:
        one, two = (deployment.serve(workers, data_dir=f"data{workers}") for workers in (1, 2))
        gains = [
            seconds_for_cpu_bound_jobs(one) / seconds_for_cpu_bound_jobs(two)
            for _ in range(_ROUNDS)
        ]
        each_round = ", ".join(f"{gain:.2f}" for gain in gains)
        rows = [
            ["two workers over one: median (each round)", f"{median(gains):.2f} ({each_round})"]
        ]
        rows += redis_cost_of_a_small_job(one)
        rows += [
            [
                "seconds until a killed worker's job runs again",
                f"{seconds_until_a_lost_job_runs_again(one):.1f}",
            ]
        ]
    print(markdown(["", ""], rows))


if __name__ == "__main__":
    main()
