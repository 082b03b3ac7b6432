"""Many mixed jobs from many clients on loopback, while processes of every kind are killed."""

import argparse
import random
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import cycle
from pathlib import Path
from typing import Any

import httpx
import psutil

from benchmarks.large import Request
from benchmarks.tables import markdown
from tests.support.faults import ended_jobs
from tests.support.services import Deployment, eventually, free_port

_PATIENCE_SECONDS = 180
_KEYS = ("one", "two")
_KINDS = ("solver", "worker", "api", "valkey", "reader", "everything")


def mixed_job(number: int) -> tuple[Request, str, float | None]:
    """A request that no other number gives, with its outcome and objective."""
    size = 1 + number / 1000
    base: Request = {"parameters": {"r": size}, "variables": {"x": 1, "y": 2}, "minimize": "x + y"}
    if number % 50 == 0:
        n = 8000  # large enough to go through a reader, and to be running when a kill comes
        formula = f"sum(exp(x[i]) - r*x[i] for i in range({n}))/r + {n}*log(r)"
        return {**base, "variables": {"x": {"size": n}}, "minimize": formula}, "optimal", n
    if number % 10 == 1:
        return {**base, "subject_to": ["x + y >= r", "x + y <= 0"]}, "infeasible", None
    if number % 10 == 2:
        method = ("powell-yuan", "fractional", "nonmonotone")[number % 3]
        return (
            {**base, "subject_to": ["x^2 + y^2 == 2*r^2"], "method": method},
            "optimal",
            -2 * size,
        )
    return {**base, "subject_to": ["x^2 + y^2 <= 2*r^2"]}, "optimal", -2 * size


class Soak:
    def __init__(self, deployment: Any, jobs: int) -> None:
        self._deployment, self._jobs, self._port = deployment, jobs, free_port()
        self.service = self._serve()
        self.clients = [self.service.client(key) for key in _KEYS]
        self.done = 0
        self.kills: Counter[str] = Counter()
        self.longest_wait = 0.0
        self._lock = threading.Lock()

    def _serve(self) -> Any:
        return self._deployment.serve(workers=2, port=self._port, api_keys=",".join(_KEYS))

    def run_job(self, number: int) -> tuple[str, str]:
        """The job's id and the time it ended. Raises unless its answer and its log are right."""
        request, outcome, objective = mixed_job(number)
        began, key = time.monotonic(), {"Idempotency-Key": str(number)}
        job = self._retry(number, "POST", "/solve?wait=5", json=request, headers=key)
        while not job["ended_at"] and time.monotonic() < began + _PATIENCE_SECONDS:
            job = self._retry(number, "GET", f"/jobs/{job['id']}?wait=5")
        result = job["result"] or {}
        is_close = objective is None or abs(result.get("objective", 0) - objective) < 1e-5 * abs(
            objective
        )
        rows = self._retry(number, "GET", f"/jobs/{job['id']}/log")["iterations"]
        is_clean = [row["iteration"] for row in rows] == list(
            range(result.get("iterations", 0) + 1)
        )
        if not (result.get("outcome") == outcome and is_close and is_clean):
            raise AssertionError(f"job {number} went wrong: {str(job)[:500]}")
        with self._lock:
            self.done += 1
            self.longest_wait = max(self.longest_wait, time.monotonic() - began)
        return job["id"], job["ended_at"]

    def kill_now_and_then(self, kills: int, is_over: threading.Event) -> None:
        chooser = random.Random(0)
        kinds = [_KINDS[k % len(_KINDS)] for k in range(kills)]
        chooser.shuffle(kinds)
        for number, kind in enumerate(kinds, start=1):
            while self.done < number * self._jobs / (kills + 1) and not is_over.wait(0.02):
                pass
            if kind == "everything":
                self.service.kill_all()
                self.service = self._serve()
            else:
                eventually(lambda kind=kind: self._kill_one(kind, chooser))
            self.kills[kind] += 1

    def _kill_one(self, kind: str, chooser: random.Random) -> bool:
        service = self.service
        with suppress(IndexError):  # none is alive just now
            candidates = {
                "solver": service.solvers,
                "worker": service.workers,
                "api": lambda: [service.api()],
                "valkey": lambda: [service.valkey()],
                "reader": lambda: service.api().children(),
            }
            chooser.choice(candidates[kind]()).kill()
            return True
        return False

    def _retry(self, number: int, method: str, path: str, **details: Any) -> Any:
        """Retries what a client should retry. A 404 for an accepted job is a lost job."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while time.monotonic() < deadline:
            with suppress(httpx.TransportError):
                answer = self.clients[number % len(_KEYS)].request(method, path, **details)
                if answer.status_code not in (429, 503):
                    return answer.raise_for_status().json()
            time.sleep(0.3)
        raise TimeoutError(f"{method} {path}")


def resident_megabytes(service: Any) -> float:
    """Of all processes but Valkey, which is meant to grow with the stored jobs."""
    total = 0
    for process in service.family():
        with suppress(psutil.Error):
            total += 0 if "valkey" in process.name() else process.memory_info().rss
    return total / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=5000)
    parser.add_argument("--clients", type=int, default=32)
    parser.add_argument("--kills", type=int, default=36, help="0 shows whether memory stays flat")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Deployment(Path(folder)) as deployment:
        soak, is_over, began = Soak(deployment, given.jobs), threading.Event(), time.monotonic()
        endings, memory = [], []
        with ThreadPoolExecutor(given.clients + 1) as pool:
            killer = pool.submit(soak.kill_now_and_then, given.kills, is_over)
            try:
                for ending in pool.map(soak.run_job, range(given.jobs)):
                    endings.append(ending)
                    if len(endings) % (given.jobs // 5) == 0:
                        memory.append(resident_megabytes(soak.service))
            finally:
                is_over.set()
            killer.result()
        seconds, service = time.monotonic() - began, soak.service
        eventually(lambda: service.http.get("/readyz").is_success)
        unchanged = sum(
            client.get(f"/jobs/{job_id}").json()["ended_at"] == ended
            for client, (job_id, ended) in zip(cycle(soak.clients), endings)
        )
        counted = ended_jobs(service)
        rows: list[list[object]] = [
            ["jobs with the right answer and one clean log", f"{len(endings)} of {given.jobs}"],
            ["still stored, unchanged", unchanged],
            ["endings counted by Redis", f"{counted:.0f}"],
            ["kills", ", ".join(f"{count} {kind}" for kind, count in sorted(soak.kills.items()))],
            ["seconds in all; longest for one job", f"{seconds:.0f}; {soak.longest_wait:.1f}"],
            ["resident MB after each fifth", ", ".join(f"{mb:.0f}" for mb in memory)],
        ]
    print(markdown(["", ""], rows))
    sys.exit(not given.jobs == unchanged == counted)


if __name__ == "__main__":
    main()
