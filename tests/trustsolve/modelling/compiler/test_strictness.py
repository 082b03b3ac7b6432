"""Between whole numbers, `<` and `>` are strict. Each optimum is compared with a count."""

from itertools import product

import pytest

from trustsolve import InvalidProblem, check, solve

WHOLE = {"integer": True, "lower": 0, "upper": 9}
GRID = {"variables": {"n": WHOLE, "m": WHOLE}}


@pytest.mark.parametrize("goal", ["minimize", "maximize"])
@pytest.mark.parametrize(
    "row",
    [
        *["n > 3", "3 < n", "n < 3.5", "n > m", "2 < n < 7", "7 > n >= 2", "m < n <= 6"],
        *["8 > n > m + 1", "n/3 < 2", "0.35*n + 0.7*m < 4.3", "n*m < 12", "abs(n - m) > 2"],
        *["n**2 > 9", "0.5*n > m + 0.25", "(n + 1)*(m + 2) < 12", "max(n, m) < 4"],
    ],
)
def test_the_optimum_is_that_of_the_strict_relation(row, goal):
    allowed = [n + 1.1 * m for n, m in product(range(10), repeat=2) if eval(row, {"n": n, "m": m})]
    request = GRID | {goal: "n + 1.1*m", "subject_to": [row], "options": {"starts": 4}}
    best = min(allowed) if goal == "minimize" else max(allowed)
    assert solve(request).objective == pytest.approx(best)


def test_a_check_shows_which_relations_are_strict():
    variables = {"n": WHOLE | {"size": 2}, "x": 0}
    report = check({"variables": variables, "subject_to": ["n > 3", "n[0] < x", "sqrt(n) > 2"]})
    assert [each["read_as"] for each in report["formulas"]] == [
        "n > 3",
        "n[0] <= x",
        "sqrt(n) >= 2",
    ]
    assert ["subject_to[2]" in warning for warning in report["warnings"]] == [True]


def test_a_range_without_a_whole_number_is_refused():
    with pytest.raises(InvalidProblem, match="no whole numbers lie between"):
        solve(GRID | {"subject_to": ["3 < n < 4"]})
