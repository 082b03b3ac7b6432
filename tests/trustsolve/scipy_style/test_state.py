"""Functions that store what they compute."""

import numpy as np
import pytest

import trustsolve


@pytest.mark.parametrize("number", [lambda value: value, float], ids=["traced", "called"])
def test_constraints_callbacks_and_later_code_read_what_the_objective_stored(number):
    stored, seen = {"slack": 1.0}, []

    def simulate(x):
        stored.update(x=x, slack=1 - x[0] - x[1])
        return number((x[0] - 2) ** 2 + (x[1] - 2) ** 4)

    found = trustsolve.minimize(
        simulate,
        [0, 0],
        constraints={"type": "ineq", "fun": lambda _: stored["slack"]},
        callback=lambda x: seen.append(np.array_equal(x, stored["x"])),
    )
    assert (found.success, set(seen)) == (True, {True})
    assert [found.x.sum(), 2 * (found.x[0] - 2)] == pytest.approx([1, 4 * (found.x[1] - 2) ** 3])
    assert stored["x"].tolist() == found.x.tolist()
