"""Sensitivities, against differences of solves."""

import numpy as np
import pytest

from tests.support.nlps import PATHS, on_path
from tests.support.problems import EXAMPLES, HS71
from trustsolve import InvalidProblem, solve
from trustsolve_cli.inputs.files import read_request_file

LASSO = {
    "parameters": {"weight": 1.0, "y": [3.0, -0.2, 1.0]},
    "variables": {"b": {"size": 3}},
    "minimize": "sum((b - y)^2) + (b[0] - b[2])^2 + weight*sum(abs(b))",
}
BOUNDED = {
    "parameters": {"cap": 0.5, "least": 1.2, "power": 3.0, "pin": 0.1},
    "variables": {
        "v": {"size": 3, "start": 0.3, "lower": 0, "upper": "cap*[1, 2, 9]"},
        "w": {"lower": "pin", "upper": "pin"},
    },
    "maximize": "v[0] - v[1]^power - (v[2] - w)^2",
    "subject_to": ["least <= sum(v) <= 2*least"],
}
FARADS = {
    "parameters": {"tau": 1e-6},
    "variables": {"R": {"start": 1e5, "lower": 0}, "C": {"start": 1e-11, "lower": 0}},
    "minimize": "R*1e-5 + C*1e12",
    "subject_to": ["R*C >= tau"],
}
WHOLE = {
    "parameters": {"need": 7.3},
    "variables": {"n": {"integer": True}, "extra": 0},
    "minimize": "n + extra^2",
    "subject_to": ["n + extra >= need"],
}
PORTFOLIO = read_request_file(str(EXAMPLES / "portfolio.yaml"))


def flat(value):
    if isinstance(value, dict | list):
        return [
            x for each in (value.values() if isinstance(value, dict) else value) for x in flat(each)
        ]
    return [float(value)]


def shifted(value, steps):
    if isinstance(value, dict):
        return {label: shifted(each, steps) for label, each in value.items()}
    return (
        [shifted(each, steps) for each in value]
        if isinstance(value, list)
        else float(value) + next(steps)
    )


@pytest.mark.parametrize("path", PATHS[:2])
@pytest.mark.parametrize(
    ("request_", "name"),
    [
        (HS71, "demand"),
        *((LASSO, name) for name in LASSO["parameters"]),
        *((BOUNDED, name) for name in BOUNDED["parameters"]),
        (FARADS, "tau"),
        (WHOLE, "need"),
        (PORTFOLIO, "target"),
        (PORTFOLIO, "returns"),
    ],
)
def test_they_equal_differences_of_solves(request_, name, path):
    with on_path(path):
        result = solve(request_ | {"options": {"sensitivities": [name]}})
    value, found = request_["parameters"][name], result.sensitivities[name]
    steps = 1e-5 * np.diag(flat(value))
    slopes = np.reshape(flat([found.objective, found.variables]), (-1, len(steps)))
    for step, own in zip(steps, slopes.T, strict=True):
        changed = ({name: shifted(value, iter(sign * step))} for sign in (1, -1))
        ends = [solve(request_ | {"parameters": request_["parameters"] | c}) for c in changed]
        up, down = (np.array(flat([end.objective, end.variables])) for end in ends)
        noise = np.where(np.abs(up) < 1e-20, 1e-14, 1e-10 * np.abs(up))
        assert (
            np.abs(own * 2 * step.sum() - (up - down)) <= 1e-3 * np.abs(up - down) + noise
        ).all()
    assert result.warnings == []


def test_a_bound_that_only_touches_makes_them_one_sided():
    request = {"parameters": {"p": 0}, "variables": {"x": {"lower": 0}}, "minimize": "(x - p)^2"}
    (warning,) = solve(request | {"options": {"sensitivities": "p"}}).warnings
    assert "one direction only" in warning


def test_where_there_is_no_derivative_there_is_no_number():
    request = {"parameters": {"p": 1}, "variables": {"x": 0, "y": 0}, "maximize": "x + y"}
    rows = ["x <= 1", "y <= p", "x + y <= 2"]
    result = solve(request | {"subject_to": rows, "options": {"sensitivities": "p"}})
    assert (result.sensitivities["p"].objective, "smoothly" in result.warnings[1]) == (None, True)


