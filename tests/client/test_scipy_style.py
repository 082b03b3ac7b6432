"""Programs for scipy.optimize, in this process and through the client."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, sparse

import trustsolve
from tests.support.problems import HS71_MINIMUM
from trustsolve_client import Client, TraceError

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
    for category, number in (RuntimeWarning, np.positive), (optimize.OptimizeWarning, float):
        with pytest.warns(category, match="do not determine"):
            _, covariance = trustsolve.curve_fit(
                lambda t, a, b, n=number: n(a + b) * t, TIMES, NOISY, [1, 1]
            )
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


def test_through_a_client_no_code_travels(service):
    with Client(service.url) as client, pytest.raises(TraceError, match=r"math\.exp\(x\[0\]\)"):
        client.minimize(lambda x: math.exp(x[0]) - x[0], [1.0])


@pytest.mark.parametrize(("centre", "width"), [(2459000.5, 2), (5e9, 1e4), (1.7e9, 30)])
def test_the_errors_of_a_peak_far_from_zero(library, centre, width):
    def peak(t, height, at, spread):
        return height * np.exp(-0.5 * ((t - at) / spread) ** 2)

    offsets = width * np.linspace(-5, 5, 121)
    y = peak(offsets, 1, 0, width) + 0.01 * np.sin(np.arange(121) ** 2)
    far = library.curve_fit(peak, centre + offsets, y, [1, centre + width / 9, width * 1.1])[1]
    near = optimize.curve_fit(peak, width + offsets, y, [1, width, width])[1]
    assert far.diagonal() == pytest.approx(near.diagonal(), rel=1e-4)


def test_the_gradient_and_the_inverse_hessian(library):
    found = library.minimize(optimize.rosen, [0, 0, 0])
    assert found.hess_inv == pytest.approx(np.linalg.inv(optimize.rosen_hess(found.x)))
    found = library.minimize(optimize.rosen, [0, 0], method="L-BFGS-B", bounds=[(0, 0.5)] * 2)
    assert found.jac == pytest.approx(optimize.rosen_der(found.x), abs=1e-9)
    assert found.hess_inv.todense() @ optimize.rosen_hess(found.x) == pytest.approx(np.eye(2))


def test_a_fit_without_a_start_searches_for_one(library):
    t = np.linspace(600, 650, 80)
    y = 900 * np.exp(-(((t - 631) / 3) ** 2)) + 20 + np.sin(t**2)
    values, _ = library.curve_fit(lambda t, a, m, w, c: a * np.exp(-(((t - m) / w) ** 2)) + c, t, y)
    assert values == pytest.approx([900, 631, 3, 20], rel=0.01)


def test_a_fits_callback_gets_the_residuals(library):
    seen = []

    def note(intermediate_result):
        seen.append(intermediate_result)

    library.least_squares(lambda p: decay(TIMES, *p) - NOISY, [1, 1, 1], callback=note)
    assert seen[0].fun == pytest.approx(decay(TIMES, *seen[0].x) - NOISY)
    assert (seen[0].cost, seen[0].nit) == (pytest.approx(seen[0].fun @ seen[0].fun / 2), 1)


def test_equations(library):
    def circle_and_line(x, radius):
        return [x @ x - radius**2, x[0] - 2 * x[1]]

    expected = pytest.approx(np.array([2, 1]) * 3 / 5**0.5)
    assert library.fsolve(circle_and_line, [1, 1], args=3) == expected
    found = library.root(circle_and_line, [1, 1], args=(3,), method="lm")
    assert (found.success, found.status, found.x) == (True, 1, expected)
    _, details, status, _ = library.fsolve(lambda x: x**2 + 1, 1, full_output=True)
    assert (status, details["fvec"]) == (5, pytest.approx([1]))
    with pytest.warns(RuntimeWarning, match="no solution"):
        library.fsolve(lambda x: x**2 + 1, 1)


def test_leastsq_agrees_with_scipy(library):
    given = lambda p, t: decay(t, *p) - NOISY, [2, 1, 1], (TIMES,)
    ours, theirs = (each.leastsq(*given, full_output=True) for each in (library, optimize))
    for one, other in (
        (ours[0], theirs[0]),
        (ours[1], theirs[1]),
        (ours[2]["fvec"], theirs[2]["fvec"]),
    ):
        assert one == pytest.approx(other, rel=1e-3, abs=1e-5)
    assert library.leastsq(*given)[1] == 1


@pytest.mark.parametrize(
    ("given", "expected"),
    [({}, 1.2807764), ({"bounds": (-3, -1)}, -2), ({"bracket": (-3, -2.2, -1)}, -2)],
)
def test_minimize_scalar(library, given, expected):
    found = library.minimize_scalar(lambda x, a: (x - a) * x * (x + a) ** 2, args=(2,), **given)
    assert (found.success, np.ndim(found.x), found.x) == (True, 0, pytest.approx(expected))


def test_differential_evolution_proves_what_it_can_trace(library):
    def cost(x):
        return np.sum((x - [2.4, 0]) ** 2) - 10 * np.cos(5 * x[1] - 1)

    limit = optimize.NonlinearConstraint(np.sum, 2.5, np.inf)
    found = library.differential_evolution(
        cost, [(-5, 5)] * 2, constraints=limit, integrality=[True, False], seed=1
    )
    assert (found.success, found.x) == (True, pytest.approx([3, 0.2], abs=0.01))
    assert "global optimum" in found.message


def test_a_callback_can_stop_the_evolution():
    found = trustsolve.differential_evolution(
        optimize.rosen, [(0, 2)] * 3, callback=lambda x, convergence: True
    )
    assert (found.success, found.nit) == (False, 1)


def cauchy(z):
    rho = np.empty((3, len(z)))
    rho[:] = np.log1p(z), 1 / (1 + z), -((1 + z) ** -2)
    return rho


@pytest.mark.parametrize(
    ("model", "inputs", "given"),
    [
        (decay, TIMES, {"loss": cauchy, "f_scale": 0.1, "method": "trf"}),
        (decay, np.append(TIMES[:-1], np.inf), {"check_finite": False}),
        (lambda t, *p: decay(t.values, *p), pd.Series(TIMES), {}),
        (lambda t, *p: decay(t / t.std(), *p), pd.Series(TIMES), {}),
        (
            lambda t, a, b, c: a * np.interp(b * t, [0, 1, 1, 90], [1, 0.2, 0.2, 0]) + c * t,
            TIMES,
            {},
        ),
    ],
    ids=["a loss", "an infinity", "a Series", "its own std", "a repeated knot"],
)
def test_the_rarer_fits_are_as_good_as_scipys(model, inputs, given):
    ours, theirs = (
        each.curve_fit(model, inputs, NOISY, [2, 1, 0.5], **given)
        for each in (trustsolve, optimize)
    )
    assert ours[0] == pytest.approx(theirs[0], rel=1e-3)
