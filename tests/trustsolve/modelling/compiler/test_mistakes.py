"""A mistake is reported with its field, its column and its cause."""

import math
import tracemalloc

import pytest

import trustsolve
from tests.support.nlps import REFUSALS, problem_of
from trustsolve.modelling.limits import MAX_NESTING, Limits

BASE = {"variables": {"x": {"size": 3}, "y": 1}, "parameters": {"A": [[1, 2], [3, 0]]}}


def mistake(**fields):
    with pytest.raises(trustsolve.InvalidProblem) as raised:
        trustsolve.solve(BASE | fields)
    return raised.value.errors[0]


@pytest.mark.parametrize(
    ("formula", "column", "cause"),
    [
        ("", 1, "empty"),
        ("y + yy", 5, "unknown name 'yy'; did you mean 'y'?"),
        ("sine(y)", 1, "unknown function 'sine'; did you mean 'sin"),
        ("y + ", 4, "the formula ends here"),
        ("2*(y + 1", 3, "never closed"),
        ("y)", 2, "found ')'"),
        ("x[0)", 4, "']'"),
        ("y $ 2", 3, "found '$'"),
        ("sum(y, 1)", 1, "an array or a loop"),
        ("y <= 1", 3, "belongs in subject_to"),
        ("y + x", 1, "array of the shape (3,); to add up"),
        ("y[0]", 1, "not an array"),
        ("A[0]*y", 1, "shape (2,)"),
        ("x[0, 1]", 1, "takes one index"),
        ("x[3]", 3, "index 3 is outside 'x', which runs from 0 to 2"),
        ("sum(x[i - 1] for i in range(3))", 7, "index -1 when i = 0"),
        ("sum(x[i/2] for i in range(3))", 7, "0.5 when i = 1, which is not a whole number"),
        ("x[y]", 3, "cannot depend on a variable"),
        ("sum(y for i in range(2) if y > 0)", 30, "cannot depend on a variable"),
        ("sum(y for i in range(0, 3, 0))", 16, "step"),
        ("sum(y for i in 3)", 16, "such as range(3)"),
        ("sum(y/A[i, 1] for i in range(2))", 7, "division by zero when i = 1"),
        ("y + log(0)", 5, "infinite"),
        ("y + sqrt(-1)", 5, "has no value"),
        ("9^9^9^9 + y", 4, "too large"),
        ("1e999*y", 1, "too large"),
        ("y % 2", 5, "indices and parameters only"),
        ("exp(y, 1)", 1, "takes 1 argument, not 2"),
        ("exp(y for i in range(2))", 1, "takes no 'for'"),
        ("max(x[i] for i in range(0))", 1, "range is empty"),
        ("sin + y", 1, "is a function"),
        ("x(1)", 1, "x["),
        ("__import__('os')", 1, "unknown function"),
        ("sum(y for i in range(10^12))", 16, "limit"),
        ("sum(y for i in range(10^5) for j in range(10^5) if i*j == 6)", 37, "limit"),
        ("(" * 999 + "y" + ")" * 999, MAX_NESTING + 1, "limit"),
    ],
)
def test_in_a_formula(formula, column, cause):
    found = mistake(minimize=formula)
    assert (found.field, found.column) == ("minimize", column)
    assert cause in found.message


@pytest.mark.parametrize(
    ("fields", "field", "cause"),
    [
        ({}, "minimize", "nothing to solve"),
        ({"minimize": "y", "maximize": "y"}, "maximize", "not both"),
        ({"subject_to": ["y >= 0", "y + 1"]}, "subject_to[1]", "relation"),
        ({"subject_to": {"cap": "0 <= y >= 1"}}, "subject_to.cap", "has the form"),
        ({"subject_to": ["y != 1"]}, "subject_to[0]", "has the form"),
        ({"subject_to": ["2 <= y <= 1"]}, "subject_to[0]", "lower end is above"),
        ({"subject_to": [3]}, "subject_to[0]", "text"),
        ({"definitions": {"a": "b", "b": "y"}, "minimize": "a"}, "definitions.a", "before it is"),
        ({"definitions": {"y": "1"}, "minimize": "y"}, "definitions.y", "already declared"),
        ({"minimise": "y"}, "minimise", "did you mean 'minimize'"),
        ({"minimize": "y", "method": "newton"}, "method", "interior"),
        ({"minimize": "y", "options": {"tol": 1}}, "options.tol", "unknown field"),
        ({"minimize": "y", "options": {"tolerance": 0}}, "options.tolerance", "greater"),
        ({"minimize": "y", "parameters": {"A": [[1], [2, 3.5]]}}, "parameters.A[1]", "2 entries"),
        ({"minimize": "y", "parameters": {"a": [1, math.inf]}}, "parameters.a[1]", "finite"),
    ],
)
def test_in_a_field(fields, field, cause):
    found = mistake(**fields)
    assert found.field == field
    assert cause in found.message


@pytest.mark.parametrize(
    ("variables", "field", "cause"),
    [
        ({"y": math.nan}, "variables.y", "finite"),
        ({"y": True}, "variables.y", "number"),
        ({"y": {"lower": math.nan}}, "variables.y", "lower nan"),
        ({"y": {"lower": [0, 2], "upper": 1}}, "variables.y", "y[1] lies between lower 2"),
        ({"y": {"lowr": 0}}, "variables.y.lowr", "did you mean 'lower'"),
        ({"y": {"size": 3, "start": [1, 2]}}, "variables.y.start", "size [2]"),
        ({"y": {"size": 0}}, "variables.y.size", "greater"),
        ({"y": []}, "variables.y.start", "empty"),
        ({"y": {"size": [10**6, 10**6]}}, "variables.y", "limit"),
        ({"y": 1, "2y": 1}, "variables.2y", "not a name"),
        ({"y": 1, "for": 1}, "variables.for", "word of the language"),
    ],
)
def test_in_a_variable(variables, field, cause):
    found = mistake(variables=variables, minimize="1")
    assert found.field == field
    assert cause in found.message


def test_the_deepest_nesting_allowed_fits_on_the_stack():
    formula = "sin(1 + 2*-" * MAX_NESTING + "y" + ")" * MAX_NESTING
    assert len(problem_of(BASE | {"minimize": formula}).graph.inner) >= MAX_NESTING


def test_limits_count_over_the_whole_request():
    request = BASE | {"subject_to": ["x[i] >= 0 for i in range(3)"] * 2}
    assert len(problem_of(request, Limits(constraints=6)).row_lower) == 6
    for limits in (Limits(constraints=5), Limits(terms=20)):
        with pytest.raises(REFUSALS, match=r"subject_to\[1\].*limit"):
            problem_of(request, limits)


def test_too_many_rows_are_refused_before_their_memory_is_taken():
    tracemalloc.start()
    with pytest.raises(REFUSALS, match="more constraints than the limit"):
        problem_of({"variables": {"x": 1}, "subject_to": ["x >= 0 for i in range(16000000)"]})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e6
