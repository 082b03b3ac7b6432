"""Time and memory of the full and the subspace Powell-Yuan method as the problem grows."""

import json
import resource
import sys
from concurrent.futures import ProcessPoolExecutor

import trustsolve
from benchmarks.compare import PROBLEMS
from benchmarks.tables import markdown

SIZES = [(30, 3), (100, 3), (300, 3), (300, 30), (1000, 3), (100_000, 3)]
_LARGEST_FULL = 1000


def measure(method: str, n: int, m: int) -> tuple[int, float, float]:
    """Iterations, seconds of solving, and the process's peak memory in MB."""
    request = json.loads((PROBLEMS / "weighted_spheres.json").read_text("utf-8"))
    request["parameters"], request["variables"]["x"]["size"] = {"n": n, "m": m}, n
    result = trustsolve.solve(request | {"method": method})
    if result.outcome != "optimal":
        raise RuntimeError(f"{method} ended {result.outcome} at n = {n}")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return (
        result.iterations,
        result.seconds.solve,
        peak / (1e6 if sys.platform == "darwin" else 1e3),
    )


def main() -> None:
    rows = []
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as fresh:
        for n, m in SIZES:
            iterations, seconds, peak = fresh.submit(measure, "subspace-powell-yuan", n, m).result()
            versus = ["", ""]
            if n <= _LARGEST_FULL:
                full = fresh.submit(measure, "powell-yuan", n, m).result()
                versus = [str(full[0]), f"{full[1] / seconds:.1f}"]
            rows.append([f"{n:,}", m, iterations, f"{seconds:.3f}", f"{peak:.0f}", *versus])
    header = [
        "n",
        "m",
        "iterations",
        "seconds",
        "peak MB",
        "iterations, full",
        "full / subspace time",
    ]
    print(markdown(header, rows))


if __name__ == "__main__":
    main()
