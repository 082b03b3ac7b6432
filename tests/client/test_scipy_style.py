"""Programs for scipy.optimize, in this process and through the client."""

import numpy as np
import pytest
from scipy import optimize, sparse

import trustsolve
from tests.support.problems import HS71_MINIMUM
from trustsolve_client import Client

TIMES = np.linspace(0, 4, 30)
NOISY = 2.5 * np.exp(-1.3 * TIMES) + 0.5 + 0.1 * np.sin(40 * TIMES)


@pytest.fixture(params=["in process", "client"])
def library(request):
    if request.param == "in process":
        yield trustsolve
    else:
        with Client(request.getfixturevalue("service").url) as client:
            yield client


def decay(t, a, b, c):
    return a * np.exp(-b * t) + c


def test_constraints_as_dicts(library):
    found = library.minimize(
        lambda x: x[0] * x[3] * x[:3].sum() + x[2],
        [1, 5, 5, 1],
        method="SLSQP",
        bounds=[(1, 5), (1, None), (None, 5), (1, 5)],
        constraints=[
            {"type": "ineq", "fun": lambda x: np.prod(x) - 25},
            {"type": "eq", "fun": lambda x, size: x @ x - size, "args": (40,)},
        ],
        options={"ftol": 1e-9, "disp": True},
    )
    assert (found.success, found.status, found["fun"]) == (True, 0, pytest.approx(HS71_MINIMUM))
    assert found.x == pytest.approx([1, 4.7429996, 3.8211500, 1.3794083])


def test_constraint_objects_with_mixed_ends(library):
    linear = optimize.LinearConstraint(sparse.eye_array(3), [2, -np.inf, -np.inf], [2, 0, np.inf])
    curved = optimize.NonlinearConstraint(lambda x: [x[2] ** 2, 1.0], -np.inf, [0.25, 5])
    found = library.minimize(
        lambda x, target: (np.sum((x - target) ** 2), 2 * (x - target)),
        np.zeros(3),
        args=1.0,
        jac=True,
        bounds=optimize.Bounds(-9, 9),
        constraints=[linear, curved],
    )
    assert found.x == pytest.approx([2, 0, 0.5])


def test_a_callback_sees_each_step_and_a_limit_is_no_success(library):
    seen = []
    found = library.minimize(
        optimize.rosen, [-1.2, 1, 0], callback=seen.append, options={"maxiter": 3}
    )
    assert (found.success, found.outcome, found.nit) == (False, "iteration_limit", 3)
    assert min(map(optimize.rosen, seen)) == pytest.approx(found.fun)


def test_a_callback_can_stop_the_run():
    def enough(intermediate_result):
        assert intermediate_result.fun == pytest.approx(optimize.rosen(intermediate_result.x))
        raise StopIteration

    found = trustsolve.minimize(optimize.rosen, np.zeros(5), callback=enough)
    assert (found.success, found.status, found.nit) == (False, 99, 1)


def test_our_own_methods_and_options():
    found = trustsolve.minimize(optimize.rosen, [0, 0], method="conic", options={"horizon_cap": 0})
    assert found.success
    assert found.nhev <= 5 < found.njev  # the few Hessians are the certificate's
    with pytest.raises(trustsolve.InvalidProblem, match="unknown method 'bfgz'"):
        trustsolve.minimize(optimize.rosen, [0, 0], method="BFGZ")


@pytest.mark.parametrize("loss", ["linear", "soft_l1", "huber", "cauchy", "arctan"])
def test_least_squares_agrees_with_scipy(loss):
    given = {"bounds": ([0, 0, 0.55], np.inf), "loss": loss, "f_scale": 0.1, "args": (TIMES,)}
    ours, theirs = (
        each.least_squares(
            lambda p, t: decay(t, *p) - NOISY,
            [2, 1, 1],
            ftol=1e-14,
            gtol=1e-14,
            xtol=1e-14,
            **given,
        )
        for each in (trustsolve, optimize)
    )
    for name in ("x", "cost", "fun", "jac", "grad", "active_mask"):
        assert ours[name] == pytest.approx(theirs[name], rel=1e-4, abs=1e-5), name


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"p0": [2, 1, 0], "sigma": 0.1 + TIMES / 50, "absolute_sigma": True, "maxfev": 900},
        {"sigma": 0.5 ** np.abs(TIMES[:, None] - TIMES), "bounds": (0, [9, 9, np.inf])},
    ],
)
def test_curve_fit_agrees_with_scipy(library, given):
    ours, theirs = (each.curve_fit(decay, TIMES, NOISY, **given) for each in (library, optimize))
    assert ours[0] == pytest.approx(theirs[0], rel=1e-4)
    assert ours[1] == pytest.approx(theirs[1], rel=1e-3)


def test_the_covariance_holds_in_any_units_and_at_zero():
    t = np.linspace(-1, 1, 9)
    y = 3 * t + t**2 - np.mean(t**2)
    values, covariance = trustsolve.curve_fit(lambda t, a, b: a * 1e12 * t + b, t, y, p0=[1e-12, 1])
    expected = np.polyfit(t, y, 1, cov=True)[1].diagonal() * [1e-24, 1]
    assert values == pytest.approx([3e-12, 0], abs=1e-9)
    assert covariance.diagonal() == pytest.approx(expected, rel=1e-5, abs=0)


def test_gaps_in_the_data():
    y = np.where(np.arange(30) == 4, np.nan, NOISY)
    with pytest.raises(ValueError, match="ydata"):
        trustsolve.curve_fit(decay, TIMES, y)
    ours, theirs = (
        each.curve_fit(decay, TIMES, y, nan_policy="omit") for each in (trustsolve, optimize)
    )
    assert ours[0] == pytest.approx(theirs[0], rel=1e-5)


def test_parameters_that_the_data_cannot_tell_apart_get_no_false_errors():
    with pytest.warns(RuntimeWarning, match="do not determine"):
        _, covariance = trustsolve.curve_fit(lambda t, a, b: (a + b) * t, TIMES, NOISY)
    assert np.isinf(covariance).all()


def test_the_rarer_forms_of_scipys_arguments():
    found = trustsolve.minimize(
        optimize.rosen,
        [0, 0],
        method="trust-constr",
        bounds=[(np.array([0.0]), 1), (0, 2)],
        callback=lambda x, state: state.fun < 0.5,
    )
    assert (found.status, found.fun < 0.5) == (99, True)
    values, _ = trustsolve.curve_fit(lambda t, a: a * t, [1, 2], [2, 4.0], maxfev=0, epsfcn=1e-8)
    assert values == pytest.approx([2])
