"""Models built from requests, on a chosen path."""

from contextlib import ExitStack, contextmanager
from unittest.mock import patch

import numpy as np

from trustsolve import InvalidProblem
from trustsolve.errors import InvalidRequest
from trustsolve.modelling.compiler.compile import compile_problem
from trustsolve.modelling.limits import Limits
from trustsolve.modelling.request.schema import read_request
from trustsolve.solver.chain_rule import costs, sparse_chain
from trustsolve.solver.nlp.nlp import NLP
from trustsolve_client.encoding import plain_body

REFUSALS = InvalidRequest, InvalidProblem
"""What a mistake raises inside the package, and what it raises from the public functions."""
PATHS = ["dense", "sparse", "low-rank"]


@contextmanager
def on_path(path):
    """Overrule the cost estimates. On `low-rank`, even a sum of two variables counts as wide."""
    with ExitStack() as patches:
        for choice in ("prefers_dense_chain", "prefers_dense_matrices"):
            patches.enter_context(patch.object(costs, choice, lambda *_: path == "dense"))
        if path == "low-rank":
            patches.enter_context(patch.object(sparse_chain, "WIDE", 1))
        yield


def problem_of(request, limits=None):
    return compile_problem(read_request(plain_body(request)), limits or Limits())


def nlp_of(request):
    with np.errstate(all="ignore"):
        return NLP.exact(problem_of(request))


def dense(matrix):
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
