"""A saved plant from Monday to Monday: fresh exports, what is done, and few changes."""

from datetime import datetime
from random import Random

import pytest
from dated_plants import PRODUCT, dues, mixed, stock_by_the_minute
from pytest import approx
from saved_plants import APP_CASES, ITEMS, SETTINGS, Planner, csv, day, factory, stock

import lotwheel as lw
from lotwheel.instances.saved.parts import DueOutcome
from lotwheel.models.dated.shortages import Advice
from lotwheel.studies.routine import tables
from lotwheel.studies.routine.exports import exports_at
from lotwheel.studies.routine.news import news_of

pytestmark = [
    pytest.mark.usefixtures("short_searches"),
    pytest.mark.filterwarnings("ignore::lotwheel.InputWarning"),
]
ORDERS = ["Item", "Due date", "Open quantity"]


@pytest.fixture
def planner(tmp_path):
    return Planner(tmp_path, factory())


def runs_of(found):
    return [
        (e["number"], e["line"], e["product"], e["start"], e["made"]) for e in found.run_records
    ]


def stock_on(board, number):
    """Returns the export of the stock that a schedule leaves on the morning of a day."""
    at = (day(number) - board.problem.first_day).days - 1
    units = board.found.ledger.stock[:, at].round(3).tolist()
    return stock(
        f"stock {number}.csv", **dict(zip(board.problem.table.products, units, strict=True))
    )


def test_next_weeks_export_is_read_as_the_last_one_was(tmp_path, cli):
    planner = Planner(tmp_path, APP_CASES / "erp.xlsx")
    planner.set(hours_per_day="16", days_per_week="5", setup_cost="100")
    planner.set(**{"column Avg wkly sales (cs)": "demand_rate [per week]"})
    planner.set(**{"holding_rate [% per year]": "20"})
    news = cli("update", planner.file.path, APP_CASES / "erp_week2.xlsx", "--json").json
    assert (news["replaced"], news["questions"]) == (["Products"], [])
    first = {
        e["figure"]: (e["before"], e["now"]) for e in news["figures"] if "1001" in e["product"]
    }
    assert first == {"Stock": (1500, 1250), "Demand a week": approx((1200, 1440))}
    assert planner.table.stock_on_hand[0] == 1250


def test_edits_follow_their_rows_until_the_export_changes_the_same_value(planner):
    planner.type("products", "A", "Setup cost", "70").type("products", "B", "Setup cost", "80")
    planner.change(tables.with_row_removed, planner.reading.sheet("stock"), 4)
    planner.type("stock", "A", "On hand", "61")
    header, a, b, c = ITEMS
    moved = [row[::-1] for row in (header, ["E", *c[1:]], c, [*b[:4], 90, 1], a)]
    old = planner.reading
    update = planner.drop(csv("items 2027-01-11.csv", [["Item master"], *moved]))
    table = planner.table
    assert (table.products, table.setup_cost.tolist()) == (tuple("ECBA"), [100, 100, 90, 70])
    assert ["changed from '100' to '90'" in note for note in update.notes] == [True]
    assert table.stock_on_hand.tolist() == [0, 0, 50, 61]
    assert news_of(old, planner.reading, planner.opened.plant).new_products == ["E"]
    assert len(planner.drop(stock("Inventory.csv", A=60, B=5, C=40)).notes) == 2
    assert planner.table.stock_on_hand.tolist() == [0, 40, 5, 60]


@pytest.mark.parametrize("name", ["Stock 2027-01-11.csv", "inventory_KW02.csv", "stock-w2.csv"])
def test_a_title_with_a_date_matches_whatever_the_headers_are(planner, name):
    assert planner.drop(csv(name, [["Material", "Quantity"], ["A", 9]])).replaced == ("stock",)


def test_the_same_export_again_changes_nothing(planner):
    before = planner.type("stock", "A", "On hand", "61").opened.inputs.sources
    update = planner.drop(*factory())
    assert (len(update.unchanged), update.replaced, planner.opened.inputs.sources) == (
        4,
        (),
        before,
    )


def test_tables_with_the_same_headers_are_told_apart_or_asked_about(tmp_path, cli):
    def orders(name, units):
        (tmp_path / name).write_bytes(csv(name, [ORDERS, ["A", day(3), units]]).content)
        return name

    rows = [ORDERS, ["A", day(3), 1]]
    planner = Planner(tmp_path, factory(deliveries=rows, customer_orders=rows))
    path, before = planner.file.path, planner.file.current()
    assert "matches no table" in cli("update", path, orders("ZSD_17.csv", 7), code=2).err
    assert "'Z' is no product" in cli("update", path, *_written(tmp_path, "Z"), code=2).err
    assert planner.file.current() == before
    cli(
        "update",
        path,
        orders("deliveries_w02.csv", 5),
        "ZSD_17.csv",
        "--replaces",
        "ZSD_17.csv=Customer orders",
    )
    cli("update", path, orders("ZSD_18.csv", 8))
    dated = planner.table.dated
    assert (dated.deliveries[0].quantity, dated.customer_orders[0].quantity) == (5, 8)


