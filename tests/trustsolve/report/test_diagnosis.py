"""A problem without an answer gets a message that names what to look at."""

import pytest

from tests.support import nl_files
from tests.support.problems import ROSENBROCK
from trustsolve import solve


def test_a_conflict_names_its_constraints_and_bounds_and_no_others():
    variables = {"a": {"lower": 0, "upper": 2}, "b": {"lower": 0}, "c": {"lower": 0}}
    constraints = {
        "demand": "a + b >= 10",
        "supply": "1e4*b <= 3e4",
        "spare": "c <= 5",
        "mix": "a + c == 4",
    }
    result = solve({"variables": variables, "minimize": "a + b + c", "subject_to": constraints})
    assert result.outcome == "infeasible"
    assert "subject_to.demand and subject_to.supply, within the bounds a <= 2." in result.message
    assert "linear, so no start can help" in result.message


def test_a_conflict_inside_a_large_family_names_the_entries():
    constraints = {"cap": "x[i] <= 1 for i in range(500)", "pair": "x[7]^2 + x[300] >= 5 + x[7]^2"}
    result = solve(
        {"variables": {"x": {"size": 500}}, "minimize": "-sum(x)", "subject_to": constraints}
    )
    assert "subject_to.cap (entry 300) and subject_to.pair." in result.message
    assert "convex, so no start can help" in result.message  # the squares cancel
    assert result.variables["x"][300] == pytest.approx(1)


def test_a_conflict_through_abs_names_only_what_the_user_wrote():
    result = solve({"variables": {"x": 0}, "subject_to": {"near": "abs(x) <= 1", "far": "x >= 3"}})
    assert "met: subject_to.near and subject_to.far." in result.message


def test_unbounded_names_the_variables_that_run_away():
    variables = {"steady": 5000, "up": 0, "down": 0}
    result = solve(
        {
            "variables": variables,
            "minimize": "(steady - 5001)^2 + down - up",
            "subject_to": ["up + down == 1"],
        }
    )
    assert result.outcome == "unbounded"
    assert (
        "up = " in result.message,
        "down = -" in result.message,
        "steady" in result.message,
    ) == (True, True, False)


def test_undefined_names_the_formula_the_term_and_the_values():
    constraints = {"root": "x[i] + sqrt(1 - 3*i - x[i]^2) == 0 for i in range(2)"}
    result = solve({"variables": {"x": [0.5, 2]}, "minimize": "x[0]", "subject_to": constraints})
    assert result.outcome == "undefined"
    assert (
        "in subject_to.root (entry 1), sqrt(-x[1]^2 - 2) has no finite value at x[1] = 2"
        in result.message
    )
    assert "= -6" in result.message


def test_a_limit_names_the_most_violated_constraint():
    constraints = {"loud": "1e9*x >= -1.19e9", "ring": "x^2 + y^2 == 900"}
    result = solve(ROSENBROCK | {"subject_to": constraints, "options": {"max_iterations": 1}})
    assert result.outcome == "iteration_limit"
    assert "most violated is subject_to.ring" in result.message


def test_an_optimum_at_infinity_names_the_variable_that_drifts():
    request = {"variables": {"x": 1, "y": 3}, "minimize": "1 + 1/x + (y - 2)^2"}
    result = solve(request | {"options": {"max_iterations": 25}})
    assert result.outcome == "iteration_limit"
    assert "drifted far from the start, to x = " in result.message


def test_a_conflict_names_an_equation_that_pins_a_variable_on_its_bound():
    constraints = {"rest": "v[0] == 0", "jump": "v[0] + v[1] >= 3"}
    result = solve(
        {"variables": {"v": {"size": 2, "lower": 0, "upper": 2}}, "subject_to": constraints}
    )
    assert "subject_to.rest and subject_to.jump, within the bounds v[1] <= 2." in result.message


def test_a_spare_variable_that_runs_away_is_not_unbounded():
    # The barrier drives y up for ever, while the objective settles at 1.
    result = solve(
        {
            "variables": {"x": 5, "y": {"start": 1, "lower": 0}},
            "minimize": "(x - 2)^2 + 1 + 1/(1 + y)^0.5",
        }
    )
    assert result.outcome != "unbounded"
    assert result.objective == pytest.approx(1, rel=1e-4)


def test_a_message_names_an_entry_by_its_index():
    request = {"variables": {"x": {"size": 3, "upper": 1}}, "minimize": "sum(x^2)"}
    result = solve(request | {"subject_to": ["x[i] >= i - 0.5 for i in range(1, 3)"]})
    assert "(entry 2)" in result.message


def test_a_name_from_a_col_file_is_escaped_in_a_message():
    model = nl_files.text("C0; n0; O0 0; n0; r; 1 2; b; 2 5; J0 1; 0 1", 1, 1)
    result = nl_files.solve(model, col=["\x1b[31mx"])
    assert (result.outcome, r"\x1b[31mx >= 5" in result.message) == ("infeasible", True)
