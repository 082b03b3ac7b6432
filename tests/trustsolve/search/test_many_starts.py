"""Warm starts and multistart, in process."""

from itertools import count

import pytest

from tests.support.problems import CAMEL, CAMEL_MINIMA, HS71
from trustsolve import InvalidProblem, solve
from trustsolve.modelling.limits import Limits
from trustsolve.modelling.request.schema import read_request
from trustsolve.preparation import prepare
from trustsolve.search.multistart import Multistart


@pytest.mark.parametrize("goal", [{}, {"minimize": None, "maximize": f"-({HS71['minimize']})"}])
@pytest.mark.parametrize("demand", [24.9, 25.1])
def test_a_warm_start_needs_at_most_half_the_iterations(goal, demand):
    changed = HS71 | goal | {"parameters": {"n": 4, "demand": demand}}
    cold, warm = solve(changed), solve(changed, warm_start=solve(HS71 | goal))
    assert warm.objective == pytest.approx(cold.objective)
    assert warm.iterations <= cold.iterations / 2


@pytest.mark.parametrize("demand", [1, 60])
def test_a_warm_start_survives_a_change_of_the_active_set(demand):
    changed = HS71 | {"parameters": {"n": 4, "demand": demand}}
    assert solve(changed, warm_start=solve(HS71)).objective == pytest.approx(
        solve(changed).objective
    )


def test_a_warm_start_takes_only_variables_of_the_same_name_and_shape():
    earlier = solve({"variables": {"a": 0, "b": [0, 0]}, "minimize": "(a - 7)^2 + (sum(b) - 1)^2"})
    request = {
        "variables": {"a": 1, "b": 2, "c": 3},
        "minimize": "a*b*c",
        "options": {"max_iterations": 0},
    }
    assert solve(request, warm_start=earlier).variables == pytest.approx({"a": 7, "b": 2, "c": 3})


def test_many_starts_list_the_distinct_minima_best_first():
    rows = []
    result = solve(CAMEL, on_iteration=rows.append)
    assert [optimum.objective for optimum in result.optima] == pytest.approx(CAMEL_MINIMA)
    assert (result.objective, sum(o.count for o in result.optima)) == (
        result.optima[0].objective,
        64,
    )
    assert [row.start for row in rows if row.start] == list(range(1, 64))
    assert [row.iteration for row in rows] == list(range(len(rows)))


def test_the_seed_decides_the_starts_and_maximizing_ranks_the_other_way():
    request = CAMEL | {"minimize": None, "maximize": f"-({CAMEL['minimize']})"}
    one, again, other = (
        solve(request | {"options": {"starts": 12, "seed": seed}}) for seed in (1, 1, 2)
    )
    assert one.optima == again.optima != other.optima
    assert one.objective == pytest.approx(-CAMEL_MINIMA[0])


def test_starts_that_a_helper_took_and_never_finished_are_solved_anyway():
    request, every_third = CAMEL | {"options": {"starts": 9}}, count(1, 3)
    run = Multistart(prepare(read_request(request), Limits()), lambda _: (next(every_third), []))
    assert sorted(row.start for row in run if row and row.start) == list(range(1, 9))
    assert run.result().optima == solve(request).optima


def test_the_time_limit_is_for_all_starts_together(run_out_of_time):
    request = CAMEL | {"options": {"starts": 10_000}}
    result = solve(request, on_iteration=lambda row: row.start == 3 and run_out_of_time())
    assert (result.outcome, "of 10000 starts" in result.message) == ("time_limit", True)


@pytest.mark.parametrize("field", ["warm_start", "callback_url"])
def test_what_needs_a_server_is_not_ignored(field):
    with pytest.raises(InvalidProblem, match="needs a server"):
        solve(HS71 | {field: "anything"})


def test_starts_around_the_largest_number_do_not_overflow():
    result = solve(
        {
            "variables": {"x": 1e308},
            "minimize": "sin(x)",
            "options": {"starts": 3, "max_iterations": 5},
        }
    )
    assert result.objective is not None


def test_the_evaluations_of_all_starts_are_counted():
    many = solve(CAMEL).evaluations
    assert min(many.functions, many.gradients, many.hessians) > CAMEL["options"]["starts"]
