"""What a user does on the page. With SCREENSHOTS=folder, a picture of each state is kept."""

import base64
import json
import os
from pathlib import Path

from playwright.sync_api import expect

from tests.support.services import ROOT

EXAMPLES_OF_THE_PAGE = json.loads((ROOT / "service/web/examples/index.json").read_text("utf-8"))
DECAY = "time (s);counts\n0;8,1\n1;3,9\n2;2,1\n3;0,9\n4;0,5\n"
DROP = """([name, content]) => {
    const transfer = new DataTransfer();
    const bytes = Uint8Array.from(atob(content), (each) => each.charCodeAt(0));
    transfer.items.add(new File([bytes], name));
    document.body.dispatchEvent(new DragEvent("drop", {dataTransfer: transfer, bubbles: true}));
}"""


def keep_picture(page, name, is_whole=True):
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{name}.png", full_page=is_whole)


def drawn(page, caption):
    """The points of each line in the chart that has this caption."""
    canvas = page.get_by_role("img", name=caption).first
    expect(canvas).to_be_visible()
    return canvas.evaluate("canvas => Chart.getChart(canvas).data.datasets.map(each => each.data)")


def drop(page, name, content):
    content = content.encode() if isinstance(content, str) else content
    page.evaluate(DROP, [name, base64.b64encode(content).decode()])


def paste(page, text):
    page.evaluate(
        """text => {
            const clipboardData = new DataTransfer();
            clipboardData.setData("text/plain", text);
            const event = new ClipboardEvent("paste", {clipboardData, bubbles: true});
            document.body.dispatchEvent(event);
        }""",
        text,
    )


def begin_fit(page, text, name="data.csv"):
    drop(page, name, text)
    expect(page.locator("#previews")).to_contain_text(name)
    expect(page.locator("#goal")).to_have_value("fit")


def open_example(page, title):
    page.select_option("#example", label=title)
    expect(page.locator("#example")).to_have_value("")


def start(page):
    """Presses Solve, and gives the ids of the new jobs."""
    before = page.url
    page.locator("#solve").click()
    page.wait_for_url(lambda url: url != before, wait_until="commit")
    return linked_jobs(page)


def linked_jobs(page):
    fields = (each.partition("=") for each in page.url.partition("#")[2].split("&"))
    return [value for name, _, value in fields if name == "job"]


def solve(page, outcome="optimal"):
    job_id, *_ = start(page)
    expect(page.locator(".headline .state")).to_have_text(outcome)
    return job_id


def solve_example(page, title):
    open_example(page, title)
    return solve(page)


def fit(page, model):
    page.locator("#objective").fill(model)
    return solve(page)


def value_of(page, name):
    row = page.locator("#answer tr").filter(has=page.get_by_role("cell", name=name, exact=True))
    return row.first.locator("td").nth(1)


def as_yaml(page):
    page.get_by_role("button", name="YAML").click()
    return page.locator("#yaml")


def use_key(page, key):
    page.get_by_label("API key").fill(key)
    with page.expect_event("load"):
        page.get_by_role("button", name="Use key").click()
    expect(page.locator("main")).to_be_visible()


def add_row(page, noun, *texts):
    page.get_by_role("button", name=f"Add {noun}").click()
    for text in texts:
        page.keyboard.type(text)
        page.keyboard.press("Tab")
