"""Points at which slopes, multipliers or whole formulas are 0, or are all rounding."""

import numpy as np
import pytest

from tests.support.nlps import nlp_of
from trustsolve import solve
from trustsolve.solver.certificate.guess import Guess
from trustsolve.solver.certificate.judge import certify
from trustsolve.solver.certificate.newton import Effort
from trustsolve.solver.certificate.point import KKTPoint
from trustsolve.solver.certificate.verdicts import Certified


def test_a_variable_without_effect_does_not_hide_a_flat_minimum():
    variables = {"x": {"start": -1, "lower": 0}, "y": 1}
    result = solve({"variables": variables, "minimize": "x^6", "subject_to": ["y >= -1"]})
    assert (result.outcome, result.objective) == ("optimal", 0)


def test_multipliers_that_are_all_rounding_count_as_settled():
    rows = ["min(y + 1, x/2 + 3) + x^1.5 <= 4"]
    result = solve({"variables": {"x": 1, "y": 0}, "minimize": "abs(2*x + y)", "subject_to": rows})
    assert (result.outcome, result.objective) == ("optimal", pytest.approx(0, abs=1e-12))


def test_no_flat_optimum_is_claimed_far_out_where_huge_terms_cancel():
    """The squares leave -3.72*(x + y), which falls without limit along the row."""
    formula = "2.5*y + 5/(5*x + 1.5*y + 3) - (y + x)^2 + (y + x - 1.86)^2"
    rows = ["x - y/2 <= 0.45"]
    result = solve({"variables": {"x": 1, "y": 0.46}, "minimize": formula, "subject_to": rows})
    assert result.outcome != "optimal"
    assert result.objective < -1e15


@pytest.mark.parametrize("root", ["sqrt(max(x - 1, 0))", "max(x - 1, 0)^0.7"])
def test_the_root_of_a_clamped_value_has_a_slope_of_0(root):
    result = solve({"variables": {"x": 1.7}, "minimize": f"(x - 0.75)^2 + {root}"})
    assert (result.outcome, result.variables["x"]) == ("optimal", pytest.approx(0.75))


@pytest.mark.parametrize("sign", [1, -1])
def test_the_edge_of_a_clamped_root_is_no_minimum_if_the_root_is_a_gain(sign):
    result = solve({"variables": {"x": 0}, "minimize": f"x^2 - sqrt(max({sign}*x, 0))"})
    assert (result.outcome, result.variables["x"]) == (
        "optimal",
        pytest.approx(sign / 4 ** (2 / 3)),
    )


def test_a_side_of_a_kink_that_falls_is_not_dismissed_for_leaving_a_domain():
    """At u = w = 0 the objective falls with u. Its piece also lets w fall below 0."""
    u = "((x - 1)/1e-6)"
    request = {
        "variables": {"x": 1, "w": 0},
        "minimize": f"sin(1 - 2*{u}) + (w + {u})^2",
        "subject_to": ["sqrt(w) <= 1", f"max({u}, 0) <= 2"],
    }
    result = solve(request)
    assert (result.outcome, result.objective) == ("optimal", pytest.approx(-0.516010204))


def test_the_message_names_the_variable_that_goes_to_a_pole():
    variables = {"idle": {"lower": 0}, "x": {"start": 1, "lower": 0}, "y": {"upper": 5}}
    result = solve({"variables": variables, "minimize": "log(x) - y"})
    assert result.outcome == "unbounded"
    assert " at x = " in result.message


@pytest.mark.parametrize(
    "y",
    [
        [[13.6, 13, 14.6, 14.9, 15.3], [16.3, 15.5, 13.9, 15.5, 14.1], [14.6] * 5],
        [[4.1, 1.7, 2.5, 3.7, 2.1], [-0.3, 2.1, 3.5, 1.3, 2.4], [3.3] * 5],
    ],
)
def test_a_variance_on_its_way_to_0_is_no_optimum(y):
    """There the last digit of the mean changes the likelihood by more than the variance does."""
    request = {
        "parameters": {"y": np.transpose(y)},
        "variables": {"m": [0, 0, 0], "s": {"start": [1, 1, 1], "lower": 0}},
        "minimize": "sum(log(s) + (y - m)^2/s)",
    }
    assert solve(request).outcome in ("unbounded", "stalled", "iteration_limit")


