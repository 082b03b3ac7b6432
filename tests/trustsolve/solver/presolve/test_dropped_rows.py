import numpy as np
import pytest
from hypothesis import given, settings

import trustsolve
from tests.support.algebra import seeds
from tests.support.nlps import problem_of
from trustsolve.solver.presolve.presolve import restated


def kept_rows(request):
    with np.errstate(all="ignore"):
        return restated(problem_of(request)).bounded_rows.tolist()


def prices(result):
    return [constraint.multiplier for constraint in result.constraints]


def plane(*constraints, **variables):
    return {
        "variables": {"x": 0.5, "y": 0.5} | variables,
        "minimize": "(x - 3)^2 + (y - 3)^2",
        "subject_to": list(constraints),
    }


def test_the_tightest_row_of_one_variable_has_the_price():
    request = plane("x <= 2", "1 - 2*x >= -1", "4*y == 8", "y >= 0", x={"upper": 5})
    result = trustsolve.solve(request)
    assert kept_rows(request) == [2]
    assert result.variables == pytest.approx({"x": 1, "y": 2})
    assert prices(result) == pytest.approx([0, 2, -0.5, 0])
    assert result.bound_multipliers == {"x": 0, "y": 0}


def test_a_tighter_declared_bound_keeps_its_price():
    result = trustsolve.solve(plane("x <= 2", x={"upper": 1}))
    assert (prices(result), result.bound_multipliers["x"]) == ([0], pytest.approx(-4))


def test_a_fixed_variable_has_a_price_through_the_row_that_it_is_in():
    result = trustsolve.solve(plane("x + 2*y <= 3", y={"lower": 1, "upper": 1}))
    assert prices(result) == pytest.approx([-4])
    assert result.bound_multipliers == pytest.approx({"x": 0, "y": -4 + 8})


def test_of_duplicate_rows_the_tightest_has_the_price():
    request = plane("x + 3*y <= 9", "1 - 0.1*x - 0.3*y >= 0.8", "3*y + x >= -4")
    assert kept_rows(request) == [0]
    assert prices(trustsolve.solve(request)) == pytest.approx([0, 20, 0])


def test_two_families_of_inequalities_become_equations():
    request = {
        "variables": {"x": [1, 2]},
        "minimize": "sum(x)",
        "subject_to": [f"exp(x[i] - i)*x[i]^2 {side} e for i in range(2)" for side in ("<=", ">=")],
    }
    result = trustsolve.solve(request)
    assert kept_rows(request) == [0, 1]
    assert result.variables["x"][0] == pytest.approx(1)
    assert [family[0] for family in prices(result)] == pytest.approx([0, 1 / (3 * np.e)])


@pytest.mark.parametrize(
    "other", ["x + 1e-20*y + y^2", "x + 2e-30*y + y^2", "x + 1e-30*y + y^3", "y + 1e-30*x + y^2"]
)
def test_rows_that_differ_ever_so_little_both_stay(other):
    assert kept_rows(plane("x + 1e-30*y + y^2 <= 1", f"{other} <= 1")) == [0, 1]


@pytest.mark.parametrize(
    ("constraints", "named"),
    [
        (["x >= 2", "y <= 9", "x <= 1"], "subject_to[0] and subject_to[2]"),
        (["x + y >= 2", "y <= 9", "2*x + 2*y <= 1"], "subject_to[0] and subject_to[2]"),
        (
            ["x + y >= 0", "2*x + 2*y >= 9", "x <= 1", "y == 1"],
            "[1], subject_to[2] and subject_to[3]",
        ),
    ],
)
def test_a_conflict_names_the_rows_as_they_were_written(constraints, named):
    result = trustsolve.solve(plane(*constraints))
    assert result.outcome == "infeasible"
    assert named in result.message


@settings(max_examples=30)
@given(seeds)
def test_the_prices_of_a_problem_full_of_such_rows_meet_the_kkt_conditions(seed):
    rng = np.random.default_rng(seed)
    kinds = np.r_[np.eye(3), rng.integers(1, 4, (2, 3))]
    rows = kinds[rng.integers(0, 5, 9)] * rng.choice([-2, -1, 0.5, 3], (9, 1))
    inside, target = rng.integers(-2, 3, 3), 5 * rng.normal(size=3)
    bounds = rows @ inside + rng.choice([0, 1, 2], 9)
    result = trustsolve.solve(
        {
            "parameters": {"A": rows.tolist(), "b": bounds.tolist(), "t": target.tolist()},
            "variables": {"x": {"size": 3, "lower": -3}},
            "minimize": "sum((x[j] - t[j])^2 for j in range(3))",
            "subject_to": ["sum(A[i, j]*x[j] for j in range(3)) <= b[i] for i in range(9)"],
        }
    )
    x, y = np.array(result.variables["x"]), np.array(prices(result)[0])
    assert result.outcome == "optimal"
    assert 2 * (x - target) == pytest.approx(y @ rows + result.bound_multipliers["x"], abs=1e-5)
    assert max(y.max(), (rows @ x - bounds).max(), abs(y @ (rows @ x - bounds))) < 1e-5


def test_a_row_is_met_if_only_rounding_is_left():
    result = trustsolve.solve({"variables": {"x": 0}, "subject_to": ["x == 1", "sin(pi*x) == 0"]})
    assert (result.outcome, result.variables) == ("optimal", {"x": 1})


def test_a_fixed_variable_leaves_the_next_row_with_one():
    request = plane("x + 2*y <= 3", "y == 1", y={"upper": 1})
    assert kept_rows(request) == []
    assert prices(trustsolve.solve(request)) == pytest.approx([-4, -4 + 8])


@pytest.mark.parametrize(("row", "price"), [("x + 2*y <= 0", -6), ("-x - 2*y >= 0", 6)])
def test_a_row_that_forces_its_variables_has_the_price_of_the_best_one(row, price):
    request = plane(row, x={"lower": 0}, y={"lower": 0})
    result = trustsolve.solve(request)
    assert (kept_rows(request), result.variables) == ([], {"x": 0, "y": 0})
    assert prices(result) == pytest.approx([price])
    assert result.bound_multipliers == pytest.approx({"x": 0, "y": 6})


@pytest.mark.parametrize(
    "rows", [["y == pi", "x*sin(y) == 0"], ["y == 0.1", "z == 0.2", "x*(y + z - 0.3) == 0"]]
)
def test_fixing_variables_makes_no_equation_of_rounding(rows):
    variables = {"x": 7, "y": 1, "z": 1}
    result = trustsolve.solve({"variables": variables, "minimize": "(x - 3)^2", "subject_to": rows})
    assert (result.outcome, result.variables["x"]) == ("optimal", pytest.approx(3))


def test_no_variable_is_fixed_where_a_formula_has_no_value():
    result = trustsolve.solve(
        {
            "variables": {"p": {"size": 3, "start": 0.3, "lower": 0}},
            "minimize": "sum(p[i]*log(p[i]) for i in range(3))",
            "subject_to": ["sum(p) == 1", "p[0] <= 0"],
        }
    )
    assert (result.outcome, result.objective) == ("optimal", pytest.approx(-np.log(2)))
