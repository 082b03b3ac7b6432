import gc

import pytest

from benchmarks import large
from tests.support.nlps import PATHS, on_path
from tests.support.problems import HS71, chained_rosenbrock
from trustsolve import memory, solve
from trustsolve.solver.nlp.evaluation import Point

REQUESTS = {
    "inequalities": HS71,
    "a fit": large.tridiagonal_least_squares(60),
    "control": large.oscillator_control(30),
    "bounds and fixed variables": large.soap_film(7),
    "kinks and a wide sum": {
        "variables": {"x": {"size": 50, "lower": 0}},
        "minimize": "sum(abs(x[i] - sin(i)) for i in range(50)) + (sum(x) - 9)^2",
    },
}


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("name", REQUESTS)
def test_a_problem_has_the_same_digits_when_it_counts_as_large(name, path, monkeypatch):
    with on_path(path):
        small = solve(REQUESTS[name])
        monkeypatch.setattr(memory, "_LARGE", 0)
        frugal = solve(REQUESTS[name])
    assert small.outcome == "optimal"
    assert frugal.model_dump(exclude={"seconds"}) == small.model_dump(exclude={"seconds"})


def test_a_run_keeps_no_point_that_it_has_left_behind():
    n, alive = 211, []

    def count_points(_):
        alive.append(sum(type(each) is Point and len(each.x) == n for each in gc.get_objects()))

    solve(chained_rosenbrock(n, max_iterations=4), on_iteration=count_points)
    assert alive == [1] * 5
