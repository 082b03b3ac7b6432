"""These functions agree with NumPy in value, and with differences in slope and curvature."""

import numpy as np
import pytest

from tests.support.nlps import REFUSALS, dense, nlp_of
from trustsolve import solve

Z = "complex(A[0], b)"


def z(a, b):
    return a[0] + 1j * b


def by_group(reduce, values):
    return np.array([reduce(values[k::2]) for k in range(2)])


SMOOTH = {
    "inv(A)": lambda a, b: np.linalg.inv(a),
    "solve(A, b)": np.linalg.solve,
    "solve(A, outer(b, b))": lambda a, b: np.linalg.solve(a, np.outer(b, b)),
    "[inv(k*A)[0, 1] for k in range(1, 3)]": lambda a, b: np.linalg.inv(a)[0, 1] / np.array([1, 2]),
    "det(A)": lambda a, b: np.linalg.det(a),
    "logdet(A @ A.T)": lambda a, b: np.linalg.slogdet(a @ a.T)[1],
    "std(A, axis=0)": lambda a, b: a.std(axis=0),
    "var(b, ddof=1)": lambda a, b: b.var(ddof=1),
    "np.cov(A)": lambda a, b: np.cov(a),
    "cov(A, rowvar=false)": lambda a, b: np.cov(a.T),
    "cov(A[0], b)": lambda a, b: np.cov(a[0], b),
    "sum(b^2, by=range(len(b)) % 2).values()": lambda a, b: by_group(np.sum, b**2),
    "mean(b, by=range(len(b)) % 2).values()": lambda a, b: by_group(np.mean, b),
    "max(b, by=range(len(b)) % 2).values()": lambda a, b: by_group(np.max, b),
    f"real(1/{Z} + {Z}^3)": lambda a, b: (1 / z(a, b) + z(a, b) ** 3).real,
    f"imag(exp({Z})*conj({Z}))": lambda a, b: (np.exp(z(a, b)) * z(a, b).conj()).imag,
    f"abs(log({Z}) - sqrt({Z}))": lambda a, b: abs(np.log(z(a, b)) - np.sqrt(z(a, b))),
    f"angle({Z}^0.3*2^{Z})": lambda a, b: np.angle(z(a, b) ** 0.3 * 2 ** z(a, b)),
    f"real(tanh({Z}) + sin({Z}))": lambda a, b: (np.tanh(z(a, b)) + np.sin(z(a, b))).real,
    f"imag({Z} @ {Z} + sum({Z}))": lambda a, b: (z(a, b) @ z(a, b) + z(a, b).sum()).imag,
}
OF_DATA = {
    "median(A, axis=1)": lambda a, b: np.median(a, axis=1),
    "argmax(b)": lambda a, b: b.argmax(),
    "argmin(A, axis=0)": lambda a, b: a.argmin(axis=0),
    "floor(3*A) + ceil(b)": lambda a, b: np.floor(3 * a) + np.ceil(b),
    "round(A, 1) + round(4*b)": lambda a, b: a.round(1) + (4 * b).round(),
}


def drawn(seed):
    random = np.random.default_rng(seed)
    n = 2 + seed
    return random.normal(size=(n, n)), random.normal(size=n)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("formula", [*SMOOTH, *OF_DATA])
def test_of_data(formula, seed):
    a, b = drawn(seed)
    request = {"parameters": {"A": a, "b": b}, "variables": {"x": 0}, "minimize": "x^2"}
    found = solve(request | {"definitions": {"v": formula}}).definitions["v"]
    np.testing.assert_allclose(found, (SMOOTH | OF_DATA)[formula](a, b), rtol=1e-11, atol=1e-13)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("formula", SMOOTH)
def test_of_variables(formula, seed):
    a, b = drawn(seed)
    nlp = nlp_of({"variables": {"A": a, "b": b}, "minimize": f"sum(sin(0.1*({formula})))"})

    def wanted(x):
        return np.sin(0.1 * SMOOTH[formula](x[: a.size].reshape(a.shape), x[a.size :])).sum()

    x, step = nlp.start, 1e-6 * np.random.default_rng(seed).normal(size=nlp.size)
    here, ahead, behind = (nlp.derivatives_at(x + k * step) for k in (0, 1, -1))
    assert here.point.objective == pytest.approx(wanted(x), rel=1e-11)
    assert here.gradient @ step == pytest.approx((wanted(x + step) - wanted(x - step)) / 2, 1e-5)
    curved = dense(nlp.hessian(here, 1.0, np.zeros(0))) @ step
    np.testing.assert_allclose(curved, (ahead.gradient - behind.gradient) / 2, 1e-5, 1e-13)


def test_an_inverse_needs_no_pivot_on_the_diagonal():
    nlp = nlp_of({"variables": {"A": [[0, 2], [4, 0]]}, "minimize": "inv(A)[0, 1] + det(A)"})
    assert nlp.at_start().point.objective == pytest.approx(0.25 - 8)


def test_the_most_likely_precision_is_the_inverse_of_the_covariance():
    result = solve(
        {
            "parameters": {"S": [[2, 1], [1, 3]]},
            "variables": {"p": [1, 0, 1]},
            "definitions": {"P": "[[p[0], p[1]], [p[1], p[2]]]"},
            "maximize": "logdet(P) - trace(S @ P)",
        }
    )
    assert result.variables["p"] == pytest.approx([0.6, -0.2, 0.4])


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("sum(inv(x*eye(61)))", "at most 60 rows, and this has 61"),
        ("det(x*eye(13))", "use logdet"),
        ("x*sum(inv([[1, 2], [2, 4]]))", "singular"),
        ("x*logdet([[0, 1], [1, 0]])", "not positive"),
        ("x*sum(inv(ones([2, 3])))", "square matrix"),
        ("x*sum(cov(ones([2, 3])))", "rowvar"),
        ("x*[1, 2].std()", "ddof=1"),
        ("floor(x)", "integer: true"),
        ("median([x, 1])", "only data"),
        ("complex(x, 1)", "real"),
        ("x + 2j", r"j: complex\(0, 1\)"),
        ("x*sum(eig(eye(2)))", "not built in"),
        ("x*corrcoef([1, 2])", "not built in"),
    ],
)
def test_refusals_name_their_cause(formula, cause):
    with pytest.raises(REFUSALS, match=cause):
        nlp_of({"variables": {"x": 1}, "minimize": formula})


def test_a_power_of_a_matrix_stays_entry_by_entry_and_points_to_inv():
    request = {"parameters": {"C": [[2, 1], [1, 2]]}, "variables": {"x": 0}}
    result = solve(request | {"minimize": "(x - sum(C^-1))^2"})
    assert result.variables["x"] == pytest.approx(3)
    assert "inv(" in result.warnings[0]
