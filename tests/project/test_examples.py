import json
import math

import pytest

import trustsolve
from tests.support.problems import EXAMPLES, HS71_MINIMUM

OBJECTIVES = {
    "can": 6 * math.pi * (330 / (2 * math.pi)) ** (2 / 3),
    "hanging_chain": -0.3026,  # the centroid of the catenary, which 40 links come close to
    "hs71": HS71_MINIMUM,
    "rosenbrock": 0,
}


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.json")), ids=lambda path: path.stem)
def test_example(path):
    result = trustsolve.solve(json.loads(path.read_text("utf-8")))
    assert result.outcome == "optimal"
    assert result.objective == pytest.approx(OBJECTIVES[path.stem], abs=3e-4)
