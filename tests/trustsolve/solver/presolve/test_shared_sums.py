import numpy as np
import pytest

from tests.support.nlps import problem_of
from trustsolve import solve
from trustsolve.solver.nlp.nlp import NLP
from trustsolve.solver.presolve import shared_sums
from trustsolve.solver.presolve.presolve import restated


def capped(n, row):
    return {
        "parameters": {"n": n},
        "variables": {"x": {"size": n, "start": 1, "lower": 0}},
        "minimize": "sum((x[i] - 1 - sin(i))^2 for i in range(n))",
        "subject_to": [f"{row} for i in range(n)"],
    }


ROWS = [
    "x[i] <= 1.5*sum(x)/n",
    "x[i]/sum(x) <= 1.5/n",
    "x[i] <= 1.2*sqrt(sum(x[j]^2 for j in range(n))/n)",
]


@pytest.mark.parametrize("row", ROWS)
def test_the_jacobian_grows_with_the_size_and_not_its_square(row):
    with np.errstate(all="ignore"):
        nlp = NLP.exact(restated(problem_of(capped(3000, row))))
    assert len(nlp.at_start().jacobian.data) <= 3 * 3000 + 1


@pytest.mark.parametrize("row", ROWS)
def test_the_answer_and_the_prices_are_those_of_the_full_jacobian(row, monkeypatch):
    lifted = solve(capped(150, row))
    monkeypatch.setattr(shared_sums, "_LEAST_SAVING", np.inf)
    full = solve(capped(150, row))
    assert (lifted.outcome, lifted.objective) == ("optimal", pytest.approx(full.objective))
    assert lifted.variables["x"] == pytest.approx(full.variables["x"], abs=1e-6)
    assert lifted.constraints[0].multiplier == pytest.approx(
        full.constraints[0].multiplier, abs=1e-4
    )
