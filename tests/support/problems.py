"""Requests that several tests use."""

import json
from pathlib import Path

import numpy as np

EXAMPLES = Path(__file__).parents[2] / "examples"
CUSP = EXAMPLES.parent / "benchmarks/problems/zhu2020_11_n10.json"

PAPERS = [
    "conic",
    "fractional-dogleg",
    "conic-dogleg",
    "fractional",
    "conic-sqp",
    "powell-yuan",
    "subspace-powell-yuan",
    "nonmonotone",
]
"""The methods that are held to the tests of the papers' methods."""

HS71 = json.loads((EXAMPLES / "hs71.json").read_text())
HS71_MINIMUM = 17.0140173
ROSENBROCK = json.loads((EXAMPLES / "rosenbrock.json").read_text())


def chained_rosenbrock(n, **options):
    """Takes about 1.5 n iterations, as the solution spreads along the chain link by link."""
    return {
        "variables": {"x": {"size": n, "start": -1.2}},
        "minimize": f"sum(100*(x[i+1] - x[i]^2)^2 + (1 - x[i])^2 for i in range({n - 1}))",
        "method": "interior",
        "options": {"max_iterations": 1_000_000, **options},
    }


ENDLESS = chained_rosenbrock(50_000)

CAMEL = {
    "variables": {"x": {"lower": -3, "upper": 3}, "y": {"lower": -2, "upper": 2}},
    "minimize": "(4 - 2.1*x^2 + x^4/3)*x^2 + x*y + (4*y^2 - 4)*y^2",
    "options": {"starts": 64},
}
CAMEL_MINIMA = [-1.0316285, -1.0316285, -0.2154638, -0.2154638, 2.1042503, 2.1042503]

KNAPSACK = {
    "parameters": {"value": [10, 13, 7, 8, 15, 4, 9, 11], "weight": [5, 7, 4, 5, 9, 2, 6, 6]},
    "variables": {"z": {"size": 8, "binary": True}},
    "maximize": "value @ z",
    "subject_to": ["weight @ z <= 22"],
}


def market_split(size=40, rows=5, **options):
    """Whole points are easy to find, but the bound stays at 0 for very long."""
    shares = np.random.default_rng(0).integers(0, 100, (rows, size))
    return {
        "parameters": {"shares": shares.tolist()},
        "variables": {"z": {"size": size, "binary": True}},
        "minimize": "sum((shares @ z - sum(shares, axis=1)/2)^2)",
        "options": options,
    }


def long_result(size):
    """About 25 bytes of result for each variable."""
    return {"variables": {"x": {"size": size}}, "minimize": f"sum((x - sin(arange({size})))^2)"}
