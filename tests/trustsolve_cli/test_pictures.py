import re

import pytest

from tests.support.problems import EXAMPLES
from tests.support.terminal import trustsolve


def texts_of(tmp_path, *arguments, stdin=""):
    done = trustsolve("solve", *arguments, "--plot", tmp_path / "answer.svg", stdin=stdin)
    assert done.exit_code == 0
    return re.findall(r">([^<]+)</text>", (tmp_path / "answer.svg").read_text("utf-8"))


@pytest.mark.parametrize(
    ("example", "words"),
    [
        ("curve_fit.yaml", {"time", "concentration", "model", "data", "residual"}),
        ("control_in_steps.yaml", {"position", "speed", "thrust"}),
        ("kinetics.yaml", {"t", "A", "B"}),
        ("plant_location.yaml", {"open", "ship", "Lyon", "north"}),
        ("can.json", {"radius", "height"}),
    ],
)
def test_each_kind_of_answer_is_drawn(tmp_path, example, words):
    assert words <= set(texts_of(tmp_path, EXAMPLES / example))


def test_a_sweep(tmp_path):
    texts = texts_of(tmp_path, EXAMPLES / "portfolio.yaml", "--sweep", "target=0.05:0.09:3")
    assert {"target", "objective"} <= set(texts)


def test_a_label_stays_text(tmp_path):
    request = "parameters: {p: {'$a^$': 1}}\nvariables: {x: {over: p}}\nminimize: sum((x - p)^2)"
    assert "$a^$" in texts_of(tmp_path, stdin=request)


def test_a_bad_name_is_refused_before_the_solve():
    done = trustsolve("solve", EXAMPLES / "can.json", "--plot", "answer.txt")
    assert (done.exit_code, done.stdout, ".svg or .png" in done.stderr) == (2, "", True)
