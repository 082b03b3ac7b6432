"""A model that is given new numbers must answer as a fresh compile does."""

import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import trustsolve
from trustsolve import InvalidProblem
from trustsolve.compiled import Compiler, RecentRequests
from trustsolve.modelling.limits import Limits
from trustsolve.modelling.request.schema import read_request

OBJECTIVES = [
    "sum((x - v)^2)",
    "sum((x[i] - v[i] - a)^2 for i in range(3)) + b",
    "sum(x^2) + a*x[0] - b*x[1]",
    "a*x[0]^2 + x[1]^2 + (x[2] - b)^2 + x[0]^4",
    "sum(exp(x - v)) + sum(x^2)",
    "(x[0] - a)^3 + sum(x^2)*20",
    "sum(x^2) + (x[0] - a)*(x[1] - b)",
    "sum(abs(x - v)) + sum(x^2)",
    "sum((x - mean(v))^2) + (x[0] - max(a, b))^2",
    "sum((x - v)^2) + (x[1]^2 if a > 0 else 3*x[2]^2)",
    "sum((x - v)^2) + (x[0] - (1/b if a > 0 else sqrt(c)))^2",
    "sum(x^2) - log(x[0] + 4 + a)",
    "sum((x[i] - v[i])^2 for i in range(3) if v[i] != 0) + 0.1*sum(x^2)",
    "gap^2 + sum((x - 1)^2)",
]
CONSTRAINTS = [
    "x[0] == a",
    "x[1] >= b",
    "b >= x[1]",
    "x[2] <= c",
    "sum(x) == a + b",
    "sum(x) >= c",
    "a <= x[0] + x[1] <= a + c",
    "a*x[0] + x[2] <= 1",
    "x[0] + x[1] <= a",
    "2*x[0] + 2*x[1] <= b",
    "sum(x^2) <= 4 + c",
    "sum((x - v)^2) <= 9",
    "x[i] >= v[i] - 2 for i in range(3)",
    "x[0] + x[1] <= b - 6",
]
VARIABLES = [
    {"size": 3, "lower": -3, "upper": 3},
    {"size": 3, "lower": -3, "upper": "c + 1"},
    {"size": 3, "lower": "min(v) - 1", "upper": 3, "start": "v"},
    {"size": 3, "lower": "-c", "upper": "c"},
]


def with_parameters(request, parameters):
    return request | {"parameters": request.get("parameters", {}) | parameters}


def outcome_of(solve, *arguments, **keywords):
    try:
        return solve(*arguments, **keywords)
    except InvalidProblem as error:
        return str(error)