def test_a_line_through_a_far_root_is_not_certified_as_a_constant():
    """As b goes to infinity, a*(t - b) tends to the mean, and the objective to a false limit."""
    u = np.linspace(0, 1, 24)
    request = {
        "parameters": {"t": 1.7e9 + 9 * u, "y": 4 + 2 * u + np.sin(40 * u) / 100},
        "variables": {"a": -3e-12, "b": 1.67e12},
        "minimize": "sqrt(mean((a*(t - b) - y)^2))",
    }
    from_afar, from_nearby = solve(request), solve(request | {"variables": {"a": 1, "b": 1.7e9}})
    assert (from_nearby.outcome, from_nearby.objective < 0.01) == ("optimal", True)
    assert (from_afar.outcome == "optimal") == (from_afar.objective < 0.01)


def test_a_point_just_above_the_threshold_of_a_fee_is_no_minimum():
    p, k = (
        np.array([2.4, 3.0, 4.3, 2.0, 1.5, 5.0, 2.4]),
        np.array([3.4, 2.2, 1.1, 3.3, 1.2, 3.2, 3.5]),
    )
    start = [2.120041978245589, 1.0185787919410867, 4.148018678467174, 0.20774548051533093]
    start += [2.2466749621398634, 2.636242818752368, 1.3663305324497432]
    request = {
        "parameters": {"p": p, "k": k, "c": [5.0, 1.7, 3.8, 1.9, 2.1, 2.4, 4.8]},
        "variables": {"x": {"start": start, "lower": 0, "upper": 9}},
        "minimize": "sum((x - p)^2 + where(x > k, c + x, 0))",
    }
    result = solve(request)
    excess = result.variables["x"] - k
    assert result.outcome == "optimal"
    assert not ((excess > 0) & (excess < 1e-6)).any()


def test_a_loose_tolerance_does_not_excuse_a_row_with_a_huge_magnitude():
    """The row has a magnitude of 2e10 beside its pole. Within the box it is off by 5e-3 or more."""
    variables = {
        "a": {"start": 1 + 6e-13, "lower": 1 + 5e-13, "upper": 2},
        "b": {"start": 1, "lower": 0, "upper": 1},
        "w": {"start": 1e-10, "lower": 0, "upper": 1e-10},
    }
    request = {"variables": variables, "subject_to": ["(a - b)/w == 0"]}
    result = solve(request | {"options": {"tolerance": 1e-5}})
    assert result.outcome != "optimal"
    assert result.constraints[0].value > 4e-3


@pytest.mark.parametrize(
    "formula", ["abs(x^2 - 2)", "abs(exp(-x) - 0.5)", "abs(x^2 - 2) + abs(y - x)", "abs(x^3 - 2)"]
)
def test_the_size_of_a_residual_is_least_at_its_root(formula):
    result = solve({"variables": {"x": 1, "y": 1}, "minimize": formula})
    assert (result.outcome, result.attempts) == ("optimal", 1)
    assert result.objective == pytest.approx(0, abs=1e-14)


@pytest.mark.parametrize("formula", ["max(x^2 - 1.57, 0)", "max(x*y - 2.36, 0) + max(y - x/2, 0)"])
@pytest.mark.parametrize("start", [0.51, 1.26])
def test_a_method_that_wanders_where_a_penalty_is_0_has_found_the_optimum(formula, start):
    result = solve({"variables": {"x": start, "y": 1}, "minimize": f"1e-6*({formula})"})
    assert (result.outcome, result.objective) == ("optimal", 0)


def test_variables_that_have_shrunk_beside_a_pole_do_not_excuse_a_row():
    """At u = 1e-12 the row is off by 100. It only looks small beside the start's size of u."""
    nlp = nlp_of(
        {"variables": {"u": 1, "w": 1, "t": 1}, "minimize": "w^2", "subject_to": ["u/w^2 == t"]}
    )
    with np.errstate(all="ignore"):
        at = nlp.derivatives_at(np.array([1e-12, 1e-10, 1e8 + 100]))
        point = KKTPoint(nlp, at, np.zeros(1))
        assert point.excess == pytest.approx([100])
        assert not point.holds_its_large_rows(1e-8)


