"""`or`, `count`, `values` and special ordered sets, by SCIP and by our own search."""

import numpy as np
import pytest

import trustsolve
from tests.support import nl_files

BOX = {"lower": 0, "upper": 10}


@pytest.fixture(params=["auto", "nonmonotone"])
def solve(request):
    def solve(variables, objective, *constraints, **fields):
        problem = {"variables": variables, "minimize": objective, "subject_to": constraints}
        return trustsolve.solve(problem | {"method": request.param} | fields)

    return solve


@pytest.mark.parametrize(
    ("constraint", "x", "y"),
    [
        ("x <= 1 or x >= 6", 6, 5),
        ("(x <= 1) | (y >= 6)", 4, 6),
        ("x == 0 or 7 <= x <= 8 or y == 0", 7, 5),
        ("x <= 3 and y <= 3 or x >= 9", 3, 3),
        ("(x <= 1 or y <= 4.5) and (x >= 5 or y >= 9)", 5, 4.5),
        ("x <= 3 or sqrt(x - 8) >= 1", 3, 5),
        ("x == 0 or log(x) >= 2", 7.389056, 5),
    ],
)
def test_alternatives(solve, constraint, x, y):
    result = solve({"x": BOX, "y": BOX}, "(x - 4)^2 + (y - 5)^2", constraint)
    assert (result.outcome, result.variables) == ("optimal", pytest.approx({"x": x, "y": y}, 1e-5))


def test_the_price_and_the_value_are_those_of_the_part_that_holds(solve):
    result = solve({"x": {"size": 2}}, "sum((x - [4, 0.5])^2)", "x <= 1 or x >= 6")
    (constraint,) = result.constraints
    assert (result.is_global, [*result.bound_multipliers]) == (True, ["x"])
    assert constraint.multiplier == pytest.approx([4, 0], abs=1e-4)
    assert constraint.value == pytest.approx([0, -0.5], abs=1e-5)


def test_alternatives_are_strict_between_whole_numbers(solve):
    result = solve({"n": {"integer": True}}, "(n - 3.9)^2", "n < 3 or n > 5")
    assert result.variables == {"n": 2}


def test_jobs_without_bounds_need_no_big_m(solve):
    apart = "s[i] + h[i] <= s[j] or s[j] + h[j] <= s[i] for i in range(3) for j in range(i)"
    variables, hours = {"s": {"size": 3, "lower": 0}}, {"h": [3e6, 5e6, 2e6]}
    result = solve(variables, "[2, 1, 3] @ (s + h)", apart, parameters=hours)
    assert (result.objective, result.is_global) == (pytest.approx(26e6), True)


def test_no_alternative_holds(solve):
    assert solve({"x": BOX}, "x", "x <= -1 or x >= 11").outcome == "infeasible"


@pytest.mark.parametrize("counted", ["count(x > 0)", "count(x[i] != 0 for i in range(4))"])
def test_what_is_not_counted_is_exactly_0(solve, counted):
    result = solve({"x": BOX | {"size": 4}}, "sum((x - [1, 4, 2, 3])^2)", f"{counted} <= 2")
    assert result.variables["x"] == [0, pytest.approx(4, 1e-5), 0, pytest.approx(3, 1e-5)]


def test_a_fixed_charge_on_a_sum(solve):
    fields = {"definitions": {"charged": "count(x + y > 0.3)"}}
    result = solve({"x": BOX, "y": BOX}, "40*charged + (x - 1)^2 + (y - 1.1)^2", **fields)
    assert result.variables == pytest.approx({"x": 0.1, "y": 0.2}, abs=1e-5)
    assert result.definitions == {"charged": 0}


def test_data_are_counted_without_a_search():
    request = {"parameters": {"A": [[1, -1], [2, 3]]}, "variables": {"x": {"size": 2}}}
    result = trustsolve.solve(request | {"minimize": "sum((x - count(A > 0, axis=0))^2)"})
    assert (result.variables["x"], result.nodes) == (pytest.approx([2, 1]), None)


def test_values_from_a_parameter(solve):
    variables = {"r": {"size": 2, "values": "series", "upper": 5000}}
    series = {"series": [1000, 1500, 2200, 3300, 4700, 6800]}
    result = solve(variables, "(r[0]/r[1] - 3.1)^2", parameters=series)
    assert result.variables == {"r": [4700, 1500]}


