import csv
import io
import json

import openpyxl
import pytest

from tests.trustsolve_cli.test_terminal import trustsolve

FIT = {"variables": {"a": 0}, "minimize": "sum((a*Größe - y)^2)"}


def solved(folder, data, *flags):
    (folder / "fit.json").write_text(json.dumps(FIT | {"data": data}))
    return trustsolve("solve", folder / "fit.json", "--json", *flags)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_command_reads_the_file_and_sends_its_text(tmp_path, service, encoding):
    (tmp_path / "in.csv").write_text("Größe (µm);y\n1;2,5\n2;5\n", encoding)
    done = solved(tmp_path, "in.csv", "--url", service.url)
    assert json.loads(done.stdout)["variables"]["a"] == pytest.approx(2.5)


def test_a_workbook_gives_the_sheet_that_has_the_columns(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes", "1,5 is not read"])
    for title, slope in ("May", 1.125), ("June", 2):
        sheet = book.create_sheet(title)
        for row in ["Trial"], [], ["Größe", "y", "note"], [1, slope, "1,5"], [2, 2 * slope], [3]:
            sheet.append(row)
        sheet.append([1, slope])
        sheet.append([None, slope])
        sheet.merge_cells("A7:A8")
    book.save(tmp_path / "in.xlsx")
    result = json.loads(solved(tmp_path, "in.xlsx#May").stdout)
    assert result["variables"]["a"] == pytest.approx(1.125)
    assert "Dropped row 6 of" in result["warnings"][0]
    assert "'May' and 'June' all fit" in solved(tmp_path, "in.xlsx").stderr
    del book["May"]
    book.save(tmp_path / "in.xlsx")
    assert json.loads(solved(tmp_path, "in.xlsx").stdout)["variables"]["a"] == pytest.approx(2)


@pytest.mark.parametrize(
    ("name", "cause"), [("no.csv", "No such file"), ("bad.xlsx", "no workbook")]
)
def test_a_file_that_cannot_be_read(tmp_path, name, cause):
    (tmp_path / "bad.xlsx").write_text("t,y")
    done = solved(tmp_path, name)
    assert (done.exit_code, cause in done.stderr) == (2, True)


def test_no_text_of_the_csv_can_become_a_formula():
    labels = ["=1+1", "+A1", "@SUM(A1)", "-2+3", " =1", "a;=1", "plain"]
    request = {"parameters": {"S": labels}, "variables": {"w": {"over": "S"}}}
    request |= {"minimize": "sum((w + 1)^2)", "subject_to": {"=cmd": "w <= 0"}}
    rows = list(
        csv.reader(io.StringIO(trustsolve("solve", "--csv", stdin=json.dumps(request)).stdout))
    )
    assert [row[2] for row in rows[2:9]] == [*(f"'{text}" for text in labels[:5]), "a;'=1", "plain"]
    assert (float(rows[2][3]), rows[9][1]) == (pytest.approx(-1), "'=cmd")


def test_each_table_may_be_a_file_and_yaml_may_merge_mappings(tmp_path):
    book = openpyxl.Workbook()
    for sheet, cap in (book.create_sheet("Old"), 1), (book.active, 4):
        sheet.append(["item", "cap"])
        sheet.append(["oil", cap])
    book["Old"].sheet_state = "hidden"
    book.save(tmp_path / "limits.xlsx")
    (tmp_path / "prices.csv").write_text("item,price\noil,3\n")
    (tmp_path / "plan.yaml").write_text(
        "tables: {limits: limits.xlsx, prices: prices.csv}\n"
        "variables: {x: &box {over: limits, upper: limits.cap}, y: {<<: *box, upper: 1}}\n"
        "maximize: prices.price @ (x + y)\n"
    )
    result = json.loads(trustsolve("solve", tmp_path / "plan.yaml", "--json").stdout)
    assert result["objective"] == pytest.approx(15)
