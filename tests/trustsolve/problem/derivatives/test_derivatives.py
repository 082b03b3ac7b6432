"""Derivatives against mpmath's high-precision differences, which share nothing with ours."""

from itertools import combinations_with_replacement

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.nlps import PATHS, dense, nlp_of, on_path
from trustsolve.problem.functions import FUNCTIONS
from trustsolve.solver.linalg.hessian import SparseHessian

SIZE = 3
ANYWHERE = {
    **{name: getattr(mp, name) for name in ["sin", "cos", "atan", "tanh", "asinh", "erf"]},
    "abs": abs,
}
# These are given sin(a)/3 + shift, which lies inside their domain.
IN_A_DOMAIN = {
    **{name: (getattr(mp, name), 0.5) for name in ["exp", "expm1", "sinh", "cosh", "tan"]},
    **{name: (getattr(mp, name), 0.5) for name in ["log", "log10", "log1p", "sqrt"]},
    **{name: (getattr(mp, name), 0.5) for name in ["asin", "acos", "atanh"]},
    "log2": (lambda a: mp.log(a, 2), 0.5),
    "acosh": (mp.acosh, 2),
}
BINARY = {
    "({} + {})": lambda a, b: a + b,
    "({} - 0.5*{})": lambda a, b: a - b / 2,
    "({}*{})": lambda a, b: a * b,
    "({}/(2 + cos({})))": lambda a, b: a / (2 + mp.cos(b)),
    "((2 + sin({}))^tanh({}))": lambda a, b: (2 + mp.sin(a)) ** mp.tanh(b),
    "atan2({}, 2 + sin({}))": lambda a, b: mp.atan2(a, 2 + mp.sin(b)),
    "max({}, {} + 0.01)": lambda a, b: max(a, b + mp.mpf(0.01)),
    "min({}, {} + 0.01)": lambda a, b: min(a, b + mp.mpf(0.01)),
}


def apply(name, a):
    if name in ANYWHERE:
        return f"{name}({a[0]})", lambda x: ANYWHERE[name](a[1](x))
    function, shift = IN_A_DOMAIN[name]
    return f"{name}(sin({a[0]})/3 + {shift})", lambda x: function(mp.sin(a[1](x)) / 3 + shift)


def combine(template, a, b):
    return template.format(a[0], b[0]), lambda x: BINARY[template](a[1](x), b[1](x))


def power(a, exponent):
    if exponent in (2, 3, 4, 5):
        return f"({a[0]}^{exponent})", lambda x: a[1](x) ** exponent
    return f"((2 + sin({a[0]}))^{exponent})", lambda x: (2 + mp.sin(a[1](x))) ** exponent


def loop(kind, a):
    text = f"{kind}(x[i]*{a[0]} + i for i in range({SIZE}))"
    reduce = mp.fsum if kind == "sum" else mp.fprod
    return text, lambda x: reduce(x[i] * a[1](x) + i for i in range(SIZE))


expressions = st.recursive(
    st.sampled_from(
        [(f"x[{k}]", lambda x, k=k: x[k]) for k in range(SIZE)] + [("1.5", lambda x: 1.5)]
    ),
    lambda inner: st.one_of(
        st.builds(apply, st.sampled_from([*ANYWHERE, *IN_A_DOMAIN]), inner),
        st.builds(combine, st.sampled_from(list(BINARY)), inner, inner),
        st.builds(power, inner, st.sampled_from([2, 3, 4, 5, -1, -2, 0.5, 1.7])),
        st.builds(loop, st.sampled_from(["sum", "prod"]), inner),
    ),
    max_leaves=6,
)


def reference(function, x):
    def partial(*entries):
        return float(
            mp.diff(lambda *v: mp.mpf(function(v)), x, [entries.count(k) for k in range(SIZE)])
        )

    hessian = np.empty((SIZE, SIZE))
    for i, j in combinations_with_replacement(range(SIZE), 2):
        hessian[i, j] = hessian[j, i] = partial(i, j)
    return partial(), np.array([partial(k) for k in range(SIZE)]), hessian


def check(objective, row, x):
    with mp.workdps(40):
        (f, g, f_xx), (c, a, c_xx) = reference(objective[1], x), reference(row[1], x)
    scale = max(1, abs(f), abs(c), np.abs(f_xx).max(), np.abs(c_xx).max())
    request = {"variables": {"x": x}, "minimize": objective[0], "subject_to": [f"{row[0]} <= 0"]}
    for path in PATHS:
        with on_path(path), np.errstate(all="ignore"):
            nlp = nlp_of(request)
            derivatives = nlp.differentiate(nlp.evaluate(nlp.start))
            hessian = nlp.hessian(derivatives, 0.5, np.array([-2.0]))
        for ours, theirs in [
            ([derivatives.point.objective, *derivatives.point.constraints], [f, c]),
            (derivatives.gradient, g),
            (dense(derivatives.jacobian), [a]),
            (dense(hessian), f_xx / 2 - 2 * c_xx),
            (hessian @ np.arange(3.0), (f_xx / 2 - 2 * c_xx) @ np.arange(3.0)),
        ]:
            np.testing.assert_allclose(ours, theirs, atol=1e-9 * scale, err_msg=path)


