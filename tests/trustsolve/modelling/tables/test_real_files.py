"""Files as instruments and agencies write them, and several tables in one request."""

import io

import numpy as np
import pandas as pd
import pytest

from tests.support.nlps import REFUSALS
from trustsolve import batch, solve


def value_of(formula, **fields):
    """And the warnings."""
    result = solve(
        {"variables": {"x": 0}, "minimize": "x^2", "definitions": {"v": formula}} | fields
    )
    return result.definitions["v"], " ".join(result.warnings)


def saved(**options):
    np.savetxt(text := io.StringIO(), [[0, 5], [1, 6], [2, 8]], **options)
    return text.getvalue()


@pytest.mark.parametrize(
    ("text", "formula"),
    [
        (saved(header="t y"), "y"),
        (saved(header="Run 4\nt, y", delimiter=","), "y"),
        (saved(), "data[1]"),
        ("t,y\n0,5\n#1,30\n1,6\n2,8\n", "y"),
        ("Time (s) Temp [C]\n0 5\n1 6\n2 8\n", "Temp"),
        ("Air Temp  RH\n20 5\n21 6\n22 8\n", "RH"),
        ('"t" "y"\n"1" 0 5\n"2" 1 6\n"3" 2 8\n', "y"),
        ("t y\n0 0.5D+01\n1 0.6D+01\n2 0.8D+01\n", "y"),
        ("Station,Oslo,2026\n\nt,y,flag\n0,5,a\n1,6,b\n2,8,c\n", "y"),
        ("t\ty\ns\tm\n5s\t14n\n0\t5\n1\t6\n2\t8\n", "y"),
        ("#t y\n#s m\n0 5\n1 MM\n2 6\n3 ***\n4 .\n5 8\n", "y"),
        ("f,Z'/ohm,-Z''/ohm\n1,5,0\n2,6,0\n3,8,0\n", 'data["Z\'/ohm"]'),
    ],
)
def test_forms_of_a_file(text, formula):
    assert value_of(formula, data=text)[0] == [5, 6, 8]


@pytest.mark.parametrize(
    ("cells", "days"),
    [
        (["2024-03-01", "2024-02-28", "2024-03-01T12:00"], [2, 0, 2.5]),
        (["01/02/2024", "13/02/2024", "01/03/2024"], [0, 12, 29]),
        (["02/01/2024", "02/13/2024", "03/01/2024"], [0, 12, 29]),
        (["1 Feb 2024", "2 Feb 2024", "4 Feb 2024"], [0, 1, 3]),
        (["12/31/67", "12/31/68", "12/31/69"], [0, 366, 731]),
        (["6:00", "12:00", "6:00 PM"], [0, 0.25, 0.5]),
        (["2024-01-01T00:00Z", "2024-01-01T12:00+06:00", "2024-01-02T00:00Z"], [0, 0.25, 1]),
    ],
)
def test_dates_count_days_from_the_earliest(cells, days):
    found, warnings = value_of("1*day", data="day,y\n" + "".join(f"{c},1\n" for c in cells))
    assert found == pytest.approx(days)
    assert "days" in warnings


def test_an_unsettled_order_of_day_and_month_is_refused_with_its_row():
    with pytest.raises(REFUSALS, match=r"row 3.*'02/01/2024' may have its day or its month first"):
        value_of("1*day", data="day,y\n01/01/2024,1\n02/01/2024,2\n")


def test_a_difference_of_dates_is_a_duration():
    text = "begin,end\n2024-01-01,2024-01-11\n2024-01-05,2024-01-06\n"
    assert value_of("end - begin", data=text)[0] == pytest.approx([10, 1])


def test_dates_of_pandas_are_dates():
    frame = pd.DataFrame({"day": pd.to_datetime(["2024-01-01", "2024-01-04"]), "y": [1, 2]})
    assert value_of("1*day", data=frame)[0] == pytest.approx([0, 3])


@pytest.mark.parametrize("labels", [("01", "1"), ("none", "some"), ("NA", "EU")])
def test_labels_stay_apart_and_keep_their_rows(labels):
    text = "g,y\n" + "".join(f"{label},{k + 1}\n" for k, label in enumerate(labels * 2))
    assert value_of("sum(y, by=g)", data=text)[0] == dict(zip(labels, [4, 6], strict=True))


def test_a_placeholder_keeps_its_value_and_gets_a_warning():
    found, warnings = value_of("min(y)", data="t,y\n0,1.5\n1,-9999\n2,2.5\n3,2\n")
    assert (found, "-9999 in column 'y' of data, first in row 3" in warnings) == (-9999, True)


NETWORK = {
    "arcs": "tail,head,cost,cap\nA,B,1,3\nB,C,1,9\nA,C,5,9\n",
    "nodes": "node,need\nC,4\nB,0\nA,-4\n",
}


def test_a_network_from_two_tables():
    result = solve(
        {
            "tables": NETWORK,
            "variables": {"flow": {"size": "len(arcs)", "lower": 0, "upper": "arcs.cap"}},
            "minimize": "arcs.cost @ flow",
            "subject_to": ["sum(flow, by=arcs.head) - sum(flow, by=arcs['tail']) == nodes.need"],
        }
    )
    assert result.variables["flow"] == pytest.approx([3, 3, 1])
    assert result.constraints[0].labels == ["C", "B", "A"]


