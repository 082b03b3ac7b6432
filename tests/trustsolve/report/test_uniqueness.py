import pytest

from trustsolve import solve


def warnings_of(objective, *constraints, **bounds):
    variables = {"x": {"start": 1, **bounds}, "y": {"start": 2, **bounds}, "z": 1}
    request = {"minimize": f"{objective} + (z - 3)^2", "subject_to": constraints}
    result = solve(request | {"variables": variables})
    assert result.outcome == "optimal"
    return result.warnings


@pytest.mark.parametrize(
    ("objective", "constraints"),
    [
        ("x + y", ["x + y >= 1"]),
        ("(x*y - 3)^2", []),
        ("x^2 + y^2", ["x^2 + y^2 >= 4"]),
        ("abs(x - y) + abs(x + y - 9) + abs(x + y - 1)", []),
    ],
)
def test_a_level_edge_or_valley_names_its_variables(objective, constraints):
    assert warnings_of(objective, *constraints, lower=0) == [
        "The optimum is not unique: other values of x and y are just as good."
    ]


@pytest.mark.parametrize(
    "objective", ["x^4 + y^4", "(x - y)^2 + (x - 1)^6", "1e-12*(x - 5)^2 + y^2", "abs(x) + abs(y)"]
)
def test_a_minimum_that_is_only_flat_is_unique(objective):
    assert warnings_of(objective) == []


def test_an_optimum_with_more_stand_ins_than_variables():
    result = solve({"variables": {"x": 1}, "maximize": "x if x < 2 else 4 - x"})
    assert (result.variables, result.warnings) == ({"x": pytest.approx(2)}, [])


def test_a_variable_that_nothing_depends_on_keeps_its_start():
    result = solve({"variables": {"a": 1, "spare": {"start": 7, "lower": 0}}, "minimize": "a^2"})
    assert (result.variables["spare"], len(result.warnings)) == (7, 1)


def test_a_large_term_does_not_make_a_small_one_look_level():
    assert warnings_of("1e10*x + 1e-3*(y - 2)^2", lower=1) == []
