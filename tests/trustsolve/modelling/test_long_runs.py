"""A long run of any kind of character is read in linear time, wherever it stands.

Nothing is timed closely. At this length, a quadratic reader takes a hundred times as long.
"""

import random
import signal
from contextlib import contextmanager, suppress

import pytest

from trustsolve import InvalidProblem, check

LENGTH = 30_000
UNITS = [*" \t\n1a_.,;'\"()[]-+e#%$^|\\é²\u00a0\u0301", "1,", "1 ", "a ", "a.", " in ", "''", "$ "]
X = {"variables": {"x": 1}, "minimize": "x^2"}
FIT = X | {"minimize": "sum((x - y)^2)"}
NL = "g3 1 1 0\n 1 0 1 0 0\n 0 1\n 0 0\n 0 1 0\n 0 0 0 1\n 0 0 0 0 0\n 0 0\n 0 0\n 0 0 0 0 0\n"
MODEL = NL + "O0 0\no5\nv0\nn2\nb\n3\n"
PLACES = {
    "header": lambda text: FIT | {"data": f"{text},y\n1,2\n2,3\n"},
    "used cell": lambda text: FIT | {"data": f"t,y\n1,2\n2,3\n3,{text}\n"},
    "other cell": lambda text: FIT | {"data": f"y,note\n2,{text}\n3,c\n"},
    "column": lambda text: FIT | {"data": {"y": [text, "1"], text: [1, 2]}},
    "number": lambda text: X | {"parameters": {"a": text}},
    "label": lambda text: X | {"parameters": {"a": {text: 1}, "b": [text]}},
    "name": lambda text: X | {"variables": {text: 1}},
    "bound": lambda text: X | {"variables": {"x": {"lower": text}}},
    "formula": lambda text: X | {"minimize": text},
    "heading": lambda text: X | {"definitions": {text: "x"}},
    "method": lambda text: X | {"method": text},
    "option": lambda text: X | {"options": {text: 1, "sensitivities": text}},
    "nl header": lambda text: {"nl": "g" + text + MODEL[1:]},
    "nl body": lambda text: {"nl": NL + text},
    "nl name": lambda text: {"nl": MODEL, "col": text},
}


@contextmanager
def stopped_if_it_hangs(what):
    previous = signal.signal(signal.SIGVTALRM, lambda *_: pytest.fail(f"hangs on {what!r}"))
    signal.setitimer(signal.ITIMER_VIRTUAL, 5)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)


@pytest.mark.parametrize("place", PLACES)
def test_it_is_read_or_refused(place):
    draw = random.Random(place)
    for unit in UNITS:
        before, after = draw.choice(["a", "1", "x+"]), draw.choice(["x", "!", "1x"])
        with stopped_if_it_hangs((before, unit, after)), suppress(InvalidProblem):
            text = before + unit * (LENGTH // len(unit)) + after
            assert check(PLACES[place](text))["sizes"]["variables"] == 1
