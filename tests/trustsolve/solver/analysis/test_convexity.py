"""Proofs of convexity: which are found, and that none is false."""

import random
from itertools import pairwise

import numpy as np
import pytest

from tests.support.nlps import REFUSALS, dense, problem_of
from trustsolve.problem.functions import FUNCTIONS
from trustsolve.problem.operations import BINARY, OPERATIONS
from trustsolve.solver.analysis import convexity
from trustsolve.solver.analysis.convexity import is_convex
from trustsolve.solver.analysis.intervals import RANGES, Range
from trustsolve.solver.nlp.nlp import NLP

DECLARED = {
    "parameters": {
        "C": [[2, 1, 0], [1, 2, 1], [0, 1, 2]],
        "flat": [[1, 1, 1], [1, 1, 1], [1, 1, 1]],
        "saddle": [[1, 2, 0], [2, 1, 0], [0, 0, 1]],
        "c": [1, -2, 3],
    },
    "variables": {
        "x": 1,
        "y": 1,
        "v": {"size": 3},
        "a": {"lower": 0},
        "b": {"lower": 0},
        "p": {"size": 3, "lower": 0, "upper": 1},
        "two": {"lower": 2, "upper": 2},
    },
}


@pytest.fixture
def rules_alone(monkeypatch):
    """The quick disproof would hide most mistakes of the rules."""
    monkeypatch.setattr(convexity, "_has_a_crossing_chord", lambda *_: False)


@pytest.mark.parametrize(
    "formula",
    [
        *("x^2 + exp(y)", "norm(v - c)", "norm(v, 3)", "norm(C @ v, 1)", "norm(v, inf)"),
        *("hypot(x, y)^3", "sqrt(1 + x^2)", "logsumexp(c*v)", "log(sum(exp(v)))", "log1p(exp(x))"),
        *("log(1 + exp(-x))", "x*log(x)", "sum(p*log(p/3))", "sum((1 - p)*log(1 - p))"),
        *("a*log(a/b)", "sum(p*(c + log(p/sum(p))))", "sum(xlogy(p, p))", "x^2/b", "sum(v^2)/b"),
        *("-sqrt(a*b)", "-a^0.3*b^0.7", "1/(a*b)", "a^-2*b^-0.5", "-log(a*b)", "exp(x)/b", "2^x"),
        *("v @ C @ v", "v @ flat @ v", "sqrt(v @ C @ v)", "x^2 - x*y + y^2 - log(x)", "sum(v*v)"),
        *("sqrt(x^2 - 2*x + 2)", "x*two", "x^two", "x^1.5", "a^3", "max(x^2, -y)^2", "-min(x, y)"),
        *("sum(huber(1, v))", "-log(normcdf(x))", "lgamma(a)", "-log(1 - x^2)", "-tanh(a)"),
        "cosh(x - y)",
    ],
)
def test_the_usual_patterns_are_proved(formula):
    assert is_convex(problem_of(DECLARED | {"minimize": formula}))


@pytest.mark.parametrize(
    "formula",
    [
        *("x*y", "x^3", "1/x", "1/x^2", "x^2/y", "a/b", "sqrt(abs(x))", "(x^2 - 1)^2", "-a*b"),
        *("v @ saddle @ v", "x^2 + 2.000001*x*y + y^2", "sqrt(x^2 - 1)", "sqrt(v @ C @ v + x)"),
        *("x*log(y)", "x*log(x + 1)^2", "-x*log(-x)*-1", "a*log(a*b)", "-a^0.6*b^0.6", "sin(x)"),
        *("(x^2 - 1)^1.5", "-log(x*y)", "log(1 + x^2)", "log(exp(x) - 1)", "lgamma(x)", "a^b"),
        *("x^2 if x > 0 else 1", "x^2 + y^2 + sin(x*y)", "1e-9*x*y + x^2"),
    ],
)
@pytest.mark.usefixtures("rules_alone")
def test_near_misses_are_not(formula):
    assert not is_convex(problem_of(DECLARED | {"minimize": formula}))


@pytest.mark.parametrize(
    ("constraints", "expected"),
    [
        (["x^2 + y^2 <= 1", "log(x) >= y", "x + y*two == 1"], True),
        (["v[i]^2 - v[i]*x + x^2 <= 1 for i in range(3)", "x*y - x^2 - y^2 >= -1"], True),
        (["v[i]^2 - c[i]*v[i]*x + x^2 <= 1 for i in range(3)"], False),
        (["x^2 + y^2 >= 1"], False),
        (["x^2 == y"], False),
    ],
)
@pytest.mark.usefixtures("rules_alone")
def test_each_constraint_must_curve_the_right_way(constraints, expected):
    assert is_convex(problem_of(DECLARED | {"subject_to": constraints})) is expected


