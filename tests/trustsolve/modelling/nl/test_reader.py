import base64
import math
from random import Random

import numpy as np
import pytest

import trustsolve
from tests.support.nl_files import SMALL, binary, solve, text
from tests.support.nlps import REFUSALS, problem_of
from trustsolve.errors import LimitExceeded
from trustsolve.local import begin_locally
from trustsolve.modelling.limits import Limits
from trustsolve.modelling.nl.reader import read_nl
from trustsolve.modelling.request.schema import read_request

SMALL_IN_BINARY = [
    *("O", 0, 0, "o", 5, "o", 1, "v", 0, "n", 3.0, "l", 2),
    *("C", 0, "n", 0.0, "J", 0, 1, 0, 2.0, "r", "1", 4.0, "b", "2", -1.0),
]


def read(nl, limits=None):
    return read_nl(read_request({"nl": nl}), limits or Limits())


def objective_at(items, x):
    graph = read(text(f"O0 0; {items}; b" + "; 3" * len(x), len(x))).graph
    with np.errstate(all="ignore"):
        return graph.evaluate(np.array(x, float))[graph.outputs.first]


def test_values_and_prices_without_names():
    result = solve(SMALL)
    assert (result.outcome, result.variables) == ("optimal", {"x": pytest.approx([2.8, 0.7])})
    assert [each.multiplier for each in result.constraints] == pytest.approx([0, -0.4])
    assert result.bound_multipliers["x"] == pytest.approx([0, -0.2])


@pytest.mark.parametrize("col", ["a.flow\r\nb[1,2]\r\n", ["a.flow", "b[1,2]"]])
def test_names(col):
    result = solve(SMALL, col=col, row="area\ntotal\ncost\n")
    assert result.variables == pytest.approx({"a.flow": 2.8, "b[1,2]": 0.7})
    assert [each.name for each in result.constraints] == ["area", "total"]


@pytest.mark.parametrize("order", "<>")
def test_binary_files_in_either_byte_order(order):
    result = solve(binary(SMALL_IN_BINARY, 1, 1, order))
    assert (result.variables["x"], result.objective) == (pytest.approx([2]), pytest.approx(1))


def test_line_ends_and_number_forms():
    nl = text("O0 1; o2; n-.5; o5; o1; v0; n1e+01; s2; b; 0 -Infinity 1e30", 1)
    assert solve(nl.replace("\n", "\r\n")).variables["x"] == pytest.approx([10])


@pytest.mark.parametrize(
    ("items", "expected"),
    [
        ("o1; v0; o1; v1; o16; o54; 3; v0; n2; o16; v1", 2 - (-3 + (2 + 2 + 3))),
        ("o3; o2; v0; o3; n5; v1; o2; v0; o3; v1; n4", (2 * 5 / -3) / (2 * -3 / 4)),
        ("o5; v1; n1", -3),
        ("o5; n2; v1", 1 / 8),
        ("o6; v0; v1", 5),
        ("o11; 3; v0; n1; v1", -3),
        ("o12; 3; v0; n1; v1", 2),
        ("o48; v0; v1", math.atan2(2, -3)),
        ("o79; v0", 1 / (1 + math.exp(-2))),
        ("o80; v1; n0.5", -math.sqrt(3)),
        ("o35; o29; v1; n0; o43; v1; n7", 7),
        ("o35; v1; n4; n7", 4),
        ("o35; o21; o23; v0; n2; o34; o24; v1; n0; n4; n7", 4),
        ("o35; o20; o22; v0; n2; o28; v1; n0; n4; n7", 7),
        ("o35; o73; o22; v0; n2; o30; v1; n-3; n4; n7", 4),
        ("o64; 3; n-1; n-1; n2; n1; n5; v0", 2 * 1 + 5 * 1),
        ("o64; 3; n-1; n-1; n2; n1; n5; v1", -2 * 1 + 2),
    ],
)
def test_operators(items, expected):
    assert objective_at(items, [2, -3]) == pytest.approx(expected)


def test_the_graph_is_that_of_the_formula():
    nl = text("O0 0; o0; o2; o2; n3; v0; o44; v1; o5; o1; v0; v1; n2; b; 3; 3", 2)
    formula = problem_of({"variables": {"x": 0, "y": 0}, "minimize": "3*x*exp(y) + (x - y)^2"})
    theirs, ours = (
        [(g.shape, g.operands.tolist()) for g in p.graph.groups] for p in (formula, read(nl))
    )
    assert ours == theirs


def test_a_chain_that_is_thousands_deep_is_flat():
    count = 5000
    items = "o1; " * count + "v0; " + "; ".join(["o41; v0"] * count)
    assert objective_at(items, [2]) == pytest.approx(2 - count * math.sin(2))
    assert len(read(text(f"O0 0; {items}; b; 3", 1)).graph.layers) == 2


def test_a_defined_variable_is_computed_once():
    doubling = "".join(f"V{k} 1 0; {k - 1} 0.5; o2; n0.5; o41; v{k - 1}; " for k in range(1, 61))
    graph, value = read(text(f"{doubling}O0 0; v60; b; 3", 1)).graph, 2
    for _ in range(60):
        value = (value + math.sin(value)) / 2
    assert graph.size < 200
    assert graph.evaluate(np.array([2.0]))[graph.outputs.first] == pytest.approx(value)


