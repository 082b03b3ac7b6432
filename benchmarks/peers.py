"""IPOPT and SciPy's trust-constr, both with exact derivatives from CasADi."""

import time
import warnings
from dataclasses import dataclass
from typing import Any

import casadi
from scipy.optimize import Bounds, NonlinearConstraint, minimize

from benchmarks.translation import Translation


@dataclass(frozen=True)
class Timing:
    succeeded: bool
    objective: float
    set_up: float
    """Seconds for the derivatives. Building the expressions in Python is not counted."""
    solve: float


def ipopt(problem: Translation, seconds: float) -> Timing:
    began = time.perf_counter()
    options = {"print_level": 0, "sb": "yes", "max_wall_time": seconds}
    functions = {"x": problem.x, "f": problem.objective, "g": problem.rows}
    solver = casadi.nlpsol("ipopt", "ipopt", functions, {"print_time": False, "ipopt": options})
    ready = time.perf_counter()
    (lbx, ubx), (lbg, ubg) = problem.bounds, problem.row_bounds
    found = solver(x0=problem.start, lbx=lbx, ubx=ubx, lbg=lbg, ubg=ubg)
    solve = time.perf_counter() - ready
    return Timing(solver.stats()["success"], float(found["f"]), ready - began, solve)


def trust_constr(problem: Translation, seconds: float) -> Timing:
    began = time.perf_counter()
    x, f, c = problem.x, problem.objective, problem.rows
    y = casadi.SX.sym("y", c.numel())

    def function(output: Any, *inputs: Any, is_matrix: bool = False) -> Any:
        compiled = casadi.Function("f", list(inputs), [output])
        return lambda *at: compiled(*at).sparse() if is_matrix else compiled(*at).full().ravel()

    rows = NonlinearConstraint(
        function(c, x),
        *problem.row_bounds,
        jac=function(casadi.jacobian(c, x), x, is_matrix=True),
        hess=function(casadi.hessian(casadi.dot(y, c), x)[0], x, y, is_matrix=True),
    )
    derivatives = {
        "jac": function(casadi.gradient(f, x), x),
        "hess": function(casadi.hessian(f, x)[0], x, is_matrix=True),
    }
    has_bounds = any((abs(side) < float("inf")).any() for side in problem.bounds)
    ready = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        found = minimize(
            function(f, x),
            problem.start,
            method="trust-constr",
            bounds=Bounds(*problem.bounds) if has_bounds else None,
            constraints=[rows] if c.numel() else [],
            callback=lambda *_: time.perf_counter() > ready + seconds,
            options={"maxiter": 3000},
            **derivatives,
        )
    return Timing(bool(found.success), float(found.fun), ready - began, time.perf_counter() - ready)
