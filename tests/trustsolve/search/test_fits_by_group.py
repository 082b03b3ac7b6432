import numpy as np
import pytest

import trustsolve
from benchmarks import fits
from benchmarks.fit_families import FAMILIES, simulated

DECAY = "y ~ a*exp(-t/tau) + c"


def decays(count):
    """Each has its own times, and its own number of them."""
    random, groups = np.random.default_rng(1), {}
    for number in range(count):
        t = np.sort(random.uniform(0, 20, random.integers(12, 40)))
        y = random.uniform(5, 9) * np.exp(-t / random.uniform(2, 6)) + random.normal(1, 0.1, len(t))
        groups[f"s{number}"] = {"t": t, "y": y}
    return groups


def stacked(groups):
    labels = [label for label, own in groups.items() for _ in own["t"]]
    columns = {name: np.concatenate([own[name] for own in groups.values()]) for name in "ty"}
    return {"sample": labels, **columns}


@pytest.mark.parametrize("name", ["charging", "knife edge", "Ramsey fringes"])
def test_each_of_many_groups_gets_its_best_fit(name):
    family = FAMILIES[name]
    x, ys, truths = simulated(family, np.random.default_rng(2), 300)
    data = {"g": np.arange(300).repeat(len(x)), "x": np.tile(x, 300), "y": ys.ravel()}
    result = trustsolve.fit(f"y ~ {family.model}", data, by="g")
    assert result.outcome == "optimal"
    for label, y, truth in zip(result.groups, ys, truths, strict=True):
        values = [result.variables[each][label] for each in family.names]
        assert result.groups[label].objective == pytest.approx(fits.squares(family, x, y, values))
        assert fits.is_right(family, x, y, values, fits.curve_fit(family, x, y, truth))


@pytest.mark.parametrize(
    ("model", "fields"),
    [
        (DECAY, {}),
        (DECAY, {"sigma": "0.1 + t/100"}),
        (DECAY, {"loss": "soft_l1"}),
        (DECAY, {"variables": {"tau": {"upper": 4}}}),
        (DECAY, {"subject_to": ["a + c == 8"]}),
        (DECAY, {"method": "conic"}),
        ("y ~ a*exp(-(t - mean(t))/tau) + c", {}),
    ],
)
def test_a_group_has_the_answer_that_it_would_have_alone(model, fields):
    groups, fields = decays(14), fields | {"definitions": {"half_life": "tau*log(2)"}}
    together = trustsolve.fit(model, stacked(groups), by="sample", **fields)

    def of(label, by_name):
        own = {name: each[label] for name, each in by_name.items()}
        rel = 0.02 if "loss" in fields else 1e-5
        return {name: each and pytest.approx(each, rel, 1e-9) for name, each in own.items()}

    for label in [*groups][::3]:
        alone = trustsolve.fit(model, groups[label], **fields)
        assert together.groups[label].outcome == alone.outcome == "optimal"
        assert alone.variables == of(label, together.variables)
        assert alone.definitions == of(label, together.definitions)
        assert alone.fit.standard_errors == of(label, together.fit.standard_errors)
        assert alone.fit.definition_errors == of(label, together.fit.definition_errors)


def test_a_bad_group_spoils_no_other():
    t, good = np.arange(1.0, 21), decays(20)
    bad = {"straight": {"t": t, "y": 2 * t}, "negative": {"t": t, "y": -t}}
    result = trustsolve.fit(DECAY, stacked(bad | good), by="sample", sigma="sqrt(y)")
    expected = trustsolve.fit(DECAY, stacked(good), by="sample", sigma="sqrt(y)")
    assert result.outcome != "optimal"
    assert (result.groups["negative"].outcome, result.variables["a"]["negative"]) == (
        "undefined",
        None,
    )
    assert any("'straight'" in warning for warning in result.warnings)
    for label in good:
        assert result.groups[label].outcome == "optimal"
        assert result.variables["tau"][label] == pytest.approx(expected.variables["tau"][label])


def test_groups_that_the_time_did_not_reach_say_so():
    result = trustsolve.fit(DECAY, stacked(decays(30)), by="sample", options={"time_limit": 1e-6})
    assert {result.outcome, *(each.outcome for each in result.groups.values())} == {"time_limit"}


def test_a_constant_definition_has_no_error():
    result = trustsolve.fit(DECAY, stacked(decays(2)), by="sample", definitions={"two": "2"})
    assert (result.definitions, result.fit.definition_errors) == ({"two": {"s0": 2, "s1": 2}}, {})


def test_the_log_counts_the_groups():
    rows, request = [], {"data": stacked(decays(30)), "fit": {"model": DECAY, "by": "sample"}}
    trustsolve.solve(request, on_iteration=rows.append)
    assert (rows[0].groups, rows[-1].groups) == (0, 30)


def test_a_spike_on_one_row_does_not_mislead_the_other_groups():
    random, x, count = np.random.default_rng(0), np.arange(40.0), 600
    centres = random.uniform(18, 22, (count, 1))
    ys = np.exp(-(((x - centres) / 0.9) ** 2)) + random.normal(0, 0.03, (count, 40))
    ys[:5] = x == 20
    data = {"g": np.arange(count).repeat(40), "x": np.tile(x, count), "y": ys.ravel()}
    result = trustsolve.fit("y ~ h*exp(-((x - m)/w)^2)", data, by="g")
    assert [*result.variables["m"].values()][5:] == pytest.approx(centres[5:, 0], abs=0.2)


def test_a_warm_start_is_said_to_have_no_effect():
    request = {"data": stacked(decays(3)), "fit": {"model": DECAY, "by": "sample"}}
    first = trustsolve.solve(request)
    again = trustsolve.solve(request, warm_start=first)
    assert again.variables == first.variables
    assert "searches for the start of each group" in again.warnings[0]
