import json
import re
import signal
import subprocess

import pytest

from tests.support.problems import EXAMPLES, HS71, HS71_MINIMUM, chained_rosenbrock
from tests.support.services import TRUSTSOLVE, environment_with
from tests.support.terminal import trustsolve


def test_a_yaml_file_gives_iterations_variables_and_binding_constraints(where):
    done = trustsolve("solve", EXAMPLES / "spring_design.yaml", *where)
    first_words = [line.split()[0] for line in done.stdout.splitlines() if line]
    assert (done.exit_code, first_words[:3]) == (0, ["objective", "0", "1"])
    assert first_words[-10:-3] == [
        "variable",
        "wire",
        "coil",
        "turns",
        "binding",
        "deflection",
        "shear",
    ]
    assert "\x1b" not in done.stdout


def test_json_from_standard_input_to_standard_output():
    done = subprocess.run(
        [TRUSTSOLVE, "solve", "--json"],
        input=json.dumps(HS71),
        capture_output=True,
        text=True,
        env=environment_with(),
    )
    assert (json.loads(done.stdout)["objective"], done.stderr) == (pytest.approx(HS71_MINIMUM), "")


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("variables: {no: 010}\nsubject_to: no^2 == -1", 3),
        ("variables: {x: {lower: -.inf, upper: ~}}\nmaximize: x", 4),
        ("variables: {x: 9}\nminimize: x^4\noptions: {max_iterations: 1}", 5),
        ("variables: {x: 1, x: 2}\nminimize: x", 2),
        ("variables: [", 2),
    ],
)
def test_exit_codes_tell_outcomes_apart(text, code):
    done = trustsolve("solve", "-", stdin=text)
    assert (done.exit_code, "Traceback" in done.stderr) == (code, False)


def test_a_mistake_is_shown_with_a_caret(where):
    done = trustsolve("solve", *where, stdin="variables: {x: 1}\nminimize: x^2 + z")
    assert (done.exit_code, done.stderr.splitlines()[1:]) == (2, ["    x^2 + z", "          ^"])


