import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.pages import keep_picture

CHROMIUM = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    if not (CHROMIUM or os.environ.get("CI")):
        pytest.skip("install Chromium: apt-get install chromium")
    assert CHROMIUM, "CI must run these tests: apt-get install chromium"
    with sync_playwright() as playwright:
        no_emulated_gpu = ["--disable-gpu", "--disable-software-rasterizer"]  # it is slow
        # Each new window would start processes for these.
        unused = "PreloadTopChromeWebUI,WebUIOmniboxPopup,WebUIOmniboxAimPopup"
        arguments = [
            *no_emulated_gpu,
            f"--disable-features={unused},SpareRendererForSitePerProcess",
        ]
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=arguments)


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
        expect(page.locator("main")).to_be_visible()
        pages.append(page)
        return page

    yield visit
    for number, page in enumerate(pages):
        keep_picture(page, f"{request.node.name}-{number}")
        page.close()
    assert faults == []