def _written(folder, product):
    (folder / "deliveries.csv").write_bytes(csv("", [ORDERS, [product, day(3), 1]]).content)
    return ["deliveries.csv"]


@pytest.mark.parametrize("text", ["Item,On hand\nA,#N/A\nB,5", "Item,On hand"])
def test_a_stock_list_that_cannot_be_read_is_never_planned_without(planner, tmp_path, text):
    (path := tmp_path / "stock_w02.csv").write_text(text)
    with pytest.raises(lw.InputError, match="stock_w02"):
        lw.update(planner.file.path, path)
    planner.drop(*exports_at(path))
    with pytest.raises(lw.InputError, match="stock_w02"):
        lw.schedule(lw.read(planner.file.path))


def test_what_is_past_counts_once(tmp_path):
    rows = [ORDERS, ["C", day(2), 20]]
    planner = Planner(
        tmp_path, factory(deliveries=rows, customer_orders=[ORDERS, ["A", day(-3), 5]])
    )
    planner.add("rush_orders", product="A", date=day(3), quantity=30)
    planner.add("rush_orders", product="B", date=day(9), quantity=15)
    assert [each.is_done for each in planner.reading.past] == [False]
    planner.plan()
    fresh = csv("customer_orders.csv", [ORDERS, ["A", day(4), 6], ["B", day(9), 15]])
    update = planner.drop(stock(A=1, B=2, C=3), fresh, start=day(7))
    assert {each.table: each.is_done for each in planner.reading.past} == {
        "rush_orders": True,
        "deliveries": True,
        "customer_orders": False,
    }
    assert "now in Customer orders, and count once" in update.notes[-1]
    dated = planner.table.dated
    assert (dated.rush_orders, dated.deliveries, len(dated.customer_orders)) == ((), (), 2)
    late = DueOutcome("deliveries", "C", day(2), is_done=False)
    planner.change(lambda inputs: inputs.replace(outcomes=(late,)))
    assert planner.plan().problem.deliveries[2, 0] == 20


def test_a_week_that_went_to_plan_changes_nothing_and_the_command_agrees(planner, cli):
    board = planner.plan()
    for monday in (7, 14, 21):
        assert runs_of(lw.schedule(lw.read(planner.file.path))) == runs_of(board.found)
        coming = [run for run in runs_of(board.found) if run[3].date() >= day(monday)]
        planner.set(change_cost="1e6").drop(stock_on(board, monday), start=day(monday))
        board = planner.plan()
        assert set(coming) <= set(runs_of(board.found))
        assert (board.found.changes, board.found.shortages) == ((), [])
    assert cli("schedule", planner.file.path, "--json").json["total_cost"] == board.found.total_cost
    assert (
        cli("schedule", planner.file.path, "--previous", "none", "--json").json["changes"] is None
    )


@pytest.fixture
def washed(tmp_path):
    """L1 makes 100 of A on Monday, and after a wash 100 of B. It runs 15 hours between washes."""
    lines = [["Line", "Wash after [h]", "Wash time [h]", "Last product", "Hours since wash"]]
    exports = factory(
        products=ITEMS[:3],
        stock=[["Item", "On hand"], ["A", 0]],
        lines=[*lines, ["L1", 15, 2, "B", 1]],
        demand=[ORDERS, ["A", day(1), 100], ["B", day(4), 100]],
    )
    planner = Planner(tmp_path, exports)
    assert [(e["product"], e["wash"]) for e in planner.plan().found.run_records] == [
        ("A", False),
        ("B", True),
    ]
    return planner


@pytest.mark.parametrize(
    ("outcome", "owed", "expected"),
    [
        (("done",), 0, (1, 10, [])),
        (("not made",), 100, (0, 11, [(2, 100, True)])),
        (("running", 30), 30, (1, 7, [(2, 30, False)])),
    ],
)
def test_the_line_starts_as_the_runs_have_left_it(washed, outcome, owed, expected):
    update = washed.drop(csv("demand.csv", [ORDERS, ["B", day(8), owed]]), start=day(7))
    assert "is from an earlier week" in update.notes[-1]
    washed.say({2: outcome})
    board = washed.plan()
    (line,) = board.problem.lines
    runs = [(e["number"], e["made"], e["wash"]) for e in board.found.run_records]
    assert (*line.last_products, round(line.hours_since_wash, 3), runs) == expected
    assert not board.found.ledger.breaks()
    # The state outlasts replanning, and a week in which the line stands.
    assert washed.plan(afresh=True).problem.lines[0].hours_since_wash == approx(
        line.hours_since_wash
    )
    washed.drop(stock(A=0, B=0), start=day(14))
    washed.plan()
    washed.drop(stock(A=1, B=0), start=day(21))
    assert washed.plan().problem.lines[0].hours_since_wash == approx(10, abs=1e-3)


