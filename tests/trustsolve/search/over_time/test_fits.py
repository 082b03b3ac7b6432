"""Fits of differential equations, against the same fits of their closed forms."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import trustsolve
from benchmarks import kinetics
from trustsolve.modelling.limits import Limits
from trustsolve.modelling.request.schema import read_request
from trustsolve.report.pictures.courses import courses_of

HOURS = np.array([0.25, 0.5, 1, 2, 3, 5, 8, 12, 18, 24])
NOISE = 1 + 0.03 * np.random.default_rng(0).standard_normal((3, len(HOURS)))
LEVELS = 8 * (np.exp(-0.2 * HOURS) - np.exp(-1.5 * HOURS)) * NOISE
DATA = {"hours": HOURS.tolist(), "conc": LEVELS[0].tolist()}
CLOSED_FORM = "50*ka/V/(ka - ke)*(exp(-ke*{0}) - exp(-ka*{0}))"
STARTS = {"ka": 1, "V": 5, "ke": 0.1}
ORAL_DOSE = {
    "data": DATA,
    "time": {"t": [0, 24]},
    "subject_to": ["gut' == -ka*gut", "C' == ka*gut/V - ke*C", "gut(0) == 50", "C(0) == 0"],
    "fit": "conc ~ C(hours)",
}


@pytest.mark.parametrize("form", [{}, {"sigma": "0.03*conc"}, {"loss": "huber"}])
def test_all_figures_are_those_of_the_closed_form(form):
    shared = {"data": DATA, "variables": STARTS}
    ours = trustsolve.solve(
        ORAL_DOSE
        | shared
        | {"fit": {"model": "conc ~ C(hours)", **form}, "definitions": {"late": "C(7)"}}
    )
    model = {"model": f"conc ~ {CLOSED_FORM.format('hours')}", **form}
    closed = trustsolve.solve(
        shared | {"fit": model, "definitions": {"late": CLOSED_FORM.format(7)}}
    )
    rel = 0.03 if "loss" in form else 1e-5  # the scale of a loss is settled to 1%
    for name in STARTS:
        assert ours.variables[name] == pytest.approx(closed.variables[name], rel=rel)
        assert ours.fit.intervals[name] == pytest.approx(closed.fit.intervals[name], rel=rel)
    assert np.array(ours.fit.covariance) == pytest.approx(
        np.array(closed.fit.covariance), rel=3 * rel
    )
    assert ours.fit.definition_errors == pytest.approx(closed.fit.definition_errors, rel=rel)
    band = np.interp(7, ours.time["t"], ours.fit.standard_errors["C"])
    assert band == pytest.approx(closed.fit.definition_errors["late"], rel=0.03)
    assert ours.fit.degrees_of_freedom == 7


def test_a_likelihood_has_its_errors():
    variables = STARTS | {"s": {"start": 0.1, "lower": 0}}
    shared = {"data": DATA, "variables": variables, "options": {"likelihood": True}}
    ours, closed = (
        trustsolve.solve(own | shared | {"maximize": f"sum(norm.logpdf(conc, {model}, s))"})
        for own, model in [
            (ORAL_DOSE | {"fit": None}, "C(hours)"),
            ({}, CLOSED_FORM.format("hours")),
        ]
    )
    for name, error in closed.fit.standard_errors.items():
        assert ours.fit.standard_errors[name] == pytest.approx(error, rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_it_needs_no_starts_in_any_units(seed):
    time, amount = 10.0 ** np.random.default_rng(seed).integers(-6, 7, 2)
    data = {"hours": HOURS * time, "conc": LEVELS[0] * amount}
    result = trustsolve.solve(ORAL_DOSE | {"data": data, "time": {"t": [0, "max(hours)"]}})
    assert result.objective / amount**2 == pytest.approx(
        trustsolve.solve(ORAL_DOSE).objective, rel=1e-5
    )


def test_stiff_rates_are_found_from_far_away():
    system = kinetics.SYSTEMS["Robertson"]._replace(start=[1, 1, 1])
    found = kinetics.ours(system, kinetics.measured(system, np.random.default_rng(0)))
    assert found == pytest.approx([*system.truth.values()], rel=0.05)


def test_a_cycle_is_found_with_its_initial_values():
    system, years = kinetics.SYSTEMS["predator and prey"], np.arange(21.0)
    truth = (*system.truth.values(),)
    counts = solve_ivp(system.rates, (0, 20), system.first, t_eval=years, args=truth, rtol=1e-9).y
    counts += np.random.default_rng(0).standard_normal(counts.shape)
    result = trustsolve.solve(
        {
            "data": {"year": 1900 + years, "prey": counts[0], "hunters": counts[1]},
            "time": {"t": [1900, 1920]},
            "subject_to": [f"{name}' == {rate}" for name, rate in system.equations.items()],
            "fit": ["prey ~ H(year)", "hunters ~ L(year)"],
        }
    )
    assert {name: result.variables[name] for name in system.truth} == pytest.approx(
        system.truth, rel=0.05
    )
    assert result.fit.degrees_of_freedom == 42 - 6


def test_exact_data_give_exact_rates():
    data = {"hours": HOURS, "left": 3 * np.exp(-0.4 * HOURS)}
    result = trustsolve.fit("left ~ x(hours)", data, time={"t": [0, 24]}, subject_to=["x' == -k*x"])
    assert (result.outcome, result.variables["k"]) == ("optimal", pytest.approx(0.4, rel=1e-6))


def test_what_the_data_cannot_tell_apart_has_no_errors():
    constraints = [each.replace("50", "dose") for each in ORAL_DOSE["subject_to"]]
    result = trustsolve.solve(ORAL_DOSE | {"subject_to": constraints})
    errors = result.fit.standard_errors
    assert (result.outcome, errors["V"], errors["dose"], errors["ke"] > 0) == (
        "optimal",
        None,
        None,
        True,
    )
    assert "cannot determine V, dose" in result.warnings[0]


def test_experiments_share_their_constants_and_each_is_drawn_with_its_data():
    doses, runs = np.array([1.0, 2, 5]), np.arange(3).repeat(len(HOURS))
    left = (doses[:, None] * np.exp(-0.1 * HOURS) * NOISE).ravel()
    request = {
        "data": {"run": runs.tolist(), "t": [*HOURS.tolist() * 3], "x": left.tolist()},
        "parameters": {"doses": doses.tolist()},
        "time": {"t": [0, 24]},
        "variables": {"k": 1, "x": {"over": "t", "size": 3}},
        "definitions": {"signal": "2*x + 1"},
        "subject_to": ["x' == -k*x", "x(0) == doses"],
        "minimize": "sum((log(signal[run](data.t)) - log(2*data.x + 1))^2)",
    }
    result = trustsolve.solve(request)
    assert result.variables["k"] == pytest.approx(0.1, abs=3 * result.fit.standard_errors["k"])
    measured, other = courses_of(read_request(request), result, Limits())
    assert (measured.name, other.name, other.strands[0].data) == ("signal", "x", None)
    for strand, own in zip(measured.strands, left.reshape(3, -1), strict=True):
        assert (strand.data.x, strand.data.y) == (HOURS.tolist(), pytest.approx(2 * own + 1))


def test_each_group_has_its_own_fit_and_grid():
    data = {"who": [*"a" * 10, *"b" * 10], "hours": [*HOURS, *HOURS], "conc": LEVELS[:2].ravel()}
    form = {"model": "conc ~ C(hours)", "by": "who"}
    result = trustsolve.solve(ORAL_DOSE | {"data": data, "fit": form, "variables": STARTS})
    alone = trustsolve.solve(ORAL_DOSE | {"variables": STARTS})
    assert result.variables["ke"]["a"] == pytest.approx(alone.variables["ke"])
    assert result.variables["ke"]["b"] != pytest.approx(alone.variables["ke"])
    assert len(result.variables["C"]["b"]) == len(result.time["t"]["b"])


def test_the_mesh_does_not_grow_with_the_data():
    def length(count):
        hours = np.linspace(0, 24, count)
        data = {"hours": hours, "left": np.exp(-0.2 * hours) + 0.01 * np.sin(1e3 * hours**2)}
        fields = {"time": {"t": [0, 24]}, "subject_to": ["x' == -k*x"]}
        return len(trustsolve.fit("left ~ x(hours)", data, **fields).time["t"])

    assert length(20_000) <= 1.2 * length(200)
