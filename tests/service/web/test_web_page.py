"""The ways through the page, in a real browser."""

import json
import os
import re
import subprocess
import sys
from itertools import product
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support.nl_files import SMALL
from tests.support.pages import (
    DECAY,
    EXAMPLES_OF_THE_PAGE,
    add_row,
    as_yaml,
    begin_fit,
    drawn,
    drop,
    fit,
    keep_picture,
    linked_jobs,
    open_example,
    paste,
    solve,
    solve_example,
    use_key,
    value_of,
)
from tests.support.problems import ENDLESS, EXAMPLES, market_split
from tests.support.services import eventually, needs_curl
from trustsolve.solver.methods.registry import METHODS


def test_the_first_example_is_typeset_solved_and_drawn(visit, service):
    page = visit(service)
    expect(page.locator("math msup").first).to_be_visible()
    keep_picture(page, "first-sight")
    page.locator("#solve").click()
    expect(page.locator("#runs .state")).to_have_text("optimal")
    expect(page.locator("#answer li")).to_have_text(
        re.compile(
            r"disc binds: each unit added to its right side lowers the objective by about 0\.0"
        )
    )
    expect(page.locator("#charts figcaption")).to_have_text(
        [f"{name} by iteration" for name in ("objective", "violation", "optimality", "radius")]
    )
    expect(page.locator("#landscape")).to_contain_text("Hatched is infeasible")
    colours = page.evaluate(
        "new Set(new Uint32Array(document.querySelector('#landscape canvas').getContext('2d')"
        ".getImageData(0, 0, 720, 720).data.buffer)).size"
    )
    assert colours > 30
    assert page.evaluate("[...document.fonts].map(font => font.status)") == ["loaded"]


@pytest.mark.slow
def test_a_problem_typed_by_keyboard_with_a_mistake_marked_in_place(visit, service):
    page = visit(service)
    objective = page.get_by_label("Objective", exact=True)
    objective.fill("(x - 1)^2 + yy")
    expect(objective).to_have_attribute("aria-invalid", "true")
    expect(page.locator(".feedback mark")).to_have_text("y")
    expect(page.get_by_role("alert")).to_contain_text("did you mean 'y'?")
    keep_picture(page, "mistake")
    page.keyboard.press("Backspace")
    page.keyboard.type("^2/2")
    expect(page.locator("math mfrac")).to_be_visible()
    page.get_by_role("button", name="Add constraint").press("Enter")
    page.keyboard.type("x >= 5")
    page.keyboard.press("Control+Enter")
    expect(page.locator("#runs .state")).to_have_text("infeasible")
    expect(page.locator("#answer")).to_contain_text("subject_to.disc")


@pytest.mark.slow
def test_methods_are_overlaid_and_the_link_opens_them_again(visit, service):
    page = visit(service)
    solve_example(page, "Four methods in one valley")
    again = visit(service, "#" + page.url.partition("#")[2], color_scheme="dark")
    expect(again.locator("#runs .state")).to_have_text(["optimal"] * 4)
    expect(again.locator("#subject_to .row")).to_have_count(0)
    expect(again.locator("#landscape")).to_be_visible()
    assert len(drawn(again, "objective by")) == 4
    assert again.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(18, 21, 27)"


@pytest.mark.slow
def test_all_methods_are_compared_on_a_problem_with_constraints(visit, service):
    page = visit(service)
    page.get_by_role("button", name="All", exact=True).click()
    expect(page.locator("#methods input:checked")).to_have_count(len(METHODS))
    page.locator("#solve").click()
    expect(page.locator("#runs .state")).to_have_text(["optimal"] * len(METHODS))
    page.locator("#runs").get_by_role("button", name="conic", exact=True).click()
    expect(page.locator("#answer")).to_contain_text("rounds of an augmented Lagrangian")
    keep_picture(page, "all-methods")


