"""The main ways through the page in Firefox, which Playwright cannot drive as Debian builds it."""

import os
import shutil
from pathlib import Path

import pytest
from marionette_driver import By
from marionette_driver.marionette import Marionette

from tests.support.pages import DECAY, EXAMPLES_OF_THE_PAGE
from tests.support.services import eventually, free_port

pytestmark = pytest.mark.slow
FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")


class Page:
    def __init__(self, driver):
        self.driver = driver

    def find(self, selector):
        return eventually(lambda: self.driver.find_elements(By.CSS_SELECTOR, selector))[0]

    def shows(self, selector, text):
        script = "return [...document.querySelectorAll(arguments[0])].map(each => each.innerText)"
        eventually(lambda: text in " ".join(self.driver.execute_script(script, [selector])))

    def fill(self, selector, text):
        self.find(selector).clear()
        self.find(selector).send_keys(text)

    def open_example(self, title):
        number = [each["title"] for each in EXAMPLES_OF_THE_PAGE].index(title)
        self.find(f"#example [value='{number}']").click()
        eventually(lambda: not self.find("#example").get_property("value"))

    def solve(self):
        before = self.driver.get_url()
        self.find("#solve").click()
        eventually(lambda: self.driver.get_url() != before)
        self.shows(".headline", "optimal")


@pytest.fixture(scope="module")
def page(service, tmp_path_factory):
    if not (FIREFOX or os.environ.get("CI")):
        pytest.skip("install Firefox: apt-get install firefox-esr")
    folder = tmp_path_factory.mktemp("firefox")
    driver = Marionette(
        bin=FIREFOX, port=free_port(), headless=True, workspace=str(folder), gecko_log=str(folder)
    )
    try:
        driver.start_session({"strictFileInteractability": False})
        driver.set_window_rect(width=1400, height=1000)
        driver.navigate(service.url)
        page = Page(driver)
        page.shows("#reading", "2 variables")
        yield page
    finally:
        driver.cleanup()


def test_an_example_is_solved_drawn_and_swept(page):
    page.open_example("The lightest can")
    page.solve()
    assert page.find("#landscape canvas").rect["width"] > 100
    page.find("#sweep button").click()
    page.shows("#sweep-count", "11 of 11 values")
    page.driver.refresh()
    page.shows("#sweep-count", "11 of 11 values")


def test_a_mistake_is_marked_and_the_yaml_mends_it(page):
    page.open_example("Shipping from two plants")
    page.fill("#objective", "sum(cost*shp)")
    page.shows(".objective .mistake", "did you mean 'ship'?")
    page.find("#as-yaml").click()
    page.fill("#yaml", page.find("#yaml").get_property("value").replace("shp", "ship"))
    page.solve()
    page.find("#as-form").click()
    assert "objective 1220" in page.find(".headline").text


def test_a_file_is_fitted(page, tmp_path):
    (tmp_path / "decay.csv").write_text(DECAY)
    page.open_example("The lightest can")
    page.find("#file").send_keys(str(tmp_path / "decay.csv"))
    eventually(lambda: page.find("#goal").get_property("value") == "fit")
    page.fill("#objective", "counts ~ height*exp(-rate*time)")
    page.solve()
    page.shows("#answer figcaption", "The data and the model")
    assert "height 8.08" in " ".join(page.find("#answer table").text.split())
    if folder := os.environ.get("SCREENSHOTS"):
        Path(folder, "firefox.png").write_bytes(page.driver.screenshot(format="binary"))
