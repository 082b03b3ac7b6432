import csv
import json

import pytest

from tests.support.terminal import trustsolve
from trustsolve_cli.inputs.overrides import Sweep

REQUEST = """
parameters: {cap: 1, target: [3, 4]}
variables: {x: {size: len(target), upper: cap}}
minimize: sum((x - target)^2)
"""


def solve(*arguments):
    return trustsolve("solve", "-", *arguments, stdin=REQUEST)


def test_set_and_method(where):
    changes = ["--set", "cap=2.5", "--set", "target=[1, 2, 3]", "--method", "conic"]
    result = json.loads(solve(*changes, "--json", *where).stdout)
    assert (result["method"], result["variables"]["x"]) == ("conic", pytest.approx([1, 2, 2.5]))
    assert solve("--set", "options.max_iterations=0").exit_code == 5


def test_a_sweep_as_a_table_csv_and_json(where):
    arguments = ["--sweep", "cap=0.1:0.5:5", *where]
    header, *lines = map(str.split, solve(*arguments).stdout.strip().splitlines())
    assert header == ["cap", "outcome", "objective", "x[0]", "x[1]"]
    assert lines[2] == ["0.3", "optimal", "20.98", "0.3", "0.3"]
    rows = list(csv.DictReader(solve(*arguments, "--csv").stdout.splitlines()))
    assert (
        [row["cap"] for row in rows]
        == [row["x[1]"] for row in rows]
        == ["0.1", "0.2", "0.3", "0.4", "0.5"]
    )
    last = json.loads(solve(*arguments, "--json").stdout)[-1]
    assert (last["value"], last["result"]["objective"]) == (0.5, pytest.approx(18.5))


def test_a_sweep_goes_on_past_a_failure_and_tells_of_it():
    request = "parameters: {a: 0}\nvariables: {x: 1}\nsubject_to: x^2 + 1 == a"
    done = trustsolve("solve", "--sweep", "a=0:5:2", stdin=request)
    assert [line.split()[1] for line in done.stdout.splitlines()[2:]] == ["infeasible", "optimal"]
    assert done.exit_code == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "cpa=1"], "did you mean 'cap'?"),
        (["--set", "tolerance=1"], "For an option, write options.NAME"),
        (["--set", "cap"], "expected name=value"),
        (["--set", "target=[1,"], "is no number"),
        (["--sweep", "cap=1:2"], "expected name=first:last:count"),
        (["--sweep", "cap=1:inf:3"], "finite ends"),
        (["--sweep", "size=1:2:3"], "--sweep: the request has no parameter 'size'"),
        (["--method", "newton"], "unknown method 'newton'"),
    ],
)
def test_mistakes(arguments, message):
    done = solve(*arguments)
    assert (done.exit_code, message in done.stderr) == (2, True), done.stderr


def test_a_sweep_meets_zero_and_decimal_fractions_exactly():
    assert Sweep.parse("a=-1:2:4").values == [-1, 0, 1, 2]
    assert Sweep.parse("a=-0.1:0.3:5").values == [-0.1, 0, 0.1, 0.2, 0.3]