@pytest.mark.parametrize(
    ("bounds", "named"),
    [
        ("r; 3; b; 0 2 1", "the upper bound of x[0]"),
        ("r; 0 2 1; b; 3", "the upper bound of constraint 0"),
    ],
)
def test_bounds_that_cross_are_infeasible(bounds, named):
    result = solve(text(f"C0; o44; v0; O0 0; v0; {bounds}", 1, 1))
    assert (result.outcome, named in result.message) == ("infeasible", True)


def test_only_the_first_objective_counts():
    nl = text("O1 1; v0; O0 0; o5; o1; v0; n2; n2; G1 1; 0 9; b; 3", 1, objectives=2)
    assert solve(nl).variables["x"] == pytest.approx([2])


def test_variables_of_different_sizes_keep_their_own():
    starts = "; ".join(f"{k} {1e5 if k else 1e-9}" for k in range(12))
    run = begin_locally({"nl": text(f"O0 0; o43; v0; x12; {starts}; b" + "; 3" * 12, 12)})
    with np.errstate(all="ignore"):
        assert run.forms.first.scaling.sizes[0] < 1e-8


def test_duals_start_warm_only_beside_the_bounds_duals():
    duals = "d1\n1 -0.4\n"
    assert read(SMALL + duals).start_multipliers is None
    warm = read(SMALL + duals + "S4 1 ipopt_zU_in\n1 -0.2\n")
    assert warm.start_multipliers.tolist() == [0, 0.4]


@pytest.mark.parametrize(
    ("nl", "message"),
    [
        ("", "line 1: expected 'g' or 'b'"),
        ("g3 1 1 0\n1 0 1\n", "ends within its header"),
        (SMALL.replace("g3", "z3"), "binary form 'z'"),
        ("b3 1 1 0", "base64"),
        (text("O0 0; v0", 1), "segment b is missing"),
        (text("O0 0; v1; b; 3", 1), "line 12: variable 1 is used, but not defined"),
        (text("V1 0 0; v1; b; 3", 1), "variable 1 is used, but not defined"),
        (text("C0; v0; b; 3", 1), "line 11: there is no constraint 0"),
        (text("O0 0; v0; O0 0; v0; b; 3", 1), "comes twice"),
        (text("O0 0; nnan; b; 3", 1), "expected a number, but found 'nan'"),
        (text("O0 0; o2; v0", 1), "the file ends"),
        (text("O0 0; o54; 1000000000; v0; b; 3", 1), "cannot have 1000000000 operands"),
        (text("O0 0; o3; v0; n0; b; 3", 1), "line 14: division by zero"),
        (text("O0 0; o13; v0; b; 3", 1), "'floor' is not supported"),
        (text("O0 0; o60; 2; v0; n1; b; 3", 1), "'numberof' is not supported"),
        (text("F0 0 -1 enthalpy; b; 3", 1), "external function 'enthalpy'"),
        (text("S0 1 sos; 0 1; b; 3", 1), "SOS"),
        (text("b; 3", 1, sizes="1 0 1 0 0 1"), "logical constraints"),
        (text("b; 3", 1, nonlinear="0 0 1 0"), "complementarity"),
        (text("b; 3", 1, integers="0 0 0 0 1"), "integer variables do not fit into the groups"),
        (text("b; 3", 1_000_000), "too short for the 1,000,000 variables"),
    ],
)
def test_mistakes_name_their_place_and_cause(nl, message):
    with pytest.raises(REFUSALS) as caught:
        solve(nl)
    assert (caught.value.errors[0].field, message in str(caught.value)) == ("nl", True), (
        caught.value
    )


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"nl": SMALL, "minimize": "1"}, "minimize: give nl or formulas, not both"),
        ({"variables": {"x": 1}, "minimize": "x", "col": "x"}, "col: this belongs with nl"),
        ({"nl": SMALL, "col": "a\n"}, "col: expected 2 names, but there are 1"),
        ({"nl": SMALL, "row": ["a", "a"]}, "row: 'a' is there twice"),
    ],
)
def test_fields_that_do_not_fit(request_, message):
    with pytest.raises(REFUSALS, match=message):
        trustsolve.solve(request_)


@pytest.mark.parametrize(
    ("nl", "limits"),
    [
        (SMALL, Limits(variables=1)),
        (SMALL, Limits(constraints=1)),
        (SMALL, Limits(terms=10)),
        (text("O0 0; " + "o41; " * 2000 + "v0; b; 3", 1), Limits()),
    ],
)
def test_the_limits_of_formulas_hold(nl, limits):
    with pytest.raises(LimitExceeded):
        read(nl, limits)


def damaged_text(random):
    lines = SMALL.split("\n")
    items = [*lines, *(f"o{code}" for code in range(82)), "n1e308", "v-1", "V2 0 0", "v2", "9" * 30]
    for _ in range(random.randint(1, 3)):
        place = random.randrange(len(lines))
        lines[place : place + random.randint(0, 1)] = random.sample(items, random.randint(0, 2))
    return "\n".join(lines)


def damaged_binary(random):
    data = bytearray(base64.b64decode(binary(SMALL_IN_BINARY, 1, 1)))
    for _ in range(random.randint(1, 2)):
        data[-random.randint(1, 100)] = random.choice([0, 1, 127, 255, random.randrange(256)])
    return base64.b64encode(data).decode()


@pytest.mark.parametrize("damaged", [damaged_text, damaged_binary])
def test_a_damaged_file_is_refused_or_solved(damaged):
    random, ends = Random(0), set()
    for _ in range(1000):
        try:
            ends.add(solve(damaged(random), options={"max_iterations": 3}).outcome)
        except REFUSALS:
            ends.add("refused")
    assert {"refused", "iteration_limit"} <= ends
