"""The papers' methods as a whole, under the driver."""

import json

import numpy as np
import pytest
from hypothesis import given, settings

import trustsolve
from benchmarks.compare import PROBLEMS
from tests.support.algebra import radii, seeds
from tests.support.nlps import nlp_of
from tests.support.problems import PAPERS, ROSENBROCK
from trustsolve.solver.methods.fractional import normal_step
from trustsolve.solver.methods.nonmonotone import NonmonotoneOptions, RecentMerits, split_step
from trustsolve.solver.methods.powell_yuan import predicted_lagrangian_change
from trustsolve.solver.methods.shared.equality_iterate import EqualityIterate
from trustsolve.solver.methods.shared.equality_problem import EqualityProblem
from trustsolve.solver.methods.shared.units import given_units

LINEAR = [name for name in PAPERS if name != "conic"]
NONLINEAR = [name for name in LINEAR if "dogleg" not in name]
EXAMPLE = {
    "variables": {"x": [0, 0]},
    "minimize": "x[0] + 2*x[1] + x[1]^2",
    "subject_to": ["2 + x[0] + x[1]^2/2 == 0"],
}


def load(name):
    return json.loads((PROBLEMS / f"{name}.json").read_text())


def run(method, request, **options):
    rows = []
    result = trustsolve.solve(
        request | {"method": method, "options": options}, on_iteration=rows.append
    )
    assert result.method == method
    return result, rows


def random_site(seed):
    """A convex quadratic with two linear equations, at a random point."""
    rng = np.random.default_rng(seed)
    a, j = rng.normal(size=(2, 4, 4))
    nlp = nlp_of(
        {
            "parameters": {"A": a.tolist(), "J": j.tolist()},
            "variables": {"x": rng.normal(size=4).tolist()},
            "minimize": "sum(sum(A[i, k]*x[k] for k in range(4))^2 for i in range(4))/2",
            "subject_to": ["sum(J[i, k]*x[k] for k in range(4)) == 1 for i in range(2)"],
        }
    )
    with np.errstate(all="ignore"):
        problem = EqualityProblem(nlp, given_units(nlp))
        start = EqualityIterate.first(problem, nlp.at_start(), nlp.start)
        return start.with_steep_rows_scaled_down(), a.T @ a, rng


@pytest.mark.parametrize("method", PAPERS)
def test_rosenbrock_and_the_cost_of_hessians(method):
    result, rows = run(method, ROSENBROCK)
    assert (result.outcome, result.variables) == (
        "optimal",
        pytest.approx({"x": 1, "y": 1}, abs=1e-4),
    )
    # The certificate takes a few, whichever method has found the point.
    assert result.evaluations.hessians > 0
    assert (result.evaluations.hessians > 5) == (method == "nonmonotone")
    assert not all(row.accepted for row in rows)


@pytest.mark.parametrize("method", LINEAR)
def test_dependent_linear_rows_and_their_prices(method):
    constraints = ["x[0] + x[1] == 1", "2*x[0] + 2*x[1] == 2"]
    request = {
        "variables": {"x": [3, -1, 1]},
        "minimize": "x[0]^2 + x[1]^2 + x[2]^2",
        "subject_to": constraints,
    }
    result, _ = run(method, request)
    assert result.variables["x"] == pytest.approx([0.5, 0.5, 0], abs=1e-5)
    assert np.dot([c.multiplier for c in result.constraints], [1, 2]) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("method", NONLINEAR)
def test_dependent_nonlinear_rows(method):
    constraints = ["x^2 + y^2 == 2", "2*x^2 + 2*y^2 == 4"]
    result, _ = run(
        method, {"variables": {"x": 3, "y": 1}, "minimize": "x + y", "subject_to": constraints}
    )
    assert result.variables == pytest.approx({"x": -1, "y": -1}, abs=1e-4)


@pytest.mark.parametrize("method", PAPERS)
def test_the_driver_notices_a_runaway_objective(method):
    assert (
        run(method, {"variables": {"x": 0, "y": 1}, "minimize": "x + 2*y"})[0].outcome
        == "unbounded"
    )


@pytest.mark.parametrize("method", LINEAR)
def test_the_driver_notices_a_stationary_violation(method):
    constraints = ["x^2 + y^2 == -1"] if method in NONLINEAR else ["x + y == 1", "x + y == 2"]
    request = {"variables": {"x": 1, "y": 2}, "minimize": "x^2 + y^2", "subject_to": constraints}
    assert run(method, request)[0].outcome == "infeasible"


@pytest.mark.parametrize("method", PAPERS)
def test_a_step_out_of_the_domain_is_only_rejected(method):
    result, _ = run(method, {"variables": {"x": 0.9}, "minimize": "10*x - log(x)"})
    assert result.variables["x"] == pytest.approx(0.1, abs=1e-5)


@pytest.mark.parametrize("method", ["fractional-dogleg", "conic-dogleg"])
def test_the_null_space_methods_are_feasible_throughout(method):
    _, rows = run(method, load("hs52"))
    assert max(row.violation for row in rows) < 1e-12


def test_the_powell_yuan_example():
    result, rows = run("powell-yuan", EXAMPLE)
    assert (rows[1].step, rows[1].ratio, rows[1].radius) == pytest.approx((1, 0.994536, 4))
    assert rows[1].objective == pytest.approx(-0.9 - 2 * 0.43589 + 0.19)
    assert rows[2].step == pytest.approx(np.hypot(1.618513, 0.971605))
    assert result.variables["x"] == pytest.approx([-4, -2])
    assert result.constraints[0].multiplier == pytest.approx(1)