def test_a_table_is_the_matrix_of_its_numbers():
    text = "day,oil,gold\n2024-01-01,0.1,0.0\n2024-01-02,-0.2,0.1\n2024-01-03,0.4,0.3\n"
    wanted = pd.read_csv(io.StringIO(text), index_col=0).cov().to_dict()
    found = value_of("cov(returns)", tables={"returns": text})[0]
    assert found == {name: pytest.approx(row) for name, row in wanted.items()}


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("arcs.cots", "did you mean 'cost'"),
        ("cost", r"write arcs\.cost"),
        ("arcs[7]", "numbered from 0 to 3"),
        ("sum(arcs.cost, by=arcs.head) + [1, 2]", "plain list"),
        ("sum(arcs.cost, by=nodes.need[:2])", "by has 2 labels"),
    ],
)
def test_mistakes_with_tables(formula, cause):
    with pytest.raises(REFUSALS, match=cause):
        value_of(formula, tables=NETWORK)


def test_a_batch_does_not_lose_a_decimal_mark_that_only_the_separator_shows():
    request = {"data": "y;z\n1,234;2\n", "variables": {"x": 0}, "minimize": "sum(x - y - z)^2"}
    with pytest.raises(REFUSALS, match="to vary its columns"):
        batch(request, [{"z": [3]}])


def test_the_only_column_of_words_labels_the_others():
    assert value_of("1*t.need", tables={"t": "need,node\n4,C\n-4,A\n"})[0] == {"C": 4, "A": -4}


@pytest.mark.parametrize("slip", ["north", "North.", "Ｎorth", "Nor th"])
def test_labels_that_are_nearly_the_same_get_a_warning(slip):
    found, warnings = value_of("sum(y, by=g)", data=f"g,y\nNorth,1\n{slip},2\n")
    assert (len(found), "are read as two labels" in warnings) == (2, True)


def test_whole_numbers_in_a_first_column_meet_a_sum_by_label():
    tables = {"arcs": "head,load\n2,5\n7,1\n2,3\n", "nodes": "id,need\n7,10\n4,20\n2,30\n"}
    found = value_of("2*nodes.need - sum(arcs.load, by=arcs.head)", tables=tables)[0]
    assert found == {"7": 19, "4": 40, "2": 52}


def test_the_identity_meets_the_diagonal_of_a_table_in_any_order():
    table = {"ag": {"ind": 0.3, "ag": 0.2}, "ind": {"ind": 0.4, "ag": 0.1}}
    assert value_of("trace(eye(2) - A)", parameters={"A": table})[0] == pytest.approx(1.4)
    assert "by position" in value_of("A*[[1, 2], [3, 4]]", parameters={"A": table})[1]


@pytest.mark.parametrize(
    ("a", "b", "formula", "warning"),
    [
        ("id,x\n1,10\n2,20\n3,30", "id,y\n1,1\n2,1", "a.x[b.id] @ b.y", "by=a.id)[...]"),
        ("year,x\n2020,1\n2021,2", "year,y\n2021,4\n2020,2", "a.x @ b.y", "meet by position"),
        ("t,x\n1,1\n2,NA\n3,3", "t,y\n1,2\n2,4\n3,NA", "a.x @ b.y", "meet by position"),
        (
            "g,x\n01,2\n10,3",
            "g,y\n1,5\n10,5",
            "sum(a.x, by=a.g) - sum(b.y, by=b.g)",
            "'01' and '1'",
        ),
        ("d,x,y\na,1,no\nb,2,no\nc,3,4", "y\n1\n2", "sum(a) + sum(b)", "lacks its column 'y'"),
        ("d\n20240131\n20240201", "y\n1\n2", "a.d @ b.y", "look like dates"),
        ("d\n2024-01-05\n2024-01-07", "d\n2024-01-10\n2024-01-20", "max(b.d) - min(a.d)", "own"),
    ],
)
def test_what_may_be_misread_between_tables_gets_a_warning(a, b, formula, warning):
    assert warning in value_of(formula, tables={"a": a, "b": b})[1]


@pytest.mark.parametrize(
    ("text", "row"),
    [
        ("run,y\n1,2\n2,4\n3,6\nMean,4\nSD,2\n", 5),
        ("item,y\nTotal,12\na,2\nb,4\nc,6\n", 2),
        ("item,y\na,2\nb,4\nc,6\n,12\n", 5),
        ("t,y\ns,1\n1,2\n2,3\n", 2),
    ],
)
def test_a_row_that_may_be_no_data_gets_a_warning(text, row):
    assert f"Row {row} of data" in value_of("sum(y)", data=text)[1]


def test_a_first_value_below_a_limit_is_no_unit():
    with pytest.raises(REFUSALS, match=r"row 2, column 'y', '<0\.05' is not a number"):
        value_of("sum(y)", data="t,y\n1,<0.05\n2,1\n3,2\n4,3\n")
