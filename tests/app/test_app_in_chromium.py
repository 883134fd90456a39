"""The whole way through the app, as a planner goes it."""

import json
import shlex
from datetime import datetime, timedelta

import pytest
from browsing import chromium, every, scrolls_sideways
from openpyxl import Workbook, load_workbook
from selenium.webdriver import ActionChains, Keys
from web_app import User, running

from lotwheel.instances.reading.reader import BUNDLED

MARKUP = "<img src=x onerror=\"document.title='run'\">"


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    with running(tmp_path_factory.mktemp("app")) as started:
        yield started


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened


@pytest.fixture
def user(browser, tmp_path):
    """A request to anywhere else would be refused by the page's policy, and so be in the log."""
    browser.switch_to.new_window("tab")
    yield User(browser, tmp_path)
    assert not browser.get_log("browser")


@pytest.fixture
def ordinary_workbook(tmp_path):
    """It has a cell that is no number, a header of its own, no calendar and no holding cost."""
    book = Workbook()
    book.active.title = "Line 4"
    for row in [
        ["Planning data, spring"],
        ["SKU", "Description", "Weekly demand", "Pace", "Changeover (min)", "Unit cost", "On hand"],
        ["007", "Sea salt", 5200, 260, 30, 4.0, 6000],
        [MARKUP, "</script>&amp;", "tbd", 200, 45, 5.5, 2500],
        ["=1+1", "Paprika", 900, 180, 60, 6.0, 1500],
    ]:
        book.active.append(row)
    book.active["A5"].data_type = "s"
    book.save(path := tmp_path / "our plant.xlsx")
    return path


def same_from_the_command_line(user, cli, result, copy):
    user.download("copy.xlsx", copy)
    shown = json.loads(user.download(f"{result}.json", f"{copy[:-14]}-{result}.json").read_text())
    command = shlex.split(user.one(f"#{result} code").text)
    assert command[0] == "lotwheel"
    again = cli(*command[1:], "--json").json
    assert (again["total_cost"], again["runs"]) == (shown["total_cost"], shown["runs"])
    return shown


def test_from_a_faulty_workbook_to_a_printed_schedule(app, user, ordinary_workbook, cli):
    original = ordinary_workbook.read_bytes()
    user.upload(app, ordinary_workbook)
    assert "cannot be planned yet" in user.text
    user.fill("Meaning of Pace", "production rate")
    user.fill("Unit of Pace", "per hour")
    user.press("Apply the changes")
    for label, value in [
        ("Working hours a day", "16"),
        ("Working days a week", "5"),
        ("Cost of holding stock", "20"),
        ("Cost of a changeover", "120"),
    ]:
        user.fill(label, value)
    user.press("Use these values")

    (faulty,) = every(user.browser, "td.faulty input[aria-invalid]")
    assert faulty.get_attribute("value") == "tbd"
    assert "--" not in user.text
    user.fill("Weekly demand, row 4", "2100")
    user.browser.refresh()
    user.press("Apply the changes")
    assert "3 products" in user.text
    assert MARKUP in user.texts("td")

    user.press("Plan a wheel")
    user.press("Plan the wheel")
    assert "A one-week turn" in user.text
    user.press("Make a schedule")
    user.fill("First day", "2027-01-04")
    user.press("Plan the schedule")
    assert user.texts(".headline p")[0] == "Nothing runs short."
    names = set()
    user.one("#gantt").send_keys(Keys.RIGHT)
    for _ in range(6):
        names.add(user.one("#run h2").text.rpartition(": ")[0])
        user.one("#gantt").send_keys(Keys.RIGHT)
    assert f"{MARKUP} </script>&amp;" in names
    assert not every(user.browser, "img")
    assert not scrolls_sideways(user.browser)

    user.press("Save")
    same_from_the_command_line(user, cli, "wheel", "our plant-lotwheel.xlsx")
    shown = same_from_the_command_line(user, cli, "schedule", "our plant-lotwheel.xlsx")
    for_the_floor = load_workbook(user.download("schedule.xlsx", "our plant-schedule.xlsx"))
    codes = [c for sheet in for_the_floor for row in sheet.rows for c in row if c.value == "=1+1"]
    assert {cell.data_type for cell in codes} == {"s"}
    run_list = user.download("schedule.csv", "our plant-schedule.csv")
    assert len(run_list.read_text().splitlines()) == len(shown["runs"]) + 1
    user.browser.get(user.one('[href="schedule.html?show"]').get_attribute("href"))
    assert user.browser.title.startswith("Schedule for our plant")
    assert user.browser.print_page()
    assert ordinary_workbook.read_bytes() == original


