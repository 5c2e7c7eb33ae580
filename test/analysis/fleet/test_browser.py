"""The fleet's page in a real Chromium, with no network."""

import json

import numpy as np
import pytest

from jgt_ros.analysis.fleet.overview.page import write_page
from support.browser import assert_no_console_error, chromium, evaluate, texts, until
from support.fleets import conclude, run_fleet, write_config, write_survey

ROBOT = "<img src=x onerror=alert(1)> #1 100%41?"


@pytest.fixture(scope="module")
def shared_browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("browser")) as browser:
        yield browser


@pytest.fixture
def browser(shared_browser):
    yield shared_browser
    assert_no_console_error(shared_browser)


@pytest.fixture(scope="module")
def large_page(tmp_path_factory):
    """500 robots on 20 days. Robot 7 creeps, 8 is odd, and every 50th has faults."""
    rng = np.random.default_rng(0)
    biases = rng.normal(0, 0.002, (500, 1)) + rng.normal(0, 0.0003, (500, 20))
    biases[7] += np.linspace(-0.01, 0, 20)
    biases[8] += 0.03
    fleet = conclude(biases, faulty=lambda robot, day: robot % 50 == 0 and day <= robot // 50)
    page = tmp_path_factory.mktemp("large") / "index.html"
    with page.open("w", encoding="utf-8") as file:
        write_page(file, fleet, title="large")
    return page


def visit(browser, page):
    browser.get("about:blank")
    browser.get(page.as_uri())
    until(browser, "document.body.dataset.ready")


def column(browser, table, number):
    cells = f"document.querySelectorAll('#{table} tbody td:nth-child({number})')"
    return evaluate(browser, f"[...{cells}].map(cell => cell.textContent)")


def click(browser, where, label):
    element = browser.find_element(
        "xpath",
        f"//*[@id='{where}']//*[self::button or self::option or self::a][contains(., '{label}')]",
    )
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", element)
    element.click()


def test_names_stay_text_and_each_link_opens_its_report(browser, tmp_path):
    write_survey(tmp_path / "in" / ROBOT / "<script>.csv", fault=True)
    config = write_config(tmp_path / "c.yaml", write_survey(tmp_path / "in/b/é.csv"))
    (tmp_path / "in/b/<b>.bag").touch()
    run = run_fleet(tmp_path / "out", tmp_path / "in", "--config", config, "--jobs=1")
    visit(browser, run.folder / "index.html")
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    sent = [each["params"] for each in events if each["method"] == "Network.requestWillBeSent"]
    asked = {e["request"]["url"] for e in sent if e["documentURL"] == browser.current_url}
    assert {url for url in asked if not url.startswith("data:")} == {browser.current_url}

    assert texts(browser, "h2")[0] == f"1 of 2 recordings had a fault, on {ROBOT}."
    assert texts(browser, "#fault-table td")[:6] == [ROBOT, "s3", "offset", "1 of 1", "1", "600"]
    assert column(browser, "recording-table", 1) == [
        f"{ROBOT}/<script>.csv",
        "b/<b>.bag",
        "b/é.csv",
    ]
    assert "<b>.bag is empty" in column(browser, "recording-table", 6)[1]
    assert not browser.find_elements("css selector", "main script, main img, main b")
    assert "cannot be told" in texts(browser, "#creep p")[0]

    click(browser, "verdict", "with a fault")
    click(browser, "recording-table", "script")
    until(browser, "document.title.startsWith('<script>.csv')")
    browser.back()
    until(browser, "document.title.endsWith('fleet report') && document.body.dataset.ready")
    assert column(browser, "recording-table", 5) == ["fault"]


def test_ten_thousand_recordings_sort_filter_and_page(browser, large_page):
    assert large_page.stat().st_size < 5e6
    visit(browser, large_page)
    assert (column(browser, "creep-table", 1), column(browser, "odd-table", 1)) == (
        ["amr7"],
        ["amr8"],
    )
    assert column(browser, "fault-table", 4)[:2] == ["10 of 20", "9 of 20"]
    assert column(browser, "fault-table", 6)[:2] == ["1", "0.9"]
    assert texts(browser, "#recordings .pager")[0].startswith("1–100 of 10,000")
    assert evaluate(browser, "document.querySelectorAll('*').length") < 3000

    click(browser, "recording-table", "Recording")
    assert column(browser, "recording-table", 1)[9:11] == ["amr0/day9", "amr0/day10"]
    click(browser, "recordings", "Next")
    assert column(browser, "recording-table", 1)[0] == "amr5/day0"
    click(browser, "recording-table", "Recording")
    assert column(browser, "recording-table", 1)[0] == "amr499/day19"
    for first in ("10", "1"):
        click(browser, "fault-table", "Times")
        assert column(browser, "fault-table", 5)[0] == first

    click(browser, "fault-table", "amr100")
    assert set(column(browser, "recording-table", 2)) == {"amr100"}
    assert column(browser, "creep-table", 1) == []
    click(browser, "status", "fault")
    assert len(column(browser, "recording-table", 1)) == 3
    click(browser, "filters", "Clear")
    browser.find_element("id", "search").send_keys("GPS 2026-03-10")
    assert column(browser, "recording-table", 1) == ["amr450/day9"]


def test_it_fits_a_phone(browser, large_page):
    size = {"width": 375, "height": 700, "deviceScaleFactor": 1, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    visit(browser, large_page)
    assert evaluate(browser, "document.documentElement.scrollWidth") == 375
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
