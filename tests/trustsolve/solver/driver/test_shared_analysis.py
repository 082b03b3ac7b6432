from unittest.mock import patch

import pytest

from trustsolve import batch, solve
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


def test_the_members_of_a_batch_need_no_more_orderings_than_one():
    problem = {
        "parameters": {"level": 0},
        "variables": {"x": {"size": 301}},
        "minimize": "sum(cosh(x - level)) + sum((x[1:] - x[:-1])^2)",
    }
    counts = []
    for levels in [1], [1, 2, 3]:
        with counting(kkt_pattern, "StaticLDL") as orderings:
            results = batch(problem, [{"level": level} for level in levels])
        assert [result.variables["x"][0] for result in results] == pytest.approx(levels)
        counts.append(orderings.call_count)
    assert counts[0] == counts[1] > 0
