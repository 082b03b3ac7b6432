"""Python functions as formulas: the same values, or an error with the line."""

import copy
import math
import re

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, sparse, special, stats

import trustsolve
from tests.support.nlps import problem_of
from trustsolve_client.tracing.model import Model

RANDOM = np.random.default_rng(0)
A, V = RANDOM.normal(size=(4, 6)), RANDOM.normal(size=6)
START, ELSEWHERE = RANDOM.uniform(0.1, 0.9, (2, 6))


def through_a_view(x):
    y = x.copy()
    view, first = y[1:4], y[0]
    view *= x[:3]
    y[::2] += y[1]
    first += 1
    return y + first


def with_shared_names(x):
    total = other = x[0]
    total += x[1]
    x -= 1
    return np.array([total, other, x[2]])


def filled(x):
    table = np.zeros_like(x, shape=(3, 4))
    table[0, 1:], table[2] = x[:3], 5
    table[1, [0, 3]] = x[4], 2.5
    return np.cos(table) @ np.ones_like(x[:4]) + copy.deepcopy(table)[:, 1]


def squared_again_and_again(x):
    for _ in range(60):
        x = np.sin(x) * x + 0.3
    return x


def written_in_place(x):
    table = np.zeros_like(x, shape=(3, 3))
    np.fill_diagonal(table, x[:3])
    np.put(table, [1, 2], x[3:5])
    np.putmask(table, A[:3, :3] > 0.5, x[5])
    np.copyto(table[2], 7.0)
    return table


FUNCTIONS = [
    written_in_place,
    lambda x: x.reshape(1, 2, 3).squeeze().swapaxes(0, 1).ravel().take([0, 3]).repeat(2),
    lambda x: np.outer(x, x).diagonal(),
    through_a_view,
    with_shared_names,
    filled,
    squared_again_and_again,
    optimize.rosen,
    lambda x: 3.0,
    lambda x: x,
    lambda x: -(x**2) - (-x) ** 3 + 2**-x - (1 - (x - 2)) / (-3 / x),
    lambda x: x[::-1] * x[[0, 0, 5, 2, 1, 1]] + x[V > 0].sum() + x[-1],
    lambda x: x[:1] * x[1:2] + x[:1].sum() + x[:0].sum(),
    lambda x: A @ x + (x @ A.T) * np.dot(A, x),
    lambda x: x @ np.outer(V, x) @ x + np.dot(x[0], 2) + (V[None] @ x)[0],
    lambda x: x.reshape(2, 3) @ x.reshape(3, 2) + x.reshape(2, 3, order="F")[:, :2].T,
    lambda x: x.reshape(3, 1, 2) @ A[:2, :2],
    lambda x: x[:, None] - x[None, :] * V,
    lambda x: x.reshape(1, 2, 3).sum(axis=(0, 2)) * x.reshape(2, 3).prod(-1),
    lambda x: np.max(x.reshape(2, 3), axis=0, keepdims=True) - x.min() + x.mean(),
    lambda x: np.std(x, ddof=1) + np.var(x.reshape(3, 2), 1),
    lambda x: np.r_[np.diff(x, 2), np.cumsum(x), np.cumprod(x), np.diff(x, prepend=0)],
    lambda x: np.hstack([x[0], [1, 2], np.roll(x, 2), np.append(np.tile(x[:2], 2), 7)]),
    lambda x: np.diag(x[:3]) + np.triu(np.stack([x[:3], x[3:], V[:3]])) + np.trace(np.outer(x, x)),
    lambda x: [np.linalg.norm(x - 0.5, order) for order in (None, 1, 3, np.inf)],
    lambda x: np.where(x > 0.5, np.sqrt(x - 0.5), -x) + np.where(V > 0, x, 0),
    lambda x: np.where((x > 0.3) & ~(x[::-1] >= 0.6), 1, x) + (x < 0.5) * x + np.sign(x - 0.4),
    lambda x: np.where(x[:, None] > x, x, 2)[2:] + np.where(x[0] > 0.5, x, 1),
    lambda x: np.clip(x, 0.3, np.inf) + x.clip(max=0.6) + np.maximum(x, V) + abs(x - 0.5),
    lambda x: np.interp(x, [0, 0.5, 1], [1, 3, 2]) + np.polyval(x[:3], V) + np.polyval(V, x),
    lambda x: special.expit(x) + special.gammaln(x) + special.entr(x) + special.ndtr(x),
    lambda x: np.logaddexp.reduce(x) + np.arctan2(x, V) + np.hypot(x, 2) + np.radians(x),
    lambda x: np.exp(np.asarray(x) * 2) + np.sqrt(np.array([x[0], x[1] ** 2])).sum(),
    lambda x: np.subtract.outer(x, V).sum(0) + np.einsum("ij,j->i", A, x).sum(),
    lambda x: np.trapezoid(x**2, dx=0.1) + np.cross(x[:3], x[3:]) + np.average(x, weights=V**2),
    lambda x: pd.Series(V) * x + x @ sparse.eye_array(6),
    lambda x: sum(a * b for a, b in zip(x, V, strict=True)) + math.pi * len(x),
    lambda x: sum((x[k % 6] - k / 1000) ** 2 for k in range(1000)),
]


