import pytest
from pydantic_core import to_json

from tests.support.problems import CAMEL, HS71, long_result
from trustsolve.local import begin_locally
from trustsolve.report.size import optima_bytes, result_bytes, row_bytes
from trustsolve.search.runs import answer

LABELS = {'é"' * 50 + str(k): k + 0.1 for k in range(40)}
GROUPS = {"g": [*LABELS] * 5, "x": range(200), "y": [k**1.5 / 7 for k in range(200)]}
GRID = {
    "parameters": {"a": LABELS, "b": [0.3, 0.7, 0.9]},
    "variables": {"x": {"over": "a", "lower": 0}, "z": {"size": [30, 3]}},
    "definitions": {"both": "x[:, None]*b"},
    "minimize": "sum(cosh(x - a)) + sum(cosh(z - sin(b)))",
}


@pytest.mark.parametrize(
    "request_",
    [
        HS71,
        CAMEL,
        long_result(5000) | {"options": {"log_points": True, "max_iterations": 9}},
        GRID,
        GRID | {"subject_to": ["x[p] >= sqrt(k + 2) for p in a for k in range(9)", "z <= 0.5"]},
        GRID | {"options": {"sensitivities": ["a", "b"], "likelihood": True}},
        GRID | {"minimize": "sum(sin(x)) + sum(sin(z))", "options": {"starts": 8}},
        {"data": GROUPS, "fit": {"model": "y ~ a*x + b", "by": "g"}, "definitions": {"c": "a/b"}},
    ],
)
def test_the_estimates_are_upper_bounds_and_not_far_off(request_):
    run = begin_locally(request_)
    rows = [len(to_json(row)) for row in run if row]
    size, estimate = len(to_json(answer(run))), result_bytes(run.task) + optima_bytes(run.task)
    assert size <= estimate <= 3 * size + 12_000
    assert max(rows) <= row_bytes(run.task) <= 2 * max(rows)
