import numpy as np
import pytest

from tests.support.nlps import REFUSALS, problem_of
from trustsolve.modelling.compiler.control_flow import loops


def request(n, clauses):
    return {
        "parameters": {
            "n": n,
            "a": (np.arange(n) * 7 % n).tolist(),
            "b": (np.arange(n) // 3).tolist(),
        },
        "variables": {"x": {"size": n}},
        "subject_to": [f"x[i] + 2*x[j] >= 0 for i in range(n) for j in {clauses}"],
    }


def pairs(n, clauses):
    outputs = problem_of(request(n, clauses)).graph.outputs
    return [tuple(pair) for pair in outputs.sources.reshape(-1, 2).tolist()]


SPARSE = [
    "a[j] == i",
    "i == a[j] or b[j] == i",
    "i < j and j <= i + 2",
    "i < j <= i + 2 if j % 2 == 0",
    "abs(i - j) <= 1 and i != j",
    "2 > abs(a[j] - b[i])",
    "i + j == n",
    "j - i <= 1 and i - j < 3",
    "0.1*j + 0.2 == 0.1*i + 0.3",
    "j > 0 and a[j - 1] >= 0 and b[j] == a[i]",
]
OTHERS = ["i*j < 9", "not j > i", "a[j] == i or i*j == 6", "i > 0 and a[i - 1] == j", "j >= n"]


@pytest.mark.parametrize("span", ["n", "i//2, n", "0, n, 2"])
@pytest.mark.parametrize("condition", SPARSE + OTHERS)
def test_a_join_keeps_what_python_would_in_its_order(condition, span, monkeypatch):
    monkeypatch.setattr(loops, "_LEAST_JOINED", 0)
    clauses = f"range({span}) if {condition}"
    names = request(24, clauses)["parameters"]
    assert pairs(24, clauses) == eval(f"[(i, j) for i in range(n) for j in {clauses}]", names)


@pytest.mark.parametrize("condition", SPARSE)
def test_it_costs_what_it_keeps(condition):
    """All pairs would be far beyond the limit on terms."""
    assert 0 < len(pairs(20_000, f"range(n) if {condition}")) < 100_000


def test_a_mistake_in_the_condition_is_still_reported():
    with pytest.raises(REFUSALS, match="index 200 when i = 0, j = 199 is outside 'a'"):
        pairs(200, "range(n) if a[j + 1] == i")
