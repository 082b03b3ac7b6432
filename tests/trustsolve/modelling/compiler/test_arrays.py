"""An array formula has the values that NumPy gives the same text, and their slopes."""

import re
from contextlib import suppress
from random import Random

import numpy as np
import pytest
import scipy.special

from tests.support.nlps import PATHS, REFUSALS, dense, nlp_of, on_path, problem_of
from trustsolve.errors import LimitExceeded
from trustsolve.modelling.limits import Limits

RANDOM = np.random.default_rng(1)
VARIABLES = {
    name: RANDOM.uniform(-1.5, 1.5, shape)
    for name, shape in {"s": (), "x": (3,), "y": (2,), "X": (2, 3), "T": (2, 3, 2)}.items()
}
PARAMETERS = {
    "c": RANDOM.normal(size=3),
    "A": RANDOM.normal(size=(3, 3)),
    "B": RANDOM.normal(size=(3, 2)),
    "order": np.array([1, 0, 1]),
    "knots": np.array([-1.05, 0.15, 0.95]),
}
NUMPY = {
    "np": np,
    "special": scipy.special,
}

LEAVES = [*VARIABLES, "c", "A", "B", "2.5", "x", "X"]
FORMS = [
    *(f"({{}} {sign} {{}})" for sign in "+-*@"),
    "({}/(2 + np.cos({})))",
    "((2 + np.sin({}))**np.tanh({}))",
    "(-{})",
    "({}**2)",
    "np.exp(np.sin({}))",
    "np.abs({} + 0.013)",
    "np.maximum({}, {} + 0.017)",
    "np.clip({}, -0.53, 0.71)",
    "np.hypot({}, 3 + np.sin({}))",
    "np.where({} > 0.11, {}, 0.5)",
    "np.where(c > 0, {}, {})",
    "np.interp({}, knots, c)",
    "np.interp(c, knots, x*np.sum({}))",
    "np.interp({}, knots, x)",
    "special.expit({})",
    "np.dot({}, {})",
    "np.outer({}, {})",
    "np.transpose({})",
    "np.ravel({})",
    "np.diag({})",
    "np.diff({})",
    "np.diff({}, axis=0)",
    "np.cumsum({})",
    "np.cumsum({}, axis=-1)",
    "np.concatenate(({}, {}))",
    "np.concatenate(({}, {}), axis=-1)",
    "np.array([{}, {}])",
    "np.linalg.norm({} + 0.019)",
    "np.linalg.norm({} + 0.019, 1, axis=0)",
    "np.linalg.norm({} + 0.019, np.inf, axis=-1)",
    *(
        f"{function}({{}}{axis})"
        for function in ("np.sum", "np.prod", "np.max", "np.min", "np.mean", "special.logsumexp")
        for axis in ("", ", axis=0", ", axis=-1, keepdims=True")
    ),
    *(
        f"({{}})[{index}]"
        for group in (
            ("0", "-1", "1:", ":-1", "::-1", "order", "[1, 0]", "c > 0", "None"),
            (":, 1", "1, :", ":, None", "0, order", "1:, ::2", "0, None", ":, 0, None"),
            ("order, :, 0", ":, order, order"),
        )
        for index in group
    ),
    "np.array([({})[i]*{} for i in range(2)])",
    "np.array([np.sum(({})[: i + 1]) for i in range(2)])",
    "np.array([({})[i] @ {} for i in range(2)])",
    "np.array([np.cumsum(({})*i)[-1] for i in range(3)])",
    "np.array([({})[i - 1] if i > 0 else ({})[0] for i in range(3)])",
    "sum(u*v for u, v in zip({}, {}))",
    "sum(k*row for k, row in enumerate({}))",
]


def by_numpy(text, flat):
    ends = np.cumsum([value.size for value in VARIABLES.values()])
    parts = zip(VARIABLES.items(), np.split(flat, ends[:-1]), strict=True)
    variables = {name: part.reshape(value.shape) for (name, value), part in parts}
    return np.asarray(eval(text, NUMPY | PARAMETERS | variables), float)


