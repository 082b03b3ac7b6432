"""The model of a fit is found, however the objective is written."""

import numpy as np
import pytest

from tests.support.nlps import REFUSALS
from trustsolve.modelling.limits import Limits
from trustsolve.modelling.request.schema import read_request
from trustsolve.report.pictures.curve import fitted_curve
from trustsolve.report.pictures.curves import curve_at_the_start

T, Y = [0, 1, 2, 4, 8], [3.1, 1.7, 1.2, 0.3, 0.1]
DATA = {"y": Y, "t": T, "s": [1, 1, 2, 2, 3]}


def curve_of(objective, **fields):
    request = {"data": DATA, "variables": {"a": 3, "k": 0.5}, "minimize": objective}
    return fitted_curve(read_request(request | fields), Limits()).curve


@pytest.mark.parametrize(
    "objective",
    [
        "sum((a*exp(-k*t) - y)^2)",
        "norm((y - a*exp(-k*t))/s)",
        "sum(s[i]*(y[i] - a*exp(-k*t[i]))^2 for i in range(5))",
        "sum(abs(a*exp(-k*t) - y))",
        "sum(huber(1, a*exp(-k*t) - y))",
        "sum((log(a) - k*t - log(y))^2)",
    ],
)
def test_the_curve_is_the_model(objective):
    curve = curve_of(objective)
    assert (curve.x_name, curve.y_name, curve.x, curve.observed) == ("t", "y", T, Y)
    assert curve.fitted == pytest.approx(3 * np.exp(-0.5 * np.array(T)))
    assert len(curve.line.x) > 50
    assert curve.line.y == pytest.approx(3 * np.exp(-0.5 * np.array(curve.line.x)))


def test_a_recurrence_is_drawn_only_at_its_points():
    steps = {"v[0]": "a", "v[i]": "v[i - 1]*(1 - k*(t[i] - t[i - 1])/4) for i in range(1, 5)"}
    curve = curve_of("sum((v - y)^2)", definitions=steps)
    assert (curve.line.x, curve.line.y) == (T, curve.fitted)
    assert curve.fitted[:2] == pytest.approx([3, 2.625])


def test_with_two_inputs_the_data_stand_against_the_fitted_values():
    curve = curve_of("sum((a*t + k*s - y)^2)")
    assert (curve.x_name, curve.x) == (None, pytest.approx([0.5, 3.5, 7, 13, 25.5]))


@pytest.mark.parametrize("objective", ["a^2 + exp(k)", "sum((a*t*y - k)^2)", "(a - 1)^2 + k^2"])
def test_what_is_no_fit_has_no_curve(objective):
    with pytest.raises(REFUSALS, match="a curve needs"):
        curve_of(objective)


def test_thinning_keeps_an_outlier_and_a_narrow_peak():
    t = np.linspace(0, 1, 50_001)
    y = np.exp(-(((t - t[31_417]) / 1e-5) ** 2)) + t
    y[12_345] -= 0.002
    request = {"data": {"t": t.tolist(), "y": y.tolist()}, "variables": {"m": t[31_417]}}
    request["fit"] = "y ~ exp(-((t - m)/1e-5)^2) + t"
    curve = curve_at_the_start(read_request(request), Limits())
    assert (curve.count, len(curve.x) <= 2000) == (50_001, True)
    assert t[12_345] in curve.x
    assert max(curve.line.y) == pytest.approx(y.max())