def test_the_nonmonotone_example():
    result, rows = run("nonmonotone", EXAMPLE)
    assert [row.ratio for row in rows[1:3]] == pytest.approx([0.797248, 1.575082])
    assert [row.step for row in rows[1:3]] == pytest.approx([1, 2])
    assert (result.iterations, result.objective) == (6, pytest.approx(-4))


@pytest.mark.parametrize("update", ["bfgs", "broyden", "psb"])
@pytest.mark.parametrize("name", ["hs77", "weighted_spheres", "zhu2020_10_n10"])
def test_the_subspace_version_takes_the_steps_of_the_full_one(name, update):
    full, reduced = (
        run(m, load(name), update=update)[1][:10] for m in ("powell-yuan", "subspace-powell-yuan")
    )
    assert [row.objective for row in reduced] == pytest.approx(
        [row.objective for row in full], rel=1e-7
    )


def test_the_subspace_version_survives_compression():
    request = {
        "variables": {"x": {"size": 3000}},
        "minimize": "sum((1 + i/3)*(x[i] - 1)^2 for i in range(3000))",
    }
    result, rows = run("subspace-powell-yuan", request)
    assert result.outcome == "optimal"
    assert sum(row.accepted for row in rows) > 100


@settings(max_examples=30)
@given(seeds)
def test_with_the_true_hessian_powell_and_yuan_predict_the_merit_exactly(seed):
    here, hessian, rng = random_site(seed)
    step = rng.normal(size=4)
    there, tangential = (
        here.moved_to(here.problem.evaluate(here.x + step)),
        here.row_space.lift(here.row_space.along(step)),
    )
    rise = predicted_lagrangian_change(here, there, step, step @ hessian @ tangential)
    assert rise - 3 * here.squared_violation_decrease(step) == pytest.approx(
        there.merit(3) - here.merit(3)
    )


@settings(max_examples=30)
@given(seeds, radii)
def test_normal_steps_meet_the_constraints_when_there_is_room(seed, radius):
    here, hessian, _ = random_site(seed)
    distance = np.linalg.norm(here.row_space.shortest_solution(here.residual))
    for step, longest, room in [
        (normal_step(here, radius), radius / 2**0.5, radius / 2**0.5),
        (split_step(here, hessian, radius), radius, 0.8 * radius),
    ]:
        left = np.linalg.norm(here.residual + here.jacobian @ step)
        assert np.linalg.norm(step) <= longest * (1 + 1e-9)
        assert left < (1e-9 if distance <= room else np.linalg.norm(here.residual))


def test_the_monotone_ratio_is_one_on_a_quadratic_with_linear_rows():
    _, rows = run("nonmonotone", load("hs52"), eta=0)
    assert [row.ratio for row in rows[1:]] == pytest.approx([1] * (len(rows) - 1))


def test_the_reference_blends_in_the_worst_recent_merit():
    recent, sites = (
        RecentMerits(NonmonotoneOptions(eta=0.5, memory=2)),
        [object() for _ in range(4)],
    )
    visits = [(0, 10), (1, 4), (1, 6), (2, 2), (3, 0)]
    assert [recent.reference(sites[k], merit) for k, merit in visits] == [10, 7, 8, 6, 2]


def test_a_method_that_cannot_take_so_large_a_problem_names_those_that_can():
    with pytest.raises(trustsolve.InvalidProblem, match=r"auto, interior, subspace-powell-yuan$"):
        run("conic", {"variables": {"x": {"size": 5000}}, "minimize": "x[0]^2"})


def test_options_belong_to_their_method():
    with pytest.raises(trustsolve.InvalidProblem, match=r"options\.eta: unknown"):
        run("conic", ROSENBROCK, eta=0.5)
    with pytest.raises(
        trustsolve.InvalidProblem, match="accept_ratio must not be above expand_ratio"
    ):
        run("conic", ROSENBROCK, accept_ratio=0.9)


@pytest.mark.parametrize("method", PAPERS)
@pytest.mark.parametrize("factor", [1e-12, 1e9])
def test_the_steps_follow_the_natural_sizes(method, factor):
    request = {
        "variables": {"farads": -1.2e-9, "pascals": 1e7},
        "minimize": f"{factor}*(100*(pascals/1e7 - (farads/1e-9)^2)^2 + (1 - farads/1e-9)^2)",
    }
    result, _ = run(method, request)
    assert result.outcome == "optimal"
    assert result.variables == pytest.approx({"farads": 1e-9, "pascals": 1e7}, rel=1e-4, abs=0)
    assert result.iterations < 100


@pytest.mark.parametrize("method", PAPERS)
def test_moderate_units_are_kept(method):
    natural, given = (run(method, ROSENBROCK, units=units)[1] for units in ("natural", "given"))
    assert [row.point for row in natural] == [row.point for row in given]


def test_given_units_set_the_first_step():
    request = {"variables": {"x": 1e6}, "minimize": "(x - 3e6)^2"}
    assert run("conic", request, units="given")[1][1].point == [1e6 + 2]
    assert run("conic", request)[1][1].point == [1e6 + 2**20 / 8]


@pytest.mark.parametrize("method", NONLINEAR)
def test_a_tiny_start_does_not_hold_its_variable_in_place(method):
    request = {
        "variables": {"x": 3, "y": 1e-10},
        "minimize": "(x - 3)^2 + (y - 1e-10)^2",
        "subject_to": ["x^2 + (y - x + 3)^2 == 4"],
    }
    expected = trustsolve.solve(request).variables
    assert run(method, request)[0].variables == pytest.approx(expected, abs=1e-5)
