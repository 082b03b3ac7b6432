"""Each trap for a verdict, under each reformulation, at each limit.

A run may give up, but what it claims must be true. Given room, it must also find the minimum.
"""

import math
import re
from typing import NamedTuple

import pytest

from trustsolve import solve


class Trap(NamedTuple):
    x: dict
    formula: str
    minima: tuple = ()
    """The objective at every local minimum."""
    is_unbounded: bool = False
    rows: tuple = ()


TRAPS = {
    "inflection": Trap({"start": 1}, "x^3", is_unbounded=True),
    "inflection at the start": Trap({"start": 0}, "x^3 + x^4", (-27 / 256,)),
    "crest": Trap({"start": 0, "lower": -1, "upper": 2}, "-x^2", (-1, -4)),
    "flat crest": Trap({"start": 0}, "x^6 - x^4", (-4 / 27,)),
    "crest on a bound": Trap({"start": 0, "lower": 0, "upper": 1}, "-x^4", (-1,)),
    "bowl far from 0": Trap({"start": 1700000005}, "cosh(x - 1.7e9)", (1,)),
    "optimum far away": Trap({"start": 1, "lower": 0}, "x/6e23 - log(x/6e23)", (1,)),
    "pole on a bound": Trap({"start": 1, "lower": 0}, "log(x)", is_unbounded=True),
    "steep pole": Trap({"start": 1, "lower": 0}, "-1/x", is_unbounded=True),
    "asymptote": Trap({"start": 1, "lower": 0}, "1/(1 + x)"),
    "saturation": Trap({"start": 1}, "log(1 + exp(-x))"),
    "nested kinks": Trap({"start": 2}, "(x - 0.5)^2 + 3*clip(x, 0, 1)", (0.25,)),
    "concave kink": Trap({"start": 0}, "x^2 + x - abs(x)", (-1,)),
    "row of rounding": Trap({"start": 0}, "(x - 2)^2 + 1", (1,), rows=("0.1*x + 0.2*x == 0.3*x",)),
    "row in a flat tail": Trap(
        {"start": 20}, "x", (20000 / math.log(1e17),), rows=("1e13*exp(-20000/x) == 1e-4",)
    ),
}


def plain(trap):
    return {"variables": {"x": trap.x}, "minimize": trap.formula, "subject_to": [*trap.rows]}


def beside(term, **variables):
    """The term has one local minimum, of 0."""

    def reformulation(trap):
        more = {"variables": {"x": trap.x} | variables, "minimize": f"{trap.formula} + {term}"}
        return plain(trap) | more

    return reformulation


def in_other_units(trap):
    def scaled(text):
        return re.sub(r"\bx\b", "(x*1024)", text)

    x = {key: value / 1024 for key, value in trap.x.items()}
    return plain(Trap(x, scaled(trap.formula), rows=[*map(scaled, trap.rows)]))


def through_an_equation(trap):
    rows = [*trap.rows, f"t == {trap.formula}"]
    return {"variables": {"x": trap.x, "t": 1}, "minimize": "t", "subject_to": rows}


def with_bounds_as_rows(trap):
    signs = {"lower": ">=", "upper": "<="}
    rows = [f"x {sign} {trap.x[key]}" for key, sign in signs.items() if key in trap.x]
    return plain(trap._replace(x={"start": trap.x["start"]}, rows=(*trap.rows, *rows)))


REFORMULATIONS = {
    "plain": plain,
    "other units": in_other_units,
    "an equation": through_an_equation,
    "bounds as rows": with_bounds_as_rows,
    "a smoothed kink": beside("abs(u - 1)", u=0.7),
    "a held kink": beside("tanh(abs(u - 1))*(2 + sin(u)/9) + (u - 1)^2", u=0.7),
    "the tip of a norm": beside("norm([u - 1, v - 2])", u=0.7, v=0.7),
    "parallel data": beside("sum((u*(1e6 + arange(4)) + v - arange(4))^2)", u=0, v=0),
    "an integer": beside("(k - 2)^2", k={"integer": True, "lower": 0, "upper": 5}),
    "several starts": lambda trap: plain(trap) | {"options": {"starts": 3}},
    "a paper's method": lambda trap: plain(trap) | {"method": "conic"},
}
LIMITS = [*({"max_iterations": count} for count in (0, 1, 7, 28)), {"time_limit": 1e-9}]
# The method does not get near the minimum of these, so the certificate is never shown it.
TOO_HARD = {
    ("bowl far from 0", "an equation"),
    *(("row in a flat tail", each) for each in ("an equation", "a held kink", "a paper's method")),
}


def solved(trap, reformulation, limit):
    request = REFORMULATIONS[reformulation](trap)
    return solve(request | {"options": request.get("options", {}) | limit})


def assert_true(result, trap):
    assert result.outcome != "infeasible"
    assert result.outcome != "unbounded" or trap.is_unbounded
    if result.outcome == "optimal":
        minima = [min(trap.minima)] if result.is_global and trap.minima else trap.minima
        assert result.objective in [pytest.approx(each, rel=1e-5) for each in minima]


@pytest.mark.parametrize("reformulation", REFORMULATIONS)
@pytest.mark.parametrize("name", TRAPS)
def test_no_limit_makes_a_verdict_false(name, reformulation):
    for limit in LIMITS:
        assert_true(solved(TRAPS[name], reformulation, limit), TRAPS[name])


@pytest.mark.parametrize("reformulation", REFORMULATIONS)
@pytest.mark.parametrize("name", TRAPS)
def test_a_minimum_is_found_where_there_is_one_and_nowhere_else(name, reformulation):
    trap = TRAPS[name]
    result = solved(trap, reformulation, {"max_iterations": 600 if trap.minima else 150})
    assert_true(result, trap)
    assert result.outcome == "optimal" or not trap.minima or (name, reformulation) in TOO_HARD
