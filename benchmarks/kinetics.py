"""Fits of differential equations, beside SciPy's `solve_ivp` inside `least_squares`.

Both begin at the same start, and the data are simulated with 2% noise. SciPy cannot be asked for
an accuracy of the constants, so its settings are found by trial, whose time is not counted. One
peer has the quickest setting that reaches our default accuracy on all systems. The other has the
quickest for each system, which only someone who knows the answer could choose.
"""

import argparse
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

import trustsolve
from benchmarks.tables import markdown
from trustsolve.arrays import Matrix, Vector

_ACCURACY = 1e-6
_TOLERANCES = 1e-7, 1e-8, 1e-9, 1e-10, 1e-11, 1e-12


class System(NamedTuple):
    equations: dict[str, str]
    """Each state, to its rate."""
    rates: Callable[..., list[float]]
    """The same for SciPy: of the time, the states and the constants."""
    first: list[float]
    truth: dict[str, float]
    start: list[float]
    times: Vector
    observed: list[str]
    is_stiff: bool = False


SYSTEMS = {
    "two reactions": System(
        {"A": "-k1*A", "B": "k1*A - k2*B"},
        lambda t, y, k1, k2: [-k1 * y[0], k1 * y[0] - k2 * y[1]],
        [1, 0],
        {"k1": 0.7, "k2": 0.25},
        [1, 1],
        np.linspace(0.5, 6, 12),
        ["A", "B"],
    ),
    "oral dose": System(
        {"gut": "-ka*gut", "C": "ka*gut/V - ke*C"},
        lambda t, y, ka, ke, v: [-ka * y[0], ka * y[0] / v - ke * y[1]],
        [100, 0],
        {"ka": 1.5, "ke": 0.1, "V": 30},
        [1, 0.2, 10],
        np.geomspace(0.25, 24, 11),
        ["C"],
    ),
    "infusion": System(
        {"a": "where(t < 1.7, 100, 0) - (k + p)*a + q*b", "b": "p*a - q*b"},
        lambda t, y, k, p, q: [
            100 * (t < 1.7) - (k + p) * y[0] + q * y[1],
            p * y[0] - q * y[1],
        ],
        [0, 0],
        {"k": 0.4, "p": 0.65, "q": 0.27},
        [0.1, 0.1, 0.1],
        np.geomspace(0.1, 24, 14),
        ["a"],
    ),
    "enzyme": System(
        {"S": "-top*S/(K + S)"},
        lambda t, y, top, k: [-top * y[0] / (k + y[0])],
        [8],
        {"top": 0.35, "K": 1.4},
        [0.5, 1],
        np.linspace(2, 36, 15),
        ["S"],
    ),
    "epidemic": System(
        {"S": "-b*S*I/763", "I": "b*S*I/763 - g*I"},
        lambda t, y, b, g: [-b * y[0] * y[1] / 763, b * y[0] * y[1] / 763 - g * y[1]],
        [762, 1],
        {"b": 1.7, "g": 0.45},
        [1.3, 0.3],
        np.arange(1.0, 15),
        ["I"],
    ),
    "predator and prey": System(
        {"H": "a*H - b*H*L", "L": "d*H*L - c*L"},
        lambda t, y, a, b, c, d: [a * y[0] - b * y[0] * y[1], d * y[0] * y[1] - c * y[1]],
        [33, 5],
        {"a": 0.5, "b": 0.025, "c": 0.9, "d": 0.027},
        [0.55, 0.03, 0.8, 0.025],
        np.arange(1.0, 21),
        ["H", "L"],
    ),
    "Robertson": System(
        {"A": "-k1*A + k3*B*C", "B": "k1*A - k3*B*C - k2*B^2", "C": "k2*B^2"},
        lambda t, y, k1, k2, k3: [
            -k1 * y[0] + k3 * y[1] * y[2],
            k1 * y[0] - k3 * y[1] * y[2] - k2 * y[1] ** 2,
            k2 * y[1] ** 2,
        ],
        [1, 0, 0],
        {"k1": 0.04, "k2": 3e7, "k3": 1e4},
        [1, 1e6, 1e3],
        np.geomspace(1e-3, 1e5, 17),
        ["A", "B", "C"],
        is_stiff=True,
    ),
}


def simulated(system: System, constants: Vector, method: str, tolerance: float) -> Matrix:
    """The observed states."""
    times, floor = system.times, 1e-6 if system.is_stiff else 1e-2
    found = solve_ivp(
        *(system.rates, (0, times[-1]), system.first, method, times),
        args=tuple(constants),
        rtol=tolerance,
        atol=floor * tolerance,
    )
    rows = [[*system.equations].index(name) for name in system.observed]
    return found.y[rows] if found.success else np.full((len(rows), len(times)), np.nan)


def measured(system: System, random: np.random.Generator) -> Matrix:
    exact = simulated(system, np.array([*system.truth.values()]), "LSODA", 1e-10)
    return exact * (1 + 0.02 * random.standard_normal(exact.shape))


