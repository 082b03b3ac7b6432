"""One model with new numbers at every step, beside a CasADi + IPOPT solver that is kept.

Each side starts from its own last answer. IPOPT runs with and without its options for a warm start,
and the quicker counts.
"""

import argparse
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import geometric_mean
from typing import Any, TypeAlias

import casadi
import numpy as np

import trustsolve
from benchmarks.tables import markdown
from benchmarks.translation import translate
from tests.support.services import Deployment

Request: TypeAlias = dict[str, Any]
Family: TypeAlias = tuple[Request, Callable[[int], dict[str, Any]]]
"""A request, and its parameters at each step."""
Solver: TypeAlias = Callable[[dict[str, Any]], float]

_QUIET = {"print_level": 0, "sb": "yes", "tol": 1e-9}
_WARM = {"warm_start_init_point": "yes", "mu_init": 1e-6, "warm_start_bound_push": 1e-8}
_AGREEMENT = 1e-5


def heated_room() -> Family:
    """A quadratic controller whose state and forecast change."""
    request = {
        "variables": {"T": {"size": 25}, "heat": {"size": 24, "lower": 0, "upper": 3}},
        "minimize": "sum((T[k + 1] - 21)^2 + 0.3*heat[k]^2 for k in range(24))",
        "subject_to": [
            "T[0] == now",
            "T[k + 1] == 0.9*T[k] + 0.1*outside[k] + 0.7*heat[k] for k in range(24)",
        ],
    }
    hours = np.arange(24)
    return request, lambda k: {
        "now": 17 + 0.08 * k,
        "outside": (6 + 5 * np.sin((hours + k / 4) * np.pi / 12)).tolist(),
    }


def pendulum() -> Family:
    """A nonlinear controller whose state changes."""
    request = {
        "variables": {
            "angle": {"size": 41},
            "rate": {"size": 41},
            "torque": {"size": 40, "lower": -6, "upper": 6},
        },
        "minimize": "sum(10*angle[k + 1]^2 + rate[k + 1]^2 + 0.1*torque[k]^2 for k in range(40))",
        "subject_to": [
            "angle[0] == state[0]",
            "rate[0] == state[1]",
            "angle[k + 1] == angle[k] + 0.05*rate[k] for k in range(40)",
            "rate[k + 1] == rate[k] + 0.05*(9.81*sin(angle[k]) + torque[k]) for k in range(40)",
        ],
    }
    return request, lambda k: {"state": [0.5 * np.cos(0.04 * k), -0.3 * np.sin(0.04 * k)]}


def dispatch() -> Family:
    """Thirty plants meet a rising demand."""
    random = np.random.default_rng(0)
    costs = {"a": random.uniform(10, 40, 30).tolist(), "b": random.uniform(0.01, 0.1, 30).tolist()}
    request = {
        "parameters": costs,
        "variables": {"p": {"size": 30, "start": 50, "lower": 10, "upper": 150}},
        "minimize": "sum(a[i]*p[i] + b[i]*p[i]^2 for i in range(30))",
        "subject_to": ["sum(p[i] for i in range(30)) == demand"],
    }
    return request, lambda k: {"demand": 1500.0 + 25 * k}


def locator() -> Family:
    """A position from its noisy distances to twelve beacons."""
    beacons = np.random.default_rng(1).uniform(0, 100, (12, 2))
    request = {
        "parameters": {"B": beacons.tolist()},
        "variables": {"x": 50, "y": 50},
        "minimize": "sum((sqrt((x - B[i, 0])^2 + (y - B[i, 1])^2) - d[i])^2 for i in range(12))",
    }

    def distances(k: int) -> dict[str, Any]:
        noise = 0.3 * np.random.default_rng(k).standard_normal(12)
        return {"d": (np.hypot(*(beacons - (30 + 0.5 * k, 60 - 0.2 * k)).T) + noise).tolist()}

    return request, distances


