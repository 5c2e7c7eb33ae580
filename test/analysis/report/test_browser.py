"""The page in a real Chromium, with no network."""

import json
import math

import pytest

from support.browser import assert_no_console_error, chromium, evaluate, texts, until
from support.flight import GYRO_BIAS, ROLL
from support.flights import replay_flight
from support.replays import Survey

webdriver = pytest.importorskip("selenium.webdriver", reason="needs the Python package selenium")

NAMES = [
    "<script>",
    "</script><img src=x onerror=alert(1)>",
    "<b>a</b>&amp;",
    *(f"s{i}" for i in range(7)),
]


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    folder, survey = tmp_path_factory.mktemp("page"), Survey(NAMES)
    for sensor, (start, offset) in enumerate([(150, 20), (50, -25), (100, 30)]):
        survey.values[start:, sensor] += offset
    page = survey.replay(folder).folder / "report.html"

    with chromium(folder) as browser:
        browser.get(page.as_uri())
        until(browser, "document.body.dataset.ready")
        yield browser


@pytest.fixture(autouse=True)
def _no_console_error(browser):
    yield
    assert_no_console_error(browser)


def test_it_asks_for_nothing_but_itself(browser):
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    asked = {
        event["params"]["request"]["url"]
        for event in events
        if event["method"] == "Network.requestWillBeSent"
        and event["params"]["documentURL"] == browser.current_url
    }
    assert {url for url in asked if not url.startswith("data:")} == {browser.current_url}


def test_every_section_is_drawn(browser):
    assert texts(browser, "h2")[0].startswith("3 of 10 sensors were faulty")
    for plot in ("#timeline", "#sensor-plots", "#states", "#bound-plot", "#consistency"):
        assert browser.find_elements("css selector", f"{plot} .trace path")
    assert "without exclusion" in texts(browser, "#states .legendtext")
    assert "seed: 1" in texts(browser, "#config")[0]


def test_each_sensor_is_shown_against_its_budget(browser):
    assert "budget" in texts(browser, "#sensor-plots .legendtext")
    assert len(texts(browser, "#budgets .gauge")) == len(NAMES)
    assert len(texts(browser, "#budgets .gauge .over")) == 3


def test_names_are_shown_as_text(browser):
    assert set(texts(browser, "#verdict td a")) == set(NAMES[:3])
    assert {"<script>", "<b>a</b>&amp;"} <= set(texts(browser, "#timeline .ytick"))
    assert not browser.find_elements("css selector", "main script, main img, main b")


def test_selecting_a_sensor_shows_its_residuals(browser):
    refused = "document.querySelector('#sensor-plots .timed').data.find(t => t.name == 'refused').y"
    assert min(evaluate(browser, refused)) < -20
    browser.find_element("xpath", "//option[starts-with(., '<script>')]").click()
    assert browser.find_element("id", "sensor-name").text == "<script>"
    assert sum(value > 15 for value in evaluate(browser, refused)) == 50
    browser.find_element("link text", "<b>a</b>&amp;").click()
    assert browser.find_element("id", "sensor-name").text == "<b>a</b>&amp;"


def test_dragging_zooms_every_time_axis_and_a_button_returns(browser):
    spans = "[...document.querySelectorAll('.timed')].map(p => p.layout.xaxis.range).map(r => r[1] - r[0])"  # noqa: E501
    area = browser.find_element("css selector", "#consistency .nsewdrag")
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", area)
    webdriver.ActionChains(browser).drag_and_drop_by_offset(area, 150, 0).perform()
    until(browser, f"{spans}.every(span => span < 5)")
    browser.find_element("css selector", "#consistency [data-title='Show all']").click()
    until(browser, f"{spans}.every(span => span > 20)")


def test_it_fits_a_phone(browser):
    size = {"width": 375, "height": 700, "deviceScaleFactor": 1, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    browser.refresh()
    until(browser, "document.body.dataset.ready")
    assert evaluate(browser, "document.documentElement.scrollWidth") == 375
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_a_flight_shows_its_attitude_in_degrees_and_its_biases_and_unfolds_the_rest(
    browser, tmp_path
):
    browser.get((replay_flight(tmp_path).folder / "report.html").as_uri())
    until(browser, "document.body.dataset.ready")
    assert texts(browser, "#states .ytitle")[2:] == ["z (m)", "roll (°)", "pitch (°)", "yaw (°)"]

    def last(plots, place, name):
        traces = f"document.querySelectorAll('{plots} .timed')[{place}].data"
        return evaluate(browser, f"{traces}.find(trace => trace.name == '{name}').y.at(-1)")

    assert last("#states", 3, "estimate") == pytest.approx(math.degrees(ROLL), abs=2)
    assert last("#biases", 0, "vpitch") == pytest.approx(GYRO_BIAS[1], abs=0.003)
    browser.find_element("xpath", "//summary[. = 'Rates of turn']").click()
    until(browser, "document.querySelectorAll('#states .ytitle').length == 9")
