"""Both searches over whole numbers, against enumeration and where they easily go wrong."""

from itertools import product

import numpy as np
import pytest

from tests.support.problems import KNAPSACK, market_split
from trustsolve import InvalidProblem, solve
from trustsolve.local import begin_locally
from trustsolve.search.engine import translation
from trustsolve.search.global_search import tree

WHOLE, BINARY = {"integer": True}, {"binary": True}
OBJECTIVES = {
    "c @ x": lambda x, c, A: c @ x,
    "sum((A @ x - c[0])^2) + c @ x": lambda x, c, A: np.sum((A @ x - c[0]) ** 2) + c @ x,
    "norm(A @ x - 1, 1) + c @ x": lambda x, c, A: np.abs(A @ x - 1).sum() + c @ x,
    "logsumexp(A @ x) + c @ x": lambda x, c, A: np.logaddexp.reduce(A @ x) + c @ x,
}
CONSTRAINTS = {
    "B @ x <= 2": lambda x, B: (B @ x <= 2).all(),
    "sum((x - 0.4)^2) <= 7": lambda x, B: np.sum((x - 0.4) ** 2) <= 7,
    "B[0] @ x == 1": lambda x, B: B[0] @ x == 1,
    "sum(abs(x)) + B[1] @ x <= 4": lambda x, B: np.abs(x).sum() + B[1] @ x <= 4,
}


@pytest.fixture(params=["SCIP", "our own search"])
def searcher(request, monkeypatch):
    """The second is what a problem gets that the engine cannot take."""
    if request.param != "SCIP":
        monkeypatch.setattr(translation, "_MOST_SLOTS", 0)
    return request.param


pytestmark = pytest.mark.usefixtures("searcher")


@pytest.mark.parametrize("seed", range(16))
def test_a_proof_agrees_with_enumeration(seed):
    rng = np.random.default_rng(seed)
    c, A, B = rng.normal(size=4).round(1), rng.normal(size=(3, 4)), rng.integers(-4, 5, (2, 4))
    objective, chosen = rng.choice([*OBJECTIVES]), rng.choice([*CONSTRAINTS], 2, replace=False)
    unit = 10.0 ** rng.choice([-9, 0, 9])
    points = map(np.array, product(range(-3, 4), repeat=4))
    feasible = (x for x in points if all(CONSTRAINTS[each](x, B) for each in chosen))
    least = min((OBJECTIVES[objective](x, c, A) for x in feasible), default=None)
    result = solve(
        {
            "parameters": {"c": c, "A": A, "B": B, "unit": unit},
            "variables": {"x": WHOLE | {"size": 4, "lower": -3, "upper": 3}},
            "minimize": f"unit*({objective})",
            "subject_to": chosen,
        }
    )
    assert (result.outcome, result.is_global) == (
        ("infeasible", False) if least is None else ("optimal", True)
    )
    assert all(value == round(value) for value in result.variables["x"])
    if least is not None:
        assert result.objective / unit == pytest.approx(least, rel=2e-6, abs=1e-7)
        assert result.bound / unit <= least + 1e-9


def test_prices_are_those_with_the_integers_fixed():
    result = solve(
        {
            "variables": {"open": {"binary": True}, "made": {"lower": 0}, "bought": {"lower": 0}},
            "minimize": "10*open + made + 4*bought",
            "subject_to": {"demand": "made + bought >= 9", "plant": "made <= 6*open"},
        }
    )
    assert result.variables == {"open": 1, "made": pytest.approx(6), "bought": pytest.approx(3)}
    assert [each.multiplier for each in result.constraints] == pytest.approx([4, -3])
    assert result.bound_multipliers["open"] == 0


def test_a_huge_factor_does_not_let_a_fraction_pass_for_0():
    variables = {"open": {"binary": True}, "flow": {"lower": 0}}
    request = {"minimize": "5*open + (flow - 2)^2", "subject_to": ["flow <= 1e9*open"]}
    result = solve(request | {"variables": variables})
    assert (result.objective, result.variables["open"]) == (pytest.approx(4), 0)


def test_without_a_proof_the_message_says_heuristic():
    result = solve(
        {"variables": {"n": WHOLE | {"lower": 0, "upper": 5}}, "maximize": "sin(n)*erf(n)"}
    )
    assert (result.outcome, result.is_global, "heuristic" in result.message) == (
        "optimal",
        False,
        True,
    )


