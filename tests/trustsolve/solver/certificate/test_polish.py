"""An answer lies exactly on its active bounds, and degenerate constraints are ordinary input."""

import numpy as np
import pytest

from tests.support.nlps import PATHS, on_path
from trustsolve import solve


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("limit", [325, 3.25e-9, 3.25e11])
def test_an_active_constraint_is_met_exactly_and_an_inactive_one_is_free(path, limit):
    with on_path(path):
        result = solve(
            {
                "variables": {"x": {"start": 2 * limit, "upper": 9 * limit}, "y": 1},
                "minimize": f"(x/{limit})^2 + (y - 2)^2",
                "subject_to": [f"x >= {limit}", "y <= 7"],
            }
        )
    assert result.variables["x"] == limit
    assert [row.multiplier for row in result.constraints] == [pytest.approx(2 / limit), 0]
    assert result.bound_multipliers == {"x": 0, "y": 0}


def test_variables_come_back_on_their_bounds_with_the_equations_still_met():
    result = solve(
        {
            "variables": {"w": {"size": 4, "lower": 0, "upper": 0.4}},
            "maximize": "3*w[0] + 2*w[1] + w[2]",
            "subject_to": ["sum(w) == 1"],
        }
    )
    assert result.variables["w"] == [0.4, 0.4, pytest.approx(0.2, abs=1e-15), 0]
    assert result.bound_multipliers["w"] == [
        pytest.approx(2),
        pytest.approx(1),
        0,
        pytest.approx(-1),
    ]


def test_a_variable_pinned_on_its_bound_stays_there_at_every_iterate():
    rows = []
    result = solve(
        {
            "variables": {"v": {"size": 2, "lower": 0, "start": 1}},
            "minimize": "3*v[0] + (v[1] - 2)^2",
            "subject_to": ["2*v[0] == 0", "v[1] <= 1 + v[0]^1.5"],
        },
        on_iteration=rows.append,
    )
    assert {row.point[0] for row in rows} == {0}
    assert (result.outcome, result.variables["v"]) == ("optimal", [0, 1])
    assert [row.multiplier for row in result.constraints] == pytest.approx([1.5, -2])


@pytest.mark.parametrize("seed", range(12))
def test_a_market_written_with_products_is_solved(seed):
    random = np.random.default_rng(seed)
    cost, slope = random.uniform(5, 80, 5), random.uniform(0.2, 2, 5)
    margin = "(cost[i] + slope[i]*q[i] - price)"
    result = solve(
        {
            "parameters": {"cost": list(cost), "slope": list(slope)},
            "variables": {"q": {"size": 5, "lower": 0}, "price": 0},
            "subject_to": [
                "price == 100 - sum(q)",
                f"{margin} >= 0 for i in range(5)",
                f"q[i]*{margin} == 0 for i in range(5)",
            ],
        }
    )
    supply = np.maximum(result.variables["price"] - cost, 0) / slope
    assert (result.outcome, result.variables["q"]) == ("optimal", pytest.approx(supply, abs=1e-7))


@pytest.mark.parametrize("unit", [1, 1e-5, 3e4])
def test_an_optimum_at_the_tip_of_a_cone_is_found(unit):
    # The heaviest site outweighs the others together, so the best place is that site.
    sites = unit * np.array([[1.0, 2.0], [4.0, 1.0], [3.0, 5.0], [6.0, 4.0]])
    result = solve(
        {
            "parameters": {"site": sites.tolist(), "weight": [1, 1, 4, 1]},
            "variables": {"x": 0, "y": 0, "d": {"size": 4, "lower": 0}},
            "minimize": "sum(weight[i]*d[i] for i in range(4))",
            "subject_to": ["d[i]^2 == (x - site[i,0])^2 + (y - site[i,1])^2 for i in range(4)"],
        }
    )
    assert result.outcome == "optimal"
    assert [result.variables["x"], result.variables["y"]] == pytest.approx(sites[2], rel=1e-6)


@pytest.mark.parametrize("method", ["conic", "powell-yuan", "subspace-powell-yuan", "nonmonotone"])
def test_a_stall_that_only_rounding_causes_is_optimal(method):
    t = np.linspace(-1, 1, 12)
    y = 4000 + np.cos(3 * t) + 0.1 * np.sin(40 * t)
    result = solve(
        {
            "parameters": {"t": t.tolist(), "y": y.tolist()},
            "variables": {"c": {"size": 3, "start": 1}},
            "minimize": "sum((y[i] - c[0] - c[1]*t[i] - c[2]*t[i]^2)^2 for i in range(12))",
            "method": method,
        }
    )
    assert result.outcome == "optimal"
    assert result.variables["c"] == pytest.approx(np.polyfit(t, y, 2)[::-1], rel=1e-6)


@pytest.mark.parametrize("path", PATHS)
def test_a_plain_active_set_ends_the_run_before_the_barrier_fades(path):
    rows = []
    request = {
        "variables": {"x": {"start": [1, 5, 5, 1], "lower": 1, "upper": 5}},
        "minimize": "x[0]*x[3]*(x[0] + x[1] + x[2]) + x[2]",
        "subject_to": ["x[0]*x[1]*x[2]*x[3] >= 25", "sum(x[i]^2 for i in range(4)) == 40"],
    }
    with on_path(path):
        result = solve(request, on_iteration=rows.append)
    assert max(rows[-2].violation, rows[-2].optimality) > 1e-4
    assert result.optimality < 1e-12
    assert result.variables["x"][0] == 1
    assert result.objective == pytest.approx(17.0140172891563, rel=1e-12)
