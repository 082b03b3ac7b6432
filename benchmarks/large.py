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


def power_grid(k: int = 30) -> Request:
    """The cheapest power for a made-up mesh of k by k buses, with AC flows and limited lines."""
    rng, buses = np.random.default_rng(0), np.arange(k * k).reshape(k, k)
    ends = np.c_[
        [buses[:, :-1].ravel(), buses[:, 1:].ravel()], [buses[:-1].ravel(), buses[1:].ravel()]
    ]
    plants, arcs = buses[1::3, 1::3].ravel(), 2 * ends.shape[1]
    b = np.tile(rng.uniform(8, 25, arcs // 2).round(2), 2)
    demand = rng.uniform(0.05, 0.35, k * k).round(3)
    angle, both = "angle[tail[a]] - angle[head[a]]", "v[tail[a]]*v[head[a]]"
    drop = f"(v[tail[a]]^2 - {both}*cos({angle}))"

    def balance(made: str, flow: str, load: str) -> str:
        return (
            f"sum({made}[u] for u in range(len(site)) if site[u] == i)"
            f" - sum({flow}[a] for a in range(arcs) if tail[a] == i) == {load} for i in range(n)"
        )

    return {
        "parameters": {
            "n": k * k,
            "arcs": arcs,
            "tail": ends.ravel().tolist(),
            "head": ends[::-1].ravel().tolist(),
            "site": plants.tolist(),
            "b": b.tolist(),
            "g": (b / 5).tolist(),
            "demand": demand.tolist(),
            "price": rng.uniform(10, 50, len(plants)).round(1).tolist(),
        },
        "variables": {
            "v": {"size": k * k, "start": 1, "lower": 0.95, "upper": 1.05},
            "angle": {"size": k * k},
            "active": {"size": len(plants), "lower": 0, "upper": 4},
            "reactive": {"size": len(plants), "lower": -2, "upper": 2},
            "p": {"size": arcs},
            "q": {"size": arcs},
        },
        "minimize": "sum(price[u]*active[u] + active[u]^2 for u in range(len(site)))",
        "subject_to": [
            "angle[0] == 0",
            f"p[a] == g[a]*{drop} + b[a]*{both}*sin({angle}) for a in range(arcs)",
            f"q[a] == b[a]*{drop} - g[a]*{both}*sin({angle}) for a in range(arcs)",
            balance("active", "p", "demand[i]"),
            balance("reactive", "q", "0.3*demand[i]"),
            "p[a]^2 + q[a]^2 <= 0.7 for a in range(arcs)",
        ],
    }


def crane(n: int = 1000) -> Request:
    """Move a hanging load by 10 m in the least time, and leave it still. The drive is bang-bang."""
    rates = {
        "place": "speed[{0}]",
        "speed": "drive[{0}]",
        "swing": "turn[{0}]",
        "turn": "-(9.81*sin(swing[{0}]) + drive[{0}]*cos(swing[{0}]))/5",
    }
    steps = [
        f"{state}[i + 1] == {state}[i] + time/n*({rate.format('i')} + {rate.format('i + 1')})/2"
        " for i in range(n)"
        for state, rate in rates.items()
    ]
    at_rest = [f"{state}[{end}] == 0" for state in ("speed", "swing", "turn") for end in "0n"]
    return {
        "parameters": {"n": n},
        "variables": {
            "place": np.linspace(0, 10, n + 1).tolist(),
            "speed": {"size": n + 1, "start": 1, "lower": -2, "upper": 2},
            "swing": {"size": n + 1, "lower": -0.15, "upper": 0.15},
            "turn": {"size": n + 1},
            "drive": {"size": n + 1, "lower": -1, "upper": 1},
            "time": {"start": 10, "lower": 1},
        },
        "minimize": "time",
        "subject_to": [*steps, *at_rest, "place[0] == 0", "place[n] == 10"],
    }


LARGE: list[Callable[[], Request]] = [
    tridiagonal_least_squares,
    oscillator_control,
    soap_film,
    peak_fit,
    poisson_regression,
    water_filling,
    power_grid,
    crane,
]
