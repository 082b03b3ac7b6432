"""A formula has the value that the same text has in mathematics."""

import math

import numpy as np
import pytest

from tests.support.nlps import nlp_of

X, A = [2.0, 3.0, 5.0], [[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]]
DECLARED = {
    "variables": {"x": X, "y": 0.5, "M": A},
    "parameters": {"n": 3, "A": A, "order": [2, 0, 1], "none": []},
}


def at_start(**fields):
    nlp = nlp_of(DECLARED | fields)
    return nlp.evaluate(nlp.start)


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("-y^2", -0.25),
        ("2^3^2*y", 256),
        ("2**-y", 2**-0.5),
        ("- -y + +y", 1),
        ("8/4/2*y", 0.5),
        ("x[0] - x[1] - x[2]", -6),
        ("1/x[0]/x[2]", 0.1),
        ("1.5e1*y + .5 + 2.", 10),
        ("(2*y)^3 + (3*y)^-1 + (4*y)^0.5", 1 + 2 / 3 + 2**0.5),
        ("y^0 + y^1", 1.5),
        ("y*y*y*y*y/y", 0.0625),
        ("pi*e*y", math.pi * math.e / 2),
        ("atan2(y, -1) + erf(y)", math.atan2(0.5, -1) + math.erf(0.5)),
        ("abs(y - 2) + min(x[0], y, 7) + max(x[1], 4)", 6),
        ("M[1, 2] + M[0][1]*A[1][0]", 14),
        ("x[7 // 2 - 1] + x[-1 % n] + x[4/2]", 15),
        ("sum(x) + len(x) + len(A) + len(A[0]) + len(none)", 18),
        ("sum(M) + sum(A[1]) + prod(x) + max(x) + min(A)", 72),
        ("sum(x[i]*i/n for i in range(n))", 13 / 3),
        ("sum(x[order[k]]^k for k in range(n))", 12),
        ("sum(x[i] for i in range(2, -1, -2))", 7),
        ("sum(x[i]*x[j] for i in range(n) for j in range(i + 1, n))", 31),
        ("sum(x[i] for i in range(n) if i > 0 and order[i - 1] == 0)", 5),
        ("sum(x[i] for i in range(n) if not (i == 0 or (i + 1) % 3 == 0))", 3),
        ("sum(x[i] for i in range(n) if 0 < i < 2)", 3),
        ("sum(y for i in range(4)) + sum(i for i in range(4))", 8),
        ("sum(log(x[i]) for i in range(0)) + prod(x[i] for i in range(0))", 1),
        ("sum(sum(A[i, j]*x[j] for j in range(n))^2 for i in range(2))", 23**2 + 53**2),
        ("sum(i*sum(x[j] + 1 for j in range(i)) for i in range(4))", 3 + 14 + 39),
        ("sum(prod(2*x[j] for j in range(i)) for i in range(4))", 1 + 4 + 24 + 240),
        ("sum(prod(j + 1 for j in range(i))*y for i in range(4))", 5),
        ("sum(max(M[i, j] for j in range(n)) for i in range(2))", 9),
        ("sum((x[i] - sum(x)/n)^2 for i in range(n))", 14 / 3),
        ("sum(sum(M[i])*i for i in range(2))", 15),
        ("0*log(-y) + y", 0.5),
    ],
)
def test_value(formula, value):
    assert at_start(minimize=formula).objective == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize("name", ["E", "I", "S", "N", "e", "pi", "beta", "lambda", "exp", "größe"])
def test_a_declared_name_wins(name):
    assert at_start(variables={name: 3}, parameters={}, minimize=f"{name}^2").objective == 9


def test_definitions_build_on_each_other_and_unused_ones_do_no_harm():
    definitions = {"s": "x[0] + x[1]", "t": "s*s + s", "half": "1/2", "unused": "log(-y)"}
    nlp = nlp_of(DECLARED | {"definitions": definitions, "minimize": "half*t"})
    derivatives = nlp.differentiate(nlp.evaluate(nlp.start))
    assert derivatives.point.objective == 15
    assert derivatives.is_finite()


def test_a_long_chain_of_definitions_needs_no_recursion():
    definitions = {"d0": "y"} | {f"d{k + 1}": f"sin(d{k}) + y" for k in range(1200)}
    value = at_start(definitions=definitions, minimize="d1200").objective
    assert value == pytest.approx(math.sin(value) + 0.5)


def test_long_written_out_sums_and_products_need_no_recursion():
    total = " + ".join(f"(y - {k})^2" for k in range(20_000))
    assert at_start(minimize=total).objective == pytest.approx(
        sum((0.5 - k) ** 2 for k in range(20_000))
    )
    product = "*".join(f"(y + {k}.5)/(y + {k + 1}.5)" for k in range(2000))
    assert at_start(minimize=product).objective == pytest.approx(1 / 2001)


def test_a_million_terms_in_a_hundred_thousand_variables_are_ordinary():
    request = {
        "variables": {"v": {"size": 100_000, "start": 2}},
        "minimize": "sum(v[i]*v[(i + k) % 100000] for i in range(100000) for k in range(10))",
    }
    nlp = nlp_of(request)
    assert nlp.evaluate(nlp.start).objective == 4e6


def test_a_family_keeps_loop_order():
    point = at_start(subject_to=["M[i, j] <= 9 for j in range(n) for i in range(2) if i != j"])
    np.testing.assert_array_equal(point.constraints, [4, 2, 3, 6])


def test_a_long_sum_is_accurate_to_a_few_roundings():
    nlp = nlp_of({"variables": {"v": {"size": 500_000, "start": 0.1}}, "minimize": "sum(v)"})
    assert nlp.evaluate(nlp.start).objective == pytest.approx(50_000, rel=1e-15)