@pytest.mark.slow
def test_a_ticked_method_is_never_replaced_in_silence(visit, service):
    job_id = service.solve({"variables": {"x": {"size": 3000}}, "minimize": "sum(x^2)"})["id"]
    page = visit(service, f"#job={job_id}")
    expect(page.get_by_label("conic", exact=True)).to_be_disabled()
    page.get_by_label("Size").first.fill("3")
    page.get_by_label("conic", exact=True).check()
    page.get_by_label("Size").first.fill("3000")
    expect(page.locator("#reading")).to_contain_text("'conic' works with dense matrices")
    expect(page.get_by_label("conic", exact=True)).to_be_checked()


@pytest.mark.slow
def test_a_running_job_is_opened_from_the_list_plotted_live_and_cancelled(visit, service):
    job_id = service.submit(ENDLESS)
    page = visit(service)
    page.get_by_role("link", name=job_id[-8:]).click()
    last = """Object.values(Chart.instances).find(chart => chart.canvas.isConnected)
        ?.data.datasets[0].data.at(-1)?.x"""
    first = eventually(lambda: page.evaluate(last))
    eventually(lambda: page.evaluate(last) > first)
    keep_picture(page, "running")
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator("#runs .state")).to_have_text("cancelled")
    page.get_by_text("x: 50,000 values from").click()
    page.get_by_role("button", name="Show more").click()
    expect(page.locator("#answer td", has_text="x[999]")).to_be_visible()


@pytest.mark.slow
def test_a_multistart_on_a_narrow_screen(visit, service):
    page = visit(service, viewport={"width": 375, "height": 700})
    solve_example(page, "Six minima, from 64 starts")
    expect(page.locator("#answer table", has_text="optimum at").locator("tbody tr")).to_have_count(
        6
    )
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    expect(page.locator("#answer td", has_text=re.compile("^y$"))).to_be_in_viewport()


@needs_curl
def test_names_stay_text_on_the_page_and_in_the_copied_code(visit, service):
    name = '<b>it\'s</b> $(echo) "bold" \\'
    job = service.solve({"variables": {"x": 0}, "minimize": "x^2", "subject_to": {name: "x >= 2"}})
    page = visit(service, f"#job={job['id']}")
    expect(page.locator("#answer strong")).to_have_text(name)
    expect(page.locator("b")).to_have_count(0)

    def copied_output(button, mark, command):
        page.get_by_role("button", name=button).click()
        expect(page.locator("#snippet")).to_have_value(re.compile(mark))
        code = page.locator("#snippet").input_value()
        return subprocess.run([*command, code], capture_output=True, text=True, check=True).stdout

    assert (
        json.loads(copied_output("Copy as curl", "curl", ["sh", "-c"]))["result"]["constraints"][0][
            "name"
        ]
        == name
    )
    assert copied_output("Copy as Python", "import", [sys.executable, "-c"]).startswith("optimal ")


@pytest.mark.slow
def test_the_page_asks_for_a_key(visit, deployment):
    page = visit(deployment.serve(api_keys="open-sesame"))
    expect(page.locator("#notice")).to_have_text("This service needs an API key.")
    keep_picture(page, "key")
    expect(page.get_by_label("API key")).to_be_focused()
    use_key(page, "open-sesame")
    solve_example(page, "The lightest can")
    expect(page.locator("#history a")).to_have_count(1)
    page.get_by_role("button", name="Copy as curl").click()
    expect(page.locator("#snippet")).to_have_value(re.compile("TRUSTSOLVE_API_KEY"))
    assert "open-sesame" not in page.locator("#snippet").input_value()


@pytest.mark.slow
def test_labels_a_table_and_the_new_forms_are_shown(visit, service):
    page = visit(service)
    open_example(page, "Shipping from two plants")
    page.locator("#solve").click()
    expect(page.locator(".heat tr", has_text="Porto")).to_contain_text("275")
    expect(page.locator("#answer li", has_text="capacity[Lyon]")).to_contain_text("about 0.1.")
    request = {
        "name": "a <b>kinked</b> fit",
        "data": "t;y\n0;1,0\n1;\n2;0,4\n3;0,5\n4;0,9",
        "variables": {"w": [1, 1]},
        "definitions": {"f(u)": "w[0]*(2 - u) if u < 2 else w[1:] @ [1, 0][:1]*(u - 2)"},
        "minimize": "norm(f(t).T - y)",
    }
    page = visit(service, f"#job={service.solve(request)['id']}")
    expect(page.locator("#answer .warning")).to_contain_text("Dropped row 3")
    expect(page.locator("#previews")).to_contain_text("has 5 rows and 2 columns")
    expect(page.locator("math mtr")).to_have_count(2)
    expect(page.locator("#history")).to_contain_text("a <b>kinked</b> fit")