START = np.concatenate([value.ravel() for value in VARIABLES.values()])


def check(text, path="dense"):
    expected = by_numpy(text, START)
    request = {"variables": VARIABLES, "parameters": PARAMETERS, "subject_to": [f"{text} <= 0"]}
    with on_path(path), np.errstate(all="ignore"):
        nlp = nlp_of(request)
        ours = nlp.differentiate(nlp.evaluate(nlp.start))
    np.testing.assert_allclose(ours.point.constraints, expected.ravel(), 1e-10, 1e-12, err_msg=text)
    for direction in np.random.default_rng(0).normal(size=(2, len(START))):
        above, below = (by_numpy(text, START + h * direction).ravel() for h in (1e-6, -1e-6))
        np.testing.assert_allclose(
            dense(ours.jacobian) @ direction,
            (above - below) / 2e-6,
            rtol=1e-5,
            err_msg=text,
            atol=1e-7 * max(1, np.abs(expected).max(initial=0)),
        )
    sizes = nlp_of(request | {"subject_to": [f"np.shape({text}) <= 0"]})
    assert tuple(sizes.evaluate(sizes.start).constraints) == expected.shape


def random_formula(random, depth):
    """One that NumPy accepts."""
    while depth:
        parts = [random_formula(random, random.randrange(least, depth)) for least in (depth - 1, 0)]
        for form in random.sample(FORMS, 5):
            with suppress(ValueError, IndexError, TypeError):
                if 0 < by_numpy(text := form.format(*parts), START).size < 300:
                    return text
    return random.choice(LEAVES)


@pytest.mark.filterwarnings("ignore::SyntaxWarning")
@pytest.mark.parametrize("seed", range(4))
def test_random_formulas(seed):
    random, refusals = Random(seed), []
    for _ in range(200):
        try:
            check(random_formula(random, random.randint(1, 4)), random.choice(PATHS))
        except REFUSALS as error:
            refusals.append(str(error))
    # NumPy lets these slips pass: lists of two lengths, an axis of one number, a stack in dot.
    # And a part whose length varies with a loop can have only one axis here.
    assert [
        each
        for each in refusals
        if not re.search("zip needs|[(][)] has no|dot takes|only one axis", each)
    ] == []
    assert len(refusals) < 50


@pytest.mark.parametrize(
    "text",
    [
        "x @ A @ x + X.T @ y @ c",
        "T @ X + 2*T.T.sum(axis=2)[0]",
        "np.max(X, 0) + np.sum(A, 1) + np.amin(X, -2)",
        "x.dot(c) + X.mean(0) + X.size + X.shape[1]",
        "np.cumsum(np.sin(np.arange(700)*s/99))",
        "np.cumsum(np.outer(np.arange(65), x), axis=0)",
        "np.linspace(s, 2, 5) + np.ones(5) - np.zeros((2, 5))",
        "np.trace(A*x) + np.sum(np.eye(3)*x) + np.sum(T, axis=(0, 2))",
        "np.array([np.sum(x[i:]*c[i:]) + len(x[:i]) for i in range(4)])",
        "np.array([sum(x[j] for j in order[i:]) for i in range(3)])",
        "np.array([x[i] for i in [0, 2] if i in [2, 5] or i not in order])",
        "sum(x[i]*x[j] for i, j in [(0, 1), (1, 2)])",
        "np.where((x > 0) & (c < 0) | (x < -1), x**2, (c > 0)*x)",
        "np.diff(np.ravel(X), 2)",
    ],
)
def test_forms_that_the_random_ones_lack(text):
    check(text)


