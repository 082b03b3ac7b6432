"""Each test runs in process and through the client."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import sympy

import trustsolve
import trustsolve_client
from tests.support.problems import HS71

x, y, n = sympy.symbols("x y n")
v, k = sympy.IndexedBase("v"), sympy.Symbol("k", integer=True)


@pytest.fixture(params=["in process", "client"])
def way(request, service):
    if request.param == "in process":
        yield trustsolve
    else:
        with trustsolve_client.Client(service.url) as client:
            yield client


def test_the_types_of_numbers(way):
    parameters = {
        "a": range(3),
        "b": [Decimal("0.5"), Fraction(1, 4), np.longdouble(2)],
        "mask": np.array([True, False, True]),
        "chosen": pd.Series([False, False, True]),
    }
    formula = "sum((v - a - b*mask - chosen)^2)"
    request = {"parameters": parameters, "variables": {"v": np.zeros(3)}, "minimize": formula}
    assert way.solve(request).variables["v"] == pytest.approx([0.5, 1, 5])


def test_sympy_sums_ranges_and_pieces(way):
    result = way.solve(
        {
            "parameters": {n: 3},
            "variables": {x: 0, y: 1, v: {"size": n}},
            "minimize": sympy.Sum((v[k] - k) ** 2, (k, 0, n - 1))
            + (x - 5) ** 2
            + sympy.Piecewise(((y - 3) ** 2, ~((y <= 0) | (y >= 9)) & (x < 99)), (9 - y, True)),
            "subject_to": [sympy.And(x >= 1, x <= 2)],
        }
    )
    found = result.variables
    assert [found["x"], found["y"], *found["v"]] == pytest.approx([2, 3, 0, 1, 2], abs=1e-7)


@pytest.mark.parametrize(
    ("fields", "text"),
    [
        ({"subject_to": [x >= 0, y == 2]}, r"subject_to\[1\]: .*write Eq\(left, right\)"),
        ({"subject_to": {"c": (x >= 1) & (y <= 2)}}, r"subject_to.c: list the parts"),
        ({"subject_to": [(x >= 1) | (y <= 2)]}, r"subject_to\[0\]: .* Or"),
        ({"parameters": {"p": [1, {2}]}}, r"parameters.p\[1\]: a request cannot hold a set"),
        ({"parameters": {"p": 1j}}, r"parameters.p: a request cannot hold a complex"),
        ({"minimize": "x^2 + z"}, r"unknown name 'z'\n    x\^2 \+ z\n          \^"),
    ],
)
def test_mistakes(way, fields, text):
    with pytest.raises(trustsolve.InvalidProblem, match=text) as raised:
        way.solve({"variables": {"x": 1, "y": 1}, "minimize": "x^2 + y^2"} | fields)
    assert isinstance(raised.value, trustsolve_client.InvalidProblem)


def test_results_read_alike(way):
    result = way.solve({"variables": {"x": 1}, "minimize": "x^2", "subject_to": {"cap": "x >= 3"}})
    assert result.constraints["cap"] == result.constraints[0]
    assert result.constraints["cap"].multiplier == pytest.approx(6)
    assert (
        result.seconds.solve == result.seconds["solve"] == result.model_dump()["seconds"]["solve"]
    )
    assert result.evaluations.functions == result.evaluations["functions"] > 0
    with pytest.raises(KeyError, match="cup"):
        result.constraints["cup"]


def test_the_log_and_a_warm_start_from_either_way(way, service):
    rows = []
    cold = way.solve(HS71, on_iteration=rows.append)
    assert [row.iteration for row in rows] == list(range(cold.iterations + 1))
    for earlier in (trustsolve.solve(HS71), trustsolve_client.Client(service.url).solve(HS71)):
        rows.clear()
        way.solve(HS71, warm_start=earlier, on_iteration=rows.append)
        assert rows[0].objective == pytest.approx(cold.objective, rel=0.01)


def test_check_and_batch(way):
    assert way.check(HS71)["sizes"]["variables"] == 4
    cheap, dear = way.batch(HS71, [{"demand": 25}, {"demand": np.int64(30)}])
    assert cheap.objective == way.solve(HS71).objective < dear.objective
    with pytest.raises(trustsolve.InvalidProblem, match=r"parameters\[1\].demnd: .* 'demand'"):
        way.batch(HS71, [{}, {"demnd": 1}])


def test_points_in_the_log(way):
    rows = []
    result = way.solve(HS71 | {"options": {"log_points": True}}, on_iteration=rows.append)
    assert rows[-1].point == result.variables["x"]
    large = {"variables": {"x": {"size": 1001}}, "minimize": "sum(x^2)"}
    with pytest.raises(trustsolve.InvalidProblem, match="log_points: variables times"):
        way.solve(large | {"options": {"log_points": True}})


def test_a_warm_start_never_changes_a_shape(way):
    request = {"variables": {"y": [0, 0]}, "minimize": "sum((y - 1)^2)"}
    earlier = trustsolve.solve(request)
    result = way.solve(request | {"variables": {"y": [0, 0, 0]}}, warm_start=earlier)
    assert result.variables["y"] == pytest.approx([1, 1, 1])
    with pytest.raises(trustsolve.InvalidProblem, match="warm_start: expected a Result"):
        way.solve(request, warm_start="an id")


def test_a_fit_of_a_frame(way):
    t = np.tile(np.arange(8.0), 2)
    frame = pd.DataFrame(
        {"t": t, "y": np.exp(-t * np.repeat([0.5, 2], 8)), "kind": [*"a" * 8, *"b" * 8]}
    )
    assert way.fit("y ~ exp(-k*t)", frame[:8]).variables == pytest.approx({"k": 0.5})
    result = way.fit("y ~ exp(-k*t)", frame, by="kind", sigma=np.full(16, 0.1))
    assert result.variables["k"] == pytest.approx({"a": 0.5, "b": 2})
    assert result.groups["b"].outcome == "optimal"
