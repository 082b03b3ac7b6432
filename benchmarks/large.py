"""Large requests, each with another kind of structure."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

Request: TypeAlias = dict[str, Any]


def tridiagonal_least_squares(n: int = 30_000) -> Request:
    """Broyden's tridiagonal function: banded, without constraints."""
    residual = "(3 - 2*x[i])*x[i] - x[i - 1] - 2*x[i + 1] + 1"
    return {
        "variables": {"x": {"size": n, "start": -1}},
        "minimize": f"sum(({residual})^2 for i in range(1, {n - 1})) + x[0]^2 + x[{n - 1}]^2",
    }


def oscillator_control(n: int = 5000) -> Request:
    """Bring Van der Pol's oscillator to rest with a bounded force: banded equalities."""
    return {
        "parameters": {"n": n, "dt": 10 / n},
        "variables": {
            "p": {"size": n + 1},
            "v": {"size": n + 1, "lower": -0.25},
            "force": {"size": n, "lower": -1, "upper": 1},
        },
        "minimize": "dt*sum(p[k]^2 + v[k]^2 + force[k]^2 for k in range(n))",
        "subject_to": [
            "p[k + 1] == p[k] + dt*v[k] for k in range(n)",
            "v[k + 1] == v[k] + dt*((1 - p[k]^2)*v[k] - p[k] + force[k]) for k in range(n)",
            "p[0] == 1",
            "v[0] == 0",
        ],
    }


def soap_film(k: int = 100) -> Request:
    """The least surface over a bump: a grid in two dimensions, with bounds."""
    x, y = np.meshgrid(*[np.linspace(-1, 1, k + 1)] * 2)
    is_rim = np.maximum(abs(x), abs(y)) == 1
    lower, upper = np.where(is_rim, 0, 0.4 - 2 * (x**2 + y**2)), np.where(is_rim, 0, 1)
    slopes = "((z[i + 1, j] - z[i, j])/h)^2 + ((z[i, j + 1] - z[i, j])/h)^2"
    return {
        "parameters": {"k": k, "h": 2 / k},
        "variables": {"z": {"lower": lower.round(6).tolist(), "upper": upper.tolist()}},
        "minimize": f"h^2*sum(sqrt(1 + {slopes}) for i in range(k) for j in range(k))",
    }


def peak_fit(n: int = 30_000) -> Request:
    """A Gaussian peak on a slope: much data, few variables."""
    t = np.linspace(-4, 4, n)
    y = 3 * np.exp(-((t - 0.5) ** 2) / 0.8) + 0.2 * t + np.random.default_rng(0).normal(0, 0.1, n)
    curve = "height*exp(-(t[i] - centre)^2/width) + slope*t[i]"
    return {
        "parameters": {"t": t.round(5).tolist(), "y": y.round(5).tolist()},
        "variables": {"height": 1, "centre": 0, "width": {"start": 2, "lower": 0.01}, "slope": 0},
        "minimize": f"sum(({curve} - y[i])^2 for i in range(len(t)))",
    }


def poisson_regression(n: int = 1500, d: int = 30) -> Request:
    """Dense data inside a function."""
    rng = np.random.default_rng(0)
    features = rng.normal(0, 0.3, (n, d)).round(3)
    counts = rng.poisson(np.exp(features @ rng.normal(0, 0.5, d)))
    score = "sum(X[i, j]*b[j] for j in range(d))"
    return {
        "parameters": {"n": n, "d": d, "X": features.tolist(), "y": counts.tolist()},
        "variables": {"b": {"size": d}},
        "minimize": f"sum(exp({score}) - y[i]*{score} for i in range(n))",
    }


def water_filling(n: int = 20_000) -> Request:
    """Share out power among noisy channels: one dense row, and thousands of active bounds."""
    return {
        "parameters": {
            "n": n,
            "noise": np.random.default_rng(0).uniform(0.1, 3, n).round(4).tolist(),
        },
        "variables": {"power": {"size": n, "start": 0.5, "lower": 0}},
        "maximize": "sum(log(noise[i] + power[i]) for i in range(n))",
        "subject_to": ["sum(power) <= n/2"],
    }


LARGE: list[Callable[[], Request]] = [
    tridiagonal_least_squares,
    oscillator_control,
    soap_film,
    peak_fit,
    poisson_regression,
    water_filling,
]
