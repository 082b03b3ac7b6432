import csv
import json
import signal
import subprocess

import numpy as np
import pytest

from tests.support.problems import HS71, HS71_MINIMUM, ROSENBROCK
from tests.support.services import TRUSTSOLVE
from tests.support.terminal import trustsolve
from trustsolve.solver.methods.registry import METHODS
from trustsolve_cli.commands.comparison.profiles import ratios


def compare(request, *arguments):
    return trustsolve("compare", "-", *arguments, stdin=json.dumps(request))


def iterations(request, *arguments):
    results = json.loads(compare(request, "--json", *arguments).stdout)
    return {label: result["iterations"] for label, result in results.items()}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "suite").mkdir()
    (tmp_path / "suite/hs71.json").write_text(json.dumps(HS71))
    (tmp_path / "suite/=bowl.yaml").write_text("variables: {x: 3}\nminimize: (x - 1)^2")
    (tmp_path / "suite/notes.txt").write_text("no request")
    return tmp_path / "suite"


def test_every_method_runs_on_a_problem_with_bounds(where):
    done = compare(HS71, *where)
    header, *lines = map(str.split, done.stdout.strip().splitlines())
    assert (done.exit_code, header[4:]) == (0, ["iterations", "f", "∇f", "∇²f", "seconds"])
    assert [line[:2] for line in lines] == [[name, "optimal"] for name in METHODS]
    assert [float(line[2]) for line in lines] == pytest.approx([HS71_MINIMUM] * len(METHODS))


def test_an_option_of_the_file_reaches_the_methods_that_have_it(where):
    options = {"eta": 0, "initial_radius": 0.001, "tolerance": 1e-6}
    request = ROSENBROCK | {"method": "nonmonotone", "options": options}
    alone = json.loads(trustsolve("solve", "--json", stdin=json.dumps(request)).stdout)
    plain, tuned = (iterations(r, "auto", "nonmonotone", *where) for r in (ROSENBROCK, request))
    assert tuned == {"auto": plain["auto"], "nonmonotone": alone["iterations"]} != plain


def test_a_methods_own_options_win_over_the_flag_and_the_flag_over_the_file():
    request = ROSENBROCK | {"options": {"max_iterations": 2}}
    methods = ["conic", "conic:max_iterations=4,horizon_cap=0"]
    assert [*iterations(request, *methods).values()] == [2, 4]
    assert [*iterations(request, *methods, "--option", "max_iterations=3").values()] == [3, 4]


@pytest.mark.parametrize(
    ("options", "arguments", "message"),
    [
        ({"max_iteratons": 2}, [], "options.max_iteratons: unknown field"),
        ({"etta": 0}, ["conic"], "did you mean 'eta'?"),
        ({"eta": 5}, [], "options.eta: must be less than 1"),
        ({"tolerance": "low"}, [], "options.tolerance"),
        ([1], [], "options: expected"),
        ({}, ["conic:eta=0"], "conic.eta: unknown field 'eta'"),
        ({}, ["conic:horizon_cap"], "expected option=value, but found 'horizon_cap'"),
        ({}, ["conic:seed=1,seed=2"], "'seed' is given twice"),
        ({}, ["conik"], "did you mean 'conic'?"),
        ({}, ["--option", "tol=1"], "write tolerance"),
        ({}, ["auto", "--option", "eta=0"], "none of these methods has the option 'eta'"),
        ({}, ["--plot", "a.svg"], "needs a folder"),
    ],
)
def test_mistakes_are_refused_before_any_run(options, arguments, message):
    done = compare(ROSENBROCK | {"options": options}, *arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


def test_a_method_that_cannot_run_is_listed_with_the_reason():
    done = compare(ROSENBROCK | {"options": {"horizon_cap": 0.5}}, "conic", "conic-dogleg")
    assert [line.split()[1] for line in done.stdout.splitlines()[2:]] == ["optimal", "refused"]
    assert "conic-dogleg was not run on stdin: options.horizon_cap: must be less" in done.stderr
    done = compare({"variables": {"x": {"size": 3000}}, "minimize": "sum(x^2)"}, "conic")
    assert (done.exit_code, "too large" in done.stderr) == (2, True)


def test_the_exit_code_tells_when_no_method_succeeds():
    request = {"variables": {"x": 1}, "minimize": "x^2", "subject_to": ["x^3 >= 1", "x <= 0"]}
    assert compare(request, "auto", "conic").exit_code == 3


def test_a_folder_gives_a_summary_and_a_picture(folder):
    done = trustsolve("compare", folder, "auto", "conic", "conic:max_iterations=9")
    summary = [line.split() for line in done.stdout.splitlines()[-3:]]
    assert [line[1] for line in summary] == ["2", "2", "1"]
    assert summary[0][4:] == ["1.00", "1.00", "1.00", "0", "/", "2", "/", "0"]
    assert "suite-profile.svg" in done.stderr
    assert "conic:max_iterations=9" in (folder.parent / "suite-profile.svg").read_text()


def test_a_folder_as_csv_and_as_json(folder):
    arguments = ["compare", folder, "auto", "conic", "--plot", "profile.png"]
    rows = list(csv.DictReader(trustsolve(*arguments, "--csv").stdout.splitlines()))
    results = json.loads(trustsolve(*arguments, "--json").stdout)
    assert [row["problem"] for row in rows] == ["'=bowl", "'=bowl", "hs71", "hs71"]
    assert int(rows[3]["gradients"]) == results["hs71"]["conic"]["evaluations"]["gradients"]
    assert (folder.parent / "profile.png").read_bytes().startswith(b"\x89PNG")


def test_a_faulty_file_is_named_before_any_run(folder):
    (folder / "z.yaml").write_text("variables: {x: 1}\nminimize: x + q")
    done = trustsolve("compare", folder)
    assert (done.exit_code, done.stdout) == (2, "")
    assert done.stderr.startswith("trustsolve: z.yaml: minimize, column 5: unknown name 'q'")


def test_ctrl_c_keeps_the_problems_that_are_done(folder):
    slow = {
        "variables": {"x": {"size": 1500}},
        "minimize": "sum(100*(x[1:] - x[:-1]^2)^2 + (1 - x[:-1])^2)",
    }
    (folder / "slow.json").write_text(json.dumps(slow))
    with subprocess.Popen(
        [TRUSTSOLVE, "compare", folder, "conic"],
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stdout if "17.014" in line)
        process.send_signal(signal.SIGINT)
        output = process.stdout.read()
    assert (process.returncode, "2 of 2" in output) == (130, True)


def test_a_profile_compares_with_the_best_and_counts_failures():
    costs = np.array([[2, 6], [np.inf, 5], [np.inf, np.inf]])
    assert ratios(costs).tolist() == [[1, 3], [np.inf, 1], [np.inf, np.inf]]


def test_it_says_why_auto_and_interior_agree():
    done = compare(HS71, "auto", "interior")
    assert "the same run" in done.stderr
