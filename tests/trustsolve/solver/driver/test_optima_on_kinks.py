"""An optimum on a kink that no sign proves harmless."""

import numpy as np
import pytest

from trustsolve import solve

TABLE = {"xs": [-3, -1, 0.5, 2, 4], "ys": [5, 1, 2, -1, 6]}


@pytest.mark.parametrize(
    ("formula", "constraints", "optimum"),
    [
        ("sin(abs(x^2 - 2)) + y^2 + 0.01*(x^2 - 2)^2", ["1 <= x <= 2"], (2**0.5, 0)),
        ("sin(abs(x - 1) + abs(y - x/2)) + 0.1*x", ["0.5 <= x <= 1.5", "0 <= y <= 1"], (1, 0.5)),
        ("(y + 2)*abs(x - 1) + (y - 1)^2 + x", [], (1, 1)),
        ("(x - 3)^2 + (y - 0.5)^2", ["abs(x) + abs(y) == 1"], (1, 0)),
        ("(y - 1)^2 + x + 3*y", ["y == max(x, -2*x)"], (0, 0)),
        ("interp(x, xs, ys) + 0.1*x + y^2", ["x >= 0.6"], (2, 0)),
        ("cos(interp(x, xs, ys)/3 + 3.6) + (y - x)^2", ["x >= 0.6"], (2, 2)),
        ("where(x < 1, 2 - 2*x, x - 1) + (y - x)^2", [], (1, 1)),
        ("((x - 2)^2 if x <= 1 else 7 + x) + y^2", ["x <= 1.1"], (1, 0)),
        ("sqrt(x^2 + y^2) + 0.5*sqrt((x - 1)^2 + y^2)", [], (0, 0)),
        ("norm([x - 1, y - 2]) + 0.6*x + 0.7*y", [], (1, 2)),
        ("norm(x*[0, 1, 2, 3] + y - [1, 3, 5, 7])", [], (2, 1)),
        ("sin(hypot(x - 1, y - 1)) + 0.3*x", ["x >= 0", "y >= 0"], (1, 1)),
        ("(x - 1)^2 + (y - 1)^2 + 9*norm([x, y], 3)", [], (0, 0)),
    ],
)
@pytest.mark.parametrize("start", [0.7, 0.9])
def test_it_ends_optimal_at_the_right_point(formula, constraints, optimum, start):
    request = {"parameters": TABLE, "variables": {"x": start, "y": start}, "minimize": formula}
    result = solve(request | {"subject_to": constraints})
    assert result.outcome == "optimal"
    assert tuple(result.variables.values()) == pytest.approx(optimum, abs=1e-6)


@pytest.mark.parametrize(
    "formula", ["x^2 + x - abs(x)", "x^2 + where(x >= 0, 0, 2*x)", "x^2 + 2*min(x, 0)"]
)
def test_a_kink_with_a_way_down_is_no_optimum(formula):
    result = solve({"variables": {"x": 0}, "minimize": formula})
    assert (result.outcome, result.objective) == ("optimal", pytest.approx(-1))


def test_a_gross_exposure_of_1_leaves_most_weights_at_0():
    returns = np.random.default_rng(0).normal(size=300)
    result = solve(
        {
            "parameters": {"mu": returns},
            "variables": {"w": {"size": 300, "start": 1 / 300}},
            "maximize": "mu @ w - 5*w @ w",
            "subject_to": ["sum(abs(w)) == 1"],
        }
    )
    price = result.constraints[0].multiplier
    shrunk = np.sign(returns) * np.maximum(np.abs(returns) - price, 0) / 10
    assert (result.outcome, np.abs(shrunk).sum()) == ("optimal", pytest.approx(1))
    np.testing.assert_allclose(result.variables["w"], shrunk, atol=1e-7)


def test_a_group_lasso_puts_whole_groups_at_0():
    given = np.random.default_rng(0).normal(size=(60, 3))
    result = solve(
        {
            "parameters": {"Y": given},
            "variables": {"X": {"size": [60, 3], "start": 1}},
            "minimize": "sum((X - Y)^2)/2 + 1.5*sum(norm(X, axis=1))",
        }
    )
    shrunk = given * np.maximum(1 - 1.5 / np.linalg.norm(given, axis=1, keepdims=True), 0)
    assert result.outcome == "optimal"
    np.testing.assert_allclose(result.variables["X"], shrunk, atol=1e-6)


def test_a_papers_method_is_certified_on_a_kink():
    formula = "(abs(x^2 - 2) + 1)*(2 + sin(x))*cos(x/9)"
    result = solve({"variables": {"x": 1}, "minimize": formula, "method": "conic"})
    assert (result.outcome, result.variables["x"]) == ("optimal", pytest.approx(2**0.5))


def test_a_papers_method_is_certified_at_the_tip_of_a_norm():
    request = {"variables": {"x": 0, "y": 0}, "minimize": "sqrt((x - 1)^2 + (y - 2)^2)"}
    result = solve(request | {"method": "nonmonotone"})
    assert (result.outcome, result.variables) == ("optimal", pytest.approx({"x": 1, "y": 2}))


@pytest.mark.parametrize("limit", range(5, 60, 9))
def test_a_limit_that_cuts_the_search_short_gives_no_false_optimum(limit):
    formula = "abs(y + 1) - max(0, -x - y) + 0.5*(x - 1)^2 + 0.5*y^2"
    request = {"variables": {"x": 0, "y": 1}, "minimize": formula}
    result = solve(request | {"options": {"max_iterations": limit}})
    assert result.outcome == "iteration_limit" or result.objective == pytest.approx(0, abs=1e-7)


def test_a_single_high_point_is_no_optimum():
    result = solve({"variables": {"x": 2}, "minimize": "(x - 1)^2 + where(x == 1, 5, 0)"})
    assert result.objective < 1e-9
