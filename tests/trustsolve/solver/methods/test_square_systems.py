import numpy as np
import pytest

from tests.support.nlps import PATHS, on_path
from trustsolve import solve


def test_a_fine_grid_with_a_condition_number_of_a_billion_takes_few_steps():
    n = 40_000
    result = solve(
        {
            "parameters": {"n": n},
            "variables": {"u": {"size": n + 1}},
            "subject_to": [
                "u[i-1] - 2*u[i] + u[i+1] + exp(u[i])/n^2 == 0 for i in range(1, n)",
                "u[0] == 0",
                "u[n] == 0",
            ],
        }
    )
    theta = 1.5171645990507543  # Bratu's problem: the root of θ = √2 cosh(θ/4)
    assert (result.outcome, result.attempts) == ("optimal", 1)
    assert result.iterations <= 5
    assert result.variables["u"][n // 2] == pytest.approx(2 * np.log(np.cosh(theta / 4)), rel=1e-5)


@pytest.mark.parametrize("path", PATHS)
def test_an_objective_only_sets_the_prices(path):
    request = {
        "variables": {"x": 1, "y": 5},
        "maximize": "x",
        "subject_to": ["1000*x + 1000*y == 7000", "x*y == 12"],
    }
    with on_path(path):
        result = solve(request)
    assert result.variables == pytest.approx({"x": 3, "y": 4})
    assert [each.multiplier for each in result.constraints] == pytest.approx([-3e-3, 1])


def test_every_iterate_keeps_within_the_bounds():
    variables = {"x": {"start": 5, "lower": 0}, "y": {"start": 5, "lower": 0}}
    rows = []
    request = {"variables": variables, "subject_to": ["log(x) + y == -9", "sqrt(y) + x == 1"]}
    result = solve(request, on_iteration=rows.append)
    assert min(min(row.point) for row in rows) > 0
    assert result.outcome == "optimal"
    assert result.iterations < 15


@pytest.mark.parametrize("path", PATHS)
def test_dependent_equations_leave_the_choice_to_the_objective(path):
    request = {
        "variables": {"x": 0.3, "y": 2.9},
        "minimize": "x^2 + y^2",
        "subject_to": ["x + y == 2", "exp(x)*exp(y) == exp(2)"],
    }
    with on_path(path):
        assert solve(request).variables == pytest.approx({"x": 1, "y": 1}, abs=1e-6)
