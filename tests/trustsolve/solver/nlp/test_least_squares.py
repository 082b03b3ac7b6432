import numpy as np
import pytest

from tests.support.nlps import PATHS, dense, nlp_of, on_path
from trustsolve import solve

TIMES = np.linspace(0, 4, 9)
RIPPLE = 0.01 * np.cos(7 * TIMES)


def fit(formula, y, variables, t=TIMES):
    return {
        "parameters": {"t": list(t), "y": list(y)},
        "variables": variables,
        "minimize": f"sum({formula} for i in range({len(y)}))",
    }


@pytest.mark.parametrize(
    ("formula", "is_recognized"),
    [
        ("(a - 1)^2 + 3*(a*b - 2)^2 + 7", True),
        ("((exp(a) - b)/0.3)^2 + b^2", True),
        ("0.5*((a - b)^2 + (a - 2)*(a - 2))", True),
        ("(a - 1)^2 - (b - 2)^2", False),
        ("(a - 1)^2 + b", False),
        ("a*(b - 1)^2", False),
    ],
)
def test_a_sum_of_squares_is_recognized(formula, is_recognized):
    nlp = nlp_of({"variables": {"a": 1, "b": 2}, "minimize": formula})
    assert (nlp.evaluator.squares is not None) == is_recognized


@pytest.mark.parametrize("path", PATHS)
def test_the_gauss_newton_matrix_is_made_of_the_residuals_slopes(path):
    request = fit("(1 + i)*(a*exp(-k*t[i]) - y[i])^2", RIPPLE, {"a": 2, "k": 0.5})
    with on_path(path), np.errstate(all="ignore"):
        nlp = nlp_of(request)
        matrix = dense(nlp.gauss_newton(nlp.derivatives_at(nlp.start), 1.0))
    derivatives = np.exp(-0.5 * TIMES) * np.array([np.ones(9), -2 * TIMES])
    np.testing.assert_allclose(matrix, 2 * (derivatives * np.arange(1, 10)) @ derivatives.T)


@pytest.mark.parametrize("bounds", [{}, {"lower": 0}])
@pytest.mark.parametrize(("volts", "seconds"), [(1, 1), (1e-12, 1e-9), (1e9, 1e7)])
def test_a_decay_is_fitted_to_the_same_digits_in_any_units(volts, seconds, bounds):
    from scipy.optimize import least_squares

    y = 3 * np.exp(-TIMES / 1.5) + RIPPLE
    tight = dict.fromkeys(["xtol", "ftol", "gtol"], 1e-15)
    peer = least_squares(lambda p: p[0] * np.exp(-TIMES / p[1]) - y, [3, 1.5], "cs", **tight).x
    variables = {"a": {"start": 40 * volts} | bounds, "tau": {"start": 0.2 * seconds} | bounds}
    result = solve(fit("(a*exp(-t[i]/tau) - y[i])^2", y * volts, variables, TIMES * seconds))
    found = [result.variables["a"] / volts, result.variables["tau"] / seconds]
    assert (result.outcome, found) == ("optimal", pytest.approx(peer, rel=1e-8))


def test_a_curved_valley_of_squares_takes_few_steps():
    result = solve({"variables": {"x": -1.2, "y": 1}, "minimize": "1e6*(y - x^2)^2 + (1 - x)^2"})
    assert result.variables == pytest.approx({"x": 1, "y": 1}, rel=1e-10)
    assert result.iterations <= 10


def test_a_saddle_of_a_fit_is_left_though_gauss_newton_cannot_see_it():
    result = solve({"variables": {"a": 0, "b": 0}, "minimize": "(a*b - 2)^2 + (a - b)^2"})
    assert (result.outcome, result.objective) == ("optimal", pytest.approx(0, abs=1e-20))


def test_a_fit_that_is_right_to_rounding_is_optimal():
    t = 2000 + TIMES  # years, so that the columns of the normal equations are nearly dependent
    y = 5 + TIMES / 2 + TIMES**2 + RIPPLE
    result = solve(fit("(a + b*t[i] + c*t[i]^2 - y[i])^2", y, {"a": 0, "b": 0, "c": 0}, t))
    assert result.outcome == "optimal"
    assert result.variables["c"] == pytest.approx(np.polyfit(TIMES, y, 2)[0], rel=1e-6)


@pytest.mark.parametrize("exponent", [2.5, -2.5])
def test_a_power_law_is_fitted_through_a_data_point_at_zero(exponent):
    with np.errstate(divide="ignore"):
        y = 4 / (1 + (TIMES / 1.7) ** exponent)
    variables = {"top": 3, "c": 1, "b": exponent / 2}
    result = solve(fit("(top/(1 + (t[i]/c)^b) - y[i])^2", y, variables))
    assert result.variables == pytest.approx({"top": 4, "c": 1.7, "b": exponent})


def test_the_gauss_newton_matrix_keeps_a_direction_that_its_square_would_lose():
    request = fit("(a + b*t[i] - y[i])^2", RIPPLE, {"a": 0, "b": 0}, t=1e10 + TIMES)
    with on_path("dense"), np.errstate(all="ignore"):
        nlp = nlp_of(request)
        root = nlp.gauss_newton(nlp.derivatives_at(nlp.start), 1.0).root
    assert root[1, 1] ** 2 == pytest.approx(2 * np.sum((TIMES - TIMES.mean()) ** 2), rel=1e-4)
