"""Proofs of global optima, against enumeration and where they must be withheld."""

import numpy as np
import psutil
import pytest
from scipy import optimize, special

from tests.support.problems import market_split
from trustsolve import solve
from trustsolve.local import begin_locally

GLOBAL = {"options": {"global": True}}
NUMPY = vars(np) | {"min": np.minimum, "max": np.maximum, "abs": np.abs}
NUMPY |= {name: getattr(special, name) for name in ("xlogy", "huber", "softplus")}
NUMPY |= {"sigmoid": special.expit, "count": lambda test: 1.0 * test}
# In a whole number n, a value d from a catalogue, and x and y.
TERMS = [
    *("n*x", "d*y^2", "sin(3*x + n)", "x*y", "exp(x - y)/d", "log(d + x^2)", "(x^2 - 1)^2"),
    *("-abs(x - y)", "min(x, n*y)", "max(d*x, y)", "tanh(n - x)", "sqrt(d + 2 + y)", "d^x"),
    *("count(x > 0.25)", "where(n == 1, 2, y)", "where(x > y + 0.01, d, 0)", "cos(n*d)*y"),
]
CONSTRAINTS = [
    *("x + y <= 1", "x^2 + y^2 >= 1", "n + d*x <= 2", "x*y >= -d", "n*d <= 1.2"),
    *("(x <= -1) | (y >= 0.5)", "(n < 0) | (n > 1)", "(x == 0) | ((x >= 1) & (n <= 0))"),
]
CATALOGUE, GRID = [0.3, 0.5, 1.1], np.linspace(-2, 2, 161)


def random_model(seed):
    """A request in random units, its unit, and the least objective on a grid."""
    random = np.random.default_rng(seed)
    terms = random.choice(TERMS, 3, replace=False)
    objective = " + ".join(f"{random.normal():.2f}*({term})" for term in terms)
    constraints = random.choice(CONSTRAINTS, 2, replace=False).tolist()
    unit, *units = 10.0 ** random.integers(-6, 7, 4)
    grids = np.meshgrid(range(-2, 4), CATALOGUE, GRID, GRID, indexing="ij", sparse=True)
    names = NUMPY | dict(zip("ndxy", grids, strict=True))
    values, *tests = (eval(text.replace("^", "**"), names) for text in [objective, *constraints])
    request = {
        "variables": {
            "n": {"integer": True, "lower": -2, "upper": 3},
            "D": {"values": np.multiply(CATALOGUE, units[0])},
            "X": {"lower": -2 * units[1], "upper": 2 * units[1]},
            "Y": {"lower": -2 * units[2], "upper": 2 * units[2]},
        },
        "definitions": {k: f"{k.upper()}/{own}" for k, own in zip("dxy", units, strict=True)},
        "minimize": f"{unit}*({objective})",
        "subject_to": [each.replace("|", "or").replace("&", "and") for each in constraints],
    }
    return request | GLOBAL, unit, np.where(tests[0] & tests[1], values, np.inf).min()


@pytest.mark.parametrize("seed", range(40, 56))
def test_a_proof_agrees_with_enumeration_in_any_units(seed):
    request, unit, least = random_model(seed)
    result = solve(request)
    assert (result.outcome, result.is_global) == ("optimal", True)
    assert least - 0.3 <= result.objective / unit <= least + 1e-4 * max(1, abs(least))
    assert result.bound <= result.objective
    assert result.variables["D"] in request["variables"]["D"]["values"]


@pytest.mark.parametrize(
    "function",
    [
        *("tan(x)", "sinh(x)", "cosh(x)", "atanh(x)", "sigmoid(x)", "softplus(x)", "log1p(x)"),
        *("asin(x)", "acos(x)", "atan(x)", "asinh(x)", "acosh(x + 2)", "cbrt(x + 2)", "expm1(x)"),
        *("log10(x + 1)", "log2(x + 1)", "logaddexp(x, -x)", "huber(0.3, x)", "atan2(x, x + 2)"),
        *("xlogy(x, x + 1)", "(x + 1)^x", "1/(x + 1)"),
    ],
)
def test_each_function_means_the_same_to_the_engine(function):
    formula, x = f"sin(6*{function}) + x/10", np.linspace(-0.9, 0.9, 100_001)
    least = eval(formula.replace("^", "**"), NUMPY | {"x": x}).min()
    variables = {"x": {"lower": -0.9, "upper": 0.9}}
    result = solve({"variables": variables, "minimize": formula} | GLOBAL)
    assert result.is_global
    assert [result.objective, result.bound] == pytest.approx([least] * 2, abs=1e-4)


