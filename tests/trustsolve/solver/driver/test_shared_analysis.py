from unittest.mock import patch

from trustsolve import solve
from trustsolve.solver.linalg import kkt_pattern
from trustsolve.solver.nlp import graph_evaluator


def counting(module, name):
    return patch.object(module, name, wraps=getattr(module, name))


def analyses_with(starts):
    request = {
        "variables": {"x": {"size": 301, "lower": -9, "upper": 9}},
        "minimize": "sum(cosh(x[i] - 2) + (x[i+1] - x[i])^2 for i in range(300))",
        "options": {"starts": starts},
    }
    with (
        counting(graph_evaluator, "SparseChain") as chains,
        counting(kkt_pattern, "StaticLDL") as orderings,
    ):
        assert [optimum.count for optimum in solve(request).optima] == [starts]
    assert chains.called
    assert orderings.called
    return chains.call_count, orderings.call_count


def test_more_starts_need_no_more_analyses():
    assert analyses_with(starts=6) == analyses_with(starts=2)