@pytest.mark.slow
def test_a_search_shows_its_gap_while_it_runs_and_keeps_its_kind(visit, service):
    page = visit(service, f"#job={service.submit(market_split())}")
    expect(page.locator("#search")).to_contain_text("gap 100%")
    expect(page.get_by_role("img", name="The bound closes in")).to_be_attached()
    page.get_by_role("button", name="Cancel", exact=True).click()
    expect(page.locator("#answer")).to_contain_text("Cancelled at the best whole point")
    open_example(page, "Packing a knapsack")
    expect(page.get_by_label("variable kind")).to_have_value("binary")
    page.locator("#solve").click()
    expect(page.locator("#search")).to_contain_text("Best point 41, bound 41, gap 0%")


@pytest.mark.slow
def test_a_variable_keeps_its_list_of_values(visit, service):
    page = visit(service)
    drop(page, "pipe.yaml", "variables: {d: {values: [0.1, 0.2, 0.5]}}\nminimize: (d - 0.3)^2")
    expect(page.get_by_label("variable values").first).to_have_value(re.compile("0.5"))
    page.locator("#solve").click()
    expect(page.locator("#answer tr", has_text="d").last).to_have_text("d0.2")


def test_from_a_dropped_csv_to_a_drawn_fit(visit, service):
    page = visit(service)
    begin_fit(page, DECAY, "decay.csv")
    expect(page.locator("#previews th")).to_have_text(["time", "counts"])
    expect(page.locator("#previews td").nth(1)).to_have_text("8.1")
    fit(page, "counts ~ height*exp(-rate*time)")
    expect(page.locator("#answer tr", has_text="rate")).to_have_text(re.compile(r"0\.70.*± 0\.01"))
    data, model, low, high = drawn(page, "The data and the model")
    assert low[0]["y"] < model[0]["y"] < high[0]["y"]
    assert [point["y"] for point in data] == [8.1, 3.9, 2.1, 0.9, 0.5]
    assert (len(model) > 50, model[0]["y"]) == (True, pytest.approx(8.08, abs=0.01))
    assert drawn(page, "Residuals")[0][0]["y"] == pytest.approx(8.1 - model[0]["y"])
    with page.expect_download() as download:
        page.get_by_role("button", name="Download CSV").click()
    lines = Path(download.value.path()).read_text("utf-8-sig").splitlines()
    assert (lines[2][:21], lines[-6]) == ("variable,height,,8.08", "time (s),counts,model,residual")
    assert [*map(float, lines[-5].split(","))] == pytest.approx([0, 8.1, 8.08, 0.02], abs=0.01)


@pytest.mark.slow
def test_a_changed_parameter_is_solved_as_the_form_stands_and_swept(visit, service):
    page = visit(service)
    paste(page, "parameters:\n  a: 1 # kg\nvariables: {x: 0}\nminimize: (x^2 - 1)^2 + 0.3*a*x")
    solve(page)
    page.get_by_label("New value").fill("-1")
    page.get_by_role("button", name="Solve again").click()
    expect(value_of(page, "x")).to_contain_text(re.compile(r"^1\.035"))
    expect(as_yaml(page)).to_have_value(re.compile("a: -1 # kg"))
    solve_example(page, "The lightest can")
    page.get_by_role("button", name="Sweep").click()
    expect(page.locator("#sweep-count")).to_have_text("11 of 11 values")
    (points,) = drawn(page, "The objective by millilitres")
    assert [p["y"] / p["x"] ** (2 / 3) for p in points] == pytest.approx([5.53581] * 11)