def request_for(function):
    model = Model(START, np.full(6, -np.inf), np.full(6, np.inf), np.inf)
    with model.tracing():
        ids = model.trace("The objective", function)
    model.verify_around(START)
    return model.request(ids, [])


def slopes_of_a_circuit(x):
    z = x[0] + 1 / (1 / x[1] + (1j * V**2 * x[2]) ** x[3]) + np.tanh(np.sqrt(2j * x[4] * V**2))
    z -= np.exp(-1j * x[5]) * np.conj(z) / 3 + np.log(z**2) + np.sin(z[::-1] ** -1)
    return np.hstack([z.real, np.imag(z), abs(z), np.angle(z), np.concatenate([z, V]).sum().imag])


def densities(x):
    data, counts = V**2, np.arange(6)
    plain = [stats.norm, stats.logistic, stats.cauchy, stats.gumbel_r, stats.expon, stats.rayleigh]
    frozen = [each(-x[0] / 9, scale=x[1] + 1) for each in plain]
    frozen += [each(x[2] + 1, scale=x[3] + 1) for each in (stats.lognorm, stats.weibull_min)]
    names = "pdf", "logpdf", "cdf", "logcdf", "sf", "logsf"
    found = [getattr(each, name)(data) for each in frozen for name in names]
    shaped = stats.gamma, stats.chi2, stats.t, stats.skewnorm
    found += [each.logpdf(data, x[4] + 1, 0, x[5]) for each in shaped]
    found += [each.pdf(V, loc=x[0], scale=x[1]) for each in (stats.laplace, stats.halfnorm)]
    found += [stats.beta.logpdf(START, a=x[0], b=x[1]), stats.poisson.logpmf(counts, x)]
    found += [stats.binom.pmf(counts, 7, x), stats.nbinom.logpmf(counts, x[0], x[1])]
    found += [stats.geom.pmf(counts + 1, x), stats.bernoulli.logpmf(counts % 2, list(x))]
    return np.concatenate(found)


def of_a_matrix(x):
    matrix = np.outer(x[:3], x[3:]) + np.diag(2 + x[:3])
    sign, logarithm = np.linalg.slogdet(matrix)
    solved = np.linalg.solve(matrix, V[:3]) + np.linalg.solve(A[:3, :3], x[:3])
    return solved + np.linalg.inv(matrix)[1] + sign * logarithm + np.linalg.det(matrix)


LATER = [
    slopes_of_a_circuit,
    densities,
    of_a_matrix,
    lambda x: np.piecewise(V, [x[0] > V, V > 1], [lambda v: x[1] * v, 2.0, lambda v: v - x[2]]),
    lambda x: np.select([x > 0.6, x > 0.3], [x**2, V], -x),
    lambda x: np.exp(A.dot(x) - 1) + A.dot(x)[0] + sparse.csr_matrix(A * (A > 0)).dot(x),
    lambda x: special.logsumexp(x) + special.softmax(x),
    lambda x: np.where(x > 0, np.log(x), np.nan),
]


@pytest.mark.parametrize("function", FUNCTIONS + LATER, ids=range(len(FUNCTIONS + LATER)))
def test_the_formulas_have_the_functions_value_at_another_point(function):
    def weighted(x):
        values = np.ravel(function(x))
        return np.sum(values * np.cos(np.arange(values.size)))

    graph = problem_of(request_for(weighted)).graph
    with np.errstate(all="ignore"):
        found = graph.evaluate(ELSEWHERE)[graph.outputs.first]
        assert found == pytest.approx(weighted(ELSEWHERE.copy()), rel=1e-12)


def test_array_code_gives_array_formulas():
    times = np.linspace(0, 1, 1000)
    request = request_for(lambda x: np.sum((x[0] * np.exp(-x[1] * times) - times) ** 2))
    assert (len(request["minimize"]) < 100, request["definitions"]) == (True, {})


def test_a_plain_matrix_times_the_variables_is_one_product():
    assert request_for(lambda x: np.sum(np.exp(A.dot(x))))["minimize"].count("@") == 1


