"""Outcomes, shadow prices and the form of a result."""

import json
import math

import numpy as np
import pytest

from tests.support.problems import ENDLESS, HS71, ROSENBROCK, chained_rosenbrock
from trustsolve import solve


@pytest.mark.parametrize(
    ("request_", "outcome", "named"),
    [
        ({"variables": {"x": 1}, "minimize": "-log(x)"}, "unbounded", "x"),
        ({"variables": {"u": [1, 1]}, "maximize": "u[1] - u[0]^2"}, "unbounded", "u[1]"),
        ({"variables": {"x": 1}, "subject_to": {"never": "x^2 == -1"}}, "infeasible", "never"),
        ({"variables": {"x": 1}, "minimize": "x^2", "subject_to": ["1 == 0"]}, "infeasible", "[0]"),
        ({"variables": {"x": 1}, "minimize": "log(-1 - x^2)"}, "undefined", "minimize"),
        ({"variables": {"x": 1}, "subject_to": {"r": "sqrt(-1 - x^2) == 1"}}, "undefined", ".r"),
        (ROSENBROCK | {"options": {"max_iterations": 3}}, "iteration_limit", "max_iterations"),
        (ENDLESS | {"options": {"time_limit": 0.05}}, "time_limit", "time_limit"),
        (
            {"variables": {"x": 1}, "minimize": "sqrt((x^2 - 2)^2) + x/10"},
            "stalled",
            "another start",
        ),
    ],
)
def test_outcomes_say_what_to_look_at(request_, outcome, named):
    result = solve(request_)
    assert result.outcome == outcome
    assert named in result.message
    json.dumps(result.model_dump(), allow_nan=False)


def test_a_limit_returns_the_best_point_and_one_row_for_each_iteration():
    rows = []
    result = solve(chained_rosenbrock(10, max_iterations=5), on_iteration=rows.append)
    assert [row.iteration for row in rows] == list(range(6))
    assert (result.iterations, result.objective) == (5, min(row.objective for row in rows))


@pytest.mark.parametrize("goal", ["minimize", "maximize"])
@pytest.mark.parametrize(
    "constraint",
    [
        "x + y == 1 + shift",
        "x*x + y <= 1 + shift",
        "x - y >= 1 + shift",
        "x <= -y + shift",
        "-x >= y*y + shift",
        "1 <= x - y + -shift",
        "-5 <= x + y <= 1 + shift",
        "9 >= x + y >= 7 + shift",
        "-9 <= 2*x <= shift - y",
    ],
)
def test_a_multiplier_is_the_change_of_the_objective(goal, constraint):
    sign = "" if goal == "minimize" else "-"
    base = {
        "variables": {"x": 0, "y": 0},
        goal: f"{sign}((x - 1)^2 + (y - 2)^2)",
        "subject_to": [constraint],
    }
    below, here, above = (solve(base | {"parameters": {"shift": s}}) for s in (-1e-3, 0, 1e-3))
    slope = (above.objective - below.objective) / 2e-3
    slope *= -1 if constraint.startswith("1 <=") else 1  # there, the shift lowers the right side
    assert abs(slope) > 0.1
    assert here.constraints[0].multiplier == pytest.approx(slope, rel=1e-3)


def test_bound_multipliers_cover_fixed_variables_too():
    variables = {"a": {"lower": 1}, "b": {"upper": -2}, "c": {"lower": 3, "upper": 3}, "d": 1}
    result = solve({"variables": variables, "maximize": "-(a^2 + b^2 + c^2 + d^2)"})
    assert result.bound_multipliers == pytest.approx({"a": -2, "b": 4, "c": -6, "d": 0}, abs=1e-6)


def test_equations_have_no_prices():
    result = solve({"variables": {"x": {"start": 3, "lower": 0}}, "subject_to": ["x^2 == 2"]})
    assert result.variables["x"] == pytest.approx(math.sqrt(2))
    assert (result.constraints[0].multiplier, result.bound_multipliers["x"]) == (0, 0)


@pytest.mark.parametrize(("bound", "outcome"), [(3, "optimal"), (1, "infeasible")])
def test_with_every_variable_fixed_the_one_point_is_judged(bound, outcome):
    variables = {"x": {"lower": 2, "upper": 2}}
    result = solve({"variables": variables, "minimize": "x^2", "subject_to": [f"x <= {bound}"]})
    assert (result.outcome, result.objective) == (outcome, 4)


def test_the_result_follows_the_declarations():
    result = solve(
        {
            "variables": {"A": {"size": [2, 3], "upper": [[None, 1, 1], [1, 1, None]]}, "t": 0},
            "minimize": "sum((A[i, j] - 2)^2 for i in range(2) for j in range(3)) + t^2",
            "subject_to": {
                "rows": "A[i, 0] <= 5 for i in range(2)",
                "band": "-t - 9 <= A[0, 0] <= t + 9",
                "none": "t >= 1 for i in range(0)",
            },
        }
    )
    np.testing.assert_allclose(result.variables["A"], [[2, 1, 1], [1, 1, 2]], atol=1e-6)
    assert [(c.name, c.value) for c in result.constraints] == [
        ("rows", pytest.approx([-3, -4])),
        ("band", pytest.approx(2)),
        ("none", []),
    ]


def test_hs71_in_full():
    result = solve(HS71)
    assert (result.outcome, result.method) == ("optimal", "interior")
    assert result.variables["x"] == pytest.approx([1, 4.743, 3.82115, 1.379408], abs=1e-5)
    assert [c.multiplier for c in result.constraints] == pytest.approx([0.552294, -0.161469], 1e-5)
    assert result.bound_multipliers["x"] == pytest.approx([1.087871, 0, 0, 0], abs=1e-5)
    assert max(result.violation, result.optimality) <= 1e-8


def test_a_point_that_cannot_meet_the_tolerance_says_so():
    rows = ["x + y == 1", "x + y == 1.00000005"]
    result = solve({"variables": {"x": 1, "y": 0}, "minimize": "x^2 + y^2", "subject_to": rows})
    assert (result.outcome, result.objective) == ("optimal", pytest.approx(0.5))
    assert "within 100 times the tolerance" in result.message


def test_huge_multipliers_do_not_make_a_point_optimal():
    # x = 0 is the only feasible point, and no multiplier exists there.
    result = solve({"variables": {"x": 1}, "minimize": "x", "subject_to": ["x^2 == 0"]})
    assert (result.outcome, result.objective) == ("optimal", pytest.approx(0, abs=1e-4))


@pytest.mark.parametrize(
    ("variable", "formula", "maximum"),
    [({"lower": 0, "upper": 50}, "exp(t)", math.exp(50)), (1, "1e22*t*exp(-t/2)", 2e22 / math.e)],
)
def test_a_huge_objective_is_not_taken_for_an_unbounded_one(variable, formula, maximum):
    result = solve({"variables": {"t": variable}, "maximize": formula})
    assert result.outcome != "unbounded"
    assert result.objective == pytest.approx(maximum)
