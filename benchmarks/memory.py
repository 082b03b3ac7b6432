"""Peak memory and CPU time as a problem grows, beside CasADi + IPOPT."""

import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

import casadi
import numpy as np

import trustsolve
from benchmarks.tables import markdown

SIZES = (10_000, 100_000, 1_000_000)


def ours(n: int) -> float:
    """The nonnegative curve that is smooth and closest to a wave."""
    result = trustsolve.solve(
        {
            "parameters": {"n": n},
            "variables": {"x": {"size": n, "lower": 0}},
            "minimize": "sum((x - cos(arange(n)))^2) + sum((x[1:] - x[:-1])^2)",
        }
    )
    if result.outcome != "optimal" or result.objective is None:
        raise RuntimeError(f"trustsolve ended {result.outcome} at n = {n}")
    return result.objective


def ipopt(n: int) -> float:
    """In CasADi's matrix form, which needs the least memory."""
    x = casadi.MX.sym("x", n)
    objective = casadi.sumsqr(x - np.cos(np.arange(n))) + casadi.sumsqr(x[1:] - x[:-1])
    options = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}
    return float(casadi.nlpsol("ipopt", "ipopt", {"x": x, "f": objective}, options)(lbx=0)["f"])


def measure(solver: Callable[[int], float], n: int) -> tuple[float, float, float]:
    """The objective, the CPU seconds, and by how many MB the process's peak has grown."""
    solver(10)  # loads the libraries
    before, began = _peak(), time.process_time()
    return solver(n), time.process_time() - began, _peak() - before


def _peak() -> float:
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def main() -> None:
    rows = []
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as fresh:
        for n in SIZES:
            own, peers = (fresh.submit(measure, solver, n).result() for solver in (ours, ipopt))
            objectives, times, peaks = np.divide(own, peers)
            if abs(objectives - 1) > 1e-6:
                raise RuntimeError(f"the two solvers disagree at n = {n}")
            rows.append(
                [f"{n:,}", f"{own[2]:,.0f}", f"{peaks:.2f}", f"{own[1]:.1f}", f"{times:.2f}"]
            )
    print(markdown(["variables", "MB", "ratio to IPOPT", "CPU seconds", "ratio to IPOPT"], rows))


if __name__ == "__main__":
    main()