@pytest.mark.parametrize(
    ("name", "words"),
    [("m", "did you mean|no parameter"), ("n", "must be a constant"), ("s", "labels")],
)
def test_mistakes(name, words):
    request = {"parameters": {"n": 2, "s": ["a", "b"]}, "variables": {"x": {"over": "s"}}}
    request |= {"minimize": "sum(x[i]^2 for i in range(n))", "options": {"sensitivities": name}}
    with pytest.raises(InvalidProblem, match=f"options.sensitivities: .*({words})"):
        solve(request)


def test_through_the_service(service):
    result = service.solve(HS71 | {"options": {"sensitivities": ["demand"]}})["result"]
    price = result["constraints"][0]["multiplier"]
    assert result["sensitivities"]["demand"]["objective"] == pytest.approx(price)


def with_sensitivities(name, **request):
    result = solve(request | {"options": {"sensitivities": [name]}})
    return result, result.sensitivities[name].variables


@pytest.mark.parametrize(("first", "degree"), [(2000, 2), (273, 3)])
def test_those_of_an_ill_conditioned_fit_are_right_or_null(first, degree):
    t, y = first + np.arange(8.0), [1.1, 2.9, 5.2, 6.8, 9.3, 10.7, 13.4, 14.8]
    result, changes = with_sensitivities(
        "y",
        parameters={"powers": np.vander(t, degree + 1), "y": y},
        variables={"c": {"size": degree + 1}},
        minimize="sum((powers @ c - y)^2)",
    )
    leading = changes["c"][0]
    if degree == 2 or None not in leading:
        exact = np.linalg.pinv(np.vander(t - t.mean(), degree + 1))[0]
        assert leading == pytest.approx(exact, abs=0.01 * max(exact))
    else:
        assert "rounding" in result.warnings[-1]


def test_a_long_string_sags_in_proportion_to_its_load():
    _, changes = with_sensitivities(
        "p",
        parameters={"n": 10_000, "p": 1},
        variables={"u": {"size": "n + 1"}},
        minimize="sum(diff(u)^2)*n/2 - p*sum(u)/n",
        subject_to=["u[0] == 0", "u[-1] == 0"],
    )
    assert changes["u"][5000] == pytest.approx(1 / 8, rel=1e-4)


def test_a_trace_is_not_held_by_its_bound():
    result, changes = with_sensitivities(
        "p",
        parameters={"p": 16},
        variables={"x": {"size": 3, "lower": 0, "start": 0.3}},
        minimize="sum(x*log(x)) + p*x[0] + x[1]",
        subject_to=["sum(x) == 1"],
    )
    assert changes["x"][0] == pytest.approx(-result.variables["x"][0], rel=1e-3)


@pytest.mark.parametrize(
    "target", ["abs(p - 1)", "max(p, 1)", "interp(p, [0, 1, 2], [0, 1, 5])", "(p if p >= 1 else 0)"]
)
def test_a_parameter_on_a_kink_gets_a_warning(target):
    def warnings(p):
        request = {"parameters": {"p": p}, "variables": {"x": 3}, "minimize": f"(x - {target})^2"}
        return with_sensitivities("p", **request)[0].warnings

    assert "kink" in warnings(1)[0]
    assert warnings(1.5) == []


@pytest.mark.parametrize("empty", [[], [[], []]])
@pytest.mark.parametrize("is_whole", [False, True])
def test_an_empty_parameter_has_empty_sensitivities(empty, is_whole):
    variables = {"x": {"size": 2, "integer": is_whole}}
    request = {"parameters": {"c": empty}, "variables": variables, "minimize": "x@x + sum(c)"}
    found = solve(request | {"options": {"sensitivities": "c"}}).sensitivities["c"]
    assert (found.objective, found.variables) == (empty, {"x": [empty, empty]})