@pytest.mark.parametrize("k", [-0.005, -0.012])
def test_a_saturation_curve_is_not_certified_where_it_has_become_a_line(k):
    """From a negative rate, the fit improves as a goes to minus infinity, where it is a line."""
    t = np.linspace(80, 760, 14)
    request = {
        "parameters": {"t": t, "y": 240 * (1 - np.exp(-5.5e-4 * t)) + np.sin(t) / 10},
        "variables": {"a": 430, "k": k},
        "minimize": "sum((a - a*exp(-k*t) - y)^2)",
    }
    result = solve(request)
    assert (result.outcome, result.variables["a"]) == ("optimal", pytest.approx(240, rel=0.05))


def rocket(n):
    """It starts at rest on the ground and burns out early, so many bounds follow from the rows."""
    return {
        "variables": {
            "h": {"size": n + 1, "start": 1, "lower": 1},
            "v": {"size": n + 1, "start": 0.1, "lower": 0},
            "m": {"size": n + 1, "start": 0.8, "lower": 0.6, "upper": 1},
            "thrust": {"size": n + 1, "start": 1.75, "lower": 0, "upper": 3.5},
            "dt": {"start": 1 / n, "lower": 0},
        },
        "definitions": {"a": "(thrust - 310*v^2*exp(500*(1 - h)))/m - 1/h^2"},
        "maximize": "h[-1]",
        "subject_to": [
            "diff(h) == dt*(v[1:] + v[:-1])/2",
            "diff(v) == dt*(a[1:] + a[:-1])/2",
            "diff(m) == -dt*(thrust[1:] + thrust[:-1])",
            *("h[0] == 1", "v[0] == 0", "m[0] == 1", "m[-1] == 0.6"),
        ],
    }


def test_a_degenerate_optimum_is_certified_without_its_multipliers():
    result, nlp = solve(rocket(10)), nlp_of(rocket(10))
    x = np.hstack([*result.variables.values()]).clip(nlp.lower + 1e-11, nlp.upper - 1e-11)
    with np.errstate(all="ignore"):
        point = KKTPoint(nlp, nlp.derivatives_at(x), np.zeros(nlp.row_count))
    verdict = certify(Guess(point), Effort(1e-8))
    assert isinstance(verdict, Certified)
    assert -verdict.point.objective == pytest.approx(result.objective, rel=1e-8)
    assert np.abs(verdict.point.y).max() < 10


@pytest.mark.parametrize("seed", [17, 270])
def test_infeasibility_is_certified_where_most_variables_do_not_affect_the_violation(seed):
    """Along such flat directions, rounding decides the signs of the bounds' prices."""
    draw = np.random.default_rng(seed).integers
    numbers = {"w": 10 * draw(2, 9, 4), "d": draw(5, 60, 4), "u": draw(1, 4, (4, 3))}
    request = {
        "parameters": numbers | {"c": draw(1, 20, 3)},
        "variables": {
            "x": {"size": [4, 3], "lower": 0, "upper": "u"},
            "k": {"size": 3, "lower": 0, "upper": "c"},
            "on": {"size": 3, "lower": 0, "upper": 1},
        },
        "minimize": "sum(k) + sum(on)",
        "subject_to": ["w @ x <= 300*on", "sum(x, axis=0) <= 5*on", "k <= 100*on", "x @ k >= d"],
    }
    assert solve(request | {"method": "interior"}).outcome == "infeasible"


@pytest.mark.parametrize("a", [-1e9, -1e11, -1e12, -1e13, -4.5e14, -1e17])
def test_a_valley_to_infinity_is_not_level_where_the_objective_keeps_its_digits(a):
    """With a < 0 the line falls, and so fits rising data ever better as it becomes a constant."""
    u = np.linspace(0, 1, 24)
    t, y = 1.7e9 + 9 * u, 4 + 2 * u + np.sin(40 * u) / 100
    variables = {"a": 1, "b": 0}
    nlp = nlp_of(
        {"parameters": {"t": t, "y": y}, "variables": variables, "minimize": "norm((t - b)/a - y)"}
    )
    with np.errstate(all="ignore"):
        point = KKTPoint(nlp, nlp.derivatives_at(np.array([a, t.mean() - a * y.mean()])), u[:0])
    assert not isinstance(certify(Guess(point), Effort(1e-8)), Certified)
