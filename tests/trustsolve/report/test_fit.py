"""Standard errors, against SciPy and against formulas."""

import numpy as np
import pytest
from scipy import optimize

from tests.support.nlps import problem_of
from trustsolve import solve
from trustsolve.problem.graph import Graph
from trustsolve.report.residuals import Residuals

T = np.arange(8.0)
Y = np.array([0.1, 2.7, 4.3, 5.9, 6.4, 7.3, 7.4, 8.0])
SIGMA = np.linspace(0.1, 0.4, 8)
DATA = {"data": {"t": T, "y": Y, "sigma": SIGMA}}
GROWTH = DATA | {"variables": {"a": 5, "k": 1}, "definitions": {"r": "a*(1 - exp(-k*t)) - y"}}


def growth(t, a, k):
    return a * (1 - np.exp(-k * t))


@pytest.mark.parametrize(
    "objective",
    [
        *("sum(r^2)", "mean(r^2)/2 + 7", "norm(r)", "sqrt(mean(r^2))", "r @ r", "norm(r)^2"),
        "sum((a*(1 - exp(-k*t[i])) - y[i])^2 for i in range(8))",
        "(a*(1 - exp(-k*t)) - y).T @ (a*(1 - exp(-k*t)) - y)",
    ],
)
def test_every_spelling_of_least_squares(objective):
    """At t = 0 the residual is a constant, and counts all the same."""
    values, covariance = optimize.curve_fit(growth, T, Y, [5, 1])
    fit = solve(GROWTH | {"minimize": objective}).fit
    assert fit.covariance == pytest.approx(covariance, rel=1e-4)
    assert fit.standard_errors["k"] == pytest.approx(covariance[1, 1] ** 0.5, rel=1e-4)
    deviation = np.linalg.norm(growth(T, *values) - Y) / 6**0.5
    assert (fit.degrees_of_freedom, fit.residual_deviation) == (6, pytest.approx(deviation))


def test_a_product_of_two_different_residuals_is_no_fit():
    result = solve(GROWTH | {"minimize": "r @ (a*(1 - exp(-k*t)) - y + 0.01)"})
    assert (result.outcome, result.fit) == ("optimal", None)


def test_the_residuals_of_a_simulation_are_found_in_one_evaluation(monkeypatch):
    steps = {"u0": "sin(a)", "v0": "cos(b)"}
    for k in range(20):
        steps[f"u{k + 1}"] = f"u{k} + 0.1*(a - u{k}*v{k})"
        steps[f"v{k + 1}"] = f"v{k} + 0.1*(u{k}*v{k} - b)"
    request = {"variables": {"a": 1, "b": 1}, "definitions": steps, "minimize": "u20^2 + v20^2"}
    problem, points, evaluate = problem_of(request), [], Graph.evaluate
    monkeypatch.setattr(Graph, "evaluate", lambda graph, x: points.append(x) or evaluate(graph, x))
    assert len(Residuals.find(problem).weights) == 2
    assert len(points) == 1


@pytest.mark.parametrize("objective", ["sum((r/sigma)^2)", "sum(r^2/sigma^2)"])
@pytest.mark.parametrize("method", ["auto", "conic"])
def test_weights(objective, method):
    covariance = optimize.curve_fit(growth, T, Y, [5, 1], SIGMA)[1]
    fit = solve(GROWTH | {"minimize": objective, "method": method}).fit
    assert fit.covariance == pytest.approx(covariance, rel=1e-3)


def test_what_the_data_cannot_determine_is_named_and_the_rest_keeps_its_error():
    line = solve(DATA | {"variables": {"a": 1, "c": 0}, "minimize": "sum((a*t + c - y)^2)"})
    variables = {"a": 1, "b": 2, "c": 0}
    result = solve(DATA | {"variables": variables, "minimize": "sum((a*b*t + c - y)^2)"})
    errors = {"a": None, "b": None, "c": pytest.approx(line.fit.standard_errors["c"])}
    assert (result.fit.standard_errors, result.fit.degrees_of_freedom) == (errors, 6)
    assert [warning[:33] for warning in result.warnings] == ["The data cannot determine a and b"]


