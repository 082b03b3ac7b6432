import math

import pytest

from benchmarks.large import oscillator_control
from trustsolve import solve

BOX = {"lower": -1, "upper": 1}


@pytest.mark.parametrize(
    ("variables", "formula", "constraints", "minimum"),
    [
        ({"x": 1}, "x^3 + x^4", [], -27 / 256),
        ({"x": 0}, "x^3 + x^4", [], -27 / 256),
        ({"x": 1}, "1e6*(x^3 + x^4) + 7", [], 7 - 27e6 / 256),
        ({"x": 1}, "x^5 + x^6", [], -(5**5) / 6**6),
        ({"x": 9}, "(x - 5)^3 + (x - 5)^4", [], -27 / 256),
        ({"x": {"start": 0.5} | BOX}, "x^3", [], -1),
        ({"x": 1, "y": 1}, "x^3 + x^4 + y^4", [], -27 / 256),
        ({"x": 1, "y": 1}, "x^3 + x^4 + y^3 + y^4", [], -27 / 128),
        ({"x": 0}, "x^6 - x^4", [], -4 / 27),
        ({"x": BOX}, "-x^4", [], -1),
        ({"x": BOX, "y": BOX}, "-x^2 - y^2", [], -2),
        ({"x": BOX, "y": BOX}, "x^4 - y^4", [], -1),
        ({"x": BOX, "y": BOX}, "x^3 - 3*x*y^2", [], -2),
        ({"x": BOX, "y": BOX, "z": BOX}, "x*y*z", [], -1),
        ({"x": {"size": 4} | BOX}, "-prod(x)", [], -1),
        ({"x": 1, "y": 1}, "y + x^4", ["y == x^3"], -27 / 256),
        ({"x": 1, "y": 1, "z": 1}, "y + x^4", ["y == x*z", "z == x^2"], -27 / 256),
        ({"x": 1, "y": 1}, "x*y", ["x^2 + y^2 == 2"], -1),
        ({"x": 2, "y": {"start": 1, "lower": 0}}, "x + y", ["y == x^2"], -0.25),
        ({"x": -3, "y": 1}, "2*y - x/10", ["y == x^2", "y >= 0"], -1 / 800),
        ({"x": 1, "y": {"start": 0.5, "upper": 1}}, "(x + 2)^2", ["y == cos(x)"], 0),
        (
            {"x": 0.7, "y": {"start": 0.5, "lower": 0, "upper": 1}},
            "x + 0.1*y",
            ["x^2 + y^2 == 1"],
            -1,
        ),
    ],
)
def test_auto_does_not_stop_short_of_a_minimum(variables, formula, constraints, minimum):
    result = solve({"variables": variables, "minimize": formula, "subject_to": constraints})
    assert result.outcome == "optimal"
    assert result.objective <= minimum + 1e-6 * max(1, abs(minimum))


def test_past_an_inflection_the_objective_may_be_unbounded():
    assert solve({"variables": {"x": 1}, "minimize": "x^3"}).outcome == "unbounded"


@pytest.mark.parametrize("formula", ["x^4 + y^4", "(x + y)^2", "(x^2 + y^2 - 1)^2", "x^2*y^2"])
def test_a_flat_minimum_stays_optimal_and_ends_the_log(formula):
    rows = []
    result = solve({"variables": {"x": 1, "y": 2}, "minimize": formula}, on_iteration=rows.append)
    assert (result.outcome, result.objective) == ("optimal", pytest.approx(0, abs=1e-9))
    assert (rows[-1].objective, rows[-1].iteration) == (result.objective, result.iterations)


