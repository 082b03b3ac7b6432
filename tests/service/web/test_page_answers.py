"""What the page shows is the answer to what its form holds."""

import io

import numpy as np
import openpyxl
import pytest
from playwright.sync_api import expect

from tests.support.pages import (
    DECAY,
    begin_fit,
    drawn,
    drop,
    fit,
    keep_picture,
    paste,
    solve,
    solve_example,
    value_of,
)
from tests.support.problems import ENDLESS, EXAMPLES


def table(**columns):
    rows = zip(*columns.values(), strict=True)
    return "".join(",".join(map(str, row)) + "\n" for row in [columns, *rows])


def number(page, name):
    return float(value_of(page, name).inner_text())


def test_a_file_with_a_mistake_never_leaves_the_earlier_one_in_use(visit, service):
    page = visit(service)
    begin_fit(page, DECAY, "good.csv")
    fit(page, "counts ~ a*exp(-k*time)")
    address = page.url
    drop(page, "total.csv", DECAY + "Mean;3,1\n")
    expect(page.get_by_label("Data", exact=True)).to_have_value("total.csv")
    page.locator("#solve").click()
    expect(page.locator("#data-part .mistake")).to_contain_text("row 7 begins with 'Mean'")
    expect(page.get_by_label("Data", exact=True)).to_be_focused()
    expect(page.locator("#stale")).to_be_visible()
    assert page.url == address
    drop(page, "gap.csv", "time,counts\n0,16\n1,#DIV/0!\n2,4\n3,2\n4,1\n")
    expect(page.locator("#previews")).to_contain_text("gap.csv")
    expect(page.locator("#data-part .mistake")).to_contain_text("in row 3, column 'counts'")
    drop(page, "gap.csv", "time,counts\n0,16\n1,\n2,4\n3,2\n4,1\n")
    expect(page.locator("#reading")).to_contain_text("Dropped row 3")
    solve(page)
    assert number(page, "a") == pytest.approx(16)


def test_labels_keep_their_order_and_a_repeated_one_is_refused(visit, service):
    page = visit(service)
    paste(
        page,
        "parameters: {demand: 0, cost: [2, 1]}\n"
        "variables: {x: {over: demand, lower: demand}}\nminimize: cost @ x",
    )
    demand = page.get_by_label("parameter value").first
    demand.fill('{"75001": 325, "13001": 300}')
    job_id = solve(page)
    for shown in page, visit(service, f"#job={job_id}"):
        solve(shown)
        expect(shown.locator(".headline")).to_contain_text("objective 950")
        expect(shown.locator("#answer td:first-child")).to_have_text(["x[75001]", "x[13001]"])
    demand.fill("{Lyon: 325, Lyon: 300}")
    expect(page.locator("#parameters .mistake")).to_contain_text("'Lyon' is given twice")
    demand.fill("{Lyon: 325, Porto: 300")
    expect(page.locator("#parameters .mistake")).to_contain_text("expected ',' or '}'")


def test_the_server_decides_which_names_are_fitted(visit, service):
    page, t = visit(service), np.arange(9.0)
    begin_fit(page, table(t=t, C=3 * np.exp(-t / 2) + 1))
    fit(page, "C ~ gamma*exp(-t/T) + c")
    assert [number(page, name) for name in ("gamma", "T", "c")] == pytest.approx([3, 2, 1])
    fit(page, "C ~ a + b*t + c*t^2 + d*t^3 + e*t^4")
    assert number(page, "e") == pytest.approx(np.polyfit(t, 3 * np.exp(-t / 2), 4)[0], rel=0.01)
    page.locator("#objective").fill("C ~ a*x + b")
    expect(page.locator(".objective .mistake")).to_contain_text("column")


def test_solve_takes_the_model_in_the_box_and_an_edit_marks_the_answer(visit, service):
    page = visit(service)
    begin_fit(page, DECAY)
    solve(page)
    page.locator("#objective").fill("counts ~ height*exp(-rate*time)")
    expect(page.locator("#stale")).to_be_visible()
    page.locator("#objective").fill("counts ~ slope*time + offset")
    expect(page.locator("#stale")).to_be_hidden()
    fit(page, "counts ~ height*exp(-rate*time)")
    assert number(page, "rate") == pytest.approx(0.7, abs=0.02)


def test_a_sine_is_found_and_a_wrong_model_is_warned_of(visit, service):
    page, t = visit(service), np.linspace(0, 10, 120)
    noise = np.random.default_rng(1).normal(0, 0.05, len(t))
    begin_fit(page, table(t=t, y=2 * np.sin(7.3 * t + 1) + noise))
    fit(page, "y ~ a*sin(w*t + p)")
    assert abs(number(page, "w")) == pytest.approx(7.3, abs=0.01)
    expect(page.locator("#answer .warning")).to_have_count(0)
    fit(page, "y ~ a*t + b")
    expect(page.locator("#answer .warning").first).to_be_visible()


