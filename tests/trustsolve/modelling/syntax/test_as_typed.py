"""What has one sensible reading is read as its clean form; what has two is refused."""

import json

import numpy as np
import pytest

from tests.support.nlps import REFUSALS, problem_of
from trustsolve import solve
from trustsolve.modelling.request.body import decode_json
from trustsolve.modelling.request.formulas import parse_formulas
from trustsolve.modelling.request.schema import read_request
from trustsolve.report.description import describe

DECLARED = {
    "variables": {"x": 1, "y": 2, "v": [1, 2], "x1": 3, "μ": 1, "größe": 1},
    "definitions": {"f": "x + y"},
}
CLEAN = {
    "variables": {"x": {"start": 0.5, "upper": 10}, "größe": [1, -2]},
    "minimize": "(x - 1)^2 + (größe[0] - 2)^2 + größe[1]^2",
    "subject_to": ["x + größe[0] <= 1"],
}


def read_as(**fields):
    request = DECLARED | fields
    return describe(problem_of(request), parse_formulas(read_request(request))).formulas[-1].read_as


def answer(request):
    return solve(request).model_dump(exclude={"seconds"})


@pytest.mark.parametrize(
    ("typed", "clean"),
    [
        ("2x + 2(x + y) - 3 x y", "2*x + 2*(x + y) - 3*x*y"),
        ("(x + 1)(y - 1)x", "(x + 1)*(y - 1)*x"),
        ("2x^2/3 + 2pi sin(x)cos(y)", "2*x^2/3 + 2*pi*sin(x)*cos(y)"),
        ("x(1 + x)^2 + v[0](1 - y)", "x*(1 + x)^2 + v[0]*(1 - y)"),
        ("sum(i(i + 1)v[i] for i in range(2))", "sum(i*(i + 1)*v[i] for i in range(2))"),
        ("(x − 1)² × y⁻¹ · x²y ÷ 1e−3", "(x - 1)^2*y^(-1)*x^2*y/0.001"),
        ("½x² + √(x + y) + √2·π", "0.5*x^2 + sqrt(x + y) + sqrt(2)*pi"),
        ("x₁ + \u00b5 + gro\u0308ße", "x1 + μ + größe"),
        ("x\u00a0+\u200b\r\n\ty;", "x + y"),
        ("np.exp(x) + math.pi + numpy.arctan(y) + Math.E", "exp(x) + pi + atan(y) + e"),
        ("LN(x) + Sin(y) + np.fabs(x) + PI()", "log(x) + sin(y) + abs(x) + pi"),
        ("=POWER(x, 2) + pow(y, 3) + np.square(x)", "x^2 + y^3 + x^2"),
        ("log(x, 2) + SUM(x, y)", "log(x)/log(2) + sum(x, y)"),
        ("|x - 1| + 2*|y|", "abs(x - 1) + 2*abs(y)"),
        ("[x + y]^{2} + x.^2 + x.*y + 1_000", "(x + y)^2 + x^2 + x*y + 1000"),
        (
            "np.sum([v[i] for i in range(2)]) + max([x, y])",
            "sum([v[i] for i in range(2)]) + max([x, y])",
        ),
    ],
)
def test_expressions(typed, clean):
    assert read_as(minimize=typed) == clean


@pytest.mark.parametrize(
    ("typed", "clean"),
    [
        ("x = 1", "x == 1"),
        ("0 < x < 1", "0 <= x <= 1"),
        ("1 ≥ x > 0", "1 >= x >= 0"),
        ("x =< 1", "x <= 1"),
        ("-inf ≤ x ≤ ∞", "-1e+300 <= x <= 1e+300"),
        ("v[i] < 1 for i in range(2) if i < 1", "v[i] <= 1 for i in range(2) if i < 1"),
    ],
)
def test_constraints(typed, clean):
    assert read_as(subject_to=typed) == clean


def test_a_prefix_reaches_a_constant_that_a_declared_name_hides():
    assert solve({"variables": {"e": 0}, "minimize": "(e - np.e)^2"}).variables[
        "e"
    ] == pytest.approx(np.e)