def ours(system: System, data: Matrix) -> Vector:
    columns = {f"seen_{name}": row for name, row in zip(system.observed, data, strict=True)}
    states, starts = system.equations, zip(system.truth, system.start, strict=True)
    request = {
        "data": {"when": system.times, **columns},
        "time": {"t": [0, "max(when)"]},
        "variables": {name: {"start": start, "lower": 0} for name, start in starts},
        "subject_to": [f"{name}' == {rate}" for name, rate in states.items()]
        + [f"{name}(0) == {value}" for name, value in zip(states, system.first, strict=True)],
        "minimize": " + ".join(f"sum(({n}(when)/seen_{n} - 1)^2)" for n in system.observed),
    }
    result = trustsolve.solve(request)
    is_optimal = result.outcome == "optimal"
    return np.array([result.variables[name] if is_optimal else np.nan for name in system.truth])


def theirs(system: System, data: Matrix, method: str, tolerance: float, scheme: str) -> Vector:
    """In the logarithms, with a step for the differences that suits the integrator's noise."""

    def residuals(logarithms: Vector) -> Vector:
        return (
            simulated(system, np.exp(logarithms - 1) * system.start, method, tolerance) / data - 1
        ).ravel()

    step = tolerance ** (1 / 2 if scheme == "2-point" else 1 / 3)
    stops: Any = dict.fromkeys(["xtol", "ftol", "gtol"], tolerance)
    found = least_squares(residuals, np.ones(len(system.start)), scheme, diff_step=step, **stops)
    return system.start * np.exp(found.x - 1)


def timed(fit: Callable[[], Vector], rounds: int) -> tuple[float, Vector]:
    seconds = []
    for _ in range(rounds):
        began, values = time.perf_counter(), fit()
        seconds.append(time.perf_counter() - began)
    return min(seconds), values


def seconds_by_setting(
    system: System, data: Matrix, reference: Vector, rounds: int
) -> dict[str, float]:
    """Of those that are accurate enough."""
    found = {}
    methods = ["LSODA"] if system.is_stiff else ["LSODA", "DOP853"]
    for method, tolerance, scheme in product(methods, _TOLERANCES, ["2-point", "3-point"]):
        seconds, values = timed(partial(theirs, system, data, method, tolerance, scheme), rounds)
        if np.abs(values / reference - 1).max() <= _ACCURACY:
            found[f"{method} at {tolerance:g}, {scheme}"] = seconds
    return found


def comparison(names: Sequence[str], seed: int, rounds: int) -> str:
    own, errors, peers = [], [], []
    for name in names:
        data = measured(system := SYSTEMS[name], np.random.default_rng(seed))
        reference = theirs(system, data, "LSODA", 1e-13, "3-point")
        seconds, values = timed(partial(ours, system, data), rounds)
        own.append(seconds)
        errors.append(np.abs(values / reference - 1).max())
        peers.append(seconds_by_setting(system, data, reference, rounds))
    shared = [setting for setting in peers[0] if all(setting in each for each in peers)]
    best = min(shared, key=lambda setting: geometric_mean(each[setting] for each in peers))
    ratios = np.array(own)[:, None] / [[each[best], min(each.values())] for each in peers]
    rows = [
        [name, f"{seconds:.3f}", f"{error:.0e}", *(f"{ratio:.2f}" for ratio in pair)]
        for name, seconds, error, pair in zip(names, own, errors, ratios, strict=True)
    ]
    rows.append(["geometric mean", "", "", *(f"{geometric_mean(each):.2f}" for each in ratios.T)])
    return markdown(["system", "s", "error", f"over {best}", "over its own best setting"], rows)


def growth(name: str, largest: int, seed: int, rounds: int) -> Iterator[list[object]]:
    system, before = SYSTEMS[name], np.nan
    for count in (10**power for power in range(1, len(str(largest)))):
        own = system._replace(times=np.linspace(system.times[0], system.times[-1], count))
        seconds, values = timed(
            partial(ours, own, measured(own, np.random.default_rng(seed))), rounds
        )
        ratio = f"{seconds / before:.1f}" if np.isfinite(before) else ""
        yield [f"{count:,}", f"{seconds:.3f}" if np.isfinite(values).all() else "failed", ratio]
        before = seconds


@np.errstate(all="ignore")
def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--name", nargs="+", choices=SYSTEMS, default=[*SYSTEMS])
    parser.add_argument("--rows", type=int, default=100_000, help="the most, for the growth")
    parser.add_argument("--rounds", type=int, default=3, help="the quickest counts")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args(arguments)
    print(comparison(options.name, options.seed, options.rounds))
    header = [f"rows of {options.name[0]}", "s", "over a tenth of them"]
    print(markdown(header, growth(options.name[0], options.rows, options.seed, options.rounds)))


if __name__ == "__main__":
    main()
