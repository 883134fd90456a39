"""The operators' paper and the buyer's list, in the workbook and on the page."""

from dataclasses import replace
from datetime import date

import pytest
from dated_plants import WEEKDAYS, day, plant_of, schedule
from openpyxl import load_workbook

import lotwheel as lw
from lotwheel.reports.files import report_of

TWO_SHIFTS = [
    {"day": "Mon-Tue", "from": "06:00", "to": "10:00"},
    {"day": "Mon-Tue", "from": "10:00", "to": "14:00"},
]


def plant(demand, **tables):
    products = [
        {"product": "A", "Bottle": 330, "batch_multiple": 10},
        {"product": "<B>", "Bottle": 500},
        {"product": "C", "Bottle": 500, "supplier_unit_cost": 0, "setup_cost": 900},
    ]
    return plant_of(
        [{"line": "L", "unit_cost": 0} | each for each in products],
        demand,
        TWO_SHIFTS,
        lines=[{"line": "L", "wash_after [h]": 9, "wash_time [min]": 50}],
        changeover_rules=[{"attribute": "Bottle", "from": "*", "to": "*", "setup_time [min]": 20}],
        **tables,
    )


DEMAND = [("A", 0, 50), ("A", 1, 30), ("<B>", 2, 20.4), ("C", 3, 7), ("A", 8, 40)]
DOWNTIME = [{"from": f"{day(1)} 12:00", "to": f"{day(1)} 13:00", "reason": "New belt"}]


@pytest.fixture(scope="module")
def found():
    return schedule(plant(DEMAND, downtime=DOWNTIME), weeks=2, timing="week")


def lines_of(found):
    """Return the paper's headings and rows, each as one text."""
    table = next(e for e in report_of(found).tables if e.is_form and e.title == "Runs on L")
    rows = zip(*(each.texts() for each in table.columns if each.header != "Slack (h)"), strict=True)
    return [
        text
        for at, row in enumerate(rows)
        for text in (*table.headings.get(at, ()), " | ".join(filter(None, row)))
    ]


def test_the_paper_says_what_to_do_in_each_shift(found):
    assert lines_of(found)[:16] == [
        "L, week 1, from Mon 4 Jan 2027",
        "Mon 4 Jan, 06:00 to 10:00",
        "06:00 | 07:00 | Set up for A",
        "07:00 | 10:00 | 1 | A | 30 | 80 in all, 8 batches",
        "Mon 4 Jan, 10:00 to 14:00",
        "10:00 | 14:00 | 1 | A | 40 | goes on; pauses until Tue 06:00",
        "Tue 5 Jan, 06:00 to 10:00",
        "06:00 | 07:00 | 1 | A | 10 | ends, 80 in all",
        "07:00 | 07:50 | WASH, and change over from A to <B>. Bottle: 330 to 500",
        "07:50 | 09:52 | 2 | <B> | 21",
        "09:52 | 10:00 | Idle",
        "Tue 5 Jan, 10:00 to 14:00",
        "10:00 | 12:00 | Idle",
        "12:00 | 13:00 | Downtime: New belt",
        "13:00 | 14:00 | Idle",
        "L, week 2, from Mon 11 Jan 2027",
    ]


def test_every_page_is_dated_and_has_boxes(found, tmp_path):
    for ending in ("xlsx", "html"):
        lw.write_report(replace(found, issued=date(2027, 1, 1)), tmp_path / f"week.{ending}")
    book, issued = load_workbook(tmp_path / "week.xlsx"), "Issued Fri 1 Jan 2027"
    assert all(issued in sheet.oddFooter.left.text for sheet in book)
    sheet = book["Runs on L"]
    assert [cell.value for cell in sheet[1]][-2:] == ["Actual", "Initials"]
    assert sheet.cell(sheet.row_breaks.brk[0].id + 1, 1).value.startswith("L, week 2")
    assert [cell.value for cell in book["Orders to place"][2]][:2] == ["C", 7]
    page = (tmp_path / "week.html").read_text()
    assert page.count(issued) == 3 and "<B>" not in page


def test_a_schedule_is_issued_on_the_day_it_is_made():
    before = date.today()
    assert before <= schedule(plant(DEMAND[:1])).issued <= date.today()


def test_a_filled_in_buyers_list_still_gives_the_purchases(found, tmp_path):
    lw.write_report(found, path := tmp_path / "week.xlsx")
    book = load_workbook(path)
    book["Orders to place"]["E2"], book["Orders to place"]["F2"] = 4500123, "AB"
    book.save(path)
    today = schedule(plant(DEMAND, downtime=DOWNTIME), weeks=2, timing="week", today=path).today
    assert (today.total_cost, today.breaks()) == (pytest.approx(found.total_cost), [])


def test_after_a_replan_the_changes_are_marked(found):
    demand = [("A", 0, 50), ("A", 1, 40), ("C", 3, 7), ("A", 8, 40), ("<B>", 9, 30)]
    options = {"weeks": 2, "timing": "week", "previous": found, "change_cost": 1}
    marked = [
        e for e in lines_of(schedule(plant(demand), **options)) if e != e.lower().capitalize()
    ]
    assert any("| 1 | A | 30 | CHANGED: was 80; 90 in all" in text for text in marked)
    assert any("CHANGED: was Tue 5 Jan" in e or "DROPPED" in e for e in marked if "<B>" in e)


def test_the_staffing_plan_is_a_grid_of_people_by_line_and_shift(tmp_path):
    saturday = {"day": "Sat", "from": "08:00", "to": "16:00", "optional_cost": 20}
    plant = plant_of(
        [{"line": "L1"}, {"product": "B", "line": "<b>L2"}],
        [("A", 5, 70), ("B", 4, 70)],
        [*WEEKDAYS, saturday],
        lines=[{"line": "L1", "crew": 2}, {"line": "<b>L2", "crew": 3}],
    )
    lw.write_report(found := schedule(plant), tmp_path / "week.xlsx")
    sheet = load_workbook(tmp_path / "week.xlsx")["Staffing plan"]
    assert [row[1:] for row in sheet.values][:4] == [
        ("Line", *(f"{name} 08–16" for name in ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat"))),
        ("L1", *"22222", "2+"),
        ("<b>L2", *"33333", "–"),
        ("People", *"55555", "2"),
    ]
    assert sheet.sheet_properties.pageSetUpPr.fitToPage and sheet.page_setup.fitToHeight == 1
    lw.write_report(found, tmp_path / "week.html")
    assert "&lt;b&gt;L2" in (page := (tmp_path / "week.html").read_text()) and "<b>L2" not in page
