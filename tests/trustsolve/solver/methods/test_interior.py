import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import trustsolve
from tests.support.algebra import seeds
from tests.support.nlps import PATHS, dense, nlp_of, on_path
from tests.support.problems import HS71, HS71_MINIMUM
from trustsolve.solver.methods.interior.kkt import KKTSystem, newton_matrix
from trustsolve.solver.methods.interior.scaled import ScaledProblem
from trustsolve.solver.methods.interior.strategy import Strategy
from trustsolve.solver.methods.interior.tangential import Subproblem, tangential_step
from trustsolve.solver.methods.start import find_start


def log_of(request):
    rows = []
    return trustsolve.solve(request | {"method": "interior"}, on_iteration=rows.append), rows


def random_system(seed, path, dual_regularization=0.0):
    """An indefinite problem with an equation and an inequality, and its matrices written out."""
    rng = np.random.default_rng(seed)
    request = {
        "parameters": {
            "Q": rng.normal(size=(4, 4)).tolist(),
            "J": rng.normal(size=(2, 4)).tolist(),
        },
        "variables": {"x": (2 * rng.normal(size=4)).tolist()},
        "minimize": "sum(Q[i, j]*x[i]*x[j] for i in range(4) for j in range(4)) + sin(sum(x))",
        "subject_to": [
            "sum(J[0, j]*x[j] for j in range(4)) == 1",
            "sum(J[1, j]*x[j] for j in range(4)) <= 1",
        ],
    }
    with on_path(path), np.errstate(all="ignore"):
        nlp = nlp_of(request)
        start = find_start(nlp, nlp.start)
        iterate = ScaledProblem(nlp, start, 1e-8, Strategy(), nlp.scaling.sizes).first_iterate(
            start
        )
    hessian, barrier = iterate.hessian(1.0, np.zeros(2)), 10 ** rng.uniform(-2, 1, 5)
    system = KKTSystem(newton_matrix(iterate), iterate, hessian, barrier, dual_regularization)
    a = np.c_[dense(iterate.jacobian), [0, -1]]
    return system, a, np.pad(dense(hessian), (0, 1)) + np.diag(barrier), rng


@settings(max_examples=60)
@given(seeds, st.sampled_from(PATHS), st.sampled_from([0.0, 0.3]))
def test_solve_satisfies_its_two_equations(seed, path, dual_regularization):
    system, a, b, rng = random_system(seed, path, dual_regularization)
    top, bottom = rng.normal(size=5), rng.normal(size=2)
    assert system.factor(1e3)
    step, dual = system.solve(top, bottom)
    shifted = b + 1e3 * np.diag(system.iterate.metric)
    np.testing.assert_allclose(shifted @ step + a.T @ dual, top, atol=1e-6)
    np.testing.assert_allclose(a @ step - dual_regularization * dual, bottom, atol=1e-6)


@settings(max_examples=60)
@given(seeds, st.sampled_from(PATHS), st.sampled_from([0.0, 1.0, 5.0]))
def test_the_inertia_tells_definiteness_along_the_constraints(seed, path, shift):
    system, a, b, _ = random_system(seed, path)
    null = np.linalg.svd(a)[2][2:].T
    lowest = np.linalg.eigvalsh(null.T @ (b + shift * np.diag(system.iterate.metric)) @ null)[0]
    assert system.factor(shift) == (lowest > 0)


@settings(max_examples=60)
@given(seeds, st.sampled_from([0.01, 1.0, 100.0]))
def test_the_tangential_step_keeps_to_the_constraints_and_the_region(seed, radius):
    system, a, b, rng = random_system(seed, "dense")
    gradient = rng.normal(size=5)
    tangential = tangential_step(Subproblem(system, gradient, radius, 0.0))
    step = tangential.direction.primal
    np.testing.assert_allclose(a @ step, 0, atol=1e-8 * max(1, radius))
    assert system.iterate.scaled_norm(step) <= 1.2 * radius
    shifted = b + tangential.shift * np.diag(system.iterate.metric)
    assert -gradient @ step == pytest.approx(step @ shifted @ step)


@pytest.mark.parametrize("path", ["sparse", "low-rank"])
def test_every_path_takes_the_same_first_steps_on_hs71(path):
    request = HS71 | {"variables": {"x": {"start": [1, 4, 3, 2], "lower": 1, "upper": 5}}}
    with on_path(path):
        result, rows = log_of(request)
    with on_path("dense"):
        first = [row.objective for row in log_of(request)[1][:3]]
    assert [row.objective for row in rows[:3]] == pytest.approx(first, abs=1e-5)
    assert (result.outcome, result.objective) == ("optimal", pytest.approx(HS71_MINIMUM))


def test_the_radius_follows_a_halved_step():
    # Newton's step from 2 goes to 1, which is no lower. Half of it reaches the minimum.
    _, rows = log_of({"variables": {"x": 2}, "minimize": "sqrt(x^2 - 3*x + 2.5)"})
    assert (rows[1].point, rows[1].step) == (pytest.approx([1.5]), pytest.approx(0.5))
    assert (rows[0].radius, rows[1].radius) == pytest.approx((1, 0.25))


