"""The page loses nothing that was typed, and keeps keys apart."""

import json
import re

from playwright.sync_api import expect

from tests.support.pages import (
    DECAY,
    add_row,
    as_yaml,
    drop,
    fit,
    open_example,
    paste,
    solve,
    solve_example,
    start,
    use_key,
)
from tests.support.problems import ENDLESS


def test_a_fit_keeps_what_was_typed_beside_it(visit, service):
    page = visit(service)
    paste(page, DECAY.replace(";", "\t"))
    expect(page.locator("#objective")).to_have_value("counts ~ slope*time + offset")
    page.get_by_label("sigma").fill("0.1")
    add_row(page, "variable", "k", "0.5")
    add_row(page, "constraint", "a <= top")
    add_row(page, "parameter", "top", "8")
    add_row(page, "definition", "tau", "1/k")
    page.locator("#objective").fill("counts ~ a*exp(-kk*time")
    expect(page.locator(".objective .mistake")).to_be_visible()
    page.reload()
    sent = service.http.get(f"/jobs/{fit(page, 'counts ~ a*exp(-k*time)')}/problem").json()
    assert [sent[field] for field in ("variables", "subject_to", "parameters", "definitions")] == [
        {"k": 0.5},
        ["a <= top"],
        {"top": 8},
        {"tau": "1/k"},
    ]
    assert sent["fit"]["sigma"] == "0.1"


def test_whatever_replaces_a_draft_can_be_undone(visit, service):
    page = visit(service)
    solve_example(page, "The lightest can")
    objective, undo = page.locator("#objective"), page.get_by_role("button", name="Undo")
    objective.fill("radius + height")
    expect(page.get_by_role("button", name="Solve again")).to_be_disabled()
    for replace in (
        lambda: open_example(page, "Packing a knapsack"),
        page.locator("#history a").first.click,
        page.get_by_role("button", name="Remove constraint").click,
    ):
        replace()
        expect(page.locator("#replaced")).not_to_contain_text("is back")
        undo.click()
        expect(objective).to_have_value("radius + height")
        expect(page.get_by_label("constraint name")).to_have_value("volume")
    open_example(page, "Packing a knapsack")
    page.reload()
    page.select_option("#earlier", index=1)
    expect(objective).to_have_value("radius + height")


def test_nothing_of_one_key_stays_under_another(visit, deployment):
    page = visit(deployment.serve(api_keys="first-key,second-key"))
    page.locator("#objective").fill("(x - 0.4242)^2 + y^2")
    use_key(page, "first-key")
    solve(page)
    page.get_by_role("button", name="Copy as curl").click()
    expect(page.locator("#snippet")).to_be_visible()

    def shows_the_job():
        typed = page.locator("input, textarea").evaluate_all("all => all.map(box => box.value)")
        return "0.4242" in page.content() + "".join(typed)

    for key, sign in ("second-key", "None yet."), ("wrong-key", "That API key is not valid."):
        use_key(page, key)
        expect(page.get_by_text(sign)).to_be_visible()
        assert not shows_the_job()
        page.reload()
        expect(page.get_by_text(sign)).to_be_visible()
        assert not shows_the_job()
    use_key(page, "first-key")
    expect(page.locator("#objective")).to_have_value("(x - 0.4242)^2 + y^2")
    page.get_by_role("button", name="Sign out").click()
    expect(page.locator("#notice")).to_have_text("This service needs an API key.")
    assert not shows_the_job()


def test_a_double_click_acts_once(visit, deployment):
    service = deployment.serve()
    batch = {"problem": {"parameters": {"p": 0}, "variables": {"x": 1}, "minimize": "(x - p)^2"}}
    service.http.post("/batch", json=batch | {"parameters": [{"p": k} for k in range(45)]})
    page = visit(service)
    page.get_by_role("button", name="Older jobs").dblclick()
    expect(page.locator("#history li")).to_have_count(40)
    paste(page, json.dumps(ENDLESS))
    page.locator("#solve").dblclick()
    expect(page.locator(".headline .state")).to_have_text("running")
    expect(page.locator("#cancel")).to_be_in_viewport()
    page.locator("#solve").click()
    page.locator("#cancel").click()
    expect(page.locator(".headline .state")).to_have_text("cancelled")
    assert len(service.http.get("/jobs").json()["jobs"]) == 46


def test_a_sweep_shows_progress_outlives_a_reload_and_a_cut_and_is_cancelled(visit, service):
    page = visit(service)
    slow = ENDLESS | {"parameters": {"p": 0}, "minimize": f"p*({ENDLESS['minimize']})"}
    paste(page, json.dumps(slow))
    solve(page)
    page.get_by_label("From", exact=True).fill("0")
    page.get_by_role("button", name="Sweep", exact=True).click()
    expect(page.locator("#sweep-count")).to_have_text("1 of 11 values")
    page.reload()
    expect(page.locator("#sweep-count")).to_have_text("1 of 11 values")
    page.context.set_offline(True)
    expect(page.locator("#offline")).to_be_visible()
    batch = page.url.partition("sweep=")[2].partition("&")[0]
    service.http.post(f"/jobs/{batch}-10/cancel")
    page.context.set_offline(False)
    expect(page.locator("#sweep-count")).to_contain_text("2 of 11 values")
    page.get_by_role("button", name="Cancel the sweep").click()
    expect(page.locator("#sweep-count")).to_have_text("11 of 11 values; 10 without an optimum")


def test_a_comparison_outlives_a_reload_and_is_cancelled_whole(visit, service):
    page = visit(service)
    paste(page, json.dumps(ENDLESS | {"method": "auto"}))
    page.get_by_label("interior", exact=True).check()
    assert len(start(page)) == 2
    page.reload()
    second = page.locator("#runs").get_by_role("button", name="interior")
    second.click(delay=600)
    expect(second).to_have_attribute("aria-pressed", "true")
    page.locator("#cancel").click()
    expect(page.locator("#runs .state")).to_have_text(["cancelled"] * 2)


def test_another_goal_can_be_undone_and_a_box_that_is_not_edited_keeps_its_text(visit, service):
    page = visit(service)
    start = "variables:\n  w:\n    start: [1,  # first\n      2]\n"
    paste(page, start + "fit: {model: 'counts ~ w[0] + w[1]*time', sigma: 0.5}\ndata: decay.csv")
    drop(page, "decay.csv", DECAY)
    expect(page.locator("#reading")).to_contain_text("2 variables")
    page.select_option("#goal", "minimize")
    page.get_by_label("conic", exact=True).check()
    page.select_option("#earlier", index=1)
    page.get_by_label("Name of the job").fill("counts ~ w[0] + w[1]*time, once more")
    job_id = solve(page)
    sent = service.http.get(f"/jobs/{job_id}/problem").json()
    assert (sent["variables"]["w"]["start"], sent["fit"]["sigma"]) == ([1, 2], "0.5")
    expect(as_yaml(page)).to_have_value(re.compile("# first"))
    expect(visit(service, f"#job={job_id}").locator("#name")).to_have_value(sent["name"])


def test_an_unsolved_draft_outlasts_later_ones_that_were_solved(visit, service):
    page = visit(service)
    page.get_by_label("Name of the job").fill("thesis")
    for k in range(32):
        paste(page, f"variables: {{x: 1}}\nminimize: (x - {k})^2")
        if k < 3:
            solve(page)
    expect(page.locator("#earlier option").last).to_contain_text("thesis")
