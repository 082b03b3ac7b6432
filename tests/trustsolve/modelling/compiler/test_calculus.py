import math

import numpy as np
import pytest

import trustsolve

BASE = {
    "time": {"t": [0, 2]},
    "parameters": {"A": [[1, 2], [3, 4]], "times": [0.5, 1, 3]},
    "variables": {"x": {"over": "t"}, "k": 1},
}
DECAY = ["x' == -x", "x(0) == 1"]
TABLE = "t,x\n0,1\n1,0.4\n2,0.15\n"


def mistake(request):
    with pytest.raises(trustsolve.InvalidProblem) as caught:
        trustsolve.check({key: value for key, value in request.items() if value is not None})
    return caught.value.errors[0]


@pytest.mark.parametrize(
    ("constraint", "column", "words"),
    [
        ("dx/dt == -x", 1, "write a prime"),
        ("d^2x/dt^2 == -x", 1, "write primes"),
        ("xdot == -x", 1, "write a prime"),
        ("diff(x, t) == -x", 1, "write a prime"),
        ("x == odeint(f, 1, t)", 6, "y' == -k*y"),
        ("x' == -x(t - 1)", 10, "for a delay"),
        ("x' == x(1 - x/2)", 9, "write x*(...)"),
        ("(x + k)(0) == 1", 8, "x(0) + y(0)"),
        ("x(times) == 1", 3, "the time 3 at entry [2] lies outside t"),
        ("x(k) == 1", 3, "would move along t"),
        ("x' == where(t < k, 1, 0)", 7, "not fixed"),
        ("x' == where(t == 1, 1, 0)", 7, "short pulse"),
        ("x' == A'[0, 0]", 7, "to transpose"),
        ("k' == x", 1, "'k' is a constant"),
        ("(k*x)' == 1", 2, "only a variable takes a prime"),
        ("x' == y(0)", 7, "declare it with over: t"),
        ("x == 0 or x >= 1", 1, "not for all"),
    ],
)
def test_a_mistake_in_a_formula_names_its_place(constraint, column, words):
    found = mistake(BASE | {"subject_to": [constraint]})
    assert (found.field, found.column) == ("subject_to[0]", column)
    assert words in found.message


@pytest.mark.parametrize(
    ("changes", "field", "words"),
    [
        ({"minimize": "x^2"}, "minimize", "integral(...)"),
        ({"subject_to": [*DECAY, "x == 1"]}, "subject_to[2]", "no function of t is left"),
        ({"time": {"t": [1, 0]}}, "time.t", "must end after it starts"),
        ({"time": {"t": [0, "inf"]}}, "time.t", "finite"),
        ({"time": [0, 1]}, "time", "as in {t: [0, 10]}"),
        ({"time": {"t": [0, 1], "s": [0, 1]}}, "time", "one axis"),
        ({"time": {"t": [0, "times"]}}, "time.t[1]", "max(...)"),
        ({"time": {"t": [0, "k"]}, "subject_to": ["x(1) == 1"]}, "subject_to[0]", "would move"),
        ({"time": None}, "variables.x.over", "give the field time"),
        ({"time": None, "variables": {"x": 1}}, "subject_to[0]", "needs the field time"),
        ({"variables": {"x": {"over": "t", "binary": True}}}, "variables.x", "give it bounds"),
        ({"data": TABLE, "fit": "x ~ x(t)"}, "fit", "data['name']"),
        ({"data": TABLE, "fit": "data.x ~ x"}, "fit", "column of times"),
        (
            {"data": TABLE, "fit": "data.x ~ y(data.t)", "subject_to": ["dy/dt == -r*y"]},
            "subject_to[0]",
            "write a prime",
        ),
        (
            {"data": TABLE, "fit": "data.x ~ x(data.t)", "subject_to": ["x' == -r", "r == k*x"]},
            "subject_to[1]",
            "declare each name that changes",
        ),
    ],
)
def test_a_mistake_in_the_request_names_its_field(changes, field, words):
    found = mistake(BASE | {"subject_to": DECAY} | changes)
    assert found.field == field
    assert words in found.message


def test_primes_are_read_in_all_their_forms_and_labels_stay_labels():
    constraints = ["x″ + y′ == t(1 + t)", "x' == y' + w['a']", "x\"(0) == (1 if 'a' in w else 0)"]
    request = {"time": {"t": [0, 1]}, "parameters": {"w": {"a": 1}}, "subject_to": constraints}
    report = trustsolve.check(request)
    assert [formula["read_as"] for formula in report["formulas"]] == [
        "x'' + y' == t*(1 + t)",
        "x' == y' + w['a']",
        "x''(0) == (1 if 'a' in w else 0)",
    ]
    assert (report["sizes"]["variables"], report["sizes"]["constraints"]) == (2, 3)


def test_the_whole_language_works_at_an_instant():
    result = trustsolve.solve(
        {
            "time": {"t": [0, 2]},
            "parameters": {"rate": {"slow": 1, "fast": 2}},
            "variables": {"c": {"over": ["t", "rate"]}},
            "definitions": {
                "loss(amount)": "rate*amount",
                "v[0]": "sum(c)",
                "v[i + 1]": "2*v[i] for i in range(2)",
                "late": "v[2](1)",
                "slope": "c['fast']'(0.5)",
                "table": "c(linspace(0, 1, 3)[:, None])",
                "areas": "integral(c)",
            },
            "subject_to": ["c' == -loss(c(t))", "c(0) == 1"],
        }
    )
    found, times = result.definitions, np.array(result.time["t"])
    assert result.functions_of_time == ["c", "v"]
    assert result.variables["c"]["fast"] == pytest.approx(np.exp(-2 * times), abs=1e-7)
    assert found["late"] == pytest.approx(4 * (math.exp(-1) + math.exp(-2)))
    assert found["slope"] == pytest.approx(-2 * math.exp(-1), rel=1e-5)
    assert found["table"][1] == pytest.approx({"slow": math.exp(-0.5), "fast": math.exp(-1)})
    assert found["areas"]["slow"] == pytest.approx(1 - math.exp(-2))


def test_a_bound_may_be_a_formula_of_time():
    result = trustsolve.solve(
        {
            "time": {"t": [0, 2]},
            "variables": {"u": {"over": "t", "upper": "t^2"}},
            "maximize": "integral(u)",
        }
    )
    assert (result.objective, result.constraints) == (pytest.approx(8 / 3), [])
