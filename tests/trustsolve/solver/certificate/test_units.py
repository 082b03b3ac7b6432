"""No unit is special: the outcome and the answer's digits are the same in all of them."""

import math
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from trustsolve import solve

# The variables are a, b and c. Each problem has one answer.
PROBLEMS = {
    "valley": ({"a": {"start": -1.2}, "b": {"start": 1}}, "100*(b - a^2)^2 + (1 - a)^2", []),
    "zero-start": ({"a": {}, "b": {}}, "exp(a - 2) - a + (b - 3*a)^2", []),
    "can": (
        {"a": {"start": 1, "lower": 0}, "b": {"start": 1, "lower": 0}},
        "a^2 + a*b",
        [("a^2*b", ">=", "16")],
    ),
    "blend": (
        {"a": {"lower": 0}, "b": {"lower": 0, "upper": 3}, "c": {"lower": 0}},
        "4*a + b + 9*c",
        [("a + b + c", "==", "10"), ("a - c", "<=", "4")],
    ),
    "circle": ({"a": {"start": 1}, "b": {"start": -2}}, "a + 2*b", [("a^2 + b^2", "==", "5")]),
    "equations": (
        {"a": {"start": 2, "lower": 0}, "b": {"start": 1, "lower": 0}},
        None,
        [("a*b", "==", "6"), ("a - b", "==", "1")],
    ),
    "kink": ({"a": {"start": 5}, "b": {"start": 1}}, "abs(a - 2) + (b - a)^2 + a/4", []),
}
ANSWERS = {
    "valley": [1, 1],
    "zero-start": [2, 6],
    "can": [2, 4],
    "blend": [5.5, 3, 1.5],
    "circle": [-1, -2],
    "equations": [3, 2],
    "kink": [2, 2],
}
factors = st.integers(-12, 12).map(lambda power: 10.0**power)


def in_units(name, of_variables, of_objective, of_rows):
    variables, objective, rows = PROBLEMS[name]
    unit = dict(zip("abc", of_variables, strict=True))

    def times(factor, formula):
        restated = re.sub(r"\b[abc]\b", lambda found: f"({found[0]}/{unit[found[0]]})", formula)
        return f"{factor}*({restated})"

    return {
        "variables": {
            variable: {field: value * unit[variable] for field, value in fields.items()}
            for variable, fields in variables.items()
        },
        "subject_to": [
            f"{times(factor, left)} {relation} {times(factor, right)}"
            for factor, (left, relation, right) in zip(of_rows, rows, strict=False)
        ],
    } | ({"minimize": times(of_objective, objective)} if objective else {})


@pytest.mark.parametrize("name", PROBLEMS)
@settings(max_examples=25)
@given(st.tuples(factors, factors, factors), factors, st.tuples(factors, factors))
def test_the_answer_has_the_same_digits_in_any_units(name, of_variables, of_objective, of_rows):
    result = solve(in_units(name, of_variables, of_objective, of_rows))
    found = [x / unit for x, unit in zip(result.variables.values(), of_variables, strict=False)]
    assert (result.outcome, found) == ("optimal", pytest.approx(ANSWERS[name], rel=1e-8))


@pytest.mark.parametrize("method", ["conic", "nonmonotone", "powell-yuan"])
@pytest.mark.parametrize("factor", [1e-14, 1e10])
def test_a_papers_method_finds_the_optimum_in_other_units(method, factor):
    result = solve(in_units("valley", (1, 1, 1), factor, ()) | {"method": method})
    assert result.outcome == "optimal"
    assert list(result.variables.values()) == pytest.approx([1, 1], rel=1e-5)


def test_a_tiny_right_side_is_met():
    variables = {"h": {"start": 0.1, "lower": 0}}
    result = solve({"variables": variables, "minimize": "h", "subject_to": ["h^4/12 >= 1e-15"]})
    assert result.variables["h"] == pytest.approx(12e-15**0.25, rel=1e-10)


def test_an_equilibrium_of_tiny_concentrations_is_solved_to_its_own_digits():
    amount = {"start": 1e-3, "lower": 0}
    result = solve(
        {
            "variables": {"silver": amount, "iodide": amount},
            "subject_to": ["silver*iodide == 8.5e-17", "iodide == silver + 2e-8"],
        }
    )
    silver = math.sqrt(1e-16 + 8.5e-17) - 1e-8
    assert result.outcome == "optimal"
    assert result.variables["silver"] == pytest.approx(silver, rel=1e-9, abs=0)