def test_only_the_chosen_branch_needs_a_value():
    request = {
        "variables": {"x": [-1, 0, 4]},
        "parameters": {"p": [0, 2, 0]},
        "minimize": "sum(where(x > 0, sqrt(x), x^2) + where(p > 0, x*log(p) + 1/p, x))",
    }
    for path in PATHS:
        with on_path(path), np.errstate(all="ignore"):
            nlp = nlp_of(request)
            here = nlp.derivatives_at(nlp.start)
            hessian = dense(nlp.hessian(here, 1.0, np.zeros(0)))
        assert here.point.objective == 6.5
        np.testing.assert_allclose(here.gradient, [-1, np.log(2), 1.25])
        np.testing.assert_allclose(hessian, np.diag([2, 2, -1 / 32]))


@pytest.mark.parametrize(
    ("fields", "value", "slope"),
    [
        ({"minimize": "log(normcdf(z))"}, -804.6084420137538, 40.02496884720726),
        ({"minimize": "log(1 - norm.cdf(-z))"}, -804.6084420137538, 40.02496884720726),
        ({"minimize": "z + log(NORMSDIST(-40))"}, -844.6084420137538, 1),
        (
            {"definitions": {"p": "expit([-25*z, 0])"}, "minimize": "log(2*(1 - p[0]))"},
            np.log(2) - 1000,
            25,
        ),
        ({"minimize": "logsumexp([-25*z, 1000])"}, 1000 + np.log(2), -12.5),
        ({"minimize": "log(normpdf(z, 0, 1)) - norm.logpdf(z, scale=1)"}, 0, 0),
    ],
)
def test_the_tails(fields, value, slope):
    with np.errstate(all="ignore"):
        nlp = nlp_of({"variables": {"z": -40}} | fields)
        here = nlp.derivatives_at(nlp.start)
    assert (here.point.objective, here.gradient[0]) == pytest.approx((value, slope), rel=1e-12)


def layers_of(formula):
    request = {"variables": {"a": 1, "b": 1}, "parameters": {"t": [1, 2, 3], "y": [4, 5, 7]}}
    graph = problem_of(request | {"minimize": formula}).graph
    return [(group.shape, group.operands.tolist()) for group in graph.groups], graph.size


def test_it_has_the_shapes_of_the_loop():
    loop = "sum((y[i] - a*exp(-b*t[i]))^2 for i in range(3))"
    assert layers_of("sum((y - a*exp(-b*t))^2)") == layers_of(loop)


def test_a_dense_product_is_a_matrix_product():
    covariance = np.cov(np.random.default_rng(0).normal(size=(200, 50)))
    request = {"variables": {"w": {"size": 200}}, "parameters": {"C": covariance}}
    graph = problem_of(request | {"minimize": "w @ C @ w"}).graph
    assert graph.size < 700
    assert isinstance(graph.inner[0].matrix, np.ndarray)


@pytest.mark.parametrize(
    "formula",
    [
        "sum(v[:, None]*v)",
        "sum(v[:, None, None] + v[:, None] + v)",
        "sum(outer(v, v))",
        "sum(zeros((10^9, 10^9)))",
        "sum(eye(10^6))",
        "sum(diag(v))",
        "sum(range(10^12))",
        "sum(sum(v*i) for i in range(10^5))",
        "sum(sum(v[:i]) for i in range(10^5))",
        "sum(interp(v, range(10^5), v))",
        "sum([v for i in range(10^5)])",
        "sum(diff(v, 10^5))",
    ],
)
def test_a_limit_is_met_before_the_memory_is_taken(formula):
    with pytest.raises(LimitExceeded):
        problem_of({"variables": {"v": {"size": 10**5}}, "minimize": formula}, Limits(terms=10**6))


def test_a_test_stays_a_mask_under_a_name():
    request = {"variables": {"x": [1, 2, 4]}, "parameters": {"t": [5, 0, 5]}}
    request |= {"definitions": {"late": "t > 3"}, "minimize": "sum(x[late]) + sum(x[1:][late[1:]])"}
    nlp = nlp_of(request)
    assert nlp.evaluate(nlp.start).objective == 9
