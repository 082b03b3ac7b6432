"""Where a function has saturated, slopes of 0 prove nothing."""

import numpy as np
import pytest

import trustsolve
from trustsolve import solve

TIMES = np.arange(1.0, 9)


def rise(start):
    return {
        "parameters": {"t": list(TIMES), "y": list(5 * (1 - np.exp(-0.4 * TIMES)))},
        "variables": {"a": 4, "k": start},
        "minimize": "sum((a*(1 - exp(-k*t[i])) - y[i])^2 for i in range(8))",
    }


@pytest.mark.parametrize("method", ["interior", "conic", "nonmonotone"])
def test_a_plateau_is_no_minimum_and_the_message_names_the_term(method):
    result = solve(rise(800) | {"method": method})
    assert result.outcome == "stalled"
    assert "exp(" in result.message
    assert "has saturated at" in result.message
    assert "k = 800" in result.message


@pytest.mark.parametrize("start", [10, 60])
def test_a_fit_from_a_plateau_finds_the_optimum(start):
    result = solve(rise(start))
    assert (result.outcome, result.variables) == ("optimal", pytest.approx({"a": 5, "k": 0.4}))


def test_a_fit_from_far_out_on_a_plateau_says_what_has_saturated():
    result = solve(rise(800))
    assert (result.outcome, "has saturated" in result.message) == ("stalled", True)


@pytest.mark.parametrize("formula", ["tanh(x) == 0.5", "erf(x) <= 0.2", "exp(-x^2) >= 0.5"])
def test_a_plateau_is_no_proof_of_infeasibility(formula):
    assert solve({"variables": {"x": 40}, "subject_to": [formula]}).outcome == "optimal"


def test_the_far_tail_of_a_fitted_peak_is_no_plateau():
    t = np.linspace(-30, 30, 61)
    result = solve(
        {
            "parameters": {"t": list(t), "y": list(2 * np.exp(-((t - 1) ** 2)) + 0.01 * np.sin(t))},
            "variables": {"a": 1, "m": 0.5},
            "minimize": "sum((a*exp(-(t[i] - m)^2) - y[i])^2 for i in range(61))",
        }
    )
    assert (result.outcome, result.attempts) == ("optimal", 1)
    assert result.variables == pytest.approx({"a": 2, "m": 1}, abs=0.02)


def test_a_retry_that_ends_on_a_worse_point_does_not_win():
    # The tip of the cone cannot be verified, but the smooth minimum beside it can.
    formula = "sqrt((x - 1)^2 + (y - 1)^2)*(0.3 + (x + 0.5)^2 + (y - 3)^2)"
    result = solve({"variables": {"x": 1.1, "y": 0.9}, "minimize": formula})
    assert result.variables == pytest.approx({"x": 1, "y": 1}, abs=1e-6)


@pytest.mark.parametrize("row", ["exp(-x) == 0", "exp(-x) <= 0", "normpdf(x) == 0"])
def test_a_row_is_not_met_by_underflow(row):
    assert trustsolve.solve({"variables": {"x": 1.5}, "subject_to": [row]}).outcome != "optimal"
