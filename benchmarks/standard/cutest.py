"""The 607 problems: each is solved, and each answer that is called optimal is checked."""

import csv
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import casadi
import numpy as np

import trustsolve
from benchmarks.standard.check import verdict
from benchmarks.standard.conversion import to_request
from benchmarks.standard.s2mpj import Array, load
from benchmarks.tables import markdown
from benchmarks.translation import translate

SECONDS = 5

with Path(__file__).with_name("cutest.csv").open(encoding="utf-8") as _file:
    CASES = {row["name"]: row for row in csv.DictReader(_file)}

Answer = tuple[str, Array, float]
"""The outcome, the point and the objective."""


def run(name: str, method: str = "auto", with_ipopt: bool = False) -> dict[str, str]:
    """By solver, the check's verdict, or the outcome if that is not `optimal`."""
    problem = load(name)
    request = to_request(problem)
    best = float(CASES[name]["best"]) if CASES[name]["best"] else None
    answers = {method: _trustsolve(request, method)}
    if with_ipopt:
        answers["IPOPT"] = _ipopt(request)
    return {
        solver: verdict(problem, x, objective, best) if outcome == "optimal" else outcome
        for solver, (outcome, x, objective) in answers.items()
    }


def _trustsolve(request: dict[str, Any], method: str) -> Answer:
    try:
        result = trustsolve.solve(request | {"method": method, "options": {"time_limit": SECONDS}})
    except Exception as error:  # a miss, so that the other problems still run
        return f"raised {error!r}", np.empty(0), np.nan
    x = np.array([result.variables[name] for name in request["variables"]], float)
    return result.outcome, x, np.nan if result.objective is None else result.objective


def _ipopt(request: dict[str, Any]) -> Answer:
    problem = translate(request)
    functions = {"x": problem.x, "f": problem.objective, "g": problem.rows}
    quiet = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
    options = {"print_level": 0, "sb": "yes", "max_wall_time": SECONDS}
    solver = casadi.nlpsol("ipopt", "ipopt", functions, quiet | {"ipopt": options})
    (lbx, ubx), (lbg, ubg) = problem.bounds, problem.row_bounds
    found = solver(x0=problem.start, lbx=lbx, ubx=ubx, lbg=lbg, ubg=ubg)
    outcome = "optimal" if solver.stats()["success"] else solver.stats()["return_status"]
    return outcome, found["x"].full().ravel(), float(found["f"])


def report(results: Iterable[tuple[str, dict[str, str]]]) -> None:
    """Prints each miss as it comes, then the counts."""
    counts: dict[tuple[str, str], Counter[str]] = {}
    for name, verdicts in results:
        for solver, found in verdicts.items():
            for kind in ("optimization", "equations", "all"):
                count = counts.setdefault((solver, kind), Counter())
                count[found] += kind in (CASES[name]["kind"], "all")
            if found != "solved":
                note = "" if CASES[name]["best"] else " (no best value is known)"
                print(f"{name:12} {solver}: {found}{note}", flush=True)
    columns = ["solved", "wrong", "inexact"]
    rows = ([*key, count.total(), *(count[c] for c in columns)] for key, count in counts.items())
    print(f"\n{markdown(['solver', 'kind', 'problems', *columns], rows)}", end="")