@settings(max_examples=120)
@given(expressions, expressions, st.permutations([-0.83, 0.37, 1.21]))
def test_random_expressions(objective, row, x):
    check(objective, row, x)


@pytest.mark.parametrize("name", [*ANYWHERE, *IN_A_DOMAIN])
def test_every_function(name):
    inner = ("(x[0]*x[1] + x[2])", lambda x: x[0] * x[1] + x[2])
    check(apply(name, inner), combine("({}*{})", inner, apply(name, inner)), [0.3, -0.7, 1.1])


@pytest.mark.parametrize("name", FUNCTIONS)
def test_an_entry_of_the_table_has_the_derivatives_of_its_values(name):
    """This covers a new entry at once. Its two formulas, NumPy's and SymPy's, must agree."""
    arguments = ", ".join(["x", "0.3*x"][: FUNCTIONS[name].arguments])
    nlp = nlp_of({"variables": {"x": 0}, "minimize": f"{name}({arguments})"})
    with np.errstate(all="ignore"):
        x = next(x for x in (0.6, 1.6) if nlp.derivatives_at(np.array([x])))
    below, here, above = (nlp.derivatives_at(np.array([x + h])) for h in (-1e-5, 0, 1e-5))
    slope = (above.point.objective - below.point.objective) / 2e-5
    curvature = (above.gradient[0] - below.gradient[0]) / 2e-5
    assert here.gradient[0] == pytest.approx(slope, abs=1e-7)
    assert dense(nlp.hessian(here, 1.0, np.zeros(0)))[0, 0] == pytest.approx(curvature, abs=1e-7)


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize(
    ("formula", "gradient", "curvature"),
    [
        ("sum(x^k for k in range(4))", 1, 2),
        ("x^2.5 + x^5", 0, 0),
        ("sum(t[k]^(x + 1) for k in range(2))", 2 * np.log(2), 2 * np.log(2) ** 2),
        ("sum((t[k]/(x + 2))^(x + 1) for k in range(1))", 0, 0),
        ("x*sqrt(fixed) + x^2", 0, 2),
        ("sum(1/(1 + (t[k]/(x + 2))^(x - 3)) for k in range(1))", 0, 0),
        ("sum(1/(1 + t[k]^(x - 3)/(x + 2)) for k in range(1)) + x^2", 0, 2),
        ("sum(exp(-(t[k]/(x + 2))^(x - 3)) for k in range(1))", 0, 0),
        ("(x + 1)/(1 + exp(x + 800)) + x", 1, 0),
    ],
)
def test_no_false_nan_at_zero(path, formula, gradient, curvature):
    variables = {"x": 0, "fixed": {"lower": 0, "upper": 0}}
    with on_path(path), np.errstate(all="ignore"):
        nlp = nlp_of({"variables": variables, "parameters": {"t": [0, 2]}, "minimize": formula})
        derivatives = nlp.differentiate(nlp.evaluate(nlp.start))
        hessian = dense(nlp.hessian(derivatives, 1.0, np.zeros(0)))
    assert (derivatives.gradient[0], hessian[0, 0]) == pytest.approx((gradient, curvature))


@pytest.mark.parametrize(
    "formula",
    ["(sum(x[i]^2 for i in range(n)) - 1)^2", "sum((x[i] - sum(x)/n)^4 for i in range(n))"],
)
def test_a_sum_inside_a_function_stays_sparse_plus_low_rank(formula):
    nlp = nlp_of(
        {"parameters": {"n": 5000}, "variables": {"x": {"size": 5000}}, "minimize": formula}
    )
    hessian = nlp.hessian(nlp.differentiate(nlp.evaluate(nlp.start)), 1.0, np.zeros(0))
    assert isinstance(hessian, SparseHessian)
    assert hessian.sums.shape == (1, 5000)
    assert len(hessian.half.data) <= 2 * 5000 + 1


def test_repeated_terms_share_one_shape_however_they_are_written():
    written_out = " + ".join(f"{k + 2}*x[{k}]*exp(x[{k + 1}])" for k in range(50))
    formula = f"{written_out} + sum(exp(x[i])*x[i + 2] for i in range(40))"
    terms, _ = nlp_of({"variables": {"x": {"size": 51}}, "minimize": formula}).problem.graph.layers
    assert [group.operands.shape for group in terms.groups] == [(2, 90)]


@pytest.mark.parametrize("inner", ["range(60)", "range(i, 60)"])
def test_a_dense_quadratic_form_becomes_a_matrix_product(inner):
    rng = np.random.default_rng(0)
    s, x = rng.normal(size=(60, 60)), rng.normal(size=60)
    formula = f"sum(S[i, j]*x[i]*x[j] for i in range(60) for j in {inner})"
    nlp = nlp_of(
        {"parameters": {"S": s.tolist()}, "variables": {"x": x.tolist()}, "minimize": formula}
    )
    derivatives = nlp.differentiate(nlp.evaluate(nlp.start))
    s = s if inner == "range(60)" else np.triu(s)
    assert derivatives.point.objective == pytest.approx(x @ s @ x)
    np.testing.assert_allclose(nlp.hessian(derivatives, 1.0, np.zeros(0)), s + s.T, atol=1e-12)
    assert nlp.problem.graph.size < 200