def test_a_constraint_and_a_bound_each_take_one_freedom():
    direct = solve(DATA | {"variables": {"a": 1}, "minimize": "sum((a*t + 1 - a - y)^2)"}).fit
    variables = {"p": {"start": [1, 1, -1], "upper": [None, None, 0]}}
    request = {
        "minimize": "sum((p[0]*t + p[1] + p[2]*(t > 1) - y)^2)",
        "subject_to": ["p[0] + p[1] == 1"],
    }
    fit, error = solve(DATA | request | {"variables": variables}).fit, direct.standard_errors["a"]
    assert fit.standard_errors["p"] == pytest.approx([error, error, None])
    assert fit.degrees_of_freedom == direct.degrees_of_freedom == 7


def test_a_likelihood_with_shares_that_add_up():
    counts = {"red": 50, "green": 30, "blue": 20}
    result = solve(
        {
            "parameters": {"n": counts},
            "variables": {"p": {"over": "n", "start": 0.3, "lower": 0}},
            "maximize": "n @ log(p)",
            "subject_to": ["sum(p) == 1"],
            "options": {"likelihood": True},
        }
    )
    errors = {colour: (n * (100 - n) / 100**3) ** 0.5 for colour, n in counts.items()}
    assert (result.fit.standard_errors["p"], result.fit.degrees_of_freedom) == (
        pytest.approx(errors),
        None,
    )


def test_what_is_no_fit_has_no_errors_and_says_so_only_if_asked():
    robust = GROWTH | {"minimize": "sum(abs(r))"}
    assert (solve(robust).fit, solve(robust).warnings) == (None, [])
    assert "no sum of squares" in solve(robust | {"options": {"fit": True}}).warnings[0]


def test_a_large_fit_must_be_asked_for():
    request = {"variables": {"v": {"size": 150}}, "minimize": "sum((v - 1)^2 + (v + 1)^2)"}
    assert solve(request).fit is None
    errors = solve(request | {"options": {"fit": True}}).fit.standard_errors
    assert errors["v"] == pytest.approx([1] * 150)


@pytest.mark.parametrize(("budget", "is_on_the_kink"), [(1.5, True), (10, False)])
def test_errors_on_a_kink_come_with_a_warning(budget, is_on_the_kink):
    result = solve(
        {
            "parameters": {"t": [0, 1, 2, 3, 4], "y": [0.3, 2.1, 4.2, 5.8, 8.3]},
            "variables": {"a": 0, "b": 0},
            "minimize": "sum((a*t + b - y)^2)",
            "subject_to": [f"abs(a) + abs(b) <= {budget}"],
        }
    )
    assert ["kink" in warning for warning in result.warnings] == [True] * is_on_the_kink


@pytest.mark.parametrize(
    "objective",
    [
        "sum(hypot(a - x, b - y)^2)",
        "sum(norm([a - x, b - y], axis=0)^2)",
        "sum(sqrt((a - x)^2 + (b - y)^2)^2)",
        "mean((hypot(a - x, b - y)/3)^2)",
        "norm(hypot(a - x, b - y))",
        "sum(abs(complex(a, b) - complex(x, y))^2)",
        "hypot(a - x, b - y) @ hypot(a - x, b - y)",
        " + ".join(f"hypot(a - x[{k}], b - y[{k}])^2" for k in range(5)),
    ],
)
def test_errors_do_not_depend_on_how_squares_are_spelt(objective):
    x, y = np.array([[0, 1, 1, 0.7, 0.4], [0.1, 0.9, -0.3, 0.4, 0.4]])
    request = {"parameters": {"x": x, "y": y}, "variables": {"a": 0.1, "b": 0.1}}
    error = np.sqrt((x.var() + y.var()) / (2 * len(x) - 2))
    fit = solve(request | {"minimize": objective}).fit
    assert fit.standard_errors == pytest.approx({"a": error, "b": error})
