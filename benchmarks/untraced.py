"""Gives small standard problems to `minimize` as functions that cannot be traced, beside SciPy."""

import argparse
import statistics
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import casadi
import numpy as np
from scipy import optimize

import trustsolve
from benchmarks.standard.check import verdict
from benchmarks.standard.conversion import to_request
from benchmarks.standard.cutest import CASES
from benchmarks.standard.s2mpj import Array, Problem, load
from benchmarks.tables import markdown
from benchmarks.translation import translate

OURS, SECONDS = "trustsolve", 5
_MOST_VARIABLES = _MOST_CONSTRAINTS = 20
_PLAIN = ("BFGS", "CG")
_WITH_BOUNDS = ("Nelder-Mead", "Powell", "L-BFGS-B", "TNC")
_WITH_CONSTRAINTS = ("SLSQP", "trust-constr", "COBYLA", "COBYQA")


class Outcome(NamedTuple):
    claims: bool
    verdict: str
    calls: int


class OutOfTime(Exception):
    pass


class Program:
    """A problem's functions, compiled by CasADi. Neither side is given a derivative."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._size, own = problem, len(problem.start), translate(to_request(problem))
        self._objective, self._rows = (_compiled(own.x, each) for each in (own.objective, own.rows))
        self._row_bounds = own.row_bounds

    @property
    def methods(self) -> tuple[str, ...]:
        if len(self._problem.lower) > self._size:
            return _WITH_CONSTRAINTS
        has_bounds = np.isfinite([self._problem.lower, self._problem.upper]).any()
        return _WITH_CONSTRAINTS + _WITH_BOUNDS + _PLAIN * (not has_bounds)

    def outcome(self, method: str, best: float) -> Outcome:
        problem, calls, deadline = self._problem, 0, time.perf_counter() + 2 * SECONDS

        def objective(x: Array) -> float:
            nonlocal calls
            calls += 1
            if time.perf_counter() > deadline:
                raise OutOfTime
            return float(self._objective(x)[0])

        ends = problem.lower[: self._size], problem.upper[: self._size]
        given: dict[str, Any] = {"constraints": [*self._constraints()]}
        given |= {"bounds": optimize.Bounds(*ends)} if np.isfinite(ends).any() else {}
        minimize: Any = partial(optimize.minimize, method=method, options={"maxiter": 3000})
        if method == OURS:
            minimize = partial(trustsolve.minimize, options={"time_limit": SECONDS})
        try:
            with warnings.catch_warnings(action="ignore"):
                found = minimize(objective, problem.start.clip(*ends), **given)
        except (OutOfTime, ValueError, np.linalg.LinAlgError):
            return Outcome(False, "failed", calls)
        return Outcome(bool(found.success), verdict(problem, found.x, found.fun, best), calls)

    def _constraints(self) -> Iterator[Any]:
        lower, upper = self._row_bounds
        for kind in (kind for kind in (lower == upper, lower != upper) if kind.any()):
            rows = partial(lambda kind, x: self._rows(x)[kind], kind)
            yield optimize.NonlinearConstraint(rows, lower[kind], upper[kind])


def _compiled(x: Any, outputs: Any) -> Callable[[Array], Array]:
    function = casadi.Function("f", [x], [casadi.densify(casadi.SX(outputs))])
    buffer, evaluate = function.buffer()
    given, found = np.zeros(x.numel()), np.zeros(function.numel_out(0))
    buffer.set_arg(0, given.data)
    buffer.set_res(0, found.data)

    def call(x: Array, _kept: Any = buffer) -> Array:
        given[:] = x
        evaluate()
        return found.copy()

    return call


def run(name: str, with_scipy: bool = True) -> dict[str, Outcome]:
    """By method. It is empty for a problem that is too large."""
    problem = load(name)
    size = len(problem.start)
    if size > _MOST_VARIABLES or len(problem.lower) - size > _MOST_CONSTRAINTS:
        return {}
    program = Program(problem)
    methods = (OURS, *program.methods) if with_scipy else (OURS,)
    return {method: program.outcome(method, float(CASES[name]["best"])) for method in methods}


def report(results: dict[str, dict[str, Outcome]]) -> None:
    """We solve a problem only if we also say so. SciPy's methods need not."""
    solved = {name for name, own in results.items() if own[OURS][:2] == (True, "solved")}
    for name in sorted(results.keys() - solved):
        print(f"{name:12} {results[name][OURS]}")
    rows = []
    for method in dict.fromkeys(method for own in results.values() for method in own):
        own = {name: each[method] for name, each in results.items() if method in each}
        theirs = (
            solved if method == OURS else {k for k, each in own.items() if each.verdict == "solved"}
        )
        wrong = sum(each[:2] == (True, "wrong") for each in own.values())
        ratios = [results[name][OURS].calls / own[name].calls for name in theirs & solved]
        calls = statistics.median(own[name].calls for name in theirs) if theirs else 0
        ratio = f"{statistics.geometric_mean(ratios):.2f}" if ratios else ""
        rows.append(
            [method, len(own), len(theirs), len(solved & own.keys()), wrong, round(calls), ratio]
        )
    columns = [
        "method",
        "problems",
        "solved",
        "we solve",
        "wrong success",
        "median calls",
        "our calls over its",
    ]
    print(f"\n{markdown(columns, rows)}", end="")


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.untraced", description=__doc__)
    parser.add_argument("--name", nargs="+", help="only these, such as HS71")
    parser.add_argument("--alone", action="store_true", help="without SciPy's methods")
    parser.add_argument("--processes", type=int, default=1, help="at most one for each idle core")
    given = parser.parse_args(arguments)
    names = given.name or [
        k for k, case in CASES.items() if case["kind"] == "optimization" and case["best"]
    ]
    with ProcessPoolExecutor(given.processes) as pool:
        outcomes = pool.map(partial(run, with_scipy=not given.alone), names)
        report({name: own for name, own in zip(names, outcomes, strict=True) if own})


if __name__ == "__main__":
    main()
