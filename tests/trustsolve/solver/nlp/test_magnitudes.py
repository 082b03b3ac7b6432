import numpy as np
import pytest

from tests.support.nlps import nlp_of


@pytest.fixture(autouse=True)
def quiet_numpy():
    with np.errstate(all="ignore"):
        yield


def test_magnitudes_add_up_the_terms_that_cancel():
    nlp = nlp_of(
        {
            "variables": {"x": 3, "y": -2},
            "minimize": "(x + y)^2 - 4*x + 1000",
            "subject_to": ["x*y + 5*x <= 10"],
        }
    )
    magnitudes = nlp.scaling.magnitudes(nlp.derivatives_at(nlp.start))
    assert magnitudes.objective_terms == 1 + 12
    assert magnitudes.objective == 1 + 2 * (3 + 2) + 12
    assert list(magnitudes.gradient) == [2 + 2 * (3 + 2) + 4, 2 + 2 * (3 + 2)]
    assert list(magnitudes.rows) == [3 * 6 + 15 + 9]


@pytest.mark.parametrize(
    ("variables", "formula", "constraints", "sizes"),
    [
        ({"x": 4e-7, "y": -3e5}, "(1e7*x - 1)^2 + (y/1e5)^2", [], [4e-7, 3e5]),
        ({"x": 0, "y": 0}, "(x - 5e8)^2 + (1e6*y + 2)^2", [], [5e8, 2e-6]),
        ({"x": 1e-30}, "(x - 7)^2", [], [7]),
        ({"x": 0}, "x", ["2e-3*x >= 4"], [2000]),
        ({"x": {"lower": -0.5, "upper": 0.25}}, "(x - 90)^2", [], [0.5]),
    ],
    ids=["start", "formula", "negligible-start", "bound-of-a-row", "box"],
)
def test_the_natural_size_comes_from_the_start_or_else_the_formulas(
    variables, formula, constraints, sizes
):
    nlp = nlp_of({"variables": variables, "minimize": formula, "subject_to": constraints})
    assert list(nlp.scaling.sizes) == pytest.approx(sizes, rel=0.01, abs=0)


def test_the_speeds_of_a_control_problem_are_sized_by_their_own_steps():
    request = {
        "variables": {
            "x": {"size": 501, "start": 4},
            "v": {"size": 501},
            "u": {"size": 500, "lower": -1, "upper": 1},
        },
        "minimize": "x[500]",
        "subject_to": [
            "x[i + 1] == x[i] + v[i]/500 for i in range(500)",
            "v[i + 1] == v[i] + u[i]/500 for i in range(500)",
        ],
    }
    speeds = nlp_of(request).scaling.sizes[501:1002]
    assert speeds.min() > 0.1
    assert speeds.max() < 10
