import numpy as np
import pytest

import trustsolve
from benchmarks import fits
from benchmarks.fit_families import FAMILIES, simulated

T = np.linspace(0, 30, 120)
SINE = "y ~ a*sin(w*t + phi)"
PEAK = "y ~ h*exp(-(t - m)^2/(2*w^2))"


def noisy(y, deviation=0.02, t=T):
    return {"t": t, "y": y + deviation * np.random.default_rng(0).normal(size=len(t))}


def bell(height, centre, width=1.0, t=T):
    return height * np.exp(-((t - centre) ** 2) / (2 * width**2))


@pytest.mark.parametrize("name", FAMILIES)
def test_the_best_fit_is_found_in_any_units(name):
    family = FAMILIES[name]
    x, (y,), (truth,) = simulated(family, np.random.default_rng(len(name)))
    result = trustsolve.fit(f"y ~ {family.model}", {"x": x, "y": y})
    values = [result.variables[each] for each in family.names]
    assert (result.outcome, result.is_global) == ("optimal", False)
    assert result.objective == pytest.approx(fits.squares(family, x, y, values), rel=1e-6)
    assert fits.is_right(family, x, y, values, fits.curve_fit(family, x, y, truth))


@pytest.mark.parametrize("seed", range(4))
def test_the_plain_one_of_equal_fits_is_given(seed):
    options = {"seed": seed}
    sine = trustsolve.fit(SINE, noisy(2 * np.sin(11 * T - 2.5)), options=options)
    assert sine.variables == pytest.approx({"a": 2, "w": 11, "phi": -2.5}, abs=0.01)
    model = "y ~ a*exp(-((t - m)/v)^2/2) + b*exp(-((t - n)/w)^2/2)"
    peaks = trustsolve.fit(model, noisy(bell(1, 20) + bell(3, 8, 2)), options=options)
    assert [*peaks.variables.values()] == pytest.approx([3, 8, 2, 1, 20, 1], abs=0.03)


@pytest.mark.parametrize(
    ("fields", "centre"),
    [
        ({}, 7),
        ({"variables": {"m": 21.5}}, 22),
        ({"variables": {"m": {"lower": 15}}}, 22),
        ({"subject_to": ["m >= 15 + w^2"]}, 22),
        ({"sigma": "100 if t < 15 else 1"}, 22),
    ],
)
def test_starts_bounds_constraints_and_weights_are_respected(fields, centre):
    result = trustsolve.fit(PEAK, noisy(bell(3, 7) + bell(2, 22)), **fields)
    assert result.variables["m"] == pytest.approx(centre, abs=0.05)


def test_a_sum_of_squares_without_starts_is_searched_too():
    request = {"data": noisy(np.sin(3.3 * T + 1)), "minimize": "sum((a*sin(w*t + phi) - y)^2)"}
    result = trustsolve.solve(request | {"variables": {"a": {}, "w": {}, "phi": {}}})
    assert result.variables == pytest.approx({"a": 1, "w": 3.3, "phi": 1}, abs=0.02)


def test_a_papers_method_gives_the_answer():
    result = trustsolve.fit(PEAK, noisy(bell(3, 7)), method="conic")
    assert (result.outcome, result.method) == ("optimal", "conic")
    assert result.variables == pytest.approx({"h": 3, "m": 7, "w": 1}, abs=0.02)


def test_a_fast_sine_in_a_long_table():
    t = np.linspace(0, 100, 20_000)
    result = trustsolve.fit(SINE, noisy(2 * np.sin(77.7 * t + 1), 1, t))
    assert result.variables == pytest.approx({"a": 2, "w": 77.7, "phi": 1}, abs=0.05)


def test_a_model_whose_rows_depend_on_each_other():
    data = noisy(np.cumsum(3 * np.exp(-0.2 * T)), t=1e4 * T)
    result = trustsolve.fit("y ~ cumsum(a*exp(-k*t))", data)
    assert result.variables == pytest.approx({"a": 3, "k": 2e-5}, rel=0.01)


def test_the_search_counts_towards_the_time_limit():
    result = trustsolve.fit(SINE, noisy(np.sin(11 * T)), options={"time_limit": 1e-5})
    assert result.outcome == "time_limit"
    assert "after 1e-05 s" in result.message


@pytest.mark.parametrize("loss", ["huber", "soft_l1", "cauchy"])
def test_a_robust_fit_does_not_take_an_outlier_for_the_peak(loss):
    data = noisy(bell(3, 7))
    data["y"][90] = 25
    assert trustsolve.fit(PEAK, data).variables["m"] == pytest.approx(T[90], abs=0.2)
    result = trustsolve.fit(PEAK, data, loss=loss)
    assert result.variables == pytest.approx({"h": 3, "m": 7, "w": 1}, abs=0.03)


@pytest.mark.parametrize("seed", range(4))
def test_uneven_times_show_a_period_shorter_than_their_gaps(seed):
    t = np.sort(np.random.default_rng(seed).uniform(0, 300, 60))
    result = trustsolve.fit(SINE, noisy(np.sin(2 * np.pi * t / 4.23 + 1), t=t))
    assert result.variables == pytest.approx({"a": 1, "w": 2 * np.pi / 4.23, "phi": 1}, abs=0.02)
