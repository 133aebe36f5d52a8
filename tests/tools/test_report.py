"""The report, in a real browser."""

import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from support import QUICK, beamloop
from writers import PLACES, saved

pytestmark = pytest.mark.usefixtures("elsewhere")
MARKUP = "</script><b id=mine>bold</b>"


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def opened(browser):
    """Runs a command and opens its page, which must log no error and ask for nothing."""
    page, faults = browser.new_page(offline=True), []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: request.is_navigation_request() or faults.append(request.url))

    def open_page(*arguments, name="report.html"):
        assert beamloop(*arguments).exit_code == 0
        page.goto(Path(name).resolve().as_uri())
        return page

    yield open_page
    page.close()
    assert faults == []


def test_a_run_has_its_charts_and_the_slider_moves_the_map(opened):
    page = opened("run", "demo", *QUICK, "--set=weather.model=dynamic", "--report", name="run.html")
    for title in (
        "Throughput against demand",
        "Handovers by cause",
        "C/(N+I)",
        "Station load",
        "Link budget of one beam",
    ):
        expect(
            page.locator(".card", has=page.get_by_role("heading", name=title)).locator(".trace").first
        ).to_be_attached()
    pictures = []
    for step in "0", "9", "0":
        page.locator("#time").fill(step)
        page.evaluate("new Promise(requestAnimationFrame)")
        pictures.append(page.locator("canvas").first.evaluate("canvas => canvas.toDataURL()"))
    assert pictures[0] == pictures[2] != pictures[1]
    expect(page.get_by_text("Thinned")).to_have_count(0)


def test_thinning_is_owned_up_to(opened, monkeypatch):
    monkeypatch.setattr("beamloop.tools.report.frames.MOST_FRAMES", 3)
    expect(opened("run", "demo", *QUICK, "--report", name="run.html").get_by_text("Thinned")).to_have_count(1)


def test_runs_appear_side_by_side_whatever_their_detail(opened):
    beamloop("compare", "demo", *QUICK, "--vary=record.detail=full,summary", "--workers=1")
    page = opened("report", "compare")
    expect(
        page.locator(".card", has_text="Throughput against telemetry").locator(".scatterlayer .point")
    ).to_have_count(2)
    expect(page.get_by_role("heading", name="MODCODs")).to_have_count(1)
    page.locator("#tabs button").last.click()
    expect(page.get_by_role("heading", name="MODCODs")).to_have_count(0)


def test_sitings_get_a_map_and_names_stay_text(opened):
    saved(Path("sites.csv"), PLACES["csv"]([(MARKUP, 45, 10, 0), ("B", 30, 100, 0)]).replace("demand_mbps", "height"))
    settings = *QUICK, "--set=stations={file='sites.csv', count=2}"
    beamloop("run", "demo", *settings)
    beamloop("site", "coverage", "demo", *settings, "-o", "stations.csv")
    page = opened("report", "run.h5", "stations.csv")
    expect(page.locator("#sitings canvas")).to_have_count(1)
    expect(page.locator("#mine")).to_have_count(0)
    expect(page.get_by_text(MARKUP).first).to_be_visible()
