"""Labelled arrays meet by label, and the answer has the labels."""

import numpy as np
import pandas as pd
import pytest

from tests.support.nlps import REFUSALS, nlp_of
from trustsolve import solve
from trustsolve_client import Client

PARAMETERS = {
    "p": {"a": 1, "b": 10},
    "q": {"b": 100, "a": 0},
    "r": {"x": 1, "y": 2, "z": 3},
    "M": {"b": {"x": 1, "y": 2, "z": 3}, "a": {"z": 6, "x": 4, "y": 5}},
    "N": {"z": {"a": 1, "b": 0}, "y": {"a": 0, "b": 0}, "x": {"a": 0, "b": 2}},
    "some": ["z", "x"],
    "group": ["b", "a", "b"],
    "near": {"x": ["y", "z"], "y": [], "z": ["x"]},
    "years": {"2026": 5, "2027": 7, "2028": 11},
    "months": {"1": 10, "2": 30, "3": 20},
    "both": [["a", "b"], ["b", "a"]],
    "sorted": {"1": 1, "0": 3},
    "odd": {"a": 1, "B": 2},
}
TRANSPORT = {
    "parameters": {
        "supply": {"Lyon": 350, "Porto": 600},
        "demand": {"north": 325, "south": 300},
        "cost": {"Porto": {"north": 2.5, "south": 1.8}, "Lyon": {"south": 1.7, "north": 2.1}},
    },
    "variables": {"ship": {"over": ["supply", "demand"], "lower": 0}},
    "minimize": "sum(cost*ship)",
    "subject_to": {
        "capacity": "sum(ship[p]) <= supply[p] for p in supply",
        "served": "sum(ship, axis=0) >= demand",
        "lanes": "ship <= 1000",
    },
}


def value_of(formula):
    variables = {"w": {"over": "p", "start": {"b": 3, "a": 2}}}
    nlp = nlp_of({"parameters": PARAMETERS, "variables": variables, "minimize": formula})
    return nlp.evaluate(nlp.start).objective


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("sum(p*q)", 1000),
        ("q @ w + w['a'] + w[1]", 305),
        ("w @ M @ r", 2 * 32 + 3 * 14),
        ("sum(M*N)", 8),
        ("sum(M*p) + sum(M*r)", 75 + 46),
        ("trace(M @ N)", 8),
        ("sum(p*[1, 2])", 21),
        ("sum(p[k]*q[k] for k in q)", 1000),
        ("sum(u*v for u, v in zip(p.values(), q.values()))", 1000),
        ("sum(v*w[k] for k, v in q.items() if k != 'a')", 300),
        ("sum(r[some]) + sum(r[k] for k in r if k not in some)", 6),
        ("sum(w[group]*[1, 10, 100])", 323),
        ("sum(r[i]*r[j] for i in r for j in near[i]) + len(near['x'])", 10),
        ("sum(r[i]*r[j] for i in r for j in r if i < j)", 11),
        ("sum([q[k] for k in q]*w)", 300),
        ("sum(where(q > 0, w, 0)) + sum(w[q > 0])", 6),
        ("sum(years[t] - years[t - 1] for t in years if t > 2026) + years[2027]", 13),
        ("sum(M[:, 'z']*w)", 21),
        ("months[1] + months[3] + months[-1]", 50),
        ("sum([M[i, k] for k in some] @ r[some] + [M[i, k] for k in N] @ r for i in p)", 78),
        ("sum(w[(q >= 0)*(p > 5)])", 3),
    ],
)
def test_value(formula, value):
    assert value_of(formula) == value


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("sum(w*odd)", "only 'p' has 'b', and only 'odd' has 'B'"),
        ("r @ M", "labels do not match"),
        ("w['A']", "'A' is no label of 'w'; did you mean 'a'"),
        ("w[a]", r"in quotes, as in w\['a'\]"),
        ("sum(w[k] for k in r)", "'x' is no label of 'w'"),
        ("sum(p[i]*q[i] for i in range(2))", "'q' has its labels in another order than 'p'"),
        ("sum(k for k in p)", "'a' in 'p' is a label and no number"),
        ("sum(w[k] for k in p if k == 'c')", "'c' is no label of 'p'"),
        ("sum(1/q[k] for k in p)", "division by zero when k = 'a'"),
        ("sum(1/q)", r"division by zero at entry \['a'\]"),
        ("sum(w[pair] @ p for pair in both)", "picked by other labels"),
        ("sum(sorted*[3, 1])", "shuffled positions"),
        ("sum(q[::-1])", "another order"),
        ("sum(diff(q))", "another order"),
        ("sum(concatenate(p, q))", "another order"),
        ("sum(M @ p)", "labels do not match"),
        ("sum(months[t - 1] for t in months)", "0 is no label of 'months'"),
        ("sum(near)", "row 1 has 0 entries"),
    ],
)
def test_mistake(formula, cause):
    with pytest.raises(REFUSALS, match=cause):
        value_of(formula)


