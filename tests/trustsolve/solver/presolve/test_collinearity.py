"""Data far from 0 give the answer that the same data give around 0."""

import numpy as np
import pytest

from trustsolve import solve

STEPS = np.arange(8.0)
Y = np.array([1.1, 2.9, 5.2, 6.8, 9.3, 10.7, 13.4, 14.8])
UNIX = 1.7e9
YEARS = np.arange(1990.0, 2021)
WAVE = np.sin((YEARS - 1990) / 5) + 0.1 * np.cos(YEARS**2)


def line(first, minimize="sum((a*t + b - y)^2)", a=0, b=0, **more):
    parameters = {"t": first + STEPS, "y": Y, "z": [0, 0, 1, 0, 1, 0, 1, 1]}
    return {"parameters": parameters, "variables": {"a": a, "b": b}, "minimize": minimize, **more}


def polynomial(t, y, degree, **declared):
    return {
        "parameters": {"t": t, "y": y},
        "variables": {"c": {"size": degree + 1, **declared}},
        "minimize": f"sum((sum(c[k]*t^k for k in range({degree + 1})) - y)^2)",
    }


def least_sum(t, y, degree):
    return np.sum((np.polynomial.Polynomial.fit(t, y, degree)(t) - y) ** 2)


LOSSES = [
    "sum((a*t + b - y)^2)",
    "norm(a*t + b - y)",
    "sum(abs(a*t + b - y))",
    "max(abs(a*t + b - y))",
    "sum(huber(0.1, a*t + b - y))",
    "sum(softplus(a*t + b) - z*(a*t + b))",
    "sum((exp(a*t + b) - y)^2)",
    "sum((a*t + b - y)^2) + 10*a^2",
]


@pytest.mark.parametrize("loss", LOSSES)
def test_a_line_through_unix_times_with_any_loss(loss):
    far, near = solve(line(UNIX, loss)), solve(line(0, loss))
    assert (far.outcome, far.objective) == ("optimal", pytest.approx(near.objective, rel=1e-5))
    assert far.iterations <= near.iterations + 10


@pytest.mark.parametrize("loss", LOSSES)
def test_bounds_that_are_not_reached_do_not_stand_in_the_way(loss):
    far = solve(line(UNIX, loss, a={"lower": 0}, b={"lower": -1e12, "upper": 1e12}))
    near = solve(line(0, loss))
    assert (far.outcome, far.objective) == ("optimal", pytest.approx(near.objective, rel=1e-5))


def test_a_bound_that_is_reached_holds_and_the_log_ends_there():
    rows = []
    result = solve(line(UNIX, a={"lower": 0}, b={"lower": -1e9}), on_iteration=rows.append)
    slope = (Y.mean() + 1e9) / (UNIX + STEPS.mean())
    assert result.outcome == "optimal"
    assert result.variables == pytest.approx({"a": slope, "b": -1e9}, rel=1e-7)
    assert result.bound_multipliers["b"] > 0
    assert rows[-1].point == pytest.approx([slope, -1e9])


@pytest.mark.parametrize("method", ["interior", "nonmonotone", "conic"])
def test_every_method_gets_the_new_variables(method):
    result = solve(line(UNIX, method=method))
    slope, first = np.polyfit(STEPS, Y, 1)
    assert result.outcome == "optimal"
    assert result.variables == pytest.approx({"a": slope, "b": first - slope * UNIX}, rel=1e-5)


@pytest.mark.parametrize("degree", [2, 3, 4])
def test_a_polynomial_over_years(degree):
    result = solve(polynomial(YEARS, WAVE, degree))
    warnings = [each for each in result.warnings if "pattern" not in each]  # a parabola is no wave
    assert (result.outcome, result.attempts, warnings) == ("optimal", 1, [])
    assert result.objective == pytest.approx(least_sum(YEARS, WAVE, degree), rel=1e-5)


def test_a_likelihood_over_unix_times_has_its_standard_errors():
    loss, options = "sum(softplus(a*t + b) - z*(a*t + b))", {"likelihood": True}
    far, near = (solve(line(first, loss, options=options)) for first in (UNIX, 0))
    change = np.array([[1, 0], [-UNIX, 1]])
    assert far.warnings == near.warnings
    assert far.fit.covariance == pytest.approx(change @ near.fit.covariance @ change.T, rel=1e-4)


def test_prices_are_those_of_the_problem_as_written():
    far, near = (
        solve(line(first, a={"upper": 1.5}, subject_to=["a*t[0] + b <= 1"])) for first in (UNIX, 0)
    )
    prices = [(each.bound_multipliers["a"], each.constraints[0].multiplier) for each in (far, near)]
    assert 0 not in prices[1]
    assert prices[0] == pytest.approx(prices[1], rel=1e-5)


def test_the_log_and_a_warm_start_are_in_the_variables_as_written():
    rows, again = [], []
    result = solve(line(UNIX, a=1, b=-UNIX), on_iteration=rows.append)
    solve(line(UNIX, **result.variables), on_iteration=again.append)
    assert rows[0].point == pytest.approx([1, -UNIX])
    assert rows[-1].point == pytest.approx([*result.variables.values()])
    assert again[0].objective == pytest.approx(result.objective, rel=1e-5)


