import csv
import json
import shutil

import pytest

import trustsolve
from benchmarks import again, compare, fits, kinetics, large, peers
from benchmarks.translation import translate
from tests.support.problems import CUSP

KNOWN = json.loads(compare.PROBLEMS.with_name("known_optima.json").read_text())


@pytest.mark.parametrize(
    "path", sorted(set(compare.PROBLEMS.glob("*.json")) - {CUSP}), ids=lambda path: path.stem
)
def test_the_default_method_solves_the_shipped_problems(path):
    result = trustsolve.solve(json.loads(path.read_text()))
    assert result.outcome == "optimal"
    if path.stem in KNOWN:
        assert result.objective == pytest.approx(KNOWN[path.stem], rel=1e-5, abs=1e-7)


def test_the_runner_takes_any_folder(tmp_path, capsys):
    for name in ("rosenbrock", "hs7"):
        shutil.copy(compare.PROBLEMS / f"{name}.json", tmp_path)
    out = tmp_path / "out"
    compare.main(
        ["interior", "conic:max_iterations=2", "--problems", str(tmp_path), "--out", str(out)]
    )
    assert "| interior | 2 of 2 |" in capsys.readouterr().out
    assert "| conic:max_iterations=2 | 0 of 2 |" in (out / "table.md").read_text()
    rows = list(csv.DictReader((out / "results.csv").read_text().splitlines()))
    assert [row["outcome"] for row in rows] == ["optimal", "iteration_limit"] * 2
    assert "<svg" in (out / "profiles.svg").read_text()


@pytest.mark.parametrize(
    "request_",
    [
        large.oscillator_control(60),
        large.soap_film(14),
        large.peak_fit(200),
        large.poisson_regression(150, 30),
        large.water_filling(300),
        large.power_grid(6),
        large.crane(50),
        large.tridiagonal_least_squares(300),
    ],
)
def test_ipopt_agrees_on_small_copies_of_the_large_problems(request_):
    theirs, ours = peers.ipopt(translate(request_), 30), trustsolve.solve(request_)
    assert (theirs.succeeded, ours.outcome) == (True, "optimal")
    assert abs(ours.objective) == pytest.approx(abs(theirs.objective), rel=1e-6, abs=1e-7)


def test_the_benchmark_of_kinetics_finds_both_sides_accurate(capsys):
    kinetics.main(["--name", "enzyme", "--rounds", "1", "--rows", "100"])
    _, _, row, *_ = capsys.readouterr().out.splitlines()
    assert float(row.split("|")[3]) < 1e-6


@pytest.mark.parametrize("name", again.FAMILIES)
def test_a_model_with_new_numbers_follows_a_kept_ipopt(name):
    seconds, ratio = again.race(again.FAMILIES[name](), again.in_process, steps=5)
    assert min(seconds, ratio) > 0  # the race ends the program if the objectives differ


def test_the_benchmark_of_fits_counts_the_right_ones(capsys):
    fits.main(["--count", "1", "--groups", "20"])
    printed = capsys.readouterr().out
    assert ("| Morse | 1 |" in printed, "| charging | 20 |" in printed) == (True, True)
