"""A long simulation becomes a shallow graph with the same optimum."""

import numpy as np
import pytest

from tests.support.nlps import problem_of
from trustsolve import solve
from trustsolve.solver.presolve import chains
from trustsolve.solver.presolve.presolve import restated

STEPS = [
    "s[t] + (u[t] - sin(s[t]))/n",
    "max(s[t] - 0.021, 0) + u[t]/n",
    "s[t] + (u[t] - (2*(s[t] - 0.55)^2.5 + (s[t] - 0.55)^3 if s[t] > 0.55 else 0))/n",
]


def simulation(step, n):
    return {
        "parameters": {"n": n},
        "variables": {"u": {"size": n, "start": 0.1}},
        "definitions": {"s[0]": "0.5", "s[t + 1]": f"{step} for t in range(n)"},
        "minimize": "(s[-1] - 1.5)^2 + mean(u^2)",
        "subject_to": ["s[n//2] <= 0.6"],
        "options": {"time_limit": 30},
    }


@pytest.mark.parametrize("step", STEPS)
def test_its_depth_does_not_grow_and_it_starts_on_the_simulation(step):
    with np.errstate(all="ignore"):
        short, long = (restated(problem_of(simulation(step, n))) for n in (100, 1000))
        rows = long.graph.evaluate(long.variables.start)[long.graph.outputs.span]
    assert len(long.graph.inner) == len(short.graph.inner) < 30
    np.testing.assert_allclose(rows[2:], 0, atol=1e-14)


@pytest.mark.parametrize("step", STEPS)
def test_it_has_the_answer_of_the_whole_chain(step, monkeypatch):
    cut = solve(simulation(step, 70))
    monkeypatch.setattr(chains, "_DEEPEST", 10**6)
    whole = solve(simulation(step, 70))
    assert (cut.outcome, whole.outcome, cut.warnings) == ("optimal", "optimal", [])
    np.testing.assert_allclose(cut.variables["u"], whole.variables["u"], atol=1e-6)
    assert cut.constraints[0].multiplier == pytest.approx(whole.constraints[0].multiplier, abs=1e-6)


def test_a_running_total_with_a_constraint_on_each_entry():
    request = {"variables": {"u": {"size": 3000}}, "minimize": "sum(u^2)"}
    result = solve(request | {"subject_to": ["cumsum(u) >= sqrt(range(1, 3001))"]})
    assert result.outcome == "optimal"
    np.testing.assert_allclose(result.variables["u"], np.diff(np.sqrt(np.arange(3001))), atol=1e-6)


def test_an_unstable_system_gets_its_exact_objective_and_a_warning():
    result = solve(
        {
            "variables": {"u": {"size": 200}},
            "definitions": {"s[0]": "1", "s[t + 1]": "1.5*s[t] + u[t] for t in range(200)"},
            "minimize": "sum(s^2) + sum(u^2)",
        }
    )
    riccati = max(np.roots([1, -2.25, -1]))
    assert (result.outcome, result.objective) == ("optimal", pytest.approx(riccati))
    assert "magnifies rounding" in result.warnings[0]


def test_a_start_that_blows_up_is_not_taken_for_the_optimum():
    definitions = {"v[0]": "b", "v[t + 1]": "1.5*v[t] + 0.01*sin(v[t]) for t in range(80)"}
    result = solve(
        {"variables": {"b": 2}, "definitions": definitions, "minimize": "sum((v - 2)^2)"}
    )
    assert (result.outcome, result.variables["b"]) == ("optimal", pytest.approx(0, abs=1e-9))