def test_a_local_optimum_names_the_option():
    request = {
        "variables": {"x": {"start": 4, "lower": -9, "upper": 9}},
        "minimize": "sin(x) + x/9",
    }
    local, best = solve(request), solve(request | GLOBAL)
    assert ("options.global" in local.message, "global optimum" in local.message) == (True, False)
    assert (best.variables["x"], "SCIP" in best.message) == (pytest.approx(-7.965, abs=1e-3), True)


@pytest.mark.parametrize(
    ("variables", "objective", "least", "words"),
    [
        ({"x": 1}, "x^4 - 2*x^2", -1, "Give x tighter"),
        ({"x": {"lower": -3, "upper": 9}}, "sin(3*x)*erf(x)", -1, "no function erf"),
        ({"x": {"lower": -3, "upper": 3}}, "log(x) if x > 1 else (x + 2)^2 - 1", -1, "branch"),
    ],
)
def test_without_a_proof_the_message_says_why(variables, objective, least, words):
    request = {"variables": variables, "minimize": objective}
    result = solve(request | {"options": {"global": True, "time_limit": 2}})
    assert (result.outcome, result.objective) == ("optimal", pytest.approx(least))
    assert (result.is_global, result.bound, words in result.message) == (False, None, True)
    assert "global optimum" not in result.message


def test_a_problem_is_proved_infeasible():
    box = {"size": 2, "lower": -2, "upper": 2}
    request = {"variables": {"x": box}, "subject_to": ["x[0]*x[1] >= 1", "x[0]^2 + x[1]^2 <= 1.9"]}
    result = solve(request | GLOBAL)
    assert (result.outcome, "proved" in result.message) == ("infeasible", True)


def engines():
    return [each for each in psutil.Process().children() if "scip" in " ".join(each.cmdline())]


def test_a_crash_of_the_engine_leaves_our_own_search(capfd):
    def crash(row):
        if row.nodes and row.nodes > 1 and not crashed:
            crashed.extend(each.kill() for each in engines())

    crashed = []
    request = market_split(size=40, rows=5, time_limit=3)
    result = solve(request, on_iteration=crash)
    assert (len(crashed), result.outcome) == (1, "time_limit")
    assert set(result.variables["z"]) == {0, 1}
    assert solve(market_split(size=9, rows=2)).is_global
    assert capfd.readouterr() == ("", "")


def test_a_cancel_ends_the_engine():
    rows = iter(begin_locally(market_split()))
    next(row for row in rows if row and row.nodes and row.nodes > 1)
    assert len(engines()) == 1
    rows.close()
    assert engines() == []


def test_hundreds_of_binaries():
    random, units, hours = np.random.default_rng(0), 24, 24
    most = random.uniform(50, 400, units)
    parameters = {"most": most[:, None], "cost": random.uniform(10, 40, (units, 1))}
    parameters["demand"] = most.sum() * (0.55 + 0.3 * np.sin(np.arange(hours) / 4))
    grid = {"size": [units, hours], "lower": 0}
    result = solve(
        {
            "parameters": parameters,
            "variables": {"on": grid | {"binary": True}, "p": grid, "started": grid},
            "minimize": "sum(cost*p + 3*most*on + 10*most*started)",
            "subject_to": [
                "0.4*most*on <= p <= most*on",
                "sum(p, axis=0) == demand",
                "started[:, 1:] >= on[:, 1:] - on[:, :-1]",
            ],
            "options": {"gap": 1e-3},
        }
    )
    assert result.is_global
    assert np.sum(result.variables["p"], axis=0) == pytest.approx(parameters["demand"])


@pytest.mark.parametrize("size", [3, 12])
def test_a_linear_problem_ends_on_a_vertex(size):
    costs = np.random.default_rng(size).integers(1, 3, (size, size))
    result = solve(
        {
            "parameters": {"costs": costs},
            "variables": {"x": {"size": [size, size], "lower": 0}},
            "minimize": "sum(costs*x)",
            "subject_to": ["sum(x, axis=0) == 1", "sum(x, axis=1) == 1"],
        }
    )
    x = np.array(result.variables["x"])
    assert (x, result.is_global) == (pytest.approx(x.round(), abs=1e-9), True)
    assert result.objective == pytest.approx(costs[optimize.linear_sum_assignment(costs)].sum())


def test_so_does_one_with_integers():
    variables = {"x": {"size": 2, "lower": 0}, "n": {"integer": True, "lower": 0}}
    request = {"variables": variables, "minimize": "sum(x) + n"}
    result = solve(request | {"subject_to": ["sum(x) + 2*n >= 6.5"]})
    assert sorted(result.variables["x"]) == pytest.approx([0, 0.5])
