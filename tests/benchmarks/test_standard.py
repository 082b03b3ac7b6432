from collections import Counter

import casadi
import numpy as np
import pytest

from benchmarks import untraced
from benchmarks.standard import cutest, nist
from benchmarks.standard.__main__ import main
from benchmarks.standard.check import verdict
from benchmarks.standard.conversion import to_request
from benchmarks.standard.formula import Formula, text
from benchmarks.standard.s2mpj import load
from benchmarks.translation import translate

HS71_OPTIMUM = np.array([1, 4.742999637, 3.821149984, 1.379408293])


def judged(name, x, best=None):
    problem, x = load(name), np.array(x, float)
    return verdict(problem, x, problem.objective(x)[0], best)


def test_the_list_has_607_problems():
    kinds = Counter(case["kind"] for case in cutest.CASES.values())
    assert kinds == {"optimization": 485, "equations": 122}


@pytest.mark.parametrize(
    "formula",
    [
        lambda a, b: a - (b - a) - (-b),
        lambda a, b: a / (a * b) / (-2 / b),
        lambda a, b: (-a) ** 2 - a**-2 + 2 ** (a - b) + (a**b) ** a,
        lambda a, b: (a + b) * (a + b) * -3 * (1 - a) + 0 * b,
    ],
)
def test_a_formula_has_the_brackets_that_it_needs(formula):
    written = text(formula(Formula("a"), Formula("b"))).replace("^", "**")
    assert eval(written, {"a": 1.3, "b": 0.7}) == pytest.approx(formula(1.3, 0.7))


@pytest.mark.parametrize(
    "name",
    [
        pytest.param("HS71", id="internal variables"),
        pytest.param("HS83", id="ranges"),
        pytest.param("ROSENBR", id="scaled groups"),
        pytest.param("DEGTRID", id="a quadratic term"),
        pytest.param("HELIXNE", id="global parameters and no objective"),
    ],
)
def test_a_request_has_the_values_of_s2mpj(name):
    problem = load(name)
    ours, n = translate(to_request(problem)), len(problem.start)
    assert np.array_equal(ours.start, problem.start)
    assert np.array_equal(ours.bounds, (problem.lower[:n], problem.upper[:n]))
    x = problem.start + np.random.default_rng(0).random(n)
    objective, rows = casadi.Function("values", [ours.x], [ours.objective, ours.rows])(x)
    assert float(objective) == pytest.approx(problem.objective(x)[0], rel=1e-12)

    def slacks(values, lower, upper):
        both = np.append(values - lower, upper - values)
        return np.sort(both[np.isfinite(both)])

    theirs = slacks(problem.bounded(x)[0][n:], problem.lower[n:], problem.upper[n:])
    assert slacks(rows.full().ravel(), *ours.row_bounds) == pytest.approx(theirs, rel=1e-12)


def test_the_check_accepts_a_kkt_point_with_no_best_value():
    assert judged("HS71", HS71_OPTIMUM) == "solved"


def test_the_check_rejects_a_feasible_point_that_is_not_optimal():
    assert judged("ROSENBR", [0, 0], best=0) == "wrong"
    assert judged("HS21", [3, 0], best=-99.96) == "wrong"  # near a bound, but not on it
    assert judged("HS21", [50, 0], best=-99.96) == "wrong"  # a multiplier of the wrong sign


def test_the_check_rejects_an_infeasible_point_below_the_best_value():
    assert judged("HS71", 0.99 * HS71_OPTIMUM, best=17.0140173) == "wrong"
    assert judged("BOOTH", [1, 3.001], best=0) == "wrong"
    assert judged("BOOTH", [1, 3.00001], best=0) == "inexact"


def test_the_best_value_stands_in_for_the_kkt_conditions():
    assert judged("HS13", [1, 0]) == "wrong"  # a cusp, where no multipliers exist
    assert judged("HS13", [1, 0], best=1) == "solved"


def test_the_check_rejects_a_false_objective_and_a_point_with_no_value():
    assert verdict(load("HS71"), HS71_OPTIMUM, 16, None) == "wrong"
    assert judged("ROSENBR", [np.nan, 1], best=0) == "wrong"


def test_the_command_prints_the_misses_and_the_counts(capsys):
    main(["--name", "HS71", "BOOTH", "BOXBOD", "--ipopt"])
    printed = capsys.readouterr().out
    assert printed.startswith("BOXBOD ")
    assert "| auto | equations | 2 | 1 | 0 | 0 |" in printed
    assert "| IPOPT | all | 3 | 2 | 0 | 0 |" in printed


def test_the_command_refuses_a_name_that_is_not_listed(capsys):
    with pytest.raises(SystemExit):
        main(["--name", "Misra1a"])
    assert "not in cutest: Misra1a" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["DanWood", "Roszman1"])
def test_a_fit_has_the_certified_parameters(name):
    assert list(nist.run(name).values()) == ["right"] * 6


def test_the_sum_of_squares_excuses_another_order_but_not_fewer_digits():
    certified, rss = np.array(nist.FITS["Lanczos3"]["certified"]), nist.FITS["Lanczos3"]["rss"]
    assert nist.verdict("Lanczos3", np.roll(certified, 2), rss) == "right"
    assert nist.verdict("Lanczos3", np.roll(certified, 2), 1.01 * rss) != "right"
    assert nist.verdict("Lanczos3", 1.00001 * certified, rss) == "relative error 1.0e-05"


def test_the_benchmark_of_functions_without_a_trace(capsys):
    untraced.main(["--name", "HS71", "AGG"])
    rows = [line.replace(" ", "").split("|")[1:6] for line in capsys.readouterr().out.splitlines()]
    assert ["trustsolve", "1", "1", "1", "0"] in rows
    assert ["SLSQP", "1", "1", "1", "0"] in rows
