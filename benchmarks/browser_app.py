"""How long a user of the app waits, with a schedule of 300 products. It needs Chromium."""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from schedules import MONDAY, steady_tables

sys.path.append(str(Path(__file__).parents[1] / "tests" / "app"))
from browsing import chromium
from web_app import User, running

PRODUCTS, LINES, WEEKS, REPEATS = 300, 20, 18, 5
EDITS = {"delete a run": "Delete", "enlarge one": ">", "split one": "s", "swap two": "]"}
# Times a key's handler in the page, up to the next frame.
KEY_TO_FRAME = """
const [key, done] = arguments, began = performance.now();
document.getElementById("gantt").dispatchEvent(new KeyboardEvent("keydown", {key}));
requestAnimationFrame(() => setTimeout(() => done((performance.now() - began) / 1000)));
"""
# The same for an edit, up to the frame that shows its cost and what it breaks.
KEY_TO_ANSWER = """
const [key, done] = arguments, began = performance.now();
const end = () => done((performance.now() - began) / 1000);
const shown = () => requestAnimationFrame(() => setTimeout(end));
addEventListener("edited", shown, {once: true});
document.getElementById("gantt").dispatchEvent(new KeyboardEvent("keydown", {key}));
"""


def seconds_of(action):
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def row(task, seconds):
    print(f"| {task} | {statistics.median(seconds):.2g} | {max(seconds):.2g} |", flush=True)


def measure(user, app, workbook):
    def press_key(key):
        return user.browser.execute_async_script(KEY_TO_FRAME, key)

    def edit(key):
        for step in ("ArrowDown", "ArrowRight"):
            press_key(step)
        return user.browser.execute_async_script(KEY_TO_ANSWER, key)

    print("| task | median s | worst s |\n|---|---|---|")
    row("open the workbook", [seconds_of(lambda: user.upload(app, workbook))])
    user.press("Go to the schedule")
    user.fill("First day", str(MONDAY))
    user.fill("Weeks", str(WEEKS))
    row("plan the schedule", [seconds_of(lambda: user.press("Plan the schedule"))])
    row("reload its page", [seconds_of(user.browser.refresh) for _ in range(REPEATS)])
    row("choose a run, with two weeks shown", [press_key("ArrowRight") for _ in range(REPEATS)])
    for task, key in EDITS.items():
        row(f"{task}, and see its cost", [edit(key) for _ in range(REPEATS)])
    row("zoom out", [press_key("-") for _ in range(REPEATS)])
    row("choose a run, with all shown", [press_key("ArrowRight") for _ in range(REPEATS)])
    row("delete a run, with all shown", [edit("Delete") for _ in range(REPEATS)])
    print(f"{user.browser.execute_script('return board.gantt.runs.length'):,} runs")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with pd.ExcelWriter(folder / "plant.xlsx") as book:
            for title, table in steady_tables(PRODUCTS, LINES).items():
                table.to_excel(book, sheet_name=title, index=False)
        with running(folder) as app, chromium() as browser:
            measure(User(browser, folder), app, folder / "plant.xlsx")