def test_the_answer_has_the_labels(service):
    for result in solve(TRANSPORT), Client(service.url).solve(TRANSPORT):
        assert result.variables["ship"] == {
            "Lyon": pytest.approx({"north": 325, "south": 25}),
            "Porto": pytest.approx({"north": 0, "south": 275}),
        }
        assert result.bound_multipliers["ship"]["Porto"]["north"] == pytest.approx(0.3)
        capacity, served, lanes = result.constraints
        assert dict(zip(served.labels, served.multiplier, strict=True)) == pytest.approx(
            {"north": 2.2, "south": 1.8}
        )
        assert (capacity.labels, lanes.labels[1]) == (["Lyon", "Porto"], ["Lyon", "south"])


def test_a_message_has_the_labels():
    fields = {"subject_to": {"cap": "sum(ship[p]) <= -(p == 'Porto') for p in supply"}}
    message = solve(TRANSPORT | fields).message
    assert "cap (entry 'Porto')" in message
    assert "ship['Porto', 'north'] >= 0" in message


def test_a_warm_start_goes_by_label():
    parameters = TRANSPORT["parameters"] | {"supply": {"Porto": 600, "Lyon": 350}}
    rows = []
    solve(
        TRANSPORT | {"parameters": parameters},
        warm_start=solve(TRANSPORT),
        on_iteration=rows.append,
    )
    assert rows[0].objective == pytest.approx(1220, rel=0.02)


def test_many_starts_keep_the_labels():
    request = {"parameters": {"p": PARAMETERS["p"]}, "variables": {"w": {"over": "p", "start": 1}}}
    result = solve(request | {"minimize": "sum((w^2 - p)^2)", "options": {"starts": 20}})
    assert {tuple(np.sign(list(each.variables["w"].values()))) for each in result.optima} == {
        (1, 1),
        (1, -1),
        (-1, 1),
        (-1, -1),
    }


def test_an_if_on_labels_costs_what_it_keeps():
    nodes = [f"n{k}" for k in range(5000)]
    request = {
        "parameters": {"nodes": nodes, "tail": nodes * 3},
        "variables": {"f": {"size": 15_000, "start": 1}},
        "subject_to": ["sum(f[k] for k, u in enumerate(tail) if u == v) <= 9 for v in nodes"],
    }
    nlp = nlp_of(request)
    assert (nlp.evaluate(nlp.start).constraints == 3).all()


def test_pandas_keeps_its_labels_both_ways(service):
    weights = pd.DataFrame({"y": [1.0, 2.0], "x": [3.0, 4.0]}, index=["b", "a"])
    request = {
        "parameters": {"W": weights, "S": weights.T.stack(), "plain": pd.Series([1, 10])},
        "data": pd.DataFrame({"v": [1, None, 3]}, index=pd.Index(["a", "a", "b"], name="who")),
        "variables": {"u": pd.Series({"a": 0, "b": 0}), "X": {"start": weights, "upper": "S"}},
        "minimize": "sum((u[who] - v)^2) + sum((X - 2*W)^2) + 0*plain[1]",
    }
    for result in solve(request), Client(service.url).solve(request):
        assert result.variables["u"] == pytest.approx({"a": 1, "b": 3})
        pd.testing.assert_frame_equal(
            pd.DataFrame.from_dict(result.variables["X"], orient="index"), weights
        )
        assert result.warnings == [
            "Dropped row 2 of data, for a missing value in a column that is used."
        ]


def test_a_repeated_label_is_never_dropped():
    twice = pd.Series([1, 2], index=["a", "a"])
    with pytest.raises(REFUSALS, match=r"parameters\.p: the label 'a' is given twice"):
        solve({"parameters": {"p": twice}, "variables": {"x": 0}, "minimize": "sum((x - p)^2)"})


def test_whole_numbers_are_labels_of_groups_and_of_a_recurrence():
    result = solve(
        {
            "data": "year,y\n2027,1\n2026,10\n2027,3",
            "parameters": {"demand": {"2026": 1, "2027": 2}},
            "variables": {"k": {"over": "year"}},
            "definitions": {"s[2025]": "0", "s[t]": "s[t - 1] + k[t] - demand[t] for t in demand"},
            "minimize": "sum((k[year] - y)^2)",
            "subject_to": ["s >= -1"],
        }
    )
    assert result.variables["k"] == pytest.approx({"2026": 10, "2027": 2})
    assert result.constraints[0].labels == ["2025", "2026", "2027"]
    assert (result.constraints[0].value, result.warnings) == (pytest.approx([1, 10, 10]), [])