@pytest.mark.slow
def test_an_old_result_is_marked_and_a_draft_outlives_a_reload(visit, service):
    page = visit(service)
    solve_example(page, "The lightest can")
    expect(page.locator("#stale")).to_be_hidden()
    page.get_by_label("Objective", exact=True).fill("radius + height")
    expect(page.locator("#stale")).to_be_visible()
    page.reload()
    expect(page.locator("#stale")).to_be_visible()
    expect(page.get_by_label("Objective", exact=True)).to_have_value("radius + height")


@pytest.mark.slow
def test_a_request_opens_from_yaml_and_waits_for_its_table(visit, service):
    page = visit(service)
    page.set_input_files("#file", EXAMPLES / "curve_fit.yaml")
    expect(page.locator("#data-part")).to_contain_text("the file 'curve_fit.csv' is not here")
    page.set_input_files("#file", EXAMPLES / "curve_fit.csv")
    expect(page.locator("#reading")).to_contain_text("3 variables")
    page.set_input_files("#file", EXAMPLES / "control_in_steps.yaml")
    expect(page.locator("#reading")).to_contain_text("303 variables")
    page.locator("#solve").click()
    assert [point["y"] for point in drawn(page, "thrust")[0]] == [1] * 50 + [-1] * 50


@pytest.mark.slow
def test_functions_of_time_are_drawn_with_their_data(visit, service):
    page = visit(service)
    page.set_input_files("#file", [EXAMPLES / "kinetics.csv", EXAMPLES / "kinetics.yaml"])
    expect(page.locator("#reading")).to_contain_text("5 variables")
    page.locator("#solve").click()
    data, line, _, _ = drawn(page, "A against t")
    assert [point["x"] for point in data] == [1, 2, 4, 6, 8, 12, 16, 20]
    assert (line[0]["y"], line[-1]["x"]) == (pytest.approx(12.14, abs=0.01), 60)
    assert len({point["y"] for point in drawn(page, "intervals by iteration")[0]}) > 1


@pytest.mark.slow
def test_an_nl_job_can_be_solved_again_and_the_list_tells_outcomes_apart(visit, service):
    service.solve({"variables": {"x": 1}, "subject_to": ["x >= 1", "x <= 0"]})
    page = visit(service, f"#job={service.solve({'nl': SMALL})['id']}")
    expect(page.locator("#yaml")).to_have_value("nl: model.nl\n")
    page.get_by_label("conic", exact=True).check()
    page.locator("#solve").click()
    expect(page.locator("#runs .state")).to_have_text(["optimal"] * 2)
    expect(page.locator("#history .state").nth(3)).to_have_text("infeasible")


@pytest.mark.slow
def test_every_example_is_solved_and_fits_a_phone(visit, service):
    page = visit(service, viewport={"width": 375, "height": 800})
    for example in EXAMPLES_OF_THE_PAGE:
        solve_example(page, example["title"])
        expect(page.locator("#form")).to_be_visible()
        expect(page.locator("#runs .state")).to_have_text(["optimal"] * len(linked_jobs(page)))
        expect(page.locator("#stale")).to_be_hidden()
        warnings = page.locator("#answer .warning, #reading .warning").all_inner_texts()
        # Two of the examples have symmetries, of which the answer rightly warns.
        assert [each for each in warnings if "not unique" not in each] == []
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        looks = product((1400, 375), ("dark", "light")) if os.environ.get("SCREENSHOTS") else ()
        for width, scheme in looks:
            page.set_viewport_size({"width": width, "height": 800})
            page.emulate_media(color_scheme=scheme)
            page.wait_for_timeout(400)
            keep_picture(page, f"example-{Path(example['file']).stem}-{width}-{scheme}")