def test_a_price_is_an_effect_only_where_it_is_unique(visit, service):
    page = visit(service)
    solve_example(page, "Shipping from two plants")
    page.get_by_label("parameter value").first.fill("{Lyon: 350, Porto: 275}")
    solve(page)
    expect(page.locator("#answer li").first).to_contain_text("may not be unique")
    expect(page.locator("#answer")).not_to_contain_text("each unit added")
    for goal, end in ("minimize", "lower"), ("maximize", "upper"):
        paste(page, f"variables: {{x: 0}}\n{goal}: 3*x\nsubject_to: [1 <= x <= 2]")
        solve(page)
        effect = f"each unit added to its {end} end raises the objective by about 3."
        expect(page.locator("#answer li")).to_have_text(f"subject_to[0] binds: {effect}")
    expect(page.get_by_label("constraint name")).to_have_attribute("placeholder", "subject_to[0]")


def test_numbers_keep_the_digits_that_matter(visit, service):
    page = visit(service)
    begin_fit(
        page, table(t=[-2, -1, 0, 1, 2], f=[10000436.6 + e for e in (0.4, -0.4, 0, -0.4, 0.4)])
    )
    fit(page, "f ~ drift*t + f0")
    expect(value_of(page, "f0")).to_have_text("10000436.60")
    paste(page, "parameters: {p: 32567}\nvariables: {x: {lower: p}}\nminimize: 3e7 + x/1000")
    solve(page)
    expect(value_of(page, "x")).to_have_text("32567")
    page.get_by_role("button", name="Sweep", exact=True).click()
    expect(page.locator("#sweep-count")).to_have_text("11 of 11 values")
    assert len({*page.locator("#sweep-result td:last-child").all_text_contents()}) == 11
    ticks = page.get_by_role("img", name="The objective by p").evaluate(
        "canvas => Chart.getChart(canvas).scales.y.ticks.map(tick => [tick.value, tick.label])"
    )
    assert [float(label) for _, label in ticks] == [value for value, _ in ticks]


def test_past_jobs_show_the_answer_and_notice_an_end(visit, service):
    page = visit(service)
    solve_example(page, "Six minima, from 64 starts")
    expect(page.locator("#history .ending").first).to_have_text("optimal -1.0316285")
    job_id = service.submit(ENDLESS)
    page.reload()
    expect(page.locator("#history .state").first).to_have_text("running")
    service.http.post(f"/jobs/{job_id}/cancel")
    expect(page.locator("#history .state").first).to_have_text("cancelled")


def test_a_thinned_plot_keeps_the_outlier_and_says_so(visit, service):
    page, t = visit(service), np.arange(200_000)
    y = 2 * t + t % 7
    y[123_457] -= 50
    begin_fit(page, table(t=t, y=y))
    solve(page)
    assert 123_457 in [point["x"] for point in drawn(page, "Residuals")[0]]
    expect(page.locator("#answer figcaption").first).to_contain_text(
        "Of 200,000 points, the lowest"
    )
    page.reload()
    expect(page.locator("#previews")).to_contain_text("has 200,000 rows")
    expect(page.locator("#stale")).to_be_hidden()


def test_a_refusal_of_the_model_is_shown_in_the_server_s_words(visit, service):
    page = visit(service)
    begin_fit(page, DECAY)
    for model in "counts ~ a*exp(-k*time", "y = a*time":
        (mistake,) = service.http.post("/check", json={"data": DECAY, "fit": model}).json()[
            "errors"
        ]
        page.locator("#objective").fill(model)
        expect(page.locator(".objective .mistake")).to_have_text(mistake["message"])
    page.context.set_offline(True)
    page.locator("#objective").fill("counts ~ a*time")
    expect(page.locator("#offline")).to_be_visible()
    page.context.set_offline(False)
    expect(page.locator("#offline")).to_be_hidden()
    expect(page.locator("#reading")).to_contain_text("1 variable")


def test_the_picture_of_the_readme(visit, service):
    page = visit(service, viewport={"width": 1300, "height": 720})
    begin_fit(page, (EXAMPLES / "decay.csv").read_bytes(), "decay.csv")
    fit(page, "counts ~ a*exp(-t/tau) + c")
    expect(page.locator("#answer tr", has_text="tau")).to_have_text("tau6.13± 0.235.64 to 6.62")
    expect(page.locator(".objective math")).to_be_visible()
    keep_picture(page, "page", is_whole=False)


def workbook(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes come first."])
    sheet = book.create_sheet("Run 7")
    for row in rows:
        sheet.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "source"),
    [
        ("b.xlsx", workbook([["day", "mass"], [0, 1], [1, 3], [2, 5]]), "b.xlsx, sheet Run 7"),
        ("title.csv", "Run 7,Monday\nday,mass\n0,1\n1,3\n2,5\n", "title.csv"),
        ("dates.csv", "day,mass\n2024-02-28,1\n2024-02-29,3\n2024-03-01,5\n", "dates.csv"),
    ],
    ids=["a workbook", "a title", "dates"],
)
def test_tables_as_people_keep_them(visit, service, name, content, source):
    page = visit(service)
    begin_fit(page, content, name)
    expect(page.locator("#previews strong")).to_have_text(source)
    expect(page.locator("#objective")).to_have_value("mass ~ slope*day + offset")
    solve(page)
    assert number(page, "slope") == pytest.approx(2)