@pytest.mark.parametrize(
    ("variables", "constraint", "words"),
    [
        ({"n": WHOLE | {"lower": 0.2, "upper": 0.8}}, "n >= 0", "No whole numbers"),
        ({"n": WHOLE, "m": WHOLE}, "2*n + 4*m == 7", "No whole numbers"),
        ({"n": WHOLE, "m": WHOLE}, "(n - 0.5)^2 + (m - 0.5)^2 <= 0.4", "No whole numbers"),
        ({"n": WHOLE | {"upper": 2}}, "n >= 3", "subject_to[0], within the bounds n <= 2"),
    ],
)
def test_infeasible(variables, constraint, words):
    result = solve({"variables": variables, "minimize": "n", "subject_to": [constraint]})
    assert (result.outcome, words in result.message, result.bound) == ("infeasible", True, None)


@pytest.mark.parametrize(
    ("constraint", "outcome"),
    [("n >= 2*m + 0.5", "unbounded"), ("1 <= 3*m - 3*n <= 2", "infeasible")],
)
def test_an_unbounded_relaxation_needs_a_whole_point(constraint, outcome):
    variables = {"n": WHOLE | {"lower": 0}, "m": WHOLE | {"lower": 1}}
    request = {"variables": variables, "maximize": "n", "subject_to": [constraint]}
    assert solve(request).outcome == outcome


def test_a_node_that_fails_is_not_taken_for_infeasible():
    request = {
        "variables": {"n": {"binary": True}, "y": 9},
        "minimize": "cosh(y) + n",
        "subject_to": ["exp(y) >= 3 - n"],
        "options": {"max_iterations": 1},
    }
    result = solve(request)
    assert (result.outcome, result.is_global) == ("stalled", False)


def test_the_log_shows_the_bound_closing_in():
    rows = []
    result = solve(KNAPSACK, on_iteration=rows.append)
    assert [row.iteration for row in rows] == list(range(result.iterations + 1))
    search = [row for row in rows if row.nodes]
    bounds, found = [row.bound for row in search], [row.objective for row in search]
    assert (bounds, found) == (sorted(bounds, reverse=True), sorted(found))
    assert (search[0].gap > 0, search[-1].gap, bounds[-1], found[-1]) == (True, 0, 41, 41)
    assert (result.nodes, result.bound) == (search[-1].nodes, 41)


def test_a_wide_gap_ends_the_search_sooner():
    weights = np.random.default_rng(0).uniform(10, 20, (3, 60))
    request = {"parameters": {"w": weights}, "variables": {"z": BINARY | {"size": 60}}}
    request |= {"maximize": "sum(w @ z)", "subject_to": ["w @ z <= 400"]}
    result = solve(request | {"options": {"gap": 0.1}})
    assert 1.0001 * result.objective < result.bound <= 1.1 * result.objective


def test_a_cancel_and_a_limit_give_the_best_whole_point(run_out_of_time):
    run = begin_locally(market_split())
    row = next(row for row in run if row and row.nodes and row.objective is not None)
    limited = solve(market_split(), on_iteration=lambda row: row.gap and run_out_of_time())
    assert (run.result().outcome, run.result().objective) == (
        "cancelled",
        pytest.approx(row.objective),
    )
    assert (limited.outcome, limited.is_global) == ("time_limit", False)
    assert set(run.result().variables["z"] + limited.variables["z"]) == {0, 1}


@pytest.mark.parametrize(("room", "is_global"), [(5_000, True), (1, False)])
def test_a_tree_without_room_goes_deep_and_at_last_gives_up_its_proof(monkeypatch, room, is_global):
    monkeypatch.setattr(tree, "_BYTES", room)
    monkeypatch.setattr(translation, "_MOST_SLOTS", 0)
    result = solve(market_split(size=9, rows=2))
    assert (result.outcome, result.is_global) == ("optimal", is_global)


def test_other_methods_and_several_starts():
    assert solve(KNAPSACK | {"method": "nonmonotone"}).objective == 41
    waves = {"variables": {"n": WHOLE | {"lower": 0, "upper": 40}}, "maximize": "sin(n/2) + n/50"}
    assert solve(waves | {"options": {"starts": 12}}).variables == {"n": 40}


