"""The HTML page in a real browser."""

import pytest
from browsing import chromium, every, scrolls_sideways
from openpyxl import load_workbook
from selenium.webdriver.common.action_chains import ActionChains

import lotwheel as lw

NAMES = ("<img src=x onerror=\"document.title='run'\">", "</script>'\"&amp;", *"CDEFGHIJ")


@pytest.fixture(scope="module")
def plan():
    frame = lw.read("bomberger").to_frame().assign(product=NAMES)
    return lw.solve(lw.read(frame), wheel="regular")


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened


@pytest.fixture
def page(browser, plan, tmp_path):
    lw.write_report(plan, tmp_path / "wheel.html")
    browser.get((tmp_path / "wheel.html").as_uri())
    yield browser
    assert not browser.get_log("browser")
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert browser.title.startswith("Production plan")


def test_tables_sort_by_value_and_filter(page, plan):
    section = page.find_element("xpath", "//section[h2='What to make and buy each time']")

    def names():
        return [c.text for c in every(section, "td:first-child") if c.is_displayed()]

    by_cost = plan.products.sort_values("cost")["product"].tolist()
    header = every(section, "th [role=button]")[-1]
    header.click()
    assert names() == by_cost
    header.click()
    assert names() == by_cost[::-1]
    every(section, "input")[0].send_keys("IMG")
    assert names() == [NAMES[0]]


def test_the_timeline_zooms_and_names_a_run(page, plan):
    def bars(run):
        return every(page, f".timeline .run[data-run='{run}']")

    run = plan.runs["product"].tolist().index(NAMES[0])
    page.execute_script("document.querySelector('.timeline').scrollIntoView()")
    ActionChains(page).move_to_element(bars(run)[1]).perform()
    tip = every(page, ".tip")[0].text
    assert tip.startswith(f"{NAMES[0]}, turn {plan.runs.turn[run]}")
    assert f"Make {plan.runs.made[run]:,.0f}" in tip
    middle = len(plan.runs) // 2
    width = float(bars(middle)[0].get_attribute("width"))
    every(page, ".timeline button")[0].click()
    assert float(bars(middle)[0].get_attribute("width")) == pytest.approx(2 * width)
    assert not bars(0)


def test_the_workbook_has_the_run_list(plan, tmp_path):
    lw.write_report(plan, tmp_path / "wheel.xlsx")
    header, *rows = load_workbook(tmp_path / "wheel.xlsx")["Run list"].values
    for title, key in (("Product", "product"), ("Turn", "turn"), ("Make", "made")):
        assert [row[header.index(title)] for row in rows] == pytest.approx(plan.runs[key].tolist())


@pytest.mark.parametrize(("name", "turn"), [("sauces", "1 week"), ("bomberger", None)])
def test_nothing_scrolls_sideways_and_the_runs_come_before_the_costs(browser, tmp_path, name, turn):
    plan = lw.solve(lw.read(name), wheel="regular", turn=turn)
    lw.write_report(plan, tmp_path / "wheel.html")
    browser.get((tmp_path / "wheel.html").as_uri())
    assert not scrolls_sideways(browser)
    titles = [each.text for each in every(browser, "h2")]
    assert titles.index("Run list") < titles.index("Cost parts")
    assert len(every(browser, "tr.starts-page")) == plan.schedule.turns - 1
