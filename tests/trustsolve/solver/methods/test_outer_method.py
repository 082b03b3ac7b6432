"""The papers' methods on problems beyond their own class."""

import numpy as np
import pytest
from hypothesis import given, settings

import trustsolve
from tests.support.algebra import seeds
from tests.support.nlps import PATHS, nlp_of, on_path
from tests.support.problems import HS71, HS71_MINIMUM, PAPERS, ROSENBROCK
from trustsolve.problem.problem import ProblemClass
from trustsolve.solver.methods.outer.augmented_lagrangian import AugmentedLagrangian
from trustsolve.solver.methods.registry import METHODS
from trustsolve.solver.methods.shared.units import Units, given_units
from trustsolve.solver.nlp.nlp import NLP

each_paper = pytest.mark.parametrize("method", PAPERS)
MIXED = {
    "variables": {"x": {"start": [1, 2, 3], "lower": 0.5, "upper": 4}},
    "minimize": "x[0]*exp(x[1]/4) + x[2]^2*x[0]",
    "subject_to": ["sum(x) == 6", "x[0]*x[1] == 2", "1 <= x[1]*x[2] <= 5"],
}


def run(method, request, warm_start=None, **options):
    rows = []
    result = trustsolve.solve(
        request | {"method": method, "options": options},
        warm_start=warm_start,
        on_iteration=rows.append,
    )
    assert result.method == METHODS[method].reported_name
    return result, rows


@each_paper
def test_hs71_with_its_prices(method):
    result, _ = run(method, HS71)
    assert (result.outcome, result.objective) == ("optimal", pytest.approx(HS71_MINIMUM))
    prices = [constraint.multiplier for constraint in result.constraints]
    assert prices == pytest.approx([0.5522937, -0.1614686], rel=1e-5)
    assert result.variables["x"][0] == 1
    assert result.bound_multipliers["x"] == pytest.approx([1.0878712, 0, 0, 0], rel=1e-5)


@pytest.mark.parametrize(
    ("own_class", "residuals"),
    [
        (ProblemClass.UNCONSTRAINED, []),
        (ProblemClass.LINEAR_EQUALITY, [-1.5]),
        (ProblemClass.EQUALITY, [-1.5, -0.5]),
    ],
)
def test_an_algorithm_keeps_the_rows_that_it_can_take(own_class, residuals):
    nlp = nlp_of(MIXED)
    with np.errstate(all="ignore"):
        problem = AugmentedLagrangian(nlp, given_units(nlp), own_class, 10)
    assert problem.evaluate(np.array([1, 1.5, 2])).residual.tolist() == residuals


def test_kept_linear_equalities_hold_at_every_iterate():
    request = {
        "variables": {"x": 3, "y": 3},
        "minimize": "x^2 + y^2",
        "subject_to": ["x + 2*y == 4", "x*y <= 1"],
    }
    result, rows = run("fractional-dogleg", request)
    assert (result.outcome, rows[-1].round > 1) == ("optimal", True)
    assert [x + 2 * y for x, y in (row.point for row in rows)] == pytest.approx([4] * len(rows))


@settings(max_examples=30)
@given(seeds)
@pytest.mark.parametrize("path", PATHS[:2])
def test_slopes_match_differences_within_and_beyond_the_bounds(path, seed):
    rng = np.random.default_rng(seed)
    with on_path(path), np.errstate(all="ignore"):
        nlp = nlp_of(MIXED)
        units = Units(np.array([1, 2, 0.5]), 4.0, np.array([2, 1, 8.0]))
        problem = AugmentedLagrangian(nlp, units, ProblemClass.EQUALITY, 1.0)
    problem = problem.with_parameters(rng.normal(size=4), 3.0)
    z = rng.uniform(-1, 6, 3) / units.variables

    def both(at):
        values = problem.evaluate(at)
        return np.append(values.objective, values.residual)

    slopes = problem.differentiate(problem.evaluate(z))
    differences = np.array([(both(z + h) - both(z - h)) / 2e-7 for h in 1e-7 * np.eye(3)]).T
    assert np.vstack([slopes.gradient, slopes.jacobian]) == pytest.approx(
        differences, rel=1e-4, abs=1e-4
    )


@each_paper
@pytest.mark.parametrize(
    ("objective", "expected"),
    [
        ("x^1.5 + x + (y - 2)^2", {"x": 0, "y": 2}),
        ("sqrt(x) + (y - 2)^2", {"x": 0, "y": 2}),
        ("1000*x - log(x) + 400*y - sqrt(y)", {"x": 1e-3, "y": 1 / 800**2}),
        ("x*log(x) + 6*x + 100*y + 1/y", {"x": np.exp(-7), "y": 0.1}),
    ],
)
def test_no_formula_is_evaluated_outside_the_bounds(method, objective, expected, monkeypatch):
    visited, evaluate = [], NLP.evaluate
    monkeypatch.setattr(NLP, "evaluate", lambda nlp, x: visited.extend(x) or evaluate(nlp, x))
    positive = {"start": 1, "lower": 0}
    result, _ = run(method, {"variables": {"x": positive, "y": positive}, "minimize": objective})
    assert result.outcome == "optimal", result.message
    assert result.variables == pytest.approx(expected, rel=1e-4, abs=1e-9)
    assert np.min(visited) >= 0