@pytest.mark.parametrize(
    ("typed", "column", "advice"),
    [
        ("1/2x", 4, "a/(b*c) or a/b*c"),
        ("x/2(y + 1)", 4, "ambiguous"),
        ("e^2x", 4, "a^(b*c) or a^b*c"),
        ("√2x", 3, "sqrt(a*b)"),
        ("x − 1,5", 6, "1.5"),
        ("v(1)", 1, "v[...]"),
        ("x(1)", 1, "x*(...)"),
        ("f(x + 1)", 1, "f*(...)"),
        ("xy", 1, "write x*y"),
        ("sin x", 1, "sin(...)"),
        ("sin²(x)", 1, "sin(...)^2"),
        ("=-x^2", 4, "-(a^b)"),
        ("=LOG(x)", 2, "log10"),
        ("x² 2", 4, "'*'"),
        ("X + 1", 1, "did you mean 'x'"),
    ],
)
def test_two_readings_are_refused_with_the_way_to_write_it(typed, column, advice):
    with pytest.raises(REFUSALS) as raised:
        read_as(minimize=typed)
    (mistake,) = raised.value.errors
    assert (mistake.column, advice in mistake.message) == (column, True)


@pytest.mark.parametrize(
    "fields",
    [
        {"variables": {"x": {"start": " 5e-1 ", "upper": "10", "lower": ""}, "größe": ["1", "−2"]}},
        {
            "variables": {
                "x": {"start": 0.5, "upper": 10, "lower": -1e308},
                "größe": np.array([1, -2]),
            }
        },
        {
            "variables": {
                "x": {"start": 0.5, "upper": 10},
                "größe": {"start": [1, -2], "size": "2", "upper": "Infinity"},
            }
        },
        {"subject_to": "x + größe[0] <= 1", "method": " AUTO", "parameters": None},
        {"options": {"tolerance": "1e-8", "max_iterations": 3000.0}},
    ],
)
def test_fields(fields):
    assert answer(CLEAN | fields) == answer(CLEAN)


@pytest.mark.parametrize("constraint", ["x <= 1e308", "inf >= x", "x >= -Infinity"])
def test_an_infinite_right_side_is_no_constraint(constraint):
    assert (
        problem_of({"variables": {"x": 0}, "subject_to": [constraint]}).kind.label
        == "unconstrained"
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(encoding):
    assert decode_json(json.dumps(CLEAN, ensure_ascii=False).encode(encoding)) == CLEAN


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ('{"variables": {"x": "1,5"}, "minimize": "x"}', "variables.x: '1,5' is ambiguous"),
        ('{"variables": {"x": ["1 000"]}, "minimize": "x"}', r"variables.x\[0\].*separator"),
        ('{"variables": {"x": 1}, "minimize": "x", "minimize": "-x"}', "'minimize' is given twice"),
        ('{"variables": {"x": 1,}}', "remove the comma"),
        ("{'variables': {'x': 1}}", "double quotes"),
        ('{"variables": {"x": 1}, "Subject To": []}', "did you mean 'subject_to'"),
        ('{"variables": {"x1": 1, "x₁": 2}, "minimize": "x1"}', "already declared"),
    ],
)
def test_fields_with_two_readings(body, cause):
    with pytest.raises(REFUSALS, match=cause):
        solve(decode_json(body.encode()))


@pytest.mark.parametrize("cap", [1e20, 1e21, 1e30, 1e100])
@pytest.mark.parametrize("row", [None, "n <= cap", "n + m <= cap"])
def test_a_bound_holds_however_large_it_is(cap, row):
    request = {
        "parameters": {"cap": cap},
        "variables": {"n": {"start": cap / 2, "upper": None if row else cap}, "m": {"lower": 0}},
        "minimize": "(n/cap - 5)^2 + m",
        "subject_to": [row] if row else [],
    }
    result = solve(request)
    assert (result.outcome, result.objective) == ("optimal", pytest.approx(16))
    assert ["1e20 or more" in warning for warning in result.warnings] == [True]