def test_a_warm_start_is_the_first_answer():
    rows = []
    solve(KNAPSACK, warm_start=solve(KNAPSACK), on_iteration=rows.append)
    assert next(row.objective for row in rows if row.nodes) == 41


@pytest.mark.parametrize(
    ("declared", "words"),
    [({"integer": "maybe"}, "expected true or false"), ({"type": "int"}, "write integer: true")],
)
def test_mistakes(declared, words):
    with pytest.raises(InvalidProblem, match=words):
        solve({"variables": {"n": declared}, "minimize": "n^2"})


@pytest.mark.parametrize("M", [1e4, 1e8, 1e11])
def test_a_huge_factor_does_not_loosen_its_row(M):
    def outcome(variables, *constraints):
        request = {"parameters": {"M": M}, "variables": variables | {"y": {"binary": True}}}
        result = solve(request | {"maximize": "x", "subject_to": constraints})
        return result.objective if result.outcome == "optimal" else result.outcome

    span = {"lower": 0, "upper": 6}
    assert outcome({"x": span}, "x <= 2 + M*y", "x >= 7 - M*(1 - y)") == pytest.approx(2)
    apart = "x + 7 <= z + M*(1 - y)", "z + 7 <= x + M*y"
    assert outcome({"x": span, "z": span}, *apart) == "infeasible"
    close = "x + z <= 5 + M*(1 - y)", "x - z <= 1 + M*(1 - y)", "x <= M*y"
    assert outcome({"x": 0, "z": 0}, *close) == pytest.approx(3)


@pytest.mark.parametrize("branch", ["sqrt(q - 5)", "log(q - 5)"])
def test_a_branch_that_is_not_chosen_needs_no_value(branch):
    request = {"variables": {"q": WHOLE | {"lower": 0, "upper": 10}}, "subject_to": ["q <= 4"]}
    assert solve(request | {"minimize": f"q + where(q > 5, {branch}, 0)"}).variables == {"q": 0}


def test_a_way_out_that_only_a_fraction_opens_is_none():
    variables = {"x": WHOLE | {"lower": 0}, "y": {"binary": True, "start": 0.5}}
    result = solve({"variables": variables, "maximize": "x", "subject_to": ["x*(2*y - 1)^2 <= 10"]})
    assert (result.outcome, result.objective) == ("optimal", 10)


def test_a_search_without_bounds_says_that_it_may_never_end(run_out_of_time, monkeypatch):
    monkeypatch.setattr(translation, "_MOST_SLOTS", 0)
    request = {"variables": {"x": WHOLE, "y": WHOLE}, "minimize": "(2*x - 2*y - 1)^2"}
    result = solve(request, on_iteration=lambda row: row.nodes and run_out_of_time())
    assert (result.outcome, "two bounds" in result.message) == ("time_limit", True)


@pytest.mark.parametrize(
    ("variables", "objective", "constraints", "best"),
    [
        ({"on": BINARY}, "7 if on == 1 else 3", [], 7),
        ({"n": WHOLE | {"lower": 0}}, "where(n >= 12, 30, 0) - n", [], 18),
        ({"n": WHOLE | {"lower": 0, "upper": 9}}, "where(n != 4, -1, sqrt(n))", [], 2),
        ({"on": BINARY, "x": {"lower": 0}}, "5*x - 20*on", ["x <= (10 if on > 0 else 0)"], 30),
        ({"on": BINARY, "n": WHOLE | {"lower": 0}}, "3*n*on - 4*on", ["n*on <= 14"], 38),
    ],
)
def test_conditions_and_products(variables, objective, constraints, best):
    result = solve({"variables": variables, "maximize": objective, "subject_to": constraints})
    assert (result.outcome, result.objective) == ("optimal", pytest.approx(best))


def test_a_large_constant_does_not_widen_the_gap():
    request = {"variables": {"z": BINARY | {"size": 4}}, "subject_to": ["[2, 3, 4, 5] @ z <= 7"]}
    assert solve(request | {"minimize": "1e9 - [3, 4, 5, 6] @ z"}).objective == 1e9 - 9
