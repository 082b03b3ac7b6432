import numpy as np
import pytest

from tests.support.nlps import problem_of
from trustsolve.report.pictures.landscape import Window, sample_landscape


def test_a_long_simulation_has_the_values_of_its_steps():
    steps = "s[t] + y*sin(s[t])/1000 for t in range(1500)"
    request = {"variables": {"x": 0, "y": 0}, "definitions": {"s[0]": "x", "s[t + 1]": steps}}
    problem = problem_of(request | {"maximize": "s[-1]", "subject_to": ["log(x) <= y"]})
    found = sample_landscape(problem, Window(top=3))
    x, y = np.meshgrid(np.linspace(-1, 1, 64), np.linspace(-1, 3, 64))
    for _ in range(1500):
        x += y * np.sin(x) / 1000
    assert np.array(found.objective) == pytest.approx(x)
    assert found.boundaries[0].values[0][::63] == [None, 1]
