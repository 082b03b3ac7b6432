from unittest.mock import patch

import pytest

from trustsolve import solve
from trustsolve.solver.linalg import kkt_pattern
from trustsolve.solver.nlp import nlp


def chain(n, level, **options):
    return {
        "variables": {"x": {"size": n, "lower": -9, "upper": 9}},
        "minimize": f"sum(abs(x[i] - {level}) + (x[i+1] - x[i])^2 for i in range({n - 1}))",
        "options": options,
    }


def counting(module, name):
    return patch.object(module, name, wraps=getattr(module, name))


def test_the_starts_share_one_analysis():
    with counting(nlp, "SparseChain") as chains, counting(kkt_pattern, "StaticLDL") as orderings:
        smooth = {"minimize": "sum(cosh(x[i] - 2) + (x[i+1] - x[i])^2 for i in range(300))"}
        result = solve(chain(301, 2, starts=4) | smooth)
    assert [optimum.count for optimum in result.optima] == [4]
    assert (chains.call_count, orderings.call_count) == (2, 1)  # one chain finds the starts' sizes


def test_problems_that_differ_in_their_numbers_share_one_ordering():
    with counting(kkt_pattern, "StaticLDL") as orderings:
        for n, level in (302, 1), (302, 3), (303, 4):
            assert solve(chain(n, level)).variables["x"] == pytest.approx([level] * n, abs=1e-6)
    assert orderings.call_count == 2
