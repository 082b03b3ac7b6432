"""A table gives the columns of its clean form, or a message with the row and the column."""

import numpy as np
import pytest

from tests.support.nlps import REFUSALS, nlp_of
from trustsolve import solve
from trustsolve.modelling.tables.table import Table
from trustsolve.modelling.tables.usage import Usage

CLEAN = {"t": [0, 1.5, -2], "y": [1200.5, 0.05, 3]}


def read(data, used=("t", "y")):
    table = Table(data, Usage(names=set(used)))
    found = table.read()
    return {name: list(found.columns[k]) for name, k in table.used_names.items()}, found.warnings


@pytest.mark.parametrize(
    "text",
    [
        "t,y\n0,1200.5\n1.5,0.05\n-2,3",
        "\ufefft;y\r\n0;1200,5\r\n1,5;0,05\r\n-2;3\r\n",
        "t\ty\r0\t1.200,5\r1,5\t5e-2\r−2\t3\r",
        "sep=;\nt;y\n0;1 200,5\n1,5;5 %\n-2;3",
        'Run 7, by Ann\n\ndate,2026\nnote,t,y,\n"a, b\nc",0,"1,200.5",\n,,,\n,1.5,0.05\n\n#3,-2,3',
        '"t (s)", "y [m/s]"\n"0", "$1,200.50"\n"1.5", "5%"\n"(2)", "3"',
        "  t     y\n  0  1200.5\n# a pause\n1.5  .05\n -2  3.",
        "t,y\n0,1200.5\n# 3,4\n1.5,0.05\n-2,3",
        "T（s）,Y\n0 s,1200.5\n1.5 s,０．０５\n-2 s,3",
        "t / s|y in m\n0|1200.5\nt / s|y in m\n1.5|0.05\n-2|+3",
    ],
)
def test_as_people_save_it(text):
    assert read(text) == (CLEAN, [])


def test_one_column_with_decimal_commas():
    assert read("y\n1,5\n2,25\n", ["y"]) == ({"y": [1.5, 2.25]}, [])


def test_the_other_cells_explain_a_separator():
    assert read('t,y\n0.5,"1,234"\n1,"2,000"')[0]["y"] == [1234, 2000]
    assert read("t;y\n0,5;1,234\n1;2,000")[0]["y"] == [1.234, 2]
    assert read("t;y;day\n0;1,234;24.12\n1;2,000;25.12")[0]["y"] == [1.234, 2]
    assert read("t;y\n0,5;1.234\n1;2.000,5")[0]["y"] == [1234, 2000.5]


@pytest.mark.parametrize(
    ("data", "warning"),
    [
        ("t,y,z\n0,1200.5,\n7,,1\n1.5,0.05,\nNA,1,\n-2,3,x", "Dropped 2 rows (3 and 5) of data"),
        ("t,y\ns,m\n0,1200.5\n1.5,0.05\n-2,3", "Row 2 of data has no number"),
        ({"t": [0, 7, "1.5", -2], "y": [1200.5, None, 0.05, 3], "z": []}, "Dropped row 2 of data"),
    ],
)
def test_dropped_rows_are_named(data, warning):
    columns, (found,) = read(data)
    assert (columns, found.startswith(warning)) == (CLEAN, True)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("title\n\nt,y\n0,1\n1,5..2\n2,3", "row 5, column 'y', '5..2' is not a number"),
        ('t,y\n0,"1,234"\n1,2', "row 2, column 'y', '1,234' may be 1234 or 1.234"),
        ("t;y\n0,5;1.234\n1;2", "row 2, column 'y', '1.234' may be"),
        ("t;y\n1;950\n2;1.900", "row 3, column 'y', '1.900' may be"),
        ("t,y\n1,2\n2,2€50\n3,4", "'2€50' is not a number"),
        ("t,y\n1,2\n2,(-5)\n3,4", "is not a number"),
        ("t y z\n1   3\n4 5 6\n7 8 9", "row 2 has 2 cells"),
        ("id,t,y\na,0,1\nTotals,1,3\nSource: us,,", "row 3 begins with 'Totals'"),
        ({"t": [], "y": []}, "no row has a value"),
        ("t,y\n0,1\n1,5,2,5\n2,3", "row 3 has 4 cells, but the header has 2"),
        ('t,y,note\n0,1,"oops\n1,2,\n', "quote in row 2 is never closed"),
        ("id,t,y\na,0,1\nb,1,2\nTotal,1,3", "row 4 begins with 'Total'"),
        ("t,y (m),y (ft)\n0,1,2", r"'y \(m\)' \(column 2\) and"),
        ("t,y\n0,\n,1", "no row has a value in each"),
        ("t,y\n0,inf\n1,2", "'inf' is not a number"),
        ({"t": [0, 1], "y": [1]}, "'y' has 1 rows, but 't' has 2"),
        ("/etc/passwd", "only `trustsolve solve` opens a path"),
    ],
)
def test_what_is_in_doubt_is_refused(data, cause):
    with pytest.raises(REFUSALS, match=cause):
        read(data)


def test_headers_become_names_and_words_labels():
    result = solve(
        {
            "data": "Site,Flow rate (l/s),2nd\nNorth,1,5\nSouth,10,6\nNorth,3,7\n",
            "variables": {"level": {"over": "Site"}, "c": 0},
            "minimize": "sum((level[Site] - Flow_rate)^2 + (c - data['2nd'])^2)",
        }
    )
    assert result.variables == {
        "level": pytest.approx({"North": 2, "South": 10}),
        "c": pytest.approx(6),
    }


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        (
            {"minimize": "sum((a - speed)^2)"},
            "unknown name 'speed'; the columns of data are t and y",
        ),
        ({"variables": {"y": 0}, "minimize": "y"}, "already declared in the columns of data"),
    ],
)
def test_a_name_that_does_not_fit_the_columns(fields, cause):
    with pytest.raises(REFUSALS, match=cause):
        solve({"data": "t (s),y\n1,2\n3,4", "variables": {"a": 0}} | fields)


def test_a_million_rows_fit_the_limits():
    rows = "".join(f"{k};{k},5\n" for k in range(1000)) * 1000
    request = {"data": f"t;y\n{rows}", "variables": {"a": 1, "b": 0}}
    nlp = nlp_of(request | {"minimize": "sum((a*t + b - y)^2)"})
    assert nlp.evaluate(np.array([1.0, 0.0])).objective == 250_000


def test_labels_that_look_alike_are_one():
    assert read("y\nN\u00f6rd\nNo\u0308rd", ["y"])[0] == {"y": ["N\u00f6rd"] * 2}
