import csv
import json
import re

import pytest

from tests.support.problems import EXAMPLES
from tests.support.terminal import trustsolve
from trustsolve_cli.display.digits import with_error

DECAY = EXAMPLES / "decay.csv", "counts ~ a*exp(-t/tau) + c"
LINES = "well,x,y\n" + "".join(
    f"{well},{x},{slope * x + (-1) ** x / 10}\n"
    for well, slope in [("A1", 2), ("=B2", 3)]
    for x in range(1, 6)
)


def test_a_file_and_a_formula_are_enough(where):
    done = trustsolve("fit", *DECAY, *where)
    assert done.exit_code == 0
    assert re.search(r"tau +6\.\d\d +± 0\.\d\d +\d\.\d\d to \d\.\d\d\n", done.stdout)


def test_groups_as_csv(where):
    done = trustsolve("fit", "-", "y ~ a*x", "--by", "well", "--csv", *where, stdin=LINES)
    rows = [*csv.DictReader(done.stdout.splitlines())]
    assert [(row["group"], row["outcome"]) for row in rows] == [
        ("A1", "optimal"),
        ("'=B2", "optimal"),
    ]
    assert [float(row["a"]) for row in rows] == pytest.approx([2, 3], abs=0.01)
    assert [float(row["a error"]) for row in rows] == pytest.approx([0.0148] * 2, abs=1e-4)


def test_a_name_can_be_fixed_or_started():
    flags = "--set", "c=30", "--start", "tau=5", "--sigma", "sqrt(counts)", "--json"
    result = json.loads(trustsolve("fit", *DECAY, *flags).stdout)
    assert result["variables"] == pytest.approx({"a": 400, "tau": 6.5}, rel=0.1)
    assert result["fit"]["aic"] == pytest.approx(result["objective"] + 4)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([*DECAY], {"t (min)", "counts", "95% band", "residual"}),
        ([*DECAY, "--sigma", "sqrt(counts)"], {"95% band", "residual / sigma"}),
        (["-", "y ~ a*x", "--by", "well"], {"A1", "=B2", "95% band"}),
    ],
)
def test_the_picture_has_the_band_and_the_residuals(tmp_path, arguments, words):
    assert trustsolve("fit", *arguments, "--plot", tmp_path / "a.svg", stdin=LINES).exit_code == 0
    assert words <= set(re.findall(r">([^<]+)</text>", (tmp_path / "a.svg").read_text("utf-8")))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (DECAY[::-1], "the file first"),
        ([*DECAY, "--start", "tua=1"], "'tau'"),
        ([*DECAY, "--start", "tau"], "NAME=VALUE"),
        ([DECAY[0], "counts ~ a*exp(-time/tau)"], "uses no column"),
    ],
)
def test_mistakes(arguments, words):
    done = trustsolve("fit", *arguments)
    assert (done.exit_code, words in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (6.43172, 0.1291, "6.43 ± 0.13"),
        (1.0, 0.0996, "1.00 ± 0.10"),
        (2459000.123456, 0.0058, "2459000.1235 ± 0.0058"),
        (1.99823e-9, 5.2e-12, "1.9982e-09 ± 5.2e-12"),
        (-0.001, 1.5, "0.0 ± 1.5"),
        (3.25, None, "3.25"),
    ],
)
def test_a_value_has_the_digits_that_its_error_warrants(value, error, text):
    assert with_error(value, error) == text


def test_functions_of_time_are_listed_by_their_times():
    text = trustsolve("solve", EXAMPLES / "kinetics.yaml").stdout
    assert "a mesh of" in text
    assert ["0", "12.141", "±", "0.075"] in [line.split()[:4] for line in text.splitlines()]
    rows = trustsolve("solve", EXAMPLES / "kinetics.yaml", "--csv").stdout
    assert "variable,A,t = 0.0,12.14" in rows
