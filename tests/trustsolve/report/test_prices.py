"""Prices that are not unique get a warning, and the others get none."""

import re

import numpy as np
import pytest

from trustsolve import solve


def plan(supply, demand, cost):
    return {
        "parameters": {"supply": supply, "demand": demand, "cost": cost},
        "variables": {"ship": {"size": ["len(supply)", "len(demand)"], "lower": 0}},
        "minimize": "sum(cost*ship)",
        "subject_to": {
            "capacity": "sum(ship, axis=1) <= supply",
            "served": "sum(ship, axis=0) >= demand",
        },
    }


def about_prices(request):
    result = solve(request)
    assert result.outcome == "optimal"
    return " ".join(each for each in result.warnings if "prices" in each)


@pytest.mark.parametrize("size", [2, 5, 40])
def test_a_balanced_plan(size):
    random = np.random.default_rng(size)
    supply, cost = random.integers(100, 999, size) / 7, random.random((size, size + 1))
    demand = supply.sum() * random.dirichlet(np.ones(size + 1))
    warning = about_prices(plan(supply, demand, cost))
    assert "subject_to.capacity" in warning
    assert "subject_to.served" in warning
    assert "one less cannot be met" in warning
    assert not about_prices(plan(supply + 1, demand, cost))


@pytest.mark.parametrize("goal", ["minimize", "maximize"])
def test_one_more_and_one_less_are_what_solving_again_gives(goal):
    def request(hours):
        return {
            "variables": {"a": {"lower": 0}, "b": {"lower": 0}},
            goal: "3*a + 2*b" if goal == "maximize" else "-3*a - 2*b",
            "subject_to": [f"10*a + 10*b <= {hours}", "a <= 20", "b <= 20"],
        }

    rates = re.findall(r"rate (\S+?)[,.](?: |$)", about_prices(request(200)))
    less, same, more = (solve(request(hours)).objective for hours in (199, 200, 201))
    assert [*map(float, rates)] == pytest.approx([more - same, less - same])


def test_equations_that_repeat_each_other():
    rows = ["x + y == 2", "2*x + 2*y == 4", "x^2 + y^2 + z^2 <= 6", "3*x + 3*y == 6"]
    request = {"variables": dict.fromkeys("xyz", 0), "maximize": "x + y + z", "subject_to": rows}
    assert "of subject_to[0], subject_to[1] and subject_to[3] are not" in about_prices(request)


def test_a_constraint_that_only_touches_has_the_one_price_0():
    rows = ["x + y <= 2", "x - y <= 0", "x + 2*y <= 3"]
    request = {"variables": {"x": 0, "y": 0, "z": 0}, "minimize": "(x - 1)^2 + (y - 1)^2 + z"}
    assert not about_prices(request | {"subject_to": [*rows, "z >= 0"]})


def test_a_variable_in_every_one_of_many_rows():
    request = {
        "variables": {"x": {"size": 600}, "h": {"start": 1, "lower": 0}},
        "minimize": "sum((x - 1)^2) + (h - 1)^2",
        "subject_to": {"steps": "diff(x) == h*cos(x[1:])/600"},
    }
    assert not about_prices(request)
    request["subject_to"]["again"] = "x[1] - x[0] == h*cos(x[1])/600"
    assert "subject_to.again are not unique" in about_prices(request)