def test_ctrl_c_prints_the_best_point(where, tmp_path):
    (tmp_path / "endless.json").write_text(json.dumps(chained_rosenbrock(10_000)))
    with subprocess.Popen(
        [TRUSTSOLVE, "solve", tmp_path / "endless.json", *where],
        stdout=subprocess.PIPE,
        text=True,
        # A shell that runs the tests in the background has them ignore Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        for _ in range(3):
            process.stdout.readline()
        process.send_signal(signal.SIGINT)
        output = process.stdout.read()
    assert (process.returncode, "cancelled: objective" in output, "x[9999]" in output) == (
        130,
        True,
        True,
    )


@pytest.mark.parametrize("command", ["solve", "compare", "check"])
def test_with_json_a_script_can_read_a_mistake(command):
    done = trustsolve(command, "--json", stdin="variables: {x: 1}\nminimize: x^2 + z")
    (error,) = json.loads(done.stdout)["errors"]
    assert (done.exit_code, error["field"], error["column"]) == (2, "minimize", 7)


def test_check_shows_the_reading_and_the_warnings():
    done = trustsolve("check", stdin="variables: {x: 1, y: 2}\nminimize: 2x^2")
    assert done.stdout.splitlines()[0] == "minimize: 2*x^2"
    assert (done.exit_code, "warning: Nothing depends on y" in done.stdout) == (0, True)


def test_methods_and_their_options_are_listed():
    assert "subspace-powell-yuan" in trustsolve("methods").stdout
    assert "eta=0.85" in trustsolve("methods", "nonmonotone").stdout


def test_the_example_in_the_help_is_solved():
    lines = map(str.strip, trustsolve("solve", "-h").stdout.splitlines())
    request = "\n".join(
        line for line in lines if re.match(r"(parameters|variables|minimize|subject_to):", line)
    )
    assert trustsolve("solve", "--set", "volume=500", stdin=request).exit_code == 0


def test_a_constraint_binds_however_small_its_price():
    request = (
        "variables: {x: 1}\nmaximize: x/10000000\nsubject_to: {cap: x <= 1000000, far: x^2 <= 1e15}"
    )
    assert trustsolve("solve", stdin=request).stdout.split()[-8:] == [
        *("cap", "0", "1e-07"),
        *("other", "constraint", "value", "far", "-9.99e+14"),
    ]


def test_a_family_is_numbered_by_its_own_index(where):
    request = """
        variables: {X: {size: [2, 3]}}
        minimize: sum((X - 1)^2)
        subject_to:
          cap: X[0, j] <= j/4 for j in range(1, 3)
          low: X[1:, :2] <= [0, 5]
    """
    lines = trustsolve("solve", *where, stdin=request).stdout.splitlines()
    rows = [re.split(r"  +", line) for line in lines if line.startswith(("cap", "low"))]
    assert [(row[0], row[-1]) for row in rows[:3]] == [
        ("cap[1]", "-1.5"),
        ("cap[2]", "-1"),
        ("low[0, 0]", "-2"),
    ]


@pytest.mark.parametrize("given", ["[max(x, y) >= 1]", "{c: max(x, y) >= 1}", "[x[0] + y >= 1]"])
def test_a_formula_that_yaml_splits_asks_for_quotes(given):
    done = trustsolve("solve", stdin=f"variables: {{x: 1, y: 1}}\nsubject_to: {given}")
    assert (done.exit_code, "in quotes" in done.stderr, "line 2" in done.stderr) == (2, True, True)


@pytest.mark.parametrize(
    ("numbers", "is_doubted"),
    [("[1,200, 2,500]", True), ("[100,200,300]", False), ("[1, 200]", False), ("[1,2, 3]", False)],
)
def test_thousands_that_yaml_splits_get_a_warning(numbers, is_doubted):
    request = f"parameters: {{c: {numbers}}}\nvariables: {{x: 1}}\nsubject_to: x == sum(c)"
    done = trustsolve("solve", stdin=request)
    assert (done.exit_code, "1,200 is two numbers" in done.stderr) == (0, is_doubted)


def test_a_terminal_shows_every_variable_on_one_screen(monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    text = trustsolve("solve", EXAMPLES / "control_in_steps.yaml").stdout.partition("optimal:")[2]
    assert re.search(r"position +speed", text)
    assert re.search(r"thrust: 100 values from -1 to 1; \d+ held by a bound", text)
    assert re.search(r"motion: 100 of 100 bind, at prices from", text)
    assert len(text.splitlines()) < 60


def test_a_matrix_is_a_grid():
    request = """
        parameters: {c: {Lyon: {north: 1, south: 2}, Porto: {north: 3, south: 4}}}
        variables: {ship: {over: c}}
        minimize: sum((ship - c)^2)
    """
    grid = trustsolve("solve", stdin=request).stdout.splitlines()[-4:-1]
    assert [line.split() for line in grid] == [
        ["ship", "north", "south"],
        ["Lyon", "1", "2"],
        ["Porto", "3", "4"],
    ]


def test_a_search_shows_its_best_point_bound_and_gap(where):
    text = trustsolve("solve", EXAMPLES / "plant_location.yaml", *where).stdout
    assert re.search(
        r"best whole point +bound +gap +nodes\n(.*\n)*? +\d+ +[\d.]+ +[\d.]+ +[\d.]+%", text
    )
    assert re.search(
        r"global optimum in whole numbers. SCIP .*\ninterior, \d+ nodes?, bound ", text
    )


def test_errors_definitions_and_sensitivities_stand_beside_the_values(where):
    request = """
        parameters: {t: [0, 1, 2, 3], y: [1.1, 2.9, 5.2, 6.8], gain: 1}
        variables: {a: 0, b: 0}
        definitions: {root: -b/a}
        minimize: sum((a*t + b - gain*y)^2)
        options: {sensitivities: gain}
    """
    text = trustsolve("solve", *where, stdin=request).stdout
    assert re.search(r"\na +1.940 +± 0.091 +1.550 to 2.330\n", text)
    assert "residual deviation 0.2025, with 2 degrees of freedom" in text
    assert re.search(r"definition +value +standard error\nroot +-0.56 +± 0.11\n", text)
    assert re.search(r"per unit of gain +value\nobjective +0.164\na +1.94\n", text)
    assert "variable,a,,1.94" in (csv := trustsolve("solve", "--csv", stdin=request).stdout)
    assert ",0.09055" in csv


def test_a_label_cannot_send_codes_to_the_terminal(tmp_path):
    label, path = "\x1b[31mred", tmp_path / "request.json"
    request = {"parameters": {"d": {label: 1}}, "variables": {"x": {"over": "d"}}}
    path.write_text(json.dumps(request | {"minimize": f"x['{label}']^2"}))
    assert r"minimize: x['\x1b[31mred']^2" in trustsolve("check", path).stdout
