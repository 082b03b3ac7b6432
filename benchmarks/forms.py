"""The time to compile a large problem in array form, over that in loop form."""

import time
from typing import Any

import numpy as np

from benchmarks.tables import markdown
from trustsolve.modelling.compiler.compile import compile_problem
from trustsolve.modelling.limits import Limits
from trustsolve.modelling.request.schema import read_request
from trustsolve_client.encoding import plain_body

_ROUNDS = 12


def _problems() -> dict[str, tuple[dict[str, Any], str, str]]:
    """The declarations, then the objective as arrays and as loops."""
    random = np.random.default_rng(0)
    return {
        "a fit to 500,000 points": (
            {
                "parameters": dict(zip("ty", random.random((2, 500_000)), strict=True)),
                "variables": {"a": 1, "b": 1},
            },
            "sum((y - a*exp(-b*t))^2)",
            "sum((y[i] - a*exp(-b*t[i]))^2 for i in range(len(t)))",
        ),
        "a chain of 500,000 variables": (
            {"variables": {"x": {"size": 500_000}}},
            "sum(100*(x[1:] - x[:-1]^2)^2 + (1 - x[:-1])^2)",
            "sum(100*(x[i + 1] - x[i]^2)^2 + (1 - x[i])^2 for i in range(len(x) - 1))",
        ),
        "a portfolio of 2,000 assets": (
            {"parameters": {"C": random.random((2000, 2000))}, "variables": {"w": {"size": 2000}}},
            "w @ C @ w",
            "sum(C[i, j]*w[i]*w[j] for i in range(2000) for j in range(2000))",
        ),
        "a regression on 20,000 by 50": (
            {"parameters": {"A": random.random((20_000, 50))}, "variables": {"x": {"size": 50}}},
            "sum(softplus(A @ x))",
            "sum(softplus(sum(A[i, j]*x[j] for j in range(50))) for i in range(20000))",
        ),
        "a mesh of 700 by 700": (
            {"variables": {"V": {"size": [700, 700]}}},
            "sum(diff(V, axis=0)^2)",
            "sum((V[i + 1, j] - V[i, j])^2 for i in range(699) for j in range(700))",
        ),
    }


def main() -> None:
    rows = []
    for name, (declared, *forms) in _problems().items():
        request, seconds = read_request(plain_body(declared)), np.empty((_ROUNDS, 2))
        for number in range(_ROUNDS):
            for form in (0, 1) if number % 2 else (1, 0):  # each leaves memory for the next
                began = time.perf_counter()
                compile_problem(request.model_copy(update={"minimize": forms[form]}), Limits())
                seconds[number, form] = time.perf_counter() - began
        arrays, loops = np.median(seconds, axis=0)
        rows.append([name, round(1000 * arrays), f"{arrays / loops:.2f}"])
    print(markdown(["problem", "as arrays, in ms", "ratio to loops"], rows))


if __name__ == "__main__":
    main()