def smoothing() -> Family:
    """Its weight is a factor, so the formulas are expanded again at every step."""
    request = {
        "parameters": {"y": np.random.default_rng(2).standard_normal(50).cumsum().tolist()},
        "variables": {"x": {"size": 50}},
        "minimize": "sum((x[i] - y[i])^2 for i in range(50))"
        " + weight*sum((x[i + 1] - x[i])^2 for i in range(49))",
    }
    return request, lambda k: {"weight": 1.1**k}


FAMILIES = {each.__name__: each for each in (heated_room, pendulum, dispatch, locator, smoothing)}


def in_process(request: Request) -> Solver:
    model = trustsolve.compile(request)
    last = model.solve()

    def solve(parameters: dict[str, Any]) -> float:
        nonlocal last
        last = model.solve(parameters, warm_start=last)
        return last.objective if last.outcome == "optimal" and last.objective else np.nan

    return solve


def over_http(service: Any, request: Request) -> Solver:
    last = service.solve(request)

    def solve(parameters: dict[str, Any]) -> float:
        nonlocal last
        last = service.solve({"warm_start": last["id"], "parameters": parameters})
        return last["result"]["objective"] if last["outcome"] == "optimal" else np.nan

    return solve


def kept_ipopt(request: Request, first: dict[str, Any], options: dict[str, Any]) -> Solver:
    problem = translate(request | {"variables": request["variables"] | first})
    n = len(problem.start) - np.hstack([*first.values()]).size
    functions = {"x": problem.x[:n], "p": problem.x[n:], "f": problem.objective, "g": problem.rows}
    settings = {"print_time": False, "calc_lam_p": False, "ipopt": _QUIET | options}
    ipopt = casadi.nlpsol("ipopt", "ipopt", functions, settings)
    (lbx, ubx), (lbg, ubg) = problem.bounds, problem.row_bounds
    given = {"x0": problem.start[:n], "lbx": lbx[:n], "ubx": ubx[:n], "lbg": lbg, "ubg": ubg}

    def solve(parameters: dict[str, Any]) -> float:
        found = ipopt(p=np.hstack([*parameters.values()]), **given)
        given.update(x0=found["x"], lam_x0=found["lam_x"], lam_g0=found["lam_g"])
        return float(found["f"])

    solve(first)
    return solve


def race(family: Family, ours: Callable[[Request], Solver], steps: int) -> tuple[float, float]:
    """Our mean seconds for a step, and their ratio to IPOPT's."""
    request, parameters_at = family
    first = parameters_at(0)
    solvers = [
        ours(request | {"parameters": request.get("parameters", {}) | first}),
        *(kept_ipopt(request, first, options) for options in ({}, _WARM)),
    ]
    seconds, objectives = np.zeros((2, 3))
    for parameters in map(parameters_at, range(1, steps + 1)):
        for side, solve in enumerate(solvers):
            began = time.perf_counter()
            objectives[side] = solve(parameters)
            seconds[side] += (time.perf_counter() - began) / steps
        if not np.ptp(objectives) <= _AGREEMENT * abs(objectives[1]):
            raise SystemExit(f"The objectives differ at {parameters}: {objectives}")
    return seconds[0], seconds[0] / seconds[1:].min()


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--name", nargs="+", choices=FAMILIES, default=[*FAMILIES])
    parser.add_argument("--steps", type=int, default=60)
    options = parser.parse_args(arguments)
    with tempfile.TemporaryDirectory() as folder, Deployment(Path(folder)) as deployment:
        service = deployment.serve(workers=1)
        ways = in_process, lambda request: over_http(service, request)
        races = [[race(FAMILIES[n](), way, options.steps) for way in ways] for n in options.name]
    rows = [
        [name, *(text for s, ratio in own for text in (f"{1e3 * s:.1f}", f"{ratio:.2f}"))]
        for name, own in zip(options.name, races, strict=True)
    ]
    means = [f"{geometric_mean(own[way][1] for own in races):.2f}" for way in (0, 1)]
    header = ["model", "ms in process", "over IPOPT", "ms over HTTP", "over IPOPT"]
    print(markdown(header, [*rows, ["geometric mean", "", means[0], "", means[1]]]))


if __name__ == "__main__":
    main()
