"""Fits without starts, beside SciPy's `curve_fit`.

A fit is right if its sum of squares is as low as that which SciPy reaches from the true values.
"""

import argparse
import time
import warnings
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import optimize

import trustsolve
from benchmarks.fit_families import FAMILIES, Family, simulated
from benchmarks.tables import markdown
from trustsolve.arrays import Vector

_IN_GROUPS = "charging", "oral dose", "knife edge", "Ramsey fringes"


def squares(family: Family, x: Vector, y: Vector, values: Sequence[float] | Vector) -> float:
    return float(np.sum((family.function(x, *np.array(values, float)) - y) ** 2))


def curve_fit(family: Family, x: Vector, y: Vector, start: Vector) -> Vector:
    try:
        return np.asarray(optimize.curve_fit(family.function, x, y, start)[0])
    except RuntimeError:
        return start


def is_right(family: Family, x: Vector, y: Vector, values: Vector, reference: Vector) -> bool:
    return squares(family, x, y, values) <= (1 + 1e-6) * squares(family, x, y, reference)


def single_fits(count: int, random: np.random.Generator) -> Iterator[list[object]]:
    for name, family in FAMILIES.items():
        ours, theirs, seconds = 0, 0, []
        for _ in range(count):
            x, (y,), (truth,) = simulated(family, random)
            began = time.perf_counter()
            result = trustsolve.fit(f"y ~ {family.model}", {"x": x, "y": y})
            seconds.append(time.perf_counter() - began)
            values = np.array([result.variables[each] for each in family.names], float)
            reference = curve_fit(family, x, y, truth)
            ours += result.outcome == "optimal" and is_right(family, x, y, values, reference)
            theirs += is_right(family, x, y, curve_fit(family, x, y, truth**0), reference)
        yield [name, ours, theirs, f"{np.median(seconds):.3f}"]


def fits_in_groups(count: int, random: np.random.Generator) -> Iterator[list[object]]:
    for name in _IN_GROUPS:
        family = FAMILIES[name]
        x, ys, truths = simulated(family, random, count)
        data = {"group": np.arange(count).repeat(len(x)), "x": np.tile(x, count), "y": ys.ravel()}
        began = time.perf_counter()
        result = trustsolve.fit(f"y ~ {family.model}", data, by="group")
        between = time.perf_counter()
        references = [curve_fit(family, x, y, truth) for y, truth in zip(ys, truths, strict=True)]
        ratio = (between - began) / (time.perf_counter() - between)
        found = np.array([[*result.variables[each].values()] for each in family.names], float).T
        right = sum(is_right(family, x, *each) for each in zip(ys, found, references, strict=True))
        yield [name, right, f"{between - began:.2f}", f"{ratio:.2f}"]


@np.errstate(all="ignore")
def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=20, help="data sets for each model")
    parser.add_argument("--groups", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args(arguments)
    random = np.random.default_rng(options.seed)
    with warnings.catch_warnings(action="ignore", category=optimize.OptimizeWarning):
        header = ["model", f"right of {options.count}", "curve_fit from ones", "median s"]
        print(markdown(header, single_fits(options.count, random)))
        header = ["model", f"right of {options.groups}", "s", "over a loop from the true values"]
        print(markdown(header, fits_in_groups(options.groups, random)))


if __name__ == "__main__":
    main()