def assert_alike(reused, fresh):
    if isinstance(fresh, str):
        assert reused == fresh
        return
    assert (reused.outcome, reused.is_global) == (fresh.outcome, fresh.is_global)
    if fresh.outcome != "optimal":
        return
    assert reused.objective == pytest.approx(fresh.objective, rel=1e-7, abs=1e-9)
    assert reused.variables["x"] == pytest.approx(fresh.variables["x"], abs=1e-5)
    assert reused.definitions == pytest.approx(fresh.definitions, abs=1e-5)
    assert reused.warnings == fresh.warnings
    assert (reused.fit and reused.fit.degrees_of_freedom) == (
        fresh.fit and fresh.fit.degrees_of_freedom
    )
    for ours, theirs in zip(reused.constraints, fresh.constraints, strict=True):
        assert ours.value == pytest.approx(theirs.value, abs=1e-5)
        if not fresh.warnings:
            assert ours.multiplier == pytest.approx(theirs.multiplier, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("seed", range(60))
def test_new_signs_zeros_and_active_sets_give_the_answers_of_a_fresh_compile(seed):
    draw = random.Random(seed)

    def number(old):
        return draw.choice([0.0, -old, old + 0.03, draw.uniform(-2, 2), draw.randint(-1, 2)])

    values = {"a": 0.5, "b": -0.7, "c": 1.5, "v": [1.0, -0.5, 2.0]}
    request = {
        "parameters": values,
        "variables": {"x": draw.choice(VARIABLES)},
        "definitions": {"gap": "x[0] - x[1] - a", "twice": "2*c"},
        "minimize": draw.choice(OBJECTIVES),
        "subject_to": draw.sample(CONSTRAINTS, draw.randint(0, 3)),
    }
    model, names = trustsolve.compile(request), draw.sample([*values], draw.randint(1, 3))
    last = model.solve()
    for _ in range(6):
        values = values | {
            name: [*map(number, values[name])] if name == "v" else number(values[name])
            for name in draw.sample(names, draw.randint(1, len(names)))
        }
        start = draw.choice([last, last, None])
        reused = outcome_of(model.solve, values, warm_start=start)
        fresh = outcome_of(trustsolve.solve, with_parameters(request, values), warm_start=start)
        assert_alike(reused, fresh)
        if not isinstance(reused, str):
            last = reused
            if reused.is_global:  # the interior method, from its own start, is the witness
                cold = trustsolve.solve(with_parameters(request, values))
                assert reused.objective == pytest.approx(cold.objective, rel=1e-7, abs=1e-9)


CONTROL = {
    "parameters": {"n": 15, "h": 0.1, "state": [2.0, 0.0], "most": 1.0},
    "variables": {
        "p": {"size": "n + 1"},
        "v": {"size": "n + 1", "lower": -1.5, "upper": 1.5},
        "u": {"size": "n", "lower": "-most", "upper": "most"},
    },
    "minimize": "sum(p^2) + 0.1*sum(v^2) + 0.01*sum(u^2)",
    "subject_to": [
        "p[0] == state[0]",
        "v[0] == state[1]",
        "p[1:] == p[:-1] + h*v[:-1]",
        "v[1:] == v[:-1] + h*u",
    ],
}


def test_a_controller_follows_its_active_set_without_the_interior_method():
    model = trustsolve.compile(CONTROL)
    result, saturated = model.solve(), set()
    for _ in range(25):
        state = {"state": [result.variables["p"][1], result.variables["v"][1]]}
        rows = []
        result = model.solve(state, warm_start=result, on_iteration=rows.append)
        cold = trustsolve.solve(with_parameters(CONTROL, state))
        assert result.is_global
        assert result.variables["u"] == pytest.approx(cold.variables["u"], abs=1e-7)
        assert result.iterations == 1 < cold.iterations
        assert [row.iteration for row in rows] == [0, 1]
        assert rows[1].objective == pytest.approx(result.objective)
        saturated.add(sum(abs(u) == 1 for u in result.variables["u"]))
    assert len(saturated) > 5


def test_a_minimum_that_has_become_a_saddle_is_left():
    request = {"parameters": {"a": 1}, "variables": {"x": 0.3}, "minimize": "x^4 + a*x^2"}
    model = trustsolve.compile(request)
    result = model.solve({"a": -2}, warm_start=model.solve())
    assert (result.outcome, result.is_global) == ("optimal", False)
    assert result.objective == pytest.approx(-1)


def test_a_proof_does_not_outlive_the_sign_that_it_needs():
    variables = {"x": {"lower": 0, "upper": 3}}
    request = {"parameters": {"a": -1}, "variables": variables, "minimize": "(x - a)^3 - 6*x"}
    model = trustsolve.compile(request)
    proofs = [model.solve({"a": a}).is_global for a in (-1, -0.5, 1, 2, -0.1)]
    assert proofs == [True, True, False, False, True]


def test_numbers_in_far_other_units_are_solved_as_exactly():
    request = {
        "parameters": {"a": 1.0},
        "variables": {"x": 0, "y": 0},
        "minimize": "(x - a)^2 + (y - x)^2 + y^2",
    }
    model = trustsolve.compile(request)
    result = model.solve()
    for a in (2.0, 1e9, 1e-9, 0.0, 1e-12, 3.0):
        result = model.solve({"a": a}, warm_start=result)
        assert result.variables["y"] == pytest.approx(a / 3, rel=1e-9, abs=1e-24)


def test_a_number_that_stood_for_no_bound_can_become_one():
    request = {
        "parameters": {"low": -1e300, "high": 1e300},
        "variables": {"x": 0, "y": 0},
        "minimize": "x^2 + y^2",
        "subject_to": ["low <= x", "y <= high"],
    }
    model = trustsolve.compile(request)
    changes = {"low": 2, "high": -3}, {"low": 1}, {}
    found = [[*model.solve(each).variables.values()] for each in changes]
    assert np.array(found) == pytest.approx(np.array([[2, -3], [1, 0], [0, 0]]))


@pytest.mark.parametrize("constant", ["1/(1/a)", "sqrt(a - 1)", "lgamma(a)", "exp(1000 - 999*a)"])
def test_a_constant_that_loses_its_value_is_the_same_mistake(constant):
    request = {"parameters": {"a": 1}, "variables": {"x": 0}, "minimize": f"(x - {constant})^2"}
    with pytest.raises(InvalidProblem) as reused:
        trustsolve.compile(request).solve({"a": 0})
    assert str(reused.value) == outcome_of(trustsolve.solve, with_parameters(request, {"a": 0}))


@pytest.mark.parametrize("wrapped", [lambda prices: prices, lambda prices: [prices]])
def test_labels_in_another_order_are_a_change(wrapped):
    request = {
        "parameters": {"p": wrapped({"a": 1, "b": 2})},
        "variables": {"x": {"size": 2, "lower": 0, "upper": 1}},
        "maximize": "sum(p*x)",
        "subject_to": ["sum(x) == 1"],
    }
    results = trustsolve.batch(request, [{}, {"p": wrapped({"b": 2, "a": 1})}])
    assert [result.variables["x"] for result in results] == [[0, 1], [1, 0]]


def test_a_residual_without_a_variable_still_counts_in_the_errors():
    request = {
        "parameters": {"first": 1, "t": [0, 1, 2, 3], "y": [1, 2.2, 2.9, 4.3]},
        "variables": {"v": 0},
        "minimize": "sum((first + v*t - y)^2)",
    }
    fit = trustsolve.compile(request).solve({"first": 0.5}).fit
    assert fit.degrees_of_freedom == 3
    assert fit.standard_errors["v"] == pytest.approx(0.1039, abs=1e-4)


def test_a_fit_that_starts_far_out_in_a_valley_is_not_optimal_there():
    t = np.arange(8.0)
    request = {
        "data": {"t": t, "y": np.round(5 * np.exp(-t / 2) + 1, 2)},
        "fit": "y ~ a*exp(-t/tau) + c",
    }
    model = trustsolve.compile(request)
    drifted = model.solve({"y": np.round(2 * np.exp(t / 5), 2)}, warm_start=model.solve())
    far = {"variables": {"a": 6e7, "tau": 1e8, "c": 4.5 - 6e7}}
    for result in model.solve(warm_start=drifted), trustsolve.solve(request | far):
        assert result.outcome != "optimal" or result.objective < 1e-4


def tasks(request, *changes):
    compiler = Compiler(Limits())
    return [
        compiler.task_for(read_request(with_parameters(request, each))) for each in ({}, *changes)
    ]


@pytest.mark.parametrize(
    ("change", "only_shifts"),
    [
        ({"state": [1.0, 0.5]}, True),
        ({"most": 2.0}, True),
        ({"most": 0.0}, False),
        ({"h": 0.2}, False),
        ({"n": 10}, False),
        ({"state": [1.0, 0.5, 7.0]}, False),
    ],
)
def test_the_formulas_are_expanded_again_only_if_a_number_does_more_than_shift(change, only_shifts):
    first, second = (task.problem for task in tasks(CONTROL, change))
    assert (second.constraints is first.constraints) == only_shifts


def test_a_parameter_that_is_not_given_has_the_value_of_the_request():
    model = trustsolve.compile(CONTROL)
    first = model.solve()
    assert model.solve({"state": [1, 0]}).objective < first.objective
    assert model.solve({"most": 1}).objective == pytest.approx(first.objective)


@pytest.mark.parametrize(
    ("parameters", "said"),
    [
        ({"stat": [1, 0]}, "parameters.stat: the problem has no parameter 'stat'; did you mean"),
        ({"state": [1, float("nan")]}, r"parameters.state\[1\]: expected a finite number"),
        ({"state": [1]}, r"subject_to\[1\]"),
        ({"most": -1}, "variables.u: no value of u"),
        ([1, 0], "parameters: expected a dict"),
    ],
)
def test_a_mistake_in_the_numbers_is_named_and_the_model_goes_on(parameters, said):
    model = trustsolve.compile(CONTROL)
    right = model.solve({"state": [1, 0], "most": 2})
    with pytest.raises(InvalidProblem, match=said):
        model.solve(parameters)
    assert model.solve({"state": [1, 0], "most": 2}).objective == pytest.approx(right.objective)


def test_a_model_takes_arrays_and_serves_several_threads():
    model, states = trustsolve.compile(CONTROL), np.linspace([1, 0], [2, 0.5], 12)
    with ThreadPoolExecutor(4) as threads:
        results = [*threads.map(lambda state: model.solve({"state": state}), states)]
    assert [result.variables["p"][0] for result in results] == [*states[:, 0]]


@pytest.mark.parametrize(
    "data", ["t,Level (m)\n0,1\n1,3\n2,5\n", {"t": [0, 1, 2], "Level (m)": [1, 3, 5]}]
)
@pytest.mark.parametrize("name", ["Level", "Level (m)"])
def test_a_batch_and_a_model_may_vary_a_column(data, name):
    request = {"data": data, "fit": "Level ~ a*t + b"}
    changes = [{name: [0, 4, 8]}, {}, {"t": [0, 2, 4]}]
    model = trustsolve.compile(request)
    for results in trustsolve.batch(request, changes), map(model.solve, changes):
        assert [result.variables["a"] for result in results] == pytest.approx([4, 2, 1])


def test_a_convex_batch_goes_from_member_to_member_and_repeats_itself():
    states = [{"state": [2 - 0.1 * k, 0.0]} for k in range(6)]
    results = trustsolve.batch(CONTROL, states)
    assert [result.iterations for result in results[1:]] == [1] * 5
    assert [r.variables for r in results] == [
        r.variables for r in trustsolve.batch(CONTROL, states)
    ]
    alone = trustsolve.solve(with_parameters(CONTROL, states[-1]))
    assert results[-1].variables["u"] == pytest.approx(alone.variables["u"], abs=1e-8)


def test_the_order_of_a_batch_does_not_choose_among_local_optima():
    request = {"parameters": {"a": 0}, "variables": {"x": 0}, "minimize": "(x^2 - 1)^2 + a*x"}
    results = trustsolve.batch(request, [{"a": 0.1}, {"a": -0.1}])
    assert [round(result.variables["x"]) for result in results] == [-1, 1]


def test_recent_requests_keep_owners_apart_and_forget_the_oldest():
    recent, limits = RecentRequests(), Limits()

    def rows(owner, weight=1, state=2.0):
        request = with_parameters(CONTROL, {"state": [state, 0.0]})
        request["minimize"] += f" + {weight}*p[1]^2"
        return recent.task_for(owner, read_request(request), limits).problem.constraints

    first, others = rows("ann"), rows("bob")
    assert rows("ann", state=1.0) is first is not others
    for weight in range(2, 12):
        rows("ann", weight)
    assert rows("ann") is not first
    assert rows("bob", state=1.0) is others
