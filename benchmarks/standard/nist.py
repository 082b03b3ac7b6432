"""NIST's certified fits, from both starts and with the residuals in three units."""

import json
from collections.abc import Iterable
from itertools import product
from pathlib import Path

import numpy as np

import trustsolve
from benchmarks.standard.conversion import to_request
from benchmarks.standard.s2mpj import Array, load

FITS = json.loads(Path(__file__).with_name("nist.json").read_text("utf-8"))["fits"]
FACTORS = (1e-6, 1, 1e6)


def sum_of_squares(name: str) -> str:
    """NIST's model and data as a formula, in which x1 is NIST's b1, and so on."""
    stem = "DANIWOOD" if name == "DanWood" else name.upper()  # DANWOODLS has another model
    formula: str = to_request(load(f"{stem}LS"))["minimize"]
    # ROSZMAN1LS has b3/(b4 - x) where NIST has b3/(x - b4).
    return formula.replace("x3", "(-x3)") if name == "Roszman1" else formula


def run(name: str, method: str = "auto") -> dict[str, str]:
    """By start and factor, the verdict, or the outcome if that is not `optimal`."""
    formula, verdicts = sum_of_squares(name), {}
    for (number, start), factor in product(enumerate(FITS[name]["starts"], 1), FACTORS):
        variables = {f"x{k}": value for k, value in enumerate(start, 1)}
        objective = f"{factor**2:g}*({formula})"
        result = trustsolve.solve({"variables": variables, "minimize": objective, "method": method})
        found: str = result.outcome
        if found == "optimal" and result.objective is not None:
            parameters = np.array([result.variables[key] for key in variables], float)
            found = verdict(name, parameters, result.objective / factor**2)
        verdicts[f"start {number}, residuals times {factor:g}"] = found
    return verdicts


def verdict(name: str, parameters: Array, rss: float) -> str:
    error = np.abs(parameters / FITS[name]["certified"] - 1).max()
    # The sum of squares is flat at the optimum, so it vouches only for a point far from NIST's.
    # Lanczos1's is all rounding error, which needs the absolute tolerance.
    is_reordered = error > 1e-2 and np.isclose(rss, FITS[name]["rss"], rtol=1e-8, atol=1e-22)
    return "right" if error <= 1e-6 or is_reordered else f"relative error {error:.1e}"


def report(results: Iterable[tuple[str, dict[str, str]]]) -> None:
    """Prints each miss as it comes, then the count."""
    right = []
    for name, verdicts in results:
        for case, found in verdicts.items():
            right.append(found == "right")
            if found != "right":
                print(f"{name:12} {case}: {found}", flush=True)
    print(f"{sum(right)} of {len(right)} runs are right")
