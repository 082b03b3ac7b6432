"""The page in a real browser. With SCREENSHOTS=folder, a picture of each state is kept."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.nl_files import SMALL
from tests.support.problems import ENDLESS, EXAMPLES, market_split
from tests.support.services import eventually, needs_curl
from trustsolve.solver.methods.registry import METHODS

CHROMIUM = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
pytestmark = pytest.mark.skipif(
    not CHROMIUM and not os.environ.get("CI"), reason="install Chromium: apt-get install chromium"
)
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    assert CHROMIUM, "CI must run these tests: apt-get install chromium"
    with sync_playwright() as playwright:
        no_emulated_gpu = ["--disable-gpu", "--disable-software-rasterizer"]  # it is slow
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=no_emulated_gpu)


@pytest.fixture
def visit(browser, request):
    """Opens the page. Afterwards: no script failed, and nothing was asked of another address."""
    pages, faults = [], []

    def visit(service, fragment="", **device):
        page = browser.new_page(**{"viewport": {"width": 1400, "height": 800}} | device)
        page.on("pageerror", faults.append)
        page.on(
            "console", lambda line: "Content Security" in line.text and faults.append(line.text)
        )
        page.on("request", lambda sent: sent.url.startswith(service.url) or faults.append(sent.url))
        answer = page.goto(f"{service.url}/{fragment}")
        assert "default-src 'none'" in answer.headers["content-security-policy"]
        expect(page.locator("#methods input").first).to_be_attached()
        pages.append(page)
        return page

    yield visit
    for number, page in enumerate(pages):
        keep_picture(page, f"{request.node.name}-{number}")
        page.close()
    assert faults == []


def keep_picture(page, name):
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{name}.png", full_page=True)


def drawn(page, caption):
    """The points of each line in the chart that has this caption."""
    canvas = page.get_by_role("img", name=caption)
    expect(canvas).to_be_visible()
    return canvas.evaluate("canvas => Chart.getChart(canvas).data.datasets.map(each => each.data)")


def drop(page, name, text):
    files = page.evaluate_handle(
        """([name, text]) => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([text], name));
            return transfer;
        }""",
        [name, text],
    )
    page.dispatch_event("body", "drop", {"dataTransfer": files})


def solve_example(page, title):
    page.select_option("#example", label=title)
    page.get_by_role("button", name="Solve").click()
    expect(page.locator("#landscape")).to_be_visible()


def test_the_first_example_is_typeset_solved_and_drawn(visit, service):
    page = visit(service)
    expect(page.locator("math msup").first).to_be_visible()
    keep_picture(page, "first-sight")
    page.get_by_role("button", name="Solve").click()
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
    for _ in range(4):
        page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    page.keyboard.type("x >= 5")
    page.keyboard.press("Control+Enter")
    expect(page.locator("#runs .state")).to_have_text("infeasible")
    expect(page.locator("#answer")).to_contain_text("subject_to.disc")


def test_methods_are_overlaid_and_the_link_opens_them_again(visit, service):
    page = visit(service)
    solve_example(page, "Four methods in one valley")
    again = visit(service, "#" + page.url.partition("#")[2], color_scheme="dark")
    expect(again.locator("#runs .state")).to_have_text(["optimal"] * 4)
    expect(again.locator("#subject_to .row")).to_have_count(0)
    expect(again.locator("#landscape")).to_be_visible()
    assert len(drawn(again, "objective by")) == 4
    assert again.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(18, 21, 27)"


def test_all_methods_are_compared_on_a_problem_with_constraints(visit, service):
    page = visit(service)
    page.get_by_role("button", name="All", exact=True).click()
    expect(page.locator("#methods input:checked")).to_have_count(len(METHODS))
    page.locator("#solve").click()
    expect(page.locator("#runs .state")).to_have_text(["optimal"] * len(METHODS))
    page.locator("#runs").get_by_role("button", name="conic", exact=True).click()
    expect(page.locator("#answer")).to_contain_text("rounds of an augmented Lagrangian")
    keep_picture(page, "all-methods")


def test_a_ticked_method_is_never_replaced_in_silence(visit, service):
    job_id = service.solve({"variables": {"x": {"size": 3000}}, "minimize": "sum(x^2)"})["id"]
    page = visit(service, f"#job={job_id}")
    expect(page.get_by_label("conic", exact=True)).to_be_disabled()
    page.get_by_label("Size").first.fill("3")
    page.get_by_label("conic", exact=True).check()
    page.get_by_label("Size").first.fill("3000")
    page.locator("#solve").click()
    expect(page.locator("#notice")).to_contain_text("too large for conic")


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

    def copied_output(button, command):
        page.get_by_role("button", name=button).click()
        code = page.locator("#snippet").input_value()
        return subprocess.run([*command, code], capture_output=True, text=True, check=True).stdout

    assert (
        json.loads(copied_output("Copy as curl", ["sh", "-c"]))["result"]["constraints"][0]["name"]
        == name
    )
    assert copied_output("Copy as Python", [sys.executable, "-c"]).startswith("optimal ")


def test_the_page_asks_for_a_key(visit, deployment):
    page = visit(deployment.serve(api_keys="open-sesame"))
    expect(page.locator("#notice")).to_have_text("This service needs an API key.")
    keep_picture(page, "key")
    expect(page.get_by_label("API key")).to_be_focused()
    page.keyboard.type("open-sesame\n")
    solve_example(page, "The lightest can")
    expect(page.locator("#history a")).to_have_count(1)
    page.get_by_role("button", name="Copy as curl").click()
    assert "open-sesame" not in page.locator("#snippet").input_value()


def test_labels_a_table_and_the_new_forms_are_shown(visit, service):
    page = visit(service)
    page.select_option("#example", label="Shipping from two plants")
    page.get_by_role("button", name="Solve").click()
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
    expect(page.get_by_label("Data")).to_have_value(request["data"])
    expect(page.locator("math mtr")).to_have_count(2)
    expect(page.locator("#history")).to_contain_text("a <b>kinked</b> fit")


def test_a_search_shows_its_gap_while_it_runs_and_keeps_its_kind(visit, service):
    page = visit(service, f"#job={service.submit(market_split())}")
    expect(page.locator("#search")).to_contain_text("gap 100%")
    expect(page.get_by_role("img", name="bound by")).to_be_attached()
    page.get_by_role("button", name="Cancel", exact=True).click()
    expect(page.locator("#answer")).to_contain_text("Cancelled at the best whole point")
    page.select_option("#example", label="Packing a knapsack")
    expect(page.get_by_label("variable kind")).to_have_value("binary")
    page.get_by_role("button", name="Solve").click()
    expect(page.locator("#search")).to_contain_text("Best whole point 41, bound 41, gap 0%")


def test_a_variable_keeps_its_list_of_values(visit, service):
    page = visit(service)
    drop(page, "pipe.yaml", "variables: {d: {values: [0.1, 0.2, 0.5]}}\nminimize: (d - 0.3)^2")
    expect(page.get_by_label("variable values").first).to_have_value(re.compile("0.5"))
    page.get_by_role("button", name="Solve", exact=True).click()
    expect(page.locator("#answer tr", has_text="d").last).to_have_text("d0.2")


def test_from_a_dropped_csv_to_a_drawn_fit(visit, service):
    page = visit(service)
    drop(page, "decay.csv", "time (s);counts\n0;8,1\n1;3,9\n2;2,1\n3;0,9\n4;0,5\n")
    expect(page.locator("#columns")).to_contain_text("The columns are time, counts.")
    page.get_by_label("Model").fill("height*exp(-rate*time)")
    page.get_by_role("button", name="Fit", exact=True).click()
    expect(page.locator("#answer tr", has_text="rate")).to_have_text(re.compile(r"0\.70.*± 0\.01"))
    data, model = drawn(page, "The data and the model")
    assert [point["y"] for point in data] == [8.1, 3.9, 2.1, 0.9, 0.5]
    assert (len(model) > 50, model[0]["y"]) == (True, pytest.approx(8.08, abs=0.01))
    assert drawn(page, "Residuals")[0][0]["y"] == pytest.approx(8.1 - model[0]["y"])
    with page.expect_download() as download:
        page.get_by_role("button", name="Download CSV").click()
    header, _, height, *_ = Path(download.value.path()).read_text("utf-8-sig").splitlines()
    assert (header.endswith("standard error"), height[:21]) == (True, "variable,height,,8.08")


def test_a_changed_parameter_is_solved_warm_and_swept(visit, service):
    page = visit(service)
    solve_example(page, "The lightest can")
    cold = page.url.partition("job=")[2]
    page.get_by_label("New value").fill("500")
    page.get_by_role("button", name="Solve again").click()
    expect(page.locator(".headline")).to_contain_text("348.73")
    assert (
        service.http.get(f"/jobs/{page.url.partition('job=')[2]}/problem").json()["warm_start"]
        == cold
    )
    page.get_by_role("button", name="Sweep").click()
    expect(page.locator("#sweep-result summary")).to_have_text("11 of 11 values")
    (points,) = drawn(page, "The objective by millilitres")
    assert [p["y"] / p["x"] ** (2 / 3) for p in points] == pytest.approx([5.53581] * 11)


def test_an_old_result_is_marked_and_a_draft_outlives_a_reload(visit, service):
    page = visit(service)
    solve_example(page, "The lightest can")
    expect(page.locator("#stale")).to_be_hidden()
    page.get_by_label("Objective", exact=True).fill("radius + height")
    expect(page.locator("#stale")).to_be_visible()
    page.reload()
    expect(page.locator("#stale")).to_be_visible()
    expect(page.get_by_label("Objective", exact=True)).to_have_value("radius + height")


def test_a_request_opens_from_yaml_and_waits_for_its_table(visit, service):
    page = visit(service)
    page.set_input_files("#file", EXAMPLES / "curve_fit.yaml")
    expect(page.locator("#notice")).to_have_text("Now open or drop curve_fit.csv too.")
    page.set_input_files("#file", EXAMPLES / "curve_fit.csv")
    expect(page.locator("#reading")).to_contain_text("3 variables")
    page.set_input_files("#file", EXAMPLES / "control_in_steps.yaml")
    expect(page.locator("#reading")).to_contain_text("303 variables")
    page.locator("#solve").click()
    assert [point["y"] for point in drawn(page, "thrust")[0]] == [1] * 50 + [-1] * 50


def test_functions_of_time_are_drawn_with_their_data(visit, service):
    page = visit(service)
    page.set_input_files("#file", EXAMPLES / "kinetics.yaml")
    expect(page.locator("#notice")).to_contain_text("kinetics.csv")
    page.set_input_files("#file", EXAMPLES / "kinetics.csv")
    expect(page.locator("#reading")).to_contain_text("5 variables")
    page.locator("#solve").click()
    data, line = drawn(page, "A against t")
    assert [point["x"] for point in data] == [1, 2, 4, 6, 8, 12, 16, 20]
    assert (line[0]["y"], line[-1]["x"]) == (pytest.approx(12.14, abs=0.01), 60)
    assert len({point["y"] for point in drawn(page, "intervals by iteration")[0]}) > 1


def test_an_nl_job_can_be_solved_again_and_the_list_tells_outcomes_apart(visit, service):
    service.solve({"variables": {"x": 1}, "subject_to": ["x >= 1", "x <= 0"]})
    page = visit(service, f"#job={service.solve({'nl': SMALL})['id']}")
    expect(page.locator("#file-note")).to_be_visible()
    page.get_by_label("conic", exact=True).check()
    page.locator("#solve").click()
    expect(page.locator("#runs .state")).to_have_text(["optimal"] * 2)
    expect(page.locator("#history .state").nth(3)).to_have_text("infeasible")
