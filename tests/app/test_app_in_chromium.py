"""The whole way through the app, as a planner goes it."""

import json
import shlex

import pytest
from browsing import chromium, every, scrolls_sideways
from openpyxl import Workbook, load_workbook
from pytest import approx
from saved_plants import ITEMS, csv, day, factory, stock
from selenium.webdriver import ActionChains, Keys
from web_app import User, running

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


def same_from_the_command_line(user, cli, name):
    """Returns the schedule as the page of issued schedules gives it."""
    user.go_to("Issued")
    shown = json.loads(user.download("JSON", f"{name}-schedule.json").read_text())
    command = shlex.split(user.one("main code").text)
    again = cli(*command[1:], "--json").json
    assert again["total_cost"] == approx(shown["total_cost"], rel=1e-6)
    keys = ("number", "line", "product", "start", "made")
    assert [[e[key] for key in keys] for e in again["runs"]] == [
        [e[key] for key in keys] for e in shown["runs"]
    ]
    return shown


def written(folder, exports):
    for name, content in exports:
        (folder / name).write_bytes(content)
    return [folder / name for name, _ in exports]


def runs(user):
    return user.browser.execute_script("return board.gantt.runs")


def test_from_a_faulty_workbook_to_a_printed_schedule(app, user, ordinary_workbook, cli):
    original = ordinary_workbook.read_bytes()
    user.upload(app, ordinary_workbook)
    assert "cannot be planned yet" in user.text
    user.fill("Meaning of Pace", "production rate")
    user.fill("Unit of Pace", "per hour")
    user.fill("Cost of a changeover", "120")
    user.press("Apply the changes")
    for label, value in [
        ("Working hours a day", "16"),
        ("Working days a week", "5"),
        ("Cost of holding stock", "20"),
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
    assert user.one('[name="cell 4 0"]').get_attribute("value") == MARKUP
    assert len(every(user.browser, "td.edited")) == 1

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
    assert any(name.endswith(f"{MARKUP} </script>&amp;") for name in names)
    assert not every(user.browser, "img")
    assert not scrolls_sideways(user.browser)

    user.press("Issue this schedule")
    shown = same_from_the_command_line(user, cli, "our plant")
    for_the_floor = load_workbook(user.download("Workbook", "our plant-schedule.xlsx"))
    codes = [c for sheet in for_the_floor for row in sheet.rows for c in row if c.value == "=1+1"]
    assert {cell.data_type for cell in codes} == {"s"}
    run_list = user.download("Run list as CSV", "our plant-schedule.csv")
    assert len(run_list.read_text().splitlines()) == len(shown["runs"]) + 1
    user.browser.get(user.control("Open and print").get_attribute("href"))
    assert user.browser.title.startswith("Schedule for our plant")
    assert user.browser.print_page()
    assert ordinary_workbook.read_bytes() == original


def test_the_papers_plant_remedies_and_a_curve(app, user):
    user.browser.get(app.link)
    user.press("chiu2019")
    user.press("Plan a wheel")
    user.fill("Highest load", "38.98%")
    user.press("Plan the wheel")
    assert "2,105,956 a year, proven optimal" in user.text and "2,222,848" in user.text
    user.fill("Name", MARKUP)
    user.press("Keep these limits")

    user.go_to("Wheel")
    user.fill("Highest load", "30%")
    user.control("More limits").click()
    user.fill("Budget for suppliers", "500000")
    user.press("Plan the wheel")
    assert "No plan exists" in user.text
    user.press("Set “Highest load” to 48.8%")
    assert user.texts("main > section > h2")[0].startswith("Limits")

    user.control("What if?").click()
    for label, value in [("From", "40"), ("To", "70"), ("In steps of", "10")]:
        user.fill(label, value)
    user.press("Draw the curve")
    user.wait(lambda: user.texts("#sweep .problems") or "no plan" in user.text)
    for label, value in [("From", "40%"), ("To", "70%"), ("In steps of", "10%")]:
        user.fill(label, value)
    user.press("Draw the curve")
    user.wait(lambda: len(user.texts("#curve tbody tr")) == 4)
    assert user.texts("#curve tbody tr")[0].startswith("40 no plan")
    assert user.texts("#curve th")[0] == "Highest load (%)"
    loaded = "return [...document.images].every((image) => image.naturalWidth > 0)"
    assert user.browser.execute_script(loaded)

    user.go_to("Scenarios")
    user.press("Compare as wheels")
    assert user.texts("#scenarios tbody td")[0] == MARKUP and "2,105,956" in user.text


def test_scenarios_change_the_plant(app, user, tmp_path, cli):
    rates = [["Item", "L1", "L2"], ["A", 10, 30], ["B", 10, 30], ["C", "", 10]]
    rates[0][0] = "Rate [per hour]"
    products = [row[:1] + row[2:3] + row[4:] for row in ITEMS]
    user.upload(app, *written(tmp_path, factory(products=products, rates=rates)))
    user.go_to("Scenarios")
    for change, fields in [
        ("Close a line", {"Line": "L1"}),
        ("Speed a line up", {"Line": "L2", "By (%)": "50"}),
        ("Raise demand", {"By (%)": "20"}),
        ("Add a shift", {"Day": "Sat", "From": "08:00", "To": "16:00"}),
    ]:
        for label, value in {"Change": change, **fields}.items():
            user.fill(label, value)
        user.press("Add the change")
    for kind in ("wheels", "schedules"):
        user.press(f"Compare as {kind}")
        assert "5 cases" in user.text and "left out" not in user.text and "invalid" not in user.text
        assert {"L1 load", "L2 load"} <= set(user.texts("section th"))
    report = user.control("Print the comparison").get_attribute("href")
    user.go_to("Issued")
    path = shlex.split(user.one("main code").text)[-1]
    base, closed, faster, more, longer = (
        row["line_loads"] for row in cli("compare", path, "--json").json
    )
    assert "L1" not in closed and faster != base != more and longer["L2"] < base["L2"]
    user.browser.get(report)
    assert "L1 is closed" in user.one("body").text


def test_a_schedule_is_changed_on_the_board_and_replanned(app, user, tmp_path):
    def key(*keys):
        with user.new_step():
            user.one("#gantt").send_keys(*keys)
        assert not user.texts(".refusal")

    def drag(selector, right, down=0):
        user.browser.execute_script(
            "document.querySelector('#gantt').scrollIntoView({block: 'center'})"
        )
        hold = ActionChains(user.browser).click_and_hold(user.one(selector))
        hold.move_by_offset(right, down).release().perform()

    def run(number):
        return next(each for each in runs(user) if each["number"] == number)

    rates = [["Rate [per hour]", "L1", "L2"], ["A", 10, 10], ["B", 10, ""], ["C", "", 10]]
    shifts = [
        ["Day", "From", "To", "Optional cost"],
        ["Mon-Fri", "08:00", "16:00", ""],
        ["Sat", "08:00", "16:00", 5000],
    ]
    products = [row[:1] + row[2:3] + row[4:] for row in ITEMS]
    user.upload(app, *written(tmp_path, factory(products=products, rates=rates, shifts=shifts)))
    user.go_to("Schedule")
    user.press("Plan the schedule")
    planned = runs(user)
    a = next(each["number"] for each in planned if each["product"] == 0)
    drag(f".run[data-run='{a}']", 5)
    assert runs(user) == planned and user.one("#run h2").text.startswith(f"Run {a}, A")

    key(Keys.DELETE)
    assert (
        "with your changes" in user.text
        and user.texts("#shortages")
        and every(user.browser, "#cover .short")
    )
    for keys, count in (("z", len(planned)), ("y", len(planned) - 1), ("z", len(planned))):
        with user.new_page():
            user.one("#gantt").send_keys(Keys.CONTROL, keys)
        assert len(runs(user)) == count
    assert runs(user) == planned

    before = run(a)
    with user.new_step():
        drag(f".run[data-run='{a}']", 80, -50 if before["line"] else 50)
    assert (
        run(a)["line"] != before["line"] and run(a)["start"] > before["start"] and run(a)["isFixed"]
    )
    with user.new_step():
        drag(".grip", 60)
    assert run(a)["made"] > before["made"]
    key("s")
    assert len(runs(user)) == len(planned) + 1
    key(Keys.SHIFT, Keys.RIGHT)
    key("[")
    key("f")
    with user.new_step():
        user.one("#gantt .unworked").click()
    assert every(user.browser, "#gantt .worked")
    user.control("Add a run").click()
    for label, value in [("Product", "B"), ("On line", "L2"), ("Quantity", "10")]:
        user.fill(label, value)
    assert "L2 cannot make 'B'" in user.refused("Add the run")
    user.fill("On line", "L1")
    with user.new_step():
        user.control("Add the run").click()
    # The grid may still be drawn anew after that step.
    user.wait(lambda: user.one("#cover tbody button").click() or True)
    assert user.one("#run h2").text.split()[2].startswith(user.one("#cover tbody th").text)

    user.control("Downtime").click()
    user.fill("From", "2027-01-12T12:00")
    user.fill("To", "2027-01-12T09:00")
    assert "“To”" in user.refused("Add the downtime")
    user.fill("To", "2027-01-12T15:00")
    user.press("Add the downtime")
    assert every(user.browser, "#gantt .downtime")
    fixed = sorted((each["number"], each["made"]) for each in runs(user) if each["isFixed"])
    user.press("Replan")
    assert sorted((each["number"], each["made"]) for each in runs(user) if each["isFixed"]) == fixed
    assert every(user.browser, "#gantt .worked") and not user.texts("#breaks")


def test_three_mondays_with_a_restart_before_each(user, tmp_path, cli):
    with running(tmp_path) as app:
        user.upload(app, *written(tmp_path, factory()))
        user.go_to("Schedule")
        user.press("Plan the schedule")
        user.control("Rush orders").click()
        for label, value in [("Product", "C"), ("Date", str(day(5))), ("Quantity", "300")]:
            user.fill(label, value)
        user.press("Add the order")
        user.press("Replan")
        assert "C is up to" in user.text
        user.press("Add th")
        assert user.texts(".headline p")[0] == "Nothing runs short."
        user.press("Issue this schedule")
        user.go_to("Schedule")
        first = runs(user)
    for monday, units in ((7, 90), (14, 70)):
        with running(tmp_path) as app:
            user.browser.get(app.link)
            if monday == 7:
                user.press("Plant ")
                assert runs(user) == first
                user.go_to("Plants")
            user.press("Add fresh exports")
            user.fill("First day", str(day(monday)))
            moved = csv(
                f"items_{monday}.csv",
                [row[::-1] for row in [*ITEMS, ["D", "L2", monday, 10, 100, 1]]],
            )
            user.drop(
                *written(tmp_path, [stock(f"stock {monday}.csv", A=units, B=80, C=95), moved])
            )
            assert ("New products: D" in user.text) == (monday == 7)
            assert bool(user.texts("#past-dues")) == (monday == 7)
            last = every(user.browser, "#past-runs select")[-1].get_attribute("aria-label")
            user.fill(last, "running")
            user.fill(f"Still to make of {last.lower()}", "12")
            user.press("Replan from")
            on_the_line = next(each for each in runs(user) if f"Run {each['number']}" == last)
            assert (on_the_line["made"], on_the_line["start"]) == (12, 8)
            user.press("Issue this schedule")
            same_from_the_command_line(user, cli, "Plant")
            assert len(user.texts("#issues tbody tr")) == 1 + monday // 7
            user.press("Compare")
            assert user.texts("#changes h2") == [f"From no. {monday // 7} to no. {1 + monday // 7}"]
            user.browser.get("about:blank")