def test_the_form_and_the_yaml_are_one_text_that_keeps_its_comments(visit, service):
    page = visit(service)
    text = (
        "# Why\nparameters:\n  # in kg\n  w: [1,2, 3] # three\n  d:\n    - 1\n    - 2\n"
        "variables:\n  x: {lower: 0} # length\nminimize: (x - sum(w) - sum(d))^2\n"
    )
    as_yaml(page).fill(text)
    page.get_by_role("button", name="Form", exact=True).click()
    page.get_by_label("variable upper").fill("4")
    expect(as_yaml(page)).to_have_value(text.replace("lower: 0", "lower: 0, upper: 4"))
    solve(page)
    expect(value_of(page, "x")).to_have_text("4")
    page.locator("#yaml").fill(text.replace("sum(d)", "sum(dd)"))
    expect(page.locator("#yaml-feedback")).to_contain_text(
        "Line 10 minimize, column 19: unknown name"
    )
    page.locator("#yaml").fill(text + "maximise: x\n")
    page.get_by_role("button", name="Form", exact=True).click()
    expect(page.locator("#only-yaml")).to_be_visible()
    expect(page.locator("#yaml-feedback")).to_contain_text("did you mean 'maximize'?")


@pytest.mark.slow
def test_several_tables_are_dropped_at_once(visit, service):
    page = visit(service)
    files = {
        "wares.csv": b"ware,price\noak,4\nelm,5\n",
        "2027 needs.csv": b"ware,least\nelm,2\noak,3\n",
    }
    page.set_input_files(
        "#file", [{"name": n, "mimeType": "text/csv", "buffer": b} for n, b in files.items()]
    )
    expect(page.locator("#previews strong")).to_have_text([*files])
    add_row(page, "variable", "buy", "", "table_2027_needs.least", "", "", "wares.price")
    page.locator("#objective").fill("wares.price @ buy")
    solve(page)
    expect(page.locator(".headline")).to_contain_text("objective 22")


@pytest.mark.slow
def test_an_option_is_checked_for_the_ticked_method(visit, service):
    page = visit(service)
    own = next(
        iter(
            METHODS["conic"].options.model_fields.keys()
            - METHODS["auto"].options.model_fields.keys()
        )
    )
    value = METHODS["conic"].options.model_fields[own].default
    paste(page, f"variables: {{x: 1}}\nminimize: x^2\noptions: {{{own}: {value}}}")
    expect(page.locator("#options .mistake")).to_be_visible()
    page.get_by_label("conic", exact=True).check()
    page.get_by_label("auto", exact=True).uncheck()
    assert service.job(solve(page))["method"] == "conic"


@pytest.mark.slow
def test_what_if_takes_labelled_entries_and_keeps_a_size_whole(visit, service):
    page = visit(service)
    solve_example(page, "Shipping from two plants")
    page.select_option("#varied", "cost[Lyon, north]")
    page.get_by_label("New value").fill("2")
    page.get_by_role("button", name="Solve again").click()
    expect(page.locator(".headline")).to_contain_text("objective 1187.5")
    paste(page, "parameters: {n: 5}\nvariables: {x: {size: n, lower: 1}}\nminimize: sum(x)")
    solve(page)
    page.get_by_role("button", name="Sweep", exact=True).click()
    expect(page.locator("#sweep-count")).to_have_text("5 of 5 values")
    assert [point["x"] for point in drawn(page, "The objective by n")[0]] == [3, 4, 5, 6, 7]
    page.get_by_label("New value").fill("2.5")
    page.get_by_role("button", name="Solve again").click()
    expect(page.locator("#what-if-fault")).to_contain_text("whole")
    expect(page.locator("#what-if-fault")).to_be_in_viewport()


@pytest.mark.slow
def test_past_jobs_have_names_and_are_searched(visit, service):
    page = visit(service)
    page.get_by_label("Name of the job").fill("Monday's disc")
    solve(page)
    solve_example(page, "The lightest can")
    expect(page.locator("#history a").first).to_contain_text("minimize 2*pi*radius")
    page.get_by_label("Search past jobs").fill("monday")
    expect(page.locator("#history a")).to_have_text(["Monday's disc"])
    for _ in range(2):
        page.locator("#history a").click()
        expect(page.get_by_label("Name of the job")).to_have_value("Monday's disc")
        page.get_by_label("Name of the job").fill("another")
