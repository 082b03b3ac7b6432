"""Simulations, boundary value problems and optimal control, against their closed forms."""

import math

import numpy as np
import pytest

import trustsolve

OVER = {"over": "t"}
THRUST = OVER | {"lower": -1, "upper": 1}
AT_REST = ["x(0) == 0", "x'(0) == 0"]


def request(span, constraints, **fields):
    return {"time": {"t": span}, "subject_to": constraints, **fields}


CART = request(
    [0, "T"],
    ["x'' == u", *AT_REST, "x(T) == reach", "x'(T) == 0"],
    parameters={"reach": 1},
    variables={"T": {}, "u": THRUST},
    minimize="T",
)
KNOWN = {
    "bang-bang": (CART, 2),
    "regulator": (
        request(
            [0, 1], ["x' == u", "x(0) == 1"], variables={"u": OVER}, minimize="integral(x^2 + u^2)"
        ),
        math.tanh(1),
    ),
    "singular arc": (
        request(
            [0, 2], ["x' == u", "x(0) == 1"], variables={"u": THRUST}, minimize="integral(x^2)"
        ),
        1 / 3,
    ),
    "wall": (
        request(
            [0, 1],
            ["x <= 1/9", "x(0) == 0", "x'(0) == 1", "x(1) == 0", "x'(1) == -1"],
            minimize="integral(x''^2)/2",
        ),
        4,
    ),
    "steering on a circle": (
        request(
            [0, 1],
            ["x' == a", "y' == b", "a^2 + b^2 == 1", "x(0) == 0", "y(0) == 0"],
            variables={"a": OVER, "b": OVER},
            maximize="3*x(1) + 4*y(1)",
        ),
        5,
    ),
    "optimum that is not unique": (
        request(
            [0, 1],
            ["x' == u", "x(0) == 0", "x(1) == 0.5"],
            variables={"u": THRUST},
            minimize="integral(u)",
        ),
        0.5,
    ),
    "periodic": (
        request([0, "2*pi"], ["x' == cos(t) - x", "x(0) == x(2*pi)"], minimize="integral(x^2)"),
        math.pi / 2,
    ),
    "eigenvalue": (
        request(
            [0, 1],
            ["y'' == -k*y", "y(0) == 0", "y(1) == 0", "integral(y^2) == 1"],
            variables={"k": 5, "y": OVER | {"start": "t*(1 - t)"}},
            minimize="k",
        ),
        math.pi**2,
    ),
    "boundary layers": (
        request([0, 1], ["1e-4*y'' == y - 1", "y(0) == 0", "y(1) == 0"], minimize="integral(y)"),
        0.98,
    ),
    "pole at the start": (
        request([0, 3], ["y'' + 2/t*y' + y == 0", "y(0) == 1", "y'(0) == 0"], minimize="y(3)"),
        math.sin(3) / 3,
    ),
    "many turns": (
        request([0, 100], ["x'' == 1 - x", *AT_REST], minimize="x(100)"),
        1 - math.cos(100),
    ),
    "narrow pulse": (
        request([0, 10], ["x' == exp(-((t - 3.3)/0.01)^2)", "x(0) == 0"], minimize="x(10)"),
        0.01 * math.sqrt(math.pi),
    ),
    "short doses": (
        request([0, 96], ["x' == (t % 12 < 1e-4)/1e-4", "x(0) == 0"], minimize="x(96)"),
        8,
    ),
    "measured input": (
        request(
            [0, 4], ["x' == interp(t, [0.3, 1.1, 2], [0, 4, 1])", "x(0) == 0"], minimize="x(4)"
        ),
        1.6 + 2.25 + 2,
    ),
    "time above a level": (
        request([0, 1], ["x' == 1", "x(0) == 0"], minimize="integral(where(x > 0.501, 1, 0))"),
        0.499,
    ),
    "decay onto a bound": (
        request(
            [0, 100],
            ["x' == -k*x", "x(0) == 1"],
            variables={"x": OVER | {"lower": 0}, "k": {"lower": 1}},
            minimize="integral(x) + 0.01*k",
        ),
        0.2,
    ),
    "algebraic state": (
        request(
            [0, 1],
            ["x' == -z", "z^3 + z == x^3 + x", "z(0) == 2"],
            variables={"z": OVER},
            minimize="x(1)",
        ),
        2 / math.e,
    ),
    "best line": (
        request(
            [0, 1], ["-w <= t^2 - a*t - b <= w"], variables={"a": 0, "b": 0, "w": 1}, minimize="w"
        ),
        1 / 8,
    ),
    "whole number of pumps": (
        request(
            [0, 2],
            ["x' <= n", "x(0) == 0", "x(2) == 7"],
            variables={"n": {"integer": True, "lower": 1, "upper": 9}},
            minimize="n + 0.1*integral(x'^2)",
        ),
        4 + 0.1 * 24.5,
    ),
}


