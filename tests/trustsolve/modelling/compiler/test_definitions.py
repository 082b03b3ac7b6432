"""Definitions as arrays, functions and recurrences."""

import numpy as np
import pytest

from tests.support.nlps import REFUSALS, nlp_of, problem_of
from trustsolve.errors import LimitExceeded
from trustsolve.modelling.limits import Limits

DECLARED = {
    "variables": {"a": 2, "u": [1, 2, 3]},
    "parameters": {"A": [[0, 1], [2, 0]], "cost": {"oak": 3, "elm": 5}},
}


def values_of(definitions, formula="v"):
    nlp = nlp_of(DECLARED | {"definitions": definitions, "subject_to": [f"{formula} <= 0"]})
    return nlp.evaluate(nlp.start).constraints.tolist()


@pytest.mark.parametrize(
    ("definitions", "values"),
    [
        ({"v": "a*u[::-1]"}, [6, 4, 2]),
        ({"v": "u[i]^2 for i in range(3)"}, [1, 4, 9]),
        ({"f(a, x)": "a - x", "g(x)": "f(x, 1)*a", "v": "g(u)"}, [0, 2, 4]),
        ({"f(x)": "sum(x^k for k in range(3))", "v": "[f(z) for z in u]"}, [3, 7, 13]),
        ({"f(p)": "cost[p]*a", "v[k]": "f(k) for k in cost"}, [6, 10]),
        ({"v[0]": "1", "v[t]": "a*v[t - 1] + u[t - 1] for t in range(1, 4)"}, [1, 3, 8, 19]),
        ({"v[t + 1]": "v[t] + u[t] for t in range(3)", "v[0]": "0"}, [0, 1, 3, 6]),
        ({"v[2]": "a", "v[t]": "v[t + 1]*u[t] for t in range(2)"}, [4, 4, 2]),
        ({"v[t]": "1 if t < 2 else v[t - 1] + v[t - 2] for t in range(6)"}, [1, 1, 2, 3, 5, 8]),
        ({"v[t]": "a + sum(v[:t]) for t in range(1, 4)", "v[0]": "1"}, [1, 3, 6, 12]),
        ({"v[0]": "u[:2]", "v[t + 1, :]": "A @ v[t] for t in range(2)"}, [1, 2, 2, 2, 2, 4]),
        (
            {
                "v[0]": "1",
                "v[t]": "v[t - 1] + w[t] for t in range(1, 3)",
                "half": "a/2",
                "w[t]": "half*v[t - 1]*a for t in range(1, 3)",
            },
            [1, 3, 9],
        ),
        (
            {
                "v[i, j]": "v[i - 1, j] + v[i, j - 1] if i*j else a "
                "for i in range(3) for j in range(3)"
            },
            [2, 2, 2, 2, 4, 6, 2, 6, 12],
        ),
    ],
)
def test_values(definitions, values):
    np.testing.assert_allclose(values_of(definitions), values)


@pytest.mark.parametrize(
    ("definitions", "cause"),
    [
        ({"v[t]": "v[t - 1] for t in range(1, 3)"}, r"is used before it is defined when t = 1"),
        ({"v[0]": "w[0]", "w[0]": "v[0]"}, "used before it is defined"),
        ({"v[t]": "a for t in range(1, 3)"}, r"v\[0\] is used, but no definition gives it"),
        ({"v[0]": "1", "v[t]": "a for t in range(3)"}, r"defined twice at entry \[0\]"),
        ({"v[0]": "1", "v[t]": "v[t - 2] for t in range(1, 3)"}, "index -1 when t = 1"),
        ({"v[t - 1]": "a for t in range(3)"}, "negative when t = 0"),
        ({"v[t]": "a"}, "unknown name 't'"),
        ({"v[0]": "1", "v[1]": "u"}, r"shape \(3,\), but earlier ones have \(\)"),
        ({"v": "1", "v[0]": "1"}, "already declared"),
        ({"f(x)": "f(x - 1)", "v": "f(3)"}, "calls itself"),
        ({"f(x, y)": "x", "v": "f(3)"}, r"as it is defined: f\(x, y\)"),
        ({"f(x)": "log(x)", "v": "f(0)"}, r"definitions\.f\(x\), column 1.*when x = 0"),
        ({"v(0)": "1"}, r"entries as v\[0\]"),
    ],
)
def test_mistakes(definitions, cause):
    with pytest.raises(REFUSALS, match=cause):
        values_of(definitions)


@pytest.mark.parametrize(
    "definitions",
    [
        {"f0(x)": "x"} | {f"f{k + 1}(x)": f"f{k}(x) + f{k}(x)" for k in range(60)},
        {"f0(x)": "x"} | {f"f{k + 1}(x)": f"f{k}(x)" for k in range(3000)},
        {"v[0]": "a", "v[t]": "v[t - 1] for t in range(1, 10^5)", "f(x)": "x"},
        {"v[10^12]": "a", "f(x)": "x"},
    ],
)
def test_endless_ones_meet_a_limit(definitions):
    last = [key for key in definitions if key.startswith("f")][-1].replace("x", "a")
    with pytest.raises(LimitExceeded):
        problem_of(DECLARED | {"definitions": definitions, "minimize": last}, Limits(terms=10**6))
