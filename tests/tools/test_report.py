"""The report, in a real browser."""

import json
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
    page, faults = browser.new_page(offline=True, viewport={"width": 1280, "height": 900}), []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: request.is_navigation_request() or faults.append(request.url))

    def open_page(*arguments, name="report.html"):
        assert beamloop(*arguments).exit_code == 0
        page.goto(Path(name).resolve().as_uri())
        page.wait_for_selector("body[data-ready]")
        assert page.evaluate("document.documentElement.scrollWidth") <= 1280
        return page

    yield open_page
    page.close()
    assert faults == []


def card(page, title):
    return page.locator(".card", has=page.get_by_role("heading", name=title, exact=True)).first


def test_a_run_has_its_charts_and_the_slider_moves_the_map(opened):
    page = opened(
        "run", "demo", *QUICK, "--set=weather.model=dynamic", "--set=users.per_location=60", "--report", name="run.html"
    )
    for title in "Throughput against demand", "Unmet demand by cause", "Handovers by cause", "C/(N+I)":
        expect(card(page, title).locator(".trace").first).to_be_attached()
    assert page.locator(".topic").all_inner_texts()[:3] == ["Service", "Handovers", "Telemetry"]
    expect(card(page, "Handovers by cause")).not_to_contain_text("failed")
    with page.expect_download() as saved_chart:
        card(page, "Handovers by cause").get_by_role("button", name="Save as SVG").click()
    assert Path(saved_chart.value.path()).read_text().startswith("<svg")
    pictures = []
    for step in "0", "9", "0":
        page.locator("#time").fill(step)
        page.evaluate("new Promise(requestAnimationFrame)")
        pictures.append(page.locator("canvas").first.evaluate("canvas => canvas.toDataURL()"))
    assert pictures[0] == pictures[2] != pictures[1]
    expect(page.get_by_text("Thinned")).to_have_count(0)


def test_a_bad_run_looks_bad_and_says_why(opened):
    page = opened(
        "run", "demo", *QUICK, "--set=constellation.isl=none", "--set=stations.count=1", "--report", name="run.html"
    )
    expect(page.locator(".tile.bad").first).to_contain_text("Demand met")
    expect(page.locator(".verdict")).to_contain_text("No path")
    table = card(page, "Worst-served users")
    expect(table.locator("tbody td").nth(1)).to_have_text("0%")
    table.get_by_text("demand met").click()
    expect(table.locator("tbody td").nth(1)).to_have_text("100%")


def test_the_map_fits_zooms_pans_and_picks_a_user(opened):
    Path("users.csv").write_text(
        "name,time_s,lat,lon\nSuva,,-18,178\nApia,,-14,-172\nMiddle,,-16,-177\nJet,0,-15,179\nJet,999,-16,-179"
    )
    page = opened("run", "demo", *QUICK, "--set=users.file=users.csv", "--report", name="run.html")
    canvas = page.locator("canvas")

    def view():
        return [float(canvas.get_attribute(f"data-{name}")) for name in ("lat", "lon", "scale")]

    lat, lon, scale = view()
    assert (lat, lon, scale > 20) == (-16, -177, True)
    canvas.click()
    expect(page.locator("#user > h2")).to_have_text("Middle")
    expect(page.locator("#moment")).to_contain_text("C/(N+I)")
    expect(page.locator("#moment")).to_contain_text("→ shell0-")
    expect(card(page, "Timeline of its beam").locator(".trace").first).to_be_attached()
    page.get_by_role("button", name="zoom in").click()
    assert view()[2] == pytest.approx(2 * scale, rel=1e-3)
    canvas.drag_to(canvas, source_position={"x": 600, "y": 200}, target_position={"x": 500, "y": 200})
    assert view()[1] > lon
    page.locator("#find").fill("jet")
    page.keyboard.press("Enter")
    expect(page.locator("#user > h2")).to_have_text("Jet")
    assert view()[:2] == [-15, 179]
    expect(page.get_by_label("tracks")).to_be_checked()


def test_a_sweep_is_a_curve_with_one_column_for_each_variant(opened):
    settings = "--set=time.duration=1min", "--vary=links.handover_interruption=4s,0s,1s", "--seeds=2"
    runs = json.loads(beamloop("compare", "demo", *QUICK, *settings, "--json").stdout)
    page = opened("report", "compare")
    assert card(page, "Side by side").locator("th").all_inner_texts()[2:] == ["4s", "0s", "1s"]
    expect(card(page, "Side by side")).to_contain_text("±")
    curve = (
        card(page, "Outage against links.handover_interruption, s").locator(".plot").evaluate("plot => plot.data[0]")
    )
    assert curve["x"] == [0, 1, 4]
    assert curve["y"][2] == pytest.approx(50 * sum(each["summary"]["outage_fraction"] for each in runs[:2]))


def test_a_run_of_format_1_is_drawn(opened):
    page = opened("report", str(Path(__file__).parents[1] / "releases" / "format-1.h5"))
    expect(page.locator(".warning")).to_contain_text("format 1")
    card(page, "Worst-served users").locator("tbody tr").first.click()
    expect(card(page, "Timeline of its beam").locator(".trace").first).to_be_attached()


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
