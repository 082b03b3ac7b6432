"""Functions that can only be called: right answers, true verdicts, and no call out of bounds."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize

import trustsolve
from tests.support.problems import HS71_MINIMUM


def opaque(function):
    return lambda x, *args: function(np.asarray(x, float), *args)


def test_the_result_says_what_was_used_and_why():
    found = trustsolve.minimize(lambda x: math.exp(x[0]) - 2 * x[0], [0.0])
    assert (found.success, found.derivatives) == (True, "differences")
    assert (found.x, found.hess_inv) == (pytest.approx([math.log(2)]), pytest.approx(0.5, 1e-4))
    assert "math.exp(x[0])" in found.trace_error


@pytest.mark.parametrize("method", ["SLSQP", "conic", "powell-yuan"])
def test_bounds_hold_at_every_call_and_the_calls_are_counted(method):
    seen = []

    def cost(x):
        seen.append(x := np.array(x, float))
        return x[0] * x[3] * x[:3].sum() + x[2]

    rows = [
        {"type": "ineq", "fun": lambda x: x.prod() - 25},
        {"type": "eq", "fun": lambda x: x @ x - 40},
    ]
    found = trustsolve.minimize(
        cost, [0, 5, 6, 1], method=method, bounds=[(1, 5)] * 4, constraints=rows
    )
    assert (found.success, found.fun) == (True, pytest.approx(HS71_MINIMUM))
    assert (np.min(seen), np.max(seen)) == (1, 5)
    assert found.nfev == len(seen) + 1  # the call for the trace fails before it is noted


@pytest.mark.parametrize("start", [0.0, 1.0])
@pytest.mark.parametrize("units", [(1e-9, 1e9), (2e11, 1e-7)])
def test_variables_of_any_size(start, units):
    found = trustsolve.minimize(
        opaque(lambda x: np.sum((x / units - [3, 2]) ** 2) + 1), [start] * 2
    )
    assert (found.success, found.x / units) == (True, pytest.approx([3, 2]))


def test_a_valley_that_is_askew_and_a_trillion_times_flatter_than_its_walls():
    t = np.linspace(0, 1, 30)
    design, y = np.vander(t, 9), np.cos(9 * t)
    found = trustsolve.minimize(opaque(lambda x: np.sum((design @ x - y) ** 2)), np.ones(9))
    assert (found.success, found.fun) == (True, pytest.approx(np.linalg.lstsq(design, y)[1][0]))


@pytest.mark.parametrize("size", [3, 30])
@pytest.mark.parametrize(("error", "source"), [(0, "jac"), (0.5, "differences")])
def test_a_given_gradient_is_used_unless_it_is_wrong(size, error, source):
    def cost(x):
        return np.cosh(np.cumsum(x) - 1).sum()

    def slopes(x):
        return np.cumsum(np.sinh(np.cumsum(x) - 1)[::-1])[::-1] + error

    found = trustsolve.minimize(opaque(cost), np.zeros(size), jac=slopes)
    assert (found.success, found.derivatives, found.fun) == (True, source, pytest.approx(size))
    assert ("disagrees" in found.message) == bool(error)


@pytest.mark.parametrize("noise", [1e-10, 1e-7])
def test_noise(noise):
    random = np.random.default_rng(1)
    found = trustsolve.minimize(
        lambda x: optimize.rosen(x) + 1 + noise * random.normal(), [-1.2, 1]
    )
    assert (found.success, found.x) == (True, pytest.approx([1, 1], abs=10 * noise**0.5))


@pytest.mark.parametrize(
    ("function", "start", "least"),
    [
        (lambda x: x[0] ** 2 - x[1] ** 2 + x[1] ** 4, [1, 0], -0.25),
        (lambda x: x[0] ** 3 + x[0] ** 6, [1], -0.25),
        (lambda x: x[0] ** 4 + (x[1] - 1) ** 4, [1, 3], 0),
        (lambda x: x[0] - math.log(x[0]), [30], 1),
        (lambda x: 1e10 if x[0] <= 0 else x[0] - math.log(x[0]), [-0.1], 1),
        (lambda x: math.cosh(x[0] - 1), [0, 3], 1),
        (lambda x: max(0, 3 - x[0]) ** 2 + max(0, x[1] - 1), [0, 3], 0),
        (lambda x: (x[0] - 2) ** 2 + (x[1] - 1) ** 2 + 1e6 * max(0, x[0] + x[1] - 2), [0, 0], 0.5),
        (lambda x: np.linalg.eigvalsh([[1 + x[0], x[1]], [x[1], 1 - x[0]]])[-1], [1, 2], 1),
        (lambda x: optimize.rosen(x.astype(np.float32)) + 1, [-1.2, 1], 1),
    ],
    ids=[
        "saddle",
        "inflection",
        "flat",
        "raising",
        "wall",
        "unused",
        "flat-bottom",
        "penalty",
        "cone",
        "float32",
    ],
)
def test_awkward_functions(function, start, least):
    found = trustsolve.minimize(opaque(function), start)
    assert (found.success, found.fun) == (True, pytest.approx(least, abs=1e-6))


@pytest.mark.parametrize(
    ("function", "outcome"),
    [
        (lambda x: math.exp(-x[0]), "stalled"),
        (lambda x: 1 + 1 / (1 + x[0] ** 2), "stalled"),
        (lambda x: (round(x[0]) - 3) ** 2 + 1, "stalled"),
        (lambda x: -x[0], "unbounded"),
    ],
)
def test_what_has_no_verifiable_minimum_is_no_success(function, outcome):
    assert trustsolve.minimize(opaque(function), [1.0]).outcome == outcome


def test_the_best_point_beside_a_jump_is_still_found():
    found = trustsolve.minimize(
        lambda x: 1e10 if x.sum() > 2 else np.sum((x - [2, 1]) ** 2), [0, 0]
    )
    assert (found.outcome, found.x) == ("stalled", pytest.approx([1.5, 0.5], abs=1e-4))


@pytest.mark.parametrize("seed", range(12))
def test_kinks_give_what_their_trace_gives(seed):
    random = np.random.default_rng(seed)
    matrix, data = random.normal(size=(12, 2 + seed % 3)), random.normal(size=12)
    units = 10 ** random.uniform(-3, 3, matrix.shape[1])
    norm = [np.sum, np.max, lambda r: np.sum(np.maximum(r - 0.3, 0)) + r @ r][seed // 4]

    def cost(x):
        return norm(abs(matrix @ (x / units) - data))

    given = (
        {"constraints": {"type": "eq", "fun": lambda x: np.sum(x / units) - 1}} if seed % 2 else {}
    )
    traced, called = (trustsolve.minimize(each, units, **given) for each in (cost, opaque(cost)))
    assert (traced.derivatives, called.derivatives) == ("exact", "differences")
    assert (called.success, called.fun) == (True, pytest.approx(traced.fun))


def test_constraints_that_cannot_be_met():
    rows = [{"type": "ineq", "fun": f} for f in (lambda x: 1 - math.hypot(*x), lambda x: x[0] - 2)]
    assert trustsolve.minimize(np.sum, [0, 0], constraints=rows).outcome == "infeasible"


def test_a_limit_on_the_calls():
    found = trustsolve.minimize(opaque(optimize.rosen), np.zeros(4), options={"maxfev": 60})
    assert (found.outcome, found.fun < 3) == ("iteration_limit", True)
    assert 60 <= found.nfev < 200


def test_an_exception_of_the_programs_own_gets_through():
    class Enough(Exception):
        pass

    def cost(x):
        if float(x[0]) > 1.5:
            raise Enough
        return (x[0] - 2) ** 2

    with pytest.raises(Enough):
        trustsolve.minimize(cost, [0.0])


def ill(t, spread, recovery):
    def rates(state, _):
        return [-spread * state[0] * state[1], (spread * state[0] - recovery) * state[1]]

    return integrate.odeint(rates, [0.999, 0.001], t)[:, 1]


def peak(t, height, at, width):
    return np.array([height * math.exp(-0.5 * ((each - at) / width) ** 2) for each in t])


@pytest.mark.parametrize(
    ("model", "t", "truth", "has_a_start"),
    [
        (ill, np.linspace(0, 60, 31), [0.4, 0.1], True),
        (peak, 2459000.5 + np.linspace(-10, 10, 61), [1, 2459000.5, 2], True),
        (peak, np.linspace(600, 650, 60), [9, 631, 2], False),
    ],
)
def test_fits_and_their_errors(model, t, truth, has_a_start):
    y = model(t, *truth) + 0.005 * np.sin(np.arange(len(t)) ** 2)
    values, covariance = trustsolve.curve_fit(
        model, t, y, np.add(truth, 0.1) if has_a_start else None
    )
    expected, its_covariance = optimize.curve_fit(model, t, y, truth)
    assert (np.abs(np.abs(values) - expected) < 0.02 * np.sqrt(its_covariance.diagonal())).all()
    assert covariance.diagonal() == pytest.approx(its_covariance.diagonal(), rel=0.03)


def test_equations_with_an_integral():
    assert trustsolve.fsolve(
        lambda x: integrate.quad(np.cos, 0, x[0])[0] - 0.5, 0.1
    ) == pytest.approx(math.pi / 6)


def test_evolution_with_whole_numbers():
    def cost(x):
        return math.comb(int(x[0]), 2) / 50 + (x[0] * x[1] - 7) ** 2 + (x[1] - 0.5) ** 2 * 20

    best = min((optimize.minimize_scalar(lambda p, n=n: cost([n, p])).fun, n) for n in range(2, 30))
    found = trustsolve.differential_evolution(cost, [(2, 30), (0, 1)], integrality=[1, 0], rng=3)
    assert (found.success, found.fun, found.x[0]) == (True, pytest.approx(best[0]), best[1])


def test_a_staircase_is_gone_down_with_or_without_a_trace():
    scores = np.random.default_rng(0).normal(size=300)
    assert trustsolve.minimize(lambda t: np.mean((scores > t[0]) != (scores > 0.7)), [0.5]).fun == 0
    assert trustsolve.minimize(lambda x: (np.round(x[0]) - 5) ** 2, [0.5]).fun == 0


@pytest.mark.parametrize("exp", [np.exp, math.exp], ids=["traced", "called"])
def test_underflow_is_no_root(exp):
    assert not trustsolve.root(lambda x: exp(-x[0]), 1.0).success
    found = trustsolve.root(lambda x: x[0] * exp(-(x[0] ** 2)), 1.5)
    assert not found.success or abs(found.x[0]) < 1e-8
