"""A warning for what is probably a slip, and hints that lead to what was meant."""

import pytest

from tests.support.nlps import REFUSALS
from trustsolve import solve

BASE = {"variables": {"x": {"size": 3}, "y": 1}, "minimize": "sum(x^2) + (y - 1)^2"}


@pytest.mark.parametrize(
    ("fields", "warning"),
    [
        (
            {"subject_to": ["x[i] >= 1 for i in range(3, 0)"]},
            "subject_to[0], column 20: the loop is empty",
        ),
        ({"subject_to": ["x[3:] >= 1"]}, "the arrays are empty"),
        ({"subject_to": ["y == 200*7% + 3"]}, "for 7 percent, write 0.07"),
        ({"subject_to": ["y == min(2,500, 3000)"]}, "'2,500' is read as two numbers"),
        ({"subject_to": "x[0] <= 1\ny <= 2"}, "give each constraint as its own entry"),
        ({"subject_to": ["x - [[1,], [2,], [3,]] <= 0"]}, "a column and a list meet"),
        ({"parameters": {"n": 3}}, "No formula uses the parameter 'n'"),
        (
            {"parameters": {"b": [1, 2, 3, 80]}, "subject_to": ["x[i] >= b[i] for i in range(3)"]},
            "'b' has 4 entries, but no formula reads beyond the first 3",
        ),
        ({"minimize": "x[0]^2 + x[1]^2"}, "Nothing depends on x[2] and y"),
        ({"parameters": {"gamma": 2}, "subject_to": ["y == gamma(1 + 1)"]}, "np.gamma(...)"),
        (
            {"parameters": {"b": {"3": 1, "7": 2}}, "subject_to": ["y >= v for v in b"]},
            "runs over the labels",
        ),
    ],
)
def test_a_slip_keeps_its_meaning_and_gets_one_warning(fields, warning):
    result = solve(BASE | fields)
    assert result.outcome == "optimal"
    assert [warning in each for each in result.warnings] == [True]


def test_what_is_meant_gets_no_warning():
    definitions = {"v[t]": "y + sum(v[s] for s in range(t)) for t in range(1, 3)", "v[0]": "1"}
    rows = ["sum(x[j] for j in range(i)) <= v[i] for i in range(3)", "y >= 7 % 4 - b[1]"]
    fields = {"parameters": {"b": [1, 2]}, "definitions": definitions, "subject_to": rows}
    assert solve(BASE | fields).warnings == []


def test_a_warm_start_without_a_common_variable():
    earlier = solve({"variables": {"z": 1}, "minimize": "z^2"})
    assert "no effect" in solve(BASE, warm_start=earlier).warnings[0]


@pytest.mark.parametrize(
    ("fields", "hint"),
    [
        ({"subject_to": ["x[i] >= 1"]}, "end the formula with: for i in range(3)"),
        ({"minimize": "x[i]^2"}, "write sum(... for i in range(3))"),
        ({"minimize": "y^2 + 10%"}, "for 10 percent, write 0.1"),
        ({"minimize": "sin^-1(y)"}, "write asin(...)"),
        ({"minimize": "sin^3(y)"}, "write sin(...)^3"),
        ({"minimize": "cot(y)"}, "write 1/tan(x)"),
        ({"minimize": "sign(y)"}, "there is no function 'sign'"),
        ({"minimize": "lg(y)"}, "log10"),
        ({"subject_to": ["y == 1 000"]}, "thousands without a space"),
        ({"minimize": "y2"}, "write y^2"),
        ({"minimize": "x2"}, "write x[2]"),
        ({"minimize": "(y - 2)^2 subject to y >= 3"}, "belong in the field subject_to"),
        ({"minimize": "f = y^2"}, "without a name and '='"),
        ({"minimize": "sum(y for i in 1..3)"}, "write range(1, 4)"),
        ({"minimize": "x'*x"}, "A.T"),
        ({"minimize": "sum(x*[1, 2])"}, "the shapes (3,) and (2,) do not fit"),
        ({"minimize": "sum(x*ones((3, 2)))"}, "v[:, None]"),
        ({"minimize": "sum(ones((3, 2)) @ x)"}, "(3, 2) and (3,) do not fit for '@'"),
        ({"minimize": "sum(x, 0)"}, "axis=0"),
        ({"minimize": "sum(x, axis=1)"}, "shape (3,) has no axis 1"),
        ({"minimize": "sum(x > 0)"}, "count(x > 0)"),
        ({"minimize": "interp(y, [0, 2, 1], x)"}, "1 follows 2"),
        ({"minimize": "clip(y, 0)"}, "clip(x, lower, upper)"),
        ({"minimize": "sum(where(range(3) >= 0, y/range(3) + 1, 0))"}, "no finite value"),
        ({"parameters": {"R": {"a": [1, 2]}}, "minimize": "R.mean()"}, ".mean(axis=0)"),
        ({"parameters": {"E": [["a", "b"]]}, "variables": {"f": {"over": "E"}}}, "size: len(E)"),
        ({"constraints": []}, "write subject_to"),
        ({"equations": []}, "write subject_to"),
        ({"objective": "y"}, "write minimize or maximize"),
        ({"tolerance": 1}, "options: {tolerance"),
        ({"options": {"timeout": 1}}, "write time_limit"),
        ({"variables": {"y": {"lb": 0}}}, "write lower"),
        ({"variables": {"y": {"colour": 0}}}, "the fields are start, lower, upper, size, over"),
        ({"variables": {"y": 1, "x": {"upper": "y"}}}, "a formula of parameters alone"),
        ({"parameters": {"h": "1/3"}}, "a formula belongs in definitions"),
    ],
)
def test_hints(fields, hint):
    with pytest.raises(REFUSALS) as raised:
        solve(BASE | fields)
    assert hint in raised.value.errors[0].message