def test_remedies_scenarios_and_a_sweep(app, user):
    user.browser.get(app.link)
    user.press("chiu2019")
    user.press("Plan a wheel")
    user.fill("Kind of wheel", "common")
    user.fill("Highest load", "30%")
    user.control("More limits").click()
    user.fill("Budget for suppliers", "500000")
    user.press("Plan the wheel")
    assert "No plan exists" in user.text
    user.press("Set “Highest load” to 0.488")
    assert "proven optimal" in user.text
    assert user.texts("main > section > h2")[0].startswith("Limits")

    user.fill("Name", MARKUP)
    user.press("Keep as a scenario")
    user.fill("Highest load", "70%")
    user.press("Plan the wheel")
    rows = user.texts("#scenarios tbody tr")
    assert rows[0].startswith(f"{MARKUP} 0.488")
    assert rows[1].startswith("This plan 70% 2,058,657")

    user.control("What if?").click()
    for label, value in [("From", "40%"), ("To", "70%"), ("In steps of", "10%")]:
        user.fill(label, value)
    user.press("Draw the curve")
    user.wait(lambda: len(user.texts("#curve tbody tr")) == 4)
    assert "no plan" in user.texts("#curve tbody tr")[0]
    assert len(every(user.browser, "#curve circle")) == 3
    loaded = "return [...document.images].every((image) => image.naturalWidth > 0)"
    assert user.browser.execute_script(loaded)


def test_a_schedule_is_changed_by_hand_and_replanned(app, user, cli):
    def chart():
        return json.loads(user.one("#gantt").get_attribute("data-chart"))

    def fixed():
        return [run for run in chart()["runs"] if run["isFixed"]]

    def drag(selector, pixels):
        user.browser.execute_script("document.querySelector('#board').scrollIntoView(false)")
        with user.new_page():
            hold = ActionChains(user.browser).click_and_hold(user.one(selector))
            hold.move_by_offset(pixels, 0).release().perform()

    user.upload(app, BUNDLED["drinks"])
    user.press("Go straight to the schedule")
    user.fill("Weeks", "2")
    user.press("Plan the schedule")
    planned, gantt = chart()["runs"], user.one("#gantt")
    bars = len(every(gantt, ".run"))
    gantt.send_keys("+", "+")
    assert len(every(gantt, ".run")) < bars
    gantt.send_keys("-", "-", Keys.RIGHT)
    assert user.one("#run h2").text.startswith(user.one("#stock option:checked").text)

    with user.new_page():
        gantt.send_keys(Keys.DELETE)
    assert len(chart()["runs"]) == len(planned) - 1
    assert "Your changes" in user.one("#board strong").text
    with user.new_page():
        user.one("#gantt").send_keys(Keys.CONTROL, "z")
    assert chart()["runs"] == planned

    user.one("#gantt").send_keys(Keys.RIGHT)
    second = datetime(2027, 1, 4) + timedelta(hours=planned[1]["start"])
    user.fill("Start", second.isoformat(timespec="seconds"))
    user.press("Move or resize")
    assert "What the changes break" in user.text
    assert any("!" in mark for mark in user.texts("#gantt text"))
    user.press("Undo")

    drag(".run[data-run='0']", 150)
    (moved,) = fixed()
    assert moved["start"] > planned[0]["start"] + 24
    drag(".grip", 15)
    (resized,) = fixed()
    assert resized["made"] > moved["made"]

    user.control("Add downtime").click()
    user.fill("From", "2027-01-12T06:00")
    user.fill("To", "2027-01-12T12:00")
    user.press("Add the downtime")
    user.control("Add a rush order").click()
    user.fill("Due on", "2027-01-13")
    user.fill("Quantity", "15000")
    user.press("Add the order")
    assert user.texts("section h2")[0] == "⚠ Shortages"
    user.press("Replan around my changes")
    assert user.texts(".headline p")[0] == "Nothing runs short."
    assert [(run["start"], run["made"]) for run in fixed()] == [(resized["start"], resized["made"])]

    user.press("Save")
    shown = same_from_the_command_line(user, cli, "schedule", "drinks-lotwheel.xlsx")
    assert not [run for run in shown["runs"] if "2027-01-12T06" <= run["start"] < "2027-01-12T12"]