@pytest.mark.parametrize("more", [{"a": {"integer": True}}, {"options": {"starts": 3}}])
def test_whole_numbers_and_many_starts(more):
    far, near = (solve(line(first, **more)) for first in (UNIX, 0))
    assert (far.outcome, far.objective) == ("optimal", pytest.approx(near.objective, rel=1e-5))


@pytest.mark.parametrize("lower", [None, [None, None, 0]])
def test_a_curve_that_rounding_has_taken_from_the_data_is_not_called_optimal(lower):
    result = solve(polynomial(UNIX + STEPS, Y + STEPS**2, 2, lower=lower))
    assert (result.outcome, result.is_global) == ("stalled", False)
    assert "c[0], c[1] and c[2] are so nearly in proportion" in result.message


def test_a_repeated_column_hides_nothing():
    request = line(UNIX, "sum((a*t + b + c*z + d*(1 - z) - y)^2)")
    result = solve(request | {"variables": dict.fromkeys("abcd", 0)})
    table = np.column_stack([STEPS, np.ones(8), request["parameters"]["z"]])
    assert result.outcome == "optimal"
    assert result.objective == pytest.approx(np.linalg.lstsq(table, Y)[1][0], rel=1e-5)


def test_constraints_may_tell_apart_what_the_data_cannot():
    places, times = np.linspace(0, 1, 20), np.linspace(0, 1, 60)
    blur = np.exp(-(((times[:, None] - places) / 0.3) ** 2))
    request = {
        "parameters": {"blur": blur, "y": blur @ places + 0.01 * np.sin(50 * times)},
        "variables": {"x": {"size": 20}},
        "minimize": "sum((blur @ x - y)^2)",
        "subject_to": ["x[1:] >= x[:-1]"],
    }
    assert solve(request).outcome == "optimal"


@pytest.mark.parametrize(
    "hidden_by", ["k*a*t + b - y)^2)", "a*t + b - y)^2) + (b/1e15)^2 + (a/1e3)^2"]
)
def test_what_presolve_cannot_see_is_still_not_left_on_the_floor_of_its_valley(hidden_by):
    request = line(UNIX, f"sum(({hidden_by}")
    request["variables"]["k"] = {"lower": 1, "upper": 1}
    assert solve(request).objective == pytest.approx(least_sum(STEPS, Y, 1), rel=1e-3)


def test_a_line_for_each_of_several_groups():
    group, steps = np.divmod(np.arange(50), 10)
    y = group + steps + 0.1 * np.sin(np.arange(50))
    request = {
        "parameters": {"t": UNIX + steps, "y": y, "g": group},
        "variables": {"a": {"size": 5}, "b": {"size": 5}},
        "minimize": "sum(abs(a[g]*t + b[g] - y))",
    }
    far, near = solve(request), solve(request | {"parameters": {"t": steps, "y": y, "g": group}})
    assert (far.outcome, far.objective) == ("optimal", pytest.approx(near.objective, rel=1e-4))


def test_bounds_that_are_written_as_rows_tell_no_columns_apart():
    result = solve(line(UNIX, subject_to=["-10 <= a <= 10", "b >= -1e14", "b <= 1e14"]))
    assert result.outcome == "optimal"
    assert result.objective == pytest.approx(least_sum(STEPS, Y, 1), rel=1e-5)


def test_a_cubic_through_three_times_has_lost_nothing():
    assert solve(polynomial(np.repeat([100, 101, 102], 5), WAVE[:15], 3)).outcome == "optimal"


@pytest.mark.parametrize("model", ["t/a + b", "exp(a)*t + b"])
def test_a_valley_that_bends_is_followed(model):
    result = solve(line(UNIX, f"sum(({model} - y)^2)", a=1))
    assert result.objective == pytest.approx(least_sum(STEPS, Y, 1), rel=3e-3)


def test_an_optimum_that_keeps_being_beaten_is_not_called_one():
    result = solve(line(UNIX, "sum((a*t - b^3 - y)^2)", a=3, b=-1e9))
    assert (result.outcome, result.objective < 1) == ("optimal", True)


BOXED = {"a": {"lower": -10, "upper": 10}, "b": {"lower": -1e12, "upper": 1e12}}


def test_without_its_bounds_a_problem_is_still_searched_for_a_way_down():
    request = line(UNIX, "sum((a*t + b - y)^2) + x^3")
    result = solve(request | {"variables": BOXED | {"x": {"lower": -2, "upper": 2}}})
    assert (result.outcome, result.variables["x"]) == ("optimal", pytest.approx(-2))
    assert result.evaluations.functions >= result.iterations / 2


def test_no_limit_leaves_the_floor_of_the_valley_as_the_optimum():
    least = pytest.approx(solve(line(0, LOSSES[5])).objective, rel=1e-5)
    for most in range(1, 25, 2):
        result = solve(line(UNIX, LOSSES[5], **BOXED, options={"max_iterations": most}))
        assert result.outcome == "iteration_limit" or result.objective == least


def test_a_band_around_the_data_is_not_called_infeasible():
    request = line(1000 * UNIX, None, subject_to=["-1 <= a*t + b - y <= 1"])
    variables = BOXED | {"b": {"lower": -1e14, "upper": 1e14}}
    assert solve(request | {"variables": variables}).outcome == "optimal"