def test_the_libraries_are_left_as_they_were():
    before = stats.rv_continuous.pdf, special.logsumexp, sparse.csr_array.__matmul__
    request_for(lambda x: densities(x).sum())
    assert before == (stats.rv_continuous.pdf, special.logsumexp, sparse.csr_array.__matmul__)


def test_a_running_total_is_one_sum():
    assert len(problem_of(request_for(FUNCTIONS[-1])).graph.layers) <= 3


def into_plain_zeros(x):
    values = np.zeros(6)
    values += x
    return values.sum()


def hiding_the_error(x):
    try:
        return math.log(x[0])
    except TypeError:
        return 1e9


@pytest.mark.parametrize(
    ("function", "line", "advice"),
    [
        (lambda x: x[0] if x[0] > 1 else x[1], "x[0] > 1", "np.where"),
        (lambda x: max(x[0], 0), "max(x[0], 0)", "np.maximum"),
        (lambda x: np.sort(x)[0], "np.sort(x)", "takes a branch"),
        (lambda x: math.exp(x[0]), "math.exp(x[0])", "np.exp"),
        (lambda x: np.array([x[0], 1], dtype=float).sum(), "dtype=float", "Leave out"),
        (lambda x: x[x > 0.5].sum(), "x[x > 0.5]", "picks entries"),
        (lambda x: np.floor(x).sum(), "np.floor(x)", "applies floor"),
        (lambda x: stats.t.cdf(x[0], 3), "stats.t.cdf", "scipy.special"),
        (lambda x: np.linalg.eigvalsh(np.outer(x, x))[-1], "eigvalsh", "plain numbers"),
        (lambda x: np.nan_to_num(np.sqrt(x - 0.5)).sum(), "nan_to_num", "whether a value"),
        (lambda x: (x - np.ma.masked_less(V, 0)).sum(), "masked_less", "masked array"),
        (into_plain_zeros, "values += x", "np.zeros_like"),
        (hiding_the_error, "math.log(x[0])", "np.exp"),
    ],
)
def test_what_cannot_be_traced_is_shown_with_its_line(function, line, advice):
    with pytest.raises(trustsolve.TraceError) as caught:
        request_for(function)
    first, place, *shown = str(caught.value).splitlines()
    assert advice in first
    assert (__file__ in place, line in shown[0]) == (True, True)


FRAME = pd.DataFrame(A)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: x[0] - (1 if isinstance(x[0], float) else 2),
        lambda x: (FRAME * x).sum(),
        lambda x: (FRAME * x).sum(axis=1).std(),
        lambda x: x[0] * ((x[0] > -1) + (x[0] > -2)),
        lambda x: x[0] * (x[1] - START[1]) * isinstance(x, np.ndarray),
    ],
    ids=["type", "axis", "ddof", "truth values", "right only at the start"],
)
def test_a_trace_that_differs_is_found_out_even_where_it_does_not_bind(function):
    loose = optimize.NonlinearConstraint(function, -1e3, 1e3)
    found = trustsolve.minimize(lambda x: x @ x, START, constraints=loose, options={"maxiter": 1})
    assert re.match(r"Constraint 0 gives .*, but its trace gives", found.trace_error)


@pytest.mark.parametrize("function", [lambda v: 1e-30 * v, lambda v: 1e7 + v])
def test_a_trace_that_differs_is_found_out_in_any_units(function):
    with pytest.raises(trustsolve.TraceError, match="but its trace gives"):
        request_for(lambda x: function(x[0] * (1 + isinstance(x, np.ndarray))))


def test_a_nan_stays_undefined():
    found = trustsolve.minimize(lambda x: np.where(x[0] > 0, 10 * x[0] - np.log(x[0]), np.nan), [3])
    assert (found.derivatives, found.x) == ("exact", pytest.approx([0.1]))


def test_values_that_a_function_has_kept_are_numbers_afterwards():
    history = []

    def cost(x):
        history.append((x.copy(), value := np.sum((x - 2) ** 2)))
        return value

    trustsolve.minimize(cost, [0.0, 1.0])
    points, values = (np.array(each, float) for each in zip(*history, strict=True))
    assert values == pytest.approx(((points - 2) ** 2).sum(axis=1))
    assert f"{history[1][1]:.1f}" == "5.0"


def test_gaps_in_the_data_may_be_left_out():
    data = np.array([1, np.nan, 3])
    found = trustsolve.minimize(lambda x: np.sum(np.where(np.isnan(data), 0, data - x) ** 2), [0])
    assert (found.derivatives, found.x) == ("exact", pytest.approx([2]))


def test_a_functions_own_fault_is_raised_as_it_is():
    with pytest.raises(IndexError):
        trustsolve.minimize(lambda x: x[9], START)