def random_formula(rng, depth):
    if not depth or rng.random() < 0.15:
        return rng.choice(["x", "y", "z", "x", "(x + y)", "(1 - z)", "(2*x)", "2", "0.5", "(-1)"])
    a, b = (random_formula(rng, depth - 1) for _ in range(2))
    unary = [name for name, function in FUNCTIONS.items() if function.arguments == 1]
    return rng.choice(
        [
            *(f"({a} + {b})", f"({a} - {b})", f"({a}*{b})", f"({a}/{b})", f"(-{a})", f"({a}^{b})"),
            *(f"({a}^{rng.choice([2, 2, 3, 4, 0.5, 0.3, 1.5, -1, -2, -0.5])})" for _ in range(3)),
            *(f"exp({a})", f"log({a})", f"sqrt({a})", f"{rng.choice(unary)}({a})"),
            *(f"({a}*log({a}/{b}))", f"({a}*{a} + {rng.choice([1, 2, 3])}*{a}*{b} + {b}^2)"),
            f"{rng.choice(['max', 'min', 'xlogy', 'logaddexp', 'huber'])}({a}, {b})",
        ]
    )


@np.errstate(all="ignore")
def holds_at_samples(problem, rng):
    """The Hessian has no negative eigenvalue, and no chord dips below the graph or its domain."""
    nlp = NLP.exact(problem)
    points = rng.uniform(nlp.lower.clip(-3), nlp.upper.clip(None, 3), (12, nlp.size))
    defined = [each for each in map(nlp.derivatives_at, points) if each]
    for here, other in pairwise(defined):
        hessian = dense(nlp.hessian(here, 1.0, np.zeros(0)))
        ends = here.point.objective, other.point.objective
        scale = 1e-7 * (1 + np.abs(hessian).max() + np.abs(here.gradient).max() ** 2)
        if np.isfinite(scale) and np.linalg.eigvalsh(hessian)[0] < -scale:
            return False
        middle = nlp.evaluate((here.point.x + other.point.x) / 2).objective
        if not middle <= np.mean(ends) + 1e-9 * (1 + np.abs(ends).sum()):
            return False
    return True


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.usefixtures("rules_alone")
def test_no_proof_is_belied_by_samples(seed):
    rng, proved = random.Random(seed), 0
    boxes = [{}, {"lower": 0}, {"lower": 0}, {"upper": 0}, {"lower": 0.2, "upper": 0.9}]
    for _ in range(600):
        variables = {name: rng.choice(boxes) for name in "xyz"}
        formula = rng.choice(["", "-"]) + random_formula(rng, rng.choice([2, 2, 3]))
        try:
            problem = problem_of({"variables": variables, "minimize": formula})
        except REFUSALS:  # such as log(-1)
            continue
        if problem.graph.groups and is_convex(problem):
            proved += 1
            assert holds_at_samples(problem, np.random.default_rng(seed)), (formula, variables)
    assert proved > 40


@pytest.mark.parametrize("name", OPERATIONS)
@np.errstate(all="ignore")
def test_a_range_holds_every_value(name):
    rng, count = np.random.default_rng(0), 1 + (name in BINARY)
    ends = np.sort(
        rng.choice([-np.inf, -3, -1, -0.5, 0, 0.5, 1, 2, 3, np.inf], (count, 2, 3000)), 1
    )
    ends = ends[..., ((ends[:, 0] < np.inf) & (ends[:, 1] > -np.inf)).all(axis=0)]
    low, high = RANGES[name](*(Range(*pair) for pair in ends))
    values = OPERATIONS[name](*rng.uniform(ends[:, 0].clip(-9), ends[:, 1].clip(None, 9)))
    margin = 1e-12 * np.abs(values)
    assert not (np.isfinite(values) & ((values < low - margin) | (values > high + margin))).any()


@pytest.mark.usefixtures("rules_alone")
@pytest.mark.parametrize(("coupling", "expected"), [(2, True), (2.001, False)])
def test_a_large_sparse_form(coupling, expected):
    formula = f"2*sum(v^2) - {coupling}*sum(v[1:]*v[:-1])"
    request = {"variables": {"v": {"size": 2000}}, "minimize": formula}
    assert is_convex(problem_of(request)) is expected


@pytest.mark.parametrize(
    ("choice", "expected"),
    [("where(x > y, 0.9*(x - y), 0.1*(y - x))", True), ("where(x > y, x - y + 1, y - x)", False)],
)
def test_a_choice_whose_branches_meet_counts_as_a_kink(choice, expected):
    assert is_convex(problem_of(DECLARED | {"minimize": choice})) is expected


def test_a_proof_that_is_out_of_time_proves_nothing():
    problem = problem_of(DECLARED | {"minimize": "exp(x) + y^2"})
    assert is_convex(problem)
    assert not is_convex(problem, deadline=0.0)


def test_a_form_that_misses_convexity_in_the_thirteenth_digit_is_not_proved():
    formula = "1e12*(x^2 + y^2) - 2000000000001*x*y"
    assert not is_convex(problem_of(DECLARED | {"minimize": formula}))


@pytest.mark.parametrize(("assets", "days"), [(3, 2), (40, 10), (400, 60)])
def test_a_singular_covariance_is_proved(assets, days):
    returns = np.random.default_rng(0).normal(size=(assets, days)) + 5
    request = {"parameters": {"C": np.cov(returns)}, "variables": {"w": {"size": assets}}}
    assert is_convex(problem_of(request | {"minimize": "w @ C @ w"}))
