"""How long a user of the app waits, with a schedule of 300 products. It needs Chromium."""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from schedules import MONDAY, steady_tables
from selenium.webdriver import Keys

sys.path.append(str(Path(__file__).parents[1] / "tests" / "app"))
from browsing import chromium
from web_app import User, running

PRODUCTS, LINES, WEEKS, REPEATS = 300, 20, 18, 5
# Times a key's handler in the page, up to the next frame.
KEY_TO_FRAME = """
const [key, done] = arguments, began = performance.now();
document.getElementById("gantt").dispatchEvent(new KeyboardEvent("keydown", {key}));
requestAnimationFrame(() => setTimeout(() => done((performance.now() - began) / 1000)));
"""


def seconds_of(action):
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def row(task, seconds):
    print(f"| {task} | {statistics.median(seconds):.2g} |", flush=True)


def measure(user, app, workbook):
    def press_key(key):
        return user.browser.execute_async_script(KEY_TO_FRAME, key)

    def delete_a_run():
        with user.new_page():
            user.one("#gantt").send_keys(Keys.RIGHT, Keys.DELETE)

    print("| task | s |\n|---|---|")
    row("open the workbook", [seconds_of(lambda: user.upload(app, workbook))])
    user.press("Go straight to the schedule")
    user.fill("First day", str(MONDAY))
    user.fill("Weeks", str(WEEKS))
    row("plan the schedule", [seconds_of(lambda: user.press("Plan the schedule"))])
    row("reload its page", [seconds_of(user.browser.refresh) for _ in range(REPEATS)])
    row("choose a run, with two weeks shown", [press_key("ArrowRight") for _ in range(REPEATS)])
    row("zoom out", [press_key("-") for _ in range(REPEATS)])
    row("choose a run, with all shown", [press_key("ArrowRight") for _ in range(REPEATS)])
    row("delete a run, and see the cost", [seconds_of(delete_a_run) for _ in range(REPEATS)])
    print(f"{user.browser.execute_script('return gantt.data.runs.length') + REPEATS:,} runs")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with pd.ExcelWriter(folder / "plant.xlsx") as book:
            for title, table in steady_tables(PRODUCTS, LINES).items():
                table.to_excel(book, sheet_name=title, index=False)
        with running(folder) as app, chromium() as browser:
            measure(User(browser, folder), app, folder / "plant.xlsx")
