"""A real Chromium, with no network."""

import contextlib
import os
import shutil

import pytest

FLAGS = (
    "headless disable-gpu disable-quic no-first-run disable-background-networking "
    "disable-component-update disable-sync disable-dev-shm-usage window-size=1280,900"
)


@contextlib.contextmanager
def chromium(folder):
    webdriver = pytest.importorskip(
        "selenium.webdriver", reason="needs the Python package selenium"
    )
    binary = shutil.which("chromium") or shutil.which("chromium-browser")
    driver = shutil.which("chromedriver")
    if not (binary and driver):
        pytest.skip("needs chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    for flag in (*FLAGS.split(), f"user-data-dir={folder / 'profile'}"):
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # Chromium refuses to start as root otherwise
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        browser.set_network_conditions(offline=True, latency=0, throughput=0)
        yield browser


def assert_no_console_error(browser):
    assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []


def until(browser, condition):
    from selenium.webdriver.support.wait import WebDriverWait

    def holds(_):
        assert_no_console_error(browser)
        return evaluate(browser, condition)

    WebDriverWait(browser, 60, 0.05).until(holds)


def evaluate(browser, expression):
    return browser.execute_script(f"return {expression}")


def texts(browser, selector):
    found = browser.find_elements("css selector", selector)
    return [each.get_attribute("textContent").strip() for each in found]