@pytest.mark.parametrize(
    ("variables", "formula", "minimum", "cause"),
    [
        ({"p": 0}, "p*log(p)", -1 / math.e, "p*log(p) has no finite value at p = 0"),
        ({"p": {"lower": 0}}, "p - sqrt(p)", -0.25, "sqrt(p) has no finite slope at p = 0"),
        ({"x": 0}, "x - log(x - 5000)", 5001, "log(x - 5000)"),
        ({"x": 0, "y": 0}, "x - y - log(x) - log(-y)", 2, "log("),
        (
            {"x": {"size": 20}},
            "x[0] - x[19] - sum(log(x[i] - x[i + 1]) for i in range(19))",
            19,
            "log(x[0] - x[1])",
        ),
    ],
)
def test_an_undefined_start_is_moved_and_the_result_says_so(variables, formula, minimum, cause):
    result = solve({"variables": variables, "minimize": formula})
    assert (result.outcome, result.objective) == ("optimal", pytest.approx(minimum))
    assert "start was moved" in result.message
    assert cause in result.message


def test_a_start_on_a_bound_is_not_worth_a_word():
    assert (
        solve({"variables": {"x": {"lower": 0}}, "minimize": "(x - 1)^2"}).message
        == "Found a global optimum."
    )


def test_fixed_variables_and_more_equations_than_unknowns():
    variables = {"x": 0, "y": 0, "z": {"lower": 2, "upper": 2}}
    constraints = ["x + y == 3", "2*x + 2*y == 6", "x - y == 1", "x*y == z", "z == 2"]
    result = solve({"variables": variables, "minimize": "x^2 + y^2 + z", "subject_to": constraints})
    assert (result.outcome, result.objective) == ("optimal", pytest.approx(7))


@pytest.mark.parametrize(
    ("constraint", "root"),
    [
        ("x == 1e12", 1e12),
        ("x^2 == 1e10", 1e5),
        ("x^3 == 1e10", 1e10 ** (1 / 3)),
        ("exp(x) == 1e9", math.log(1e9)),
    ],
)
def test_a_huge_right_side_is_not_taken_for_infeasible(constraint, root):
    result = solve({"variables": {"x": 0}, "subject_to": [constraint]})
    assert (result.outcome, abs(result.variables["x"])) == ("optimal", pytest.approx(root))


@pytest.mark.parametrize(
    ("variable", "formula", "minimum"),
    [
        (0, "(x/1e9 - 3)^2", 0),
        ({"lower": 0, "upper": 1e10}, "(x/1e9 - 3)^2", 0),
        (0, "-exp(-(x - 5)^2)", -1),
        (6e23, "(x - 6.022e23)^2/1e46", 0),
        (1e21, "x^2", 0),
    ],
)
def test_variables_in_extreme_units(variable, formula, minimum):
    result = solve({"variables": {"x": variable}, "minimize": formula})
    assert (result.outcome, result.objective) == ("optimal", pytest.approx(minimum, abs=1e-6))


def test_the_large_but_steady_multipliers_of_a_fine_grid_cause_no_second_attempt():
    result = solve(oscillator_control(2000))
    assert (result.outcome, result.attempts) == ("optimal", 1)


def test_a_row_that_is_all_rounding_constrains_nothing():
    request = {"variables": {"x": 5}, "minimize": "(x + 3)^2"}
    result = solve(request | {"subject_to": ["0.1*x + 0.2*x == 0.3*x"]})
    assert (result.outcome, result.variables["x"]) == ("optimal", pytest.approx(-3))


def test_a_root_of_a_product_with_a_fixed_0_has_a_slope():
    variables = {"x": 1, "y": {"lower": 0, "upper": 0}}
    result = solve({"variables": variables, "minimize": "sqrt(x*y) + (x - 2)^2"})
    assert (result.outcome, result.variables["x"]) == ("optimal", pytest.approx(2))


@pytest.mark.parametrize("bound", [1e20, 1e30, 1e100, 1e250])
@pytest.mark.parametrize("as_a_row", [False, True])
def test_a_huge_bound_is_never_taken_for_none(bound, as_a_row):
    box = {"lower": 0} | ({} if as_a_row else {"upper": bound})
    rows = [f"x + y <= {2 * bound}"] * as_a_row
    result = solve({"variables": {"x": box, "y": box}, "maximize": "x + y", "subject_to": rows})
    assert result.outcome != "unbounded"
    if bound < 1e150:
        assert (result.outcome, result.objective) == ("optimal", pytest.approx(2 * bound))
