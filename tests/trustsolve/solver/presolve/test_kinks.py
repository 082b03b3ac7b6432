"""abs, min and max: exact where their place allows, and honest elsewhere."""

import numpy as np
import pytest
from scipy.optimize import linprog

from trustsolve import solve


@pytest.mark.parametrize(
    ("goal", "formula", "constraints", "optimum"),
    [
        ("minimize", "abs(x - 3.2) + abs(y)", [], 0),
        ("minimize", "max((x - 1)^2 + y^2, (x + 1)^2 + y^2)", [], 1),
        ("maximize", "min(x, 2*y, 6 - x - y)", [], 2.4),
        ("maximize", "x + 2*y", ["abs(x) + abs(y) <= 1"], 2),
        ("maximize", "x + 2*y", ["max(abs(x), abs(y)) <= 1"], 3),
        ("minimize", "x + y", ["min(x - 1, y - 2) >= 0"], 3),
        ("minimize", "(abs(x) + abs(y - 1) + 1)^2 + x", [], 1),
        ("minimize", "exp(abs(x)) + sqrt(1 + max(y, -2*y)) + x/2", [], 2),
        ("maximize", "1/(1 + abs(x - 1)) - abs(y)^1.5", [], 1),
        ("minimize", "(2 + y^2)*abs(x) + x + y^2", [], 0),
        ("minimize", "max(x, 0)^2 + 3*max(1 - x, 0) + y^2", [], 1),
        ("minimize", "abs(x^2 + y^2 - 1) + x/2", [], -0.5),
        ("minimize", "abs(x) - abs(y) + y^2", [], -0.25),
        ("maximize", "abs(x) + abs(y)", ["x^2 + y^2 <= 2"], 2),
        ("minimize", "(x - 3)^2 + y^2", ["abs(x) == 1"], 4),
        ("minimize", "x^2 + y^2 + min(x, 0)", [], -0.25),
    ],
)
@pytest.mark.parametrize("start", [0, 0.7])
def test_optima(goal, formula, constraints, optimum, start):
    result = solve(
        {"variables": {"x": start, "y": start}, goal: formula, "subject_to": constraints}
    )
    assert (result.outcome, result.objective) == ("optimal", pytest.approx(optimum, abs=1e-6))
    assert (list(result.variables), len(result.constraints)) == (["x", "y"], len(constraints))


@pytest.mark.parametrize("reduction", ["sum", "max"])
def test_fits_to_thousands_of_points_match_a_linear_program(reduction):
    rng = np.random.default_rng(0)
    t = np.linspace(0, 1, 2000)
    y = 2 * t + 1 + rng.standard_t(3, 2000)
    formula = f"{reduction}(abs(a*t[i] + b - y[i]) for i in range(2000))"
    result = solve(
        {"parameters": {"t": t, "y": y}, "variables": {"a": 0, "b": 0}, "minimize": formula}
    )
    basis = np.array([t, np.ones(2000)])
    if reduction == "sum":
        best = -linprog(y, A_eq=basis, b_eq=[0, 0], bounds=(-1, 1)).fun
    else:
        rows = np.c_[np.r_[basis.T, -basis.T], -np.ones(4000)]
        best = linprog([0, 0, 1], rows, np.r_[y, -y], bounds=(None, None)).fun
    assert (result.outcome, result.objective) == ("optimal", pytest.approx(best, rel=1e-7))


def test_a_norm_ball_holds_and_has_its_price():
    request = {
        "variables": {"x": {"size": 3000}},
        "minimize": "sum((x[i] - i/1000)^2 for i in range(3000))",
        "subject_to": ["sum(abs(x[i]) for i in range(3000)) <= 5"],
    }
    result = solve(request)
    x = np.array(result.variables["x"])
    assert result.constraints[0].value == pytest.approx(np.abs(x).sum() - 5, abs=1e-12)
    assert np.abs(x).sum() <= 5 + 1e-7
    assert result.constraints[0].multiplier == pytest.approx(-2 * (2.999 - x[-1]), rel=1e-4)


def test_an_inactive_constraint_reports_its_true_value():
    result = solve({"variables": {"x": 0}, "minimize": "(x - 1)^2", "subject_to": ["abs(x) <= 5"]})
    assert result.constraints[0].value == pytest.approx(-4)
