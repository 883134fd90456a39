"""Chromium, as the tests drive it. .ci/run installs it, and insists on it."""

import os
import shutil

import pytest
from selenium import webdriver


def chromium():
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        missing = pytest.fail if os.environ.get("LOTWHEEL_NEEDS_BROWSER") else pytest.skip
        missing("chromium and chromedriver are not installed")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    flags = "headless disable-gpu disable-background-networking disable-component-update"
    for flag in [*flags.split(), "disable-dev-shm-usage", "window-size=1280,900"]:
        options.add_argument(f"--{flag}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


def every(root, selector):
    return root.find_elements("css selector", selector)


def scrolls_sideways(browser):
    parts = "[...document.querySelectorAll('html, .scroll')]"
    return browser.execute_script(f"return {parts}.some((p) => p.scrollWidth > p.clientWidth)")
