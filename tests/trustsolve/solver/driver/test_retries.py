"""What `auto` adds to the interior method, and the watchdog."""

import json

import pytest

import trustsolve
from tests.support.problems import CUSP, ROSENBROCK
from trustsolve import solve
from trustsolve.solver.driver import candidates, schedule
from trustsolve.solver.methods.interior import watchdog

# Its violation has a local minimum at x = 1; the one root is near -2.1.
TRAPPED = {"variables": {"x": 0.3}, "subject_to": ["x^3 - 3*x + 3 == 0"]}
# Each variable is the last one to the power 1.5, so the rows shrink by thirty decades.
DWINDLING = json.loads(CUSP.read_text())


def test_a_local_infeasibility_is_tried_again_and_the_log_says_so():
    assert solve(TRAPPED | {"method": "interior"}).outcome == "infeasible"
    rows = []
    result = solve(TRAPPED, on_iteration=rows.append)
    assert (result.outcome, result.variables["x"]) == ("optimal", pytest.approx(-2.1038034))
    assert (rows[0].attempt, rows[-1].attempt) == (1, result.attempts)
    assert f"attempt {result.attempts} of {result.attempts}" in result.message
    assert [row.iteration for row in rows] == list(range(result.iterations + 1))


def test_a_slow_attempt_is_interrupted_for_another_attempt(monkeypatch):
    for module in candidates, schedule:
        monkeypatch.setattr(module, "SLOW_AFTER", 2)
    rows = []
    result = solve(ROSENBROCK, on_iteration=rows.append)
    assert [row.attempt for row in rows[:3]] == [1, 1, 2]
    assert (result.outcome, result.objective) == ("optimal", pytest.approx(0, abs=1e-12))


def test_rows_that_end_in_a_cusp_give_the_best_point():
    result = solve(DWINDLING)
    # Its last rows have terms of 1e-38, so rounding decides whether the point is also certified.
    assert result.outcome in ("optimal", "stalled", "iteration_limit")
    assert result.violation <= 1e-6
    assert result.objective == pytest.approx(1.18507e-4, rel=1e-5)


def test_steady_progress_is_resumed_after_the_other_attempts(monkeypatch):
    for module in candidates, schedule:
        monkeypatch.setattr(module, "SLOW_AFTER", 50)
    monkeypatch.setattr(candidates, "_RETRY_BESIDE_A_PAUSE", 10)
    formula = "sum(100*(x[i + 1] - x[i]^2)^2 + (1 - x[i])^2 for i in range(79))"
    rows = []
    result = solve(
        {"variables": {"x": {"size": 80, "start": -1.2}}, "minimize": formula},
        on_iteration=rows.append,
    )
    assert (result.outcome, rows[-1].attempt) == ("optimal", 1)
    assert result.attempts > 1


def test_linear_infeasibility_is_final():
    result = solve({"variables": {"x": 0}, "minimize": "x^2", "subject_to": ["x >= 1", "x <= 0"]})
    assert (result.outcome, result.attempts) == ("infeasible", 1)


def test_a_limit_in_a_later_attempt_does_not_hide_the_first_finding():
    request = {"variables": {"x": 3}, "subject_to": ["x^2 == -1"]}
    first = solve(request | {"method": "interior"})
    result = solve(request | {"options": {"max_iterations": first.iterations + 2}})
    assert (result.outcome, result.attempts) == ("infeasible", 2)


def test_the_watchdog_shortens_the_way_through_a_narrow_valley(monkeypatch):
    request = {"variables": {"x": -1.2, "y": 1}, "minimize": "1e6*(y - x^2)^2 + cosh(1 - x)"}
    watched = solve(request)
    monkeypatch.setattr(watchdog, "_SIGNS_OF_A_VALLEY", 10**9)
    assert watched.outcome == "optimal"
    assert watched.iterations < 0.7 * solve(request).iterations


def test_larger_terms_do_not_cast_doubt_on_infeasibility():
    request = {"variables": {"x": 1}, "minimize": "(x - 5)^2", "subject_to": ["x^2 == -0.01"]}
    assert trustsolve.solve(request).outcome == "infeasible"


@pytest.mark.parametrize("curve", ["10*(y - x^2) == 0", "y == x^2 + 3*x", "y^2 == x^4 + 3*x^2"])
def test_an_objective_that_is_unbounded_along_a_curve(curve):
    request = {"variables": {"x": -1.2, "y": 1}, "maximize": "(1 - x)^2", "subject_to": [curve]}
    assert solve(request).outcome == "unbounded"


def test_a_far_bound_on_that_curve_keeps_it_from_being_unbounded():
    variables = {"x": {"start": -1.2, "lower": -1e9}, "y": 1}
    request = {"variables": variables, "maximize": "(1 - x)^2", "subject_to": ["y == x^2"]}
    result = solve(request | {"options": {"max_iterations": 1500}})
    assert (result.outcome, result.objective) == ("optimal", pytest.approx(1e18))


def test_a_convex_problem_is_settled_in_one_attempt():
    flat = solve({"variables": {"x": 1}, "minimize": "x^3", "subject_to": ["x >= 0"]})
    assert (flat.is_global, flat.attempts, flat.message) == (True, 1, "Found a global optimum.")
    apart = solve({"variables": {"x": 1, "y": 1}, "subject_to": ["x^2 + y^2 <= 1", "x + y >= 2"]})
    assert (apart.outcome, apart.attempts, apart.is_global) == ("infeasible", 1, False)
    assert "convex, so no start can help" in apart.message