@pytest.mark.parametrize("start", [0, 1, 1e-9, math.sin(math.pi)])
def test_a_start_that_says_nothing_of_billions_does_not_hide_them(start):
    result = solve({"variables": {"cash": start}, "maximize": "7e4*sqrt(cash + 1e8) - cash"})
    assert (result.outcome, result.variables["cash"]) == ("optimal", pytest.approx(1.125e9))


def test_a_huge_constant_in_the_objective_does_not_hide_its_slope():
    result = solve({"variables": {"x": 5}, "minimize": "1e9 + cosh(x - 2)"})
    assert result.variables["x"] == pytest.approx(2, rel=1e-8)


def test_constraints_that_miss_each_other_by_a_tiny_amount_are_infeasible():
    constraints = ["gap >= 3e-12", "gap <= 2e-12"]
    assert solve({"variables": {"gap": 0}, "subject_to": constraints}).outcome == "infeasible"


def test_an_objective_that_starts_tiny_is_not_taken_for_an_unbounded_one():
    variables = {"x": {"size": 6, "start": 1e-7, "lower": 0}}
    result = solve({"variables": variables, "maximize": "prod(x)", "subject_to": ["sum(x) == 6"]})
    assert (result.outcome, result.objective) == ("optimal", pytest.approx(1))


@pytest.mark.parametrize("far", [1e12, 1e20])
def test_a_bound_that_stands_for_none_changes_nothing(far):
    request = {"minimize": "exp(a - 2) - a + (b - 3*a)^2", "subject_to": ["a + b <= 4"]}
    free = solve(request | {"variables": {"a": 0, "b": 0}})
    box = {"lower": -far, "upper": far}
    boxed = solve(request | {"variables": {"a": box, "b": box}})
    assert boxed.variables == pytest.approx(free.variables, rel=1e-10)
    assert boxed.bound_multipliers == {"a": 0, "b": 0}
    assert boxed.iterations <= free.iterations + 3


def test_a_good_start_is_kept_though_a_bound_is_near():
    rows = []
    variables = {"rate": {"start": 2e-5, "lower": 0, "upper": 1}}
    solve({"variables": variables, "minimize": "cos(1e5*rate)"}, on_iteration=rows.append)
    assert (rows[0].point, rows[-1].point) == ([2e-5], pytest.approx([math.pi * 1e-5]))


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_a_warm_start_saves_iterations_in_any_units(unit):
    request = in_units("blend", (unit, 1, 1 / unit), unit, (1 / unit, unit))
    cold = solve(request)
    warm = solve(request, warm_start=cold)
    assert warm.variables == pytest.approx(cold.variables, rel=1e-10, abs=0)
    assert warm.iterations < cold.iterations


@pytest.mark.parametrize("bounds", [{}, {"lower": -1e12, "upper": 1e12}])
@pytest.mark.parametrize("unit", [1e-9, 1])
def test_many_starts_find_and_tell_apart_optima_in_any_units(unit, bounds):
    result = solve(
        {
            "variables": {"x": {"start": unit} | bounds},
            "minimize": f"((x/{unit})^2 - 1)^2 + x/{unit}/10",
            "options": {"starts": 12},
        }
    )
    found = [optimum.variables["x"] / unit for optimum in result.optima]
    assert found == pytest.approx([-1.0123, 0.9873], abs=1e-4)


def test_leftovers_in_a_start_say_nothing_of_a_size():
    """The kink's stand-ins would vouch for the first two, which then could not move."""
    x = {"start": [2e-17, -1e-24, 216, -436], "lower": [-522, -149, 217, -435], "upper": 454}
    request = {
        "parameters": {"price": [100, 350, 220, 120], "beta": [1.1, 1.2, 0.9, 0.8]},
        "variables": {"x": x},
        "maximize": "x @ [56, 458.5, 503.8, 8.4]",
        "subject_to": ["abs(x) @ price <= 100000", "x @ (price*beta) <= 1000"],
    }
    cold = solve(request | {"variables": {"x": x | {"start": 0}}})
    result = solve(request)
    assert (result.outcome, result.objective) == ("optimal", pytest.approx(cold.objective))