def test_a_fit_with_a_value_from_a_list_has_the_other_errors():
    data = {"x": [1, 2, 3, 4], "y": [2.1, 15.9, 54.2, 127.9]}
    result = trustsolve.fit("y ~ a*x^n", data, variables={"n": {"values": [1, 2, 3, 4]}})
    assert result.variables == pytest.approx({"a": 2, "n": 3}, 1e-3)
    assert result.fit.standard_errors == {"a": pytest.approx(0.002, abs=1e-3), "n": None}


@pytest.mark.parametrize(("kind", "x"), [(1, [3, 0, 0]), (-1, [3, 1, 0])])
def test_special_ordered_sets(kind, x):
    sets = f"S0 3 sosno; 0 {kind}; 1 {kind}; 2 {kind}; S0 3 ref; 0 1; 1 2; 2 3"
    items = f"{sets}; O0 1; n0; b; 0 0 3; 0 0 1; 0 0 2; G0 3; 0 1; 1 1; 2 1"
    assert nl_files.solve(nl_files.text(items, 3)).variables == {"x": pytest.approx(x)}


@pytest.mark.parametrize(
    ("declared", "constraint", "words"),
    [
        ({}, "x != 1 or x >= 2", "write a < b or a > b"),
        ({}, "x >= 1 or x", "each part is a comparison"),
        ({}, "x >= 1 and x <= 2", "an entry of its own"),
        ({}, "count(x) <= 2", "count takes one test"),
        ({}, "(x > 0) <= 2", r"write count\(x > 0\)"),
        ({"values": []}, "x >= 0", "values"),
        ({"values": "sizes"}, "x >= 0", "unknown name 'sizes'"),
        ({"values": [1, 2], "lower": 3}, "x >= 0", "none of them meets its bounds"),
    ],
)
def test_mistakes(declared, constraint, words):
    with pytest.raises(trustsolve.InvalidProblem, match=words):
        trustsolve.solve(
            {"variables": {"x": declared}, "minimize": "x^2", "subject_to": [constraint]}
        )


def test_a_small_amount_is_worth_its_fixed_charge():
    variables = {"x": {"lower": 0, "upper": 1e6, "start": 1e6}}
    request = {"variables": variables, "minimize": "count(x > 0) + 9*(x - 0.5)^2"}
    assert trustsolve.solve(request).variables == pytest.approx({"x": 0.5})


def test_without_an_objective_any_feasible_point_will_do(solve):
    result = solve({"x": BOX}, None, "x^2 == 4 or x >= 11")
    assert (result.message, result.variables) == (
        "Found a feasible point.",
        pytest.approx({"x": 2}),
    )


@pytest.mark.parametrize("origin", [1.7e9, 1.7e12])
@pytest.mark.parametrize("span", [100, None])
def test_jobs_at_unix_times(solve, origin, span):
    apart = "s[i] + h[i] <= s[j] or s[j] + h[j] <= s[i] for i in range(3) for j in range(i)"
    variables = {"s": {"size": 3, "lower": origin, "upper": span and origin + span}}
    fields = {"parameters": {"h": [3, 5, 2], "t0": origin}, "definitions": {"last": "max(s) - t0"}}
    result = solve(variables, "[2, 1, 3] @ (s + h - t0)", apart, **fields)
    assert np.array(result.variables["s"]) - origin == pytest.approx([2, 5, 0], abs=1e-3)
    assert (result.objective, result.definitions["last"]) == pytest.approx((26, 5), 1e-4)


def test_a_test_of_a_unix_time(solve):
    variables = {"t": {"lower": 1.7e9, "upper": 1.7e9 + 100}}
    result = solve(variables, "count(t > 1.7e9 + 5) + (t - 1.7e9)/100", "t >= 1.7e9 + 50")
    assert result.objective == pytest.approx(1.5, 1e-5)
    assert result.constraints[0].value == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("one", [1, 0.5])
def test_listed_values_meet_their_rows_exactly(solve, one):
    weights = f"[6000000.01, 4000000, 1000000] @ z <= 1e7*{one}"
    result = solve({"z": {"values": [0, one], "size": 3}}, "-[10, 9, 3] @ z", weights)
    assert result.objective == -13 * one


def test_listed_values_can_differ_strictly(solve):
    assert solve({"x": {"values": [1, 2, 3]}}, "-x", "x < 3").variables == {"x": 2}
    assert solve(
        {"x": {"values": [0.1, 0.2], "size": 2}}, "x[0] + 2*x[1]", "x[0] < x[1] or x[0] > x[1]"
    ).variables == {"x": [0.2, 0.1]}
    assert "allows equality" in solve({"x": {"values": [0.1, 0.2]}}, "-x", "x < 0.2").warnings[0]
