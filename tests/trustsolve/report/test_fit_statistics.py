import numpy as np
import pytest
from scipy import optimize, stats

import trustsolve

DECAY = "y ~ a*exp(-t/tau) + c"
TRUTH = {"a": 9.0, "tau": 4.0, "c": 1.0}


def decay(t, a, tau, c):
    return a * np.exp(-t / tau) + c


def repeated(rows, noise, count=2000):
    """So many experiments, each a group."""
    t = np.tile(np.linspace(0, 15, rows), count)
    y = decay(t, **TRUTH) + noise(np.random.default_rng(0), t)
    return {"run": np.arange(count).repeat(rows), "t": t, "y": y}


def normal(random, t):
    return 0.05 * random.normal(size=len(t))


def with_outliers(random, t):
    return normal(random, t) * np.where(random.random(len(t)) < 0.1, 30, 1)


@pytest.mark.parametrize(
    ("rows", "noise", "fields", "confidence"),
    [
        (7, normal, {}, 0.95),
        (7, normal, {}, 0.68),
        (7, lambda random, t: normal(random, t) * (1 + t), {"sigma": "0.05*(1 + t)"}, 0.95),
        (100, with_outliers, {"loss": "huber"}, 0.95),
        (100, with_outliers, {"loss": "soft_l1"}, 0.95),
        (100, with_outliers, {"loss": "cauchy"}, 0.95),
    ],
)
def test_intervals_cover_the_truth_as_often_as_they_say(rows, noise, fields, confidence):
    data, options = repeated(rows, noise), {"confidence": confidence}
    fit = trustsolve.fit(DECAY, data, by="run", options=options, **fields).fit
    for name, truth in TRUTH.items():
        covered = [low < truth < high for low, high in fit.intervals[name].values()]
        assert np.mean(covered) == pytest.approx(confidence, abs=0.025)


def test_a_band_covers_the_true_curve_as_often():
    at = [0, 3, 10, 20]
    fields = {"parameters": {"at": at}, "definitions": {"curve": "a*exp(-at/tau) + c"}}
    result = trustsolve.fit(DECAY, repeated(7, normal), by="run", **fields)
    misses = np.array([*result.definitions["curve"].values()]) - decay(np.array(at), **TRUTH)
    errors = np.array([*result.fit.definition_errors["curve"].values()])
    covered = np.abs(misses) < stats.t.ppf(0.975, 4) * errors
    assert covered.mean(axis=0) == pytest.approx([0.95] * 4, abs=0.02)


@pytest.mark.parametrize("has_sigma", [False, True])
def test_the_figures_of_one_fit(has_sigma):
    _, t, y = repeated(20, normal, 1).values()
    sigma = 0.1 + t / 50 if has_sigma else None
    values, covariance = optimize.curve_fit(decay, t, y, [9, 4, 1], sigma, has_sigma, xtol=1e-14)
    result = trustsolve.fit(
        DECAY, {"t": t, "y": y}, sigma=sigma, definitions={"first": "a + c", "known": "2*pi"}
    )
    fit, weights = result.fit, sigma**-2.0 if has_sigma else np.ones(20)
    squares = weights @ (decay(t, *values) - y) ** 2
    reach = (stats.norm() if has_sigma else stats.t(17)).ppf(0.975) * covariance[1, 1] ** 0.5
    assert fit.covariance == pytest.approx(covariance, rel=1e-4)
    assert fit.intervals["tau"] == pytest.approx([values[1] - reach, values[1] + reach], rel=1e-5)
    assert fit.definition_errors == pytest.approx(
        {"first": covariance[::2, ::2].sum() ** 0.5}, 1e-4
    )
    total = weights @ (y - np.average(y, weights=weights)) ** 2
    assert 1 - fit.r_squared == pytest.approx(squares / total)
    assert fit.aic == pytest.approx(6 + (squares if has_sigma else 20 * np.log(squares / 20)))


def test_states_that_are_variables_leave_the_errors_as_they_are():
    y = [1, 0.62, 0.35, 0.23, 0.13]
    direct = trustsolve.fit("y ~ (1 - k)^t", {"t": range(5), "y": y})
    tied = trustsolve.solve(
        {
            "parameters": {"y": y},
            "variables": {"k": 0.3, "c": {"size": 5}},
            "minimize": "sum((c - y)^2)",
            "subject_to": ["c[0] == 1", "diff(c) == -k*c[:-1]"],
        }
    )
    assert tied.fit.intervals["k"] == pytest.approx(direct.fit.intervals["k"])


def test_constant_data_do_not_determine_a_rate():
    fit = trustsolve.fit(DECAY, {"t": np.arange(60.0), "y": np.ones(60)}).fit
    assert (fit.standard_errors["tau"] or np.inf) > 60


T = np.linspace(0, 15, 80)
NOISE = normal(np.random.default_rng(0), T)


@pytest.mark.parametrize(
    ("model", "y", "fields", "words"),
    [
        ("y ~ a*t + b", NOISE, {}, ["no better than a constant", "Add a term"]),
        ("y ~ a*t + b", decay(T, **TRUTH), {}, ["pattern", "Add a term"]),
        ("y ~ a*t + b", decay(T, **TRUTH), {"loss": "huber"}, ["pattern", "Add a term"]),
        (DECAY, decay(T, **TRUTH) + np.sin(2 * T), {}, ["pattern", "give a start"]),
        (DECAY, decay(T, **TRUTH) + NOISE, {"sigma": 0.005}, ["larger than sigma says"]),
    ],
)
def test_a_poor_fit_says_so(model, y, fields, words):
    (warning,) = trustsolve.fit(model, {"t": T, "y": y}, **fields).warnings
    assert [each for each in words if each not in warning] == []


def test_a_poor_sum_of_squares_names_the_search():
    request = {"data": {"t": T, "y": np.sin(7 * T) + NOISE}, "variables": {"a": 1, "w": 1}}
    (warning,) = trustsolve.solve(request | {"minimize": "sum((a*sin(w*t) - y)^2)"}).warnings
    assert "Leave out the starts" in warning


@pytest.mark.parametrize("rows", [7, 20, 100])
def test_good_fits_are_left_in_peace(rows):
    assert trustsolve.fit(DECAY, repeated(rows, normal, 200), by="run").warnings == []


def test_a_dozen_rows_show_a_smooth_pattern():
    data = repeated(12, normal, 1)
    (warning,) = trustsolve.fit("y ~ a*t + b", data).warnings
    assert "pattern" in warning


def test_a_pattern_along_one_of_two_columns():
    u, v = np.random.default_rng(0).uniform(-1, 1, (2, 200))
    data = {"u": u, "v": v, "y": 10 * u + v + v**2}
    assert "pattern" in trustsolve.fit("y ~ p*u + q*v + c", data).warnings[0]


def test_models_in_other_units_need_their_sigmas():
    models = ["y ~ a*t + b", "z ~ c*t + d"]
    data = {"t": T, "y": T + NOISE, "z": 1e-9 * (T + NOISE[::-1])}
    assert "Give each model a sigma" in trustsolve.fit(models, data).warnings[0]
    assert trustsolve.fit(models, data, sigma=[0.05, 5e-11]).warnings == []