@pytest.mark.parametrize("name", KNOWN)
def test_the_objective_has_the_promised_accuracy(name):
    problem, objective = KNOWN[name]
    result = trustsolve.solve(problem)
    assert result.outcome == "optimal", result.message
    assert result.objective == pytest.approx(objective, rel=3e-6)
    assert result.discretization_error <= 1e-6


def test_the_accuracy_decides_the_mesh():
    problem, objective = KNOWN["many turns"]
    rough, fine = (trustsolve.solve(problem | {"options": {"accuracy": a}}) for a in (1e-2, 1e-9))
    assert rough.objective == pytest.approx(objective, rel=1e-2)
    assert fine.objective == pytest.approx(objective, rel=1e-9)
    assert len(fine.time["t"]) > 5 * len(rough.time["t"])


def test_functions_and_prices_come_on_the_grid():
    rows = []
    result = trustsolve.solve(CART, on_iteration=rows.append)
    times, thrust = np.array(result.time["t"]), np.array(result.variables["u"])
    assert (times[0], times[-1], (np.diff(times) > 0).all()) == (0, result.variables["T"], True)
    is_clear = np.abs(times - 1) > 0.01
    assert thrust[is_clear] == pytest.approx(np.sign(1 - times[is_clear]))
    # A push at the time t saves (1 - t) of itself, and T = 2 sqrt(reach).
    assert result.constraints[0].multiplier == pytest.approx(times - 1, abs=0.01)
    assert result.constraints[3].multiplier == pytest.approx(1, rel=1e-3)
    assert [row.iteration for row in rows] == [*range(result.iterations + 1)]
    assert rows[0].intervals < rows[-1].intervals == (len(times) - 1) / 3


def test_sensitivities_are_those_of_the_constants():
    problem = KNOWN["regulator"][0] | {
        "parameters": {"first": 2},
        "options": {"sensitivities": "first"},
    }
    result = trustsolve.solve(problem | {"subject_to": ["x' == u", "x(0) == first"]})
    assert result.sensitivities["first"].objective == pytest.approx(4 * math.tanh(1), rel=1e-5)


def test_a_warm_start_carries_over_and_its_mesh_does_not_grow():
    problem = KNOWN["singular arc"][0] | {"minimize": "integral(cosh(x) + 0.1*u^2)"}
    first = result = trustsolve.solve(problem)
    for end in 2.1, 2.2, 2.0:
        result = trustsolve.solve(problem | {"time": {"t": [0, end]}}, warm_start=result)
    assert result.objective == pytest.approx(first.objective, rel=2e-6)
    assert len(result.time["t"]) <= 1.5 * len(first.time["t"])


def test_a_warm_start_chooses_among_solutions():
    bratu = request([0, 1], ["y'' + k*exp(y) == 0", "y(0) == 0", "y(1) == 0"], parameters={"k": 2})
    upper = trustsolve.solve(bratu | {"variables": {"y": OVER | {"start": "12*t*(1 - t)"}}})
    again = trustsolve.solve(bratu | {"parameters": {"k": 2.1}}, warm_start=upper)
    assert max(trustsolve.solve(bratu).variables["y"]) < 0.4 < 2.7 < max(again.variables["y"])


def test_a_limit_before_the_check_is_no_optimum():
    result = trustsolve.solve(CART)
    cut = trustsolve.solve(CART | {"options": {"max_iterations": result.iterations - 3}})
    assert cut.outcome == "iteration_limit"
    assert "not verified to the accuracy of 1e-06" in cut.message
    assert cut.objective == pytest.approx(2, rel=1e-3)


def test_an_optimum_that_needs_an_impulse_is_none(monkeypatch):
    monkeypatch.setattr("trustsolve.search.over_time.model._MOST_INTERVALS", 300)
    result = trustsolve.solve(KNOWN["singular arc"][0] | {"variables": {"u": OVER}})
    assert (result.outcome, result.discretization_error > 0.1) == ("stalled", True)
    assert result.message.startswith("The mesh has reached its limit")


def test_an_impossible_course_names_its_conflict():
    result = trustsolve.solve(request([0, 1], ["-1 <= x'' <= 1", *AT_REST, "x(1) == 5"]))
    assert result.outcome == "infeasible"
    assert "subject_to[0] (at time" in result.message


def test_a_missing_condition_is_pointed_out():
    (warning,) = trustsolve.solve(request([0, 1], ["x'' == -x", "x(0) == 1"])).warnings
    assert "initial condition may be missing" in warning


def test_a_higher_index_is_solved_and_said_to_be_checked_by_halving():
    constraints = ["x' == u", "x == sin(t)"]
    result = trustsolve.solve(request([0, 2], constraints, variables={"u": OVER}, minimize="u(1)"))
    assert result.objective == pytest.approx(math.cos(1), rel=2e-6)
    assert "only halving" in result.message