def test_fixed_runs_slide_in_order_under_downtime_and_that_is_said(planner):
    board = planner.plan()
    first, second = (run.number for run in board.runs[:2])
    planner.edit(board.fix(first).fix(second))
    planner.add("downtime", **{"from": f"{day(0)} 00:00", "to": f"{day(1)} 12:00", "line": "L1"})
    assert f"Runs {first} and {second} had been fixed" in planner.board.notices[1]
    found = planner.plan().found
    own = [run for run in found.run_records if run["fixed"]]
    assert [run["number"] for run in own] == [first, second]
    assert own[0]["start"] == datetime(2027, 1, 5, 13)
    assert sum("is fixed, and now starts" in note for note in found.notes) == 2
    assert first in [each.number for each in found.changes]


def test_a_command_with_another_first_day_goes_on_from_the_schedule_on_the_board(washed):
    found = lw.schedule(lw.read(washed.file.path), start=day(7))
    assert found.problem.lines[0].hours_since_wash == approx(10, abs=1e-3)


def test_a_number_is_never_given_twice(planner):
    board = planner.plan()
    planner.edit(board.delete(board.last_number))
    assert board.last_number not in [run.number for run in planner.plan().runs]


def test_a_product_that_has_gone_takes_its_runs_with_a_word(planner):
    planner.plan()
    planner.drop(csv("products.csv", ITEMS[:3]), stock(A=60, B=50), start=day(0))
    assert "dropped: C on L2" in planner.plan().found.notes[0]


def test_the_last_day_moves_with_the_first_and_a_fresh_setting_wins(tmp_path):
    settings = [*SETTINGS[:2], ["until", day(13)], *SETTINGS[3:]]
    planner = Planner(tmp_path, factory(settings=settings))
    planner.drop(stock(A=1), start=day(7))
    assert planner.reading.settings["until"] == str(day(20))
    planner.drop(csv("settings.csv", [SETTINGS[0], ["start", day(14)], *settings[2:]]))
    assert planner.reading.start.date() == day(14)


def test_a_workbook_that_the_first_app_saved_opens_with_its_runs(tmp_path):
    planner = Planner(tmp_path, exports_at(APP_CASES / "saved-copy.xlsx"))
    board = planner.board
    assert (len(board.runs), sorted(board.holds.values())) == (25, ["table", "table"])
    assert (len(board.found.days), planner.reading.settings["weeks"]) == (14, "2")


@pytest.mark.parametrize("seed", [3, 4, 7, 8, 10])
def test_a_ragged_plant_goes_through_three_mondays(seed, tmp_path, monkeypatch):
    """Runs are changed by hand, and go otherwise than planned. Every schedule keeps every rule."""
    monkeypatch.setattr("lotwheel.solvers.schedule.cures.advise", lambda *_: Advice())
    monkeypatch.setattr("lotwheel.solvers.schedule.trials.cost_if_cheapest", lambda *_: None)
    random, (own, _, options) = Random(seed), mixed(seed)
    own["products"], own["demand"] = [PRODUCT | e for e in own["products"]], dues(*own["demand"])
    exports = [csv(f"{name}.csv", _as_rows(records)) for name, records in own.items()]
    options = {"start": day(0), "weeks": 1.5, **options}
    texts = {k: "yes" if v is True else str(v) for k, v in options.items() if v}
    planner = Planner(tmp_path, exports).set(**texts)
    board = planner.plan()
    for monday in (3, 7, 9):
        free = [run for run in board.runs if not run.is_fixed]
        for run in random.sample(free, min(len(free), 2)):
            board = random.choice([board.fix, board.delete])(run.number)
        assert planner.edit(board).found.total_cost == approx(board.found.total_cost, rel=1e-4)
        planner.drop(stock_on(board, monday), start=day(monday))
        past = [run[0] for run in runs_of(board.found) if run[3].date() < day(monday)]
        planner.say({number: ("not made",) for number in past if random.random() < 0.3})
        board = planner.plan()
        numbers = [run.number for run in board.runs]
        assert board.found.ledger.breaks() == [] and len(set(numbers)) == len(numbers)
        assert board.found.ledger.stock == approx(stock_by_the_minute(board.found), abs=0.05)
        assert board.found.total_cost == approx(board.planned_cost, rel=1e-4)


def _as_rows(records):
    keys = list(dict.fromkeys(key for record in records for key in record))
    return [keys, *(["" if e.get(key) is None else e[key] for key in keys] for e in records)]