def test_a_quadratic_with_a_linear_equation_takes_one_step():
    request = {"variables": {"x": 0, "y": 0}, "minimize": "x^2 + y^2", "subject_to": ["x + y == 1"]}
    result, rows = log_of(request)
    assert (result.iterations, rows[1].ratio) == (1, pytest.approx(1))
    assert result.constraints[0].multiplier == pytest.approx(1)


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize(
    ("variables", "objective", "constraints", "minimum"),
    [
        ({"x": 0, "y": 0}, "x^2 - y^2 + y^4", [], -0.25),
        ({"x": 0}, "x - log(x)", [], 1),
        ({"x": 2, "y": 0}, "x + y", ["x^2 + y^2 == 2", "2*x^2 + 2*y^2 == 4"], -2),
        ({"x": 0, "y": 0}, "x + 2*y", ["x^2 + y^2 == 5"], -5),
        ({"x": 3, "y": 0}, "x^2 + y^2", ["x + y <= 2", "x + y >= 2"], 2),
        # Wächter & Biegler's example, on which line-search interior methods get stuck.
        (
            {"x": -2, "y": {"start": 3, "lower": 0}, "z": {"start": 1, "lower": 0}},
            "x",
            ["x^2 - y == 1", "x - z == 0.5"],
            1,
        ),
        ({"x": 1, "y": 2}, "0", ["x + y == 7", "x*y == 12", "x^2 + y^2 == 25"], 0),
    ],
    ids=[
        "saddle",
        "undefined",
        "dependent",
        "no-slope",
        "no-interior",
        "restoration",
        "overdetermined",
    ],
)
def test_awkward_problems(path, variables, objective, constraints, minimum):
    with on_path(path):
        result, _ = log_of(
            {"variables": variables, "minimize": objective, "subject_to": constraints}
        )
    assert (result.outcome, result.objective) == ("optimal", pytest.approx(minimum, abs=1e-6))


def test_restoration_ends_at_the_least_violation():
    constraints = ["x^2 + y^2 <= 1", "x + y >= 3"]
    result, rows = log_of(
        {"variables": {"x": 1, "y": 2}, "minimize": "x + y", "subject_to": constraints}
    )
    assert (result.outcome, rows[-1].phase) == ("infeasible", "restoration")
    # The rows are divided by 8 and 2, their slopes in y at the start times its size.
    t = np.roots([1 / 8, 0, 15 / 16, -1.5])[-1].real
    assert rows[-1].point == pytest.approx([t, t], abs=1e-5)


def test_one_direction_of_negative_curvature_is_found_among_thousands():
    formula = "sum(x[i]^2 for i in range(1, 5000)) - x[0]^2 + x[0]^4"
    result, _ = log_of({"variables": {"x": {"size": 5000}}, "minimize": formula})
    assert result.objective == pytest.approx(-0.25)


def cam(n):
    """A convex cam whose radius grows from 1 to 2 at a limited rate, with the most area."""
    return {
        "parameters": {"n": n, "d": 1.25 / n},
        "variables": {"r": {"size": n + 1, "start": 1.5, "lower": 1, "upper": 2}},
        "maximize": "sum(r)/n",
        "subject_to": [
            "2*r[i-1]*r[i+1]*cos(d) <= r[i]*(r[i-1] + r[i+1]) for i in range(1, n)",
            "-1.5*d <= r[i+1] - r[i] <= 1.5*d for i in range(n)",
            *("r[0] == 1", "r[1] == 1", "r[n] == 2"),
        ],
    }


def test_many_equal_slopes_do_not_press_the_iterates_against_the_bounds():
    result, _ = log_of(cam(400))
    assert (result.outcome, result.iterations < 100) == ("optimal", True)


def test_a_start_far_outside_a_curved_inequality_keeps_its_barrier():
    positive = {"start": 1, "lower": 0}
    request = {"minimize": "a^2 + a*b", "subject_to": ["a^2*b >= 16"]}
    result, _ = log_of(request | {"variables": {"a": positive, "b": positive}})
    assert (result.objective, result.iterations < 40) == (pytest.approx(12), True)


def test_restoration_leaves_an_idle_variable_near_where_it_was():
    variables = {"x": 1, "idle": {"start": 1, "lower": 0}}
    result, _ = log_of({"variables": variables, "minimize": "idle", "subject_to": ["x^2 == -1"]})
    assert (result.outcome, result.variables["idle"] < 100) == ("infeasible", True)


@pytest.mark.parametrize(("seed", "profit"), [(2, 4088), (5, 6530)])
def test_dependent_rows_of_a_pooling_problem_do_not_cramp_the_steps(seed, profit):
    """The balance of each pool also follows from its shares, which add up to 1."""
    rng, flows = np.random.default_rng(seed), {"lower": 0, "upper": 200}
    request = {
        "parameters": {
            "quality": rng.uniform(0.1, 0.9, (4, 2)).round(2),
            "cost": rng.integers(5, 15, 4),
            "price": rng.integers(12, 20, 3),
            "cap": rng.uniform(0.4, 0.6, (3, 2)).round(2),
        },
        "variables": {
            "bought": flows | {"size": [4, 2]},
            "sold": flows | {"size": [2, 3]},
            "share": {"size": [4, 2], "lower": 0, "upper": 1},
        },
        "maximize": "sum(sold @ price) - sum(cost @ bought)",
        "subject_to": [
            "sum(bought, axis=0) == sum(sold, axis=1)",
            "bought == share*sum(sold, axis=1)",
            "sum(share, axis=0) == 1",
            "sold.T @ (share.T @ quality) <= cap*sum(sold, axis=0)[:, None]",
            "sum(sold, axis=0) <= 200",
        ],
    }
    result, _ = log_of(request | {"options": {"max_iterations": 150}})
    assert (result.outcome, round(result.objective)) == ("optimal", profit)