@each_paper
def test_units_change_nothing(method):
    def can(metre, cost):
        return {
            "variables": {name: {"start": 0.1 * metre, "lower": 0} for name in "rh"},
            "minimize": f"{cost}*(r^2 + r*h)",
            "subject_to": [f"pi*r^2*h >= {330e-6 * metre**3}"],
        }

    for metre, cost in (1, 1), (1e6, 1e-20), (1e-5, 1e15):
        result, _ = run(method, can(metre, cost))
        assert result.outcome == "optimal"
        assert result.variables["r"] / metre == pytest.approx((330e-6 / 2 / np.pi) ** (1 / 3))


@each_paper
@pytest.mark.parametrize(
    "constraints",
    [
        ["x + y >= 3", "x + 2*y <= 1"],
        ["x^2 + y^2 <= 1", "x + y >= 3"],
        ["x + y == 1", "x - y == 3"],
        ["x + y == 1", "x - y == 0", "2*x + y == 4"],
    ],
)
def test_constraints_that_conflict(method, constraints):
    variables = {name: {"start": 1, "lower": 0} for name in "xy"}
    request = {"variables": variables, "minimize": "x^2 + y", "subject_to": constraints}
    result, _ = run(method, request)
    assert (result.outcome, min(result.variables.values()) >= 0) == ("infeasible", True)


@each_paper
@pytest.mark.parametrize("constraint", ["x + y >= 1", "x - y <= 1"])
def test_an_unbounded_objective(method, constraint):
    variables = {name: {"start": 1, "lower": 0} for name in "xy"}
    request = {"variables": variables, "maximize": "x", "subject_to": [constraint]}
    assert run(method, request)[0].outcome == "unbounded"


@each_paper
def test_an_objective_that_outruns_the_penalty_is_caught(method):
    request = {
        "variables": {"x": 1, "y": 1},
        "maximize": "x^6 + y^6",
        "subject_to": ["x^2 + 2*y^2 <= 9"],
    }
    result, _ = run(method, request)
    assert (result.outcome, result.objective) == ("optimal", pytest.approx(729))


@each_paper
def test_a_feasible_point_without_an_objective(method):
    request = {"variables": {"x": 3, "y": 0}, "subject_to": ["x^2 + y^2 <= 1", "x*y >= 0.4"]}
    result, _ = run(method, request)
    x, y = result.variables.values()
    assert (result.outcome, x * x + y * y < 1 + 1e-6, x * y > 0.4 - 1e-6) == ("optimal", True, True)


@each_paper
def test_an_optimum_on_kinks(method):
    request = {"parameters": {"y": [1, 2, 3, 4, 50]}, "variables": {"m": 10}}
    result, _ = run(method, request | {"minimize": "sum(abs(y - m))"})
    assert (result.outcome, result.variables["m"]) == ("optimal", pytest.approx(3))


@each_paper
def test_the_log_and_the_message_show_the_rounds(method):
    result, rows = run(method, HS71, outer_penalty=3)
    assert (rows[0].round, rows[0].penalty) == (1, 3)
    assert [row.round for row in rows] == sorted(row.round for row in rows)
    assert f"{method} ran in {rows[-1].round} rounds of an augmented Lagrangian" in result.message
    alone, rows = run(method, ROSENBROCK)
    assert {(row.round, row.penalty) for row in rows} == {(None, None)}
    assert "Lagrangian" not in alone.message


@each_paper
def test_a_warm_start_brings_its_multipliers(method):
    cold, _ = run(method, HS71)
    warm, _ = run(method, HS71, warm_start=cold)
    assert (warm.outcome, warm.iterations < cold.iterations / 2) == ("optimal", True)


POSITIVE = {name: {"start": 1, "lower": 0} for name in "xy"}


@each_paper
def test_an_infinite_slope_on_a_bound_hides_no_other(method):
    request = {
        "variables": POSITIVE,
        "minimize": "sqrt(x) + (y - 2)^2",
        "subject_to": ["x + y <= 1.5"],
    }
    result, _ = run(method, request, max_iterations=500)
    if result.outcome == "iteration_limit":
        assert method in ("powell-yuan", "subspace-powell-yuan", "nonmonotone")  # slow here
    else:
        assert (result.outcome, result.objective) == ("optimal", pytest.approx(0.25, abs=1e-4))


@pytest.mark.parametrize("method", ["auto", *PAPERS])
@pytest.mark.parametrize(
    ("objective", "constraint", "least"),
    [
        ("x + 2*y", "x + y >= 1e9", 1e9),
        ("x + 2*y", "x + y == 1e9", 1e9),
        ("x^2 + x*y", "x^2*y >= 2e9", 3e6),
    ],
)
def test_a_distant_constraint_is_no_conflict(method, objective, constraint, least):
    result, _ = run(
        method, {"variables": POSITIVE, "minimize": objective, "subject_to": [constraint]}
    )
    assert (result.outcome, result.objective) == ("optimal", pytest.approx(least))


@each_paper
def test_an_optimum_inside_a_narrow_box(method):
    request = {
        "variables": {"x": {"start": 1e6, "lower": 1e6, "upper": 1e6 + 1e-3}, "y": 0},
        "minimize": "1e6*(x - 1000000.0005)^2 + (y - 1)^2",
        "subject_to": ["y <= 0.5"],
    }
    result, _ = run(method, request)
    assert (result.outcome, result.objective) == ("optimal", pytest.approx(0.25))


@each_paper
def test_a_steep_start_does_not_set_the_penalty_for_good(method):
    request = {
        "variables": POSITIVE | {"x": {"start": 50, "lower": 0}},
        "minimize": "exp(x) + y^2 - 3*x",
        "subject_to": ["x + y >= 3"],
    }
    result, _ = run(method, request)
    assert (result.outcome, result.objective) == ("optimal", pytest.approx(2.0629, abs=1e-4))
