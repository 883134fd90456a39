"""A schedule that is changed by hand. A unit costs 1 a day in stock, and a setup 100."""

from random import Random

import pytest
from dated_plants import WEEKDAYS, at, mixed, plant_of, stock_by_the_minute, without_advice
from pytest import approx

import lotwheel as lw
from lotwheel.studies.routine.board import Board

pytestmark = pytest.mark.usefixtures("short_searches")
TWO = [{}, {"product": "B"}], [("A", 2, 40), ("B", 3, 40)]


def board_of(plant, limits=None, **options):
    found = without_advice(plant, limits, **options)
    holds = {
        e.run.number: "rest" if e.run.is_rest else "table"
        for e in found.ledger.entries
        if e.run.is_fixed
    }
    return Board(found, holds, len(found.run_records), found.total_cost)


def shown(board, *keys):
    return [tuple(run[key] for key in keys) for run in board.found.run_records]


@pytest.fixture(scope="module")
def planned():
    """Run 1 makes A on Wednesday and run 2 makes B on Thursday, each from 08:00 to 12:00."""
    return board_of(plant_of(*TWO), weeks=1)


def test_an_earlier_run_adds_its_holding_and_is_no_longer_called_optimal(planned):
    moved = planned.move(1, "main", at(0, "09:00"), 40)
    assert moved.found.total_cost - planned.found.total_cost == approx(80)
    assert (planned.found.status, moved.found.status) == ("optimal", "feasible")
    assert (moved.holds, moved.notices, moved.found.ledger.breaks()) == ({1: "fixed"}, (), [])


def test_a_start_in_a_break_waits_for_the_next_shift(planned):
    assert shown(planned.move(1, "main", at(0, "19:00"), 40), "start")[0] == (at(1, "08:00"),)


def test_later_runs_slide_and_that_is_said(planned):
    larger = planned.move(1, "main", at(2, "08:00"), 100)
    assert shown(larger, "start") == [(at(2, "08:00"),), (at(3, "11:00"),)]
    assert (larger.notices, larger.found.ledger.breaks()) == (("Run 2 slid.",), [])
    assert "Run 2 slid past the last day" in planned.move(1, "main", at(2, "08:00"), 235).notices[0]


@pytest.mark.parametrize(("clock", "order"), [("09:00", [1, 2]), ("11:00", [2, 1])])
def test_a_run_goes_before_or_behind_the_one_that_it_is_dropped_on(planned, clock, order):
    moved = planned.move(1, "main", at(3, clock), 40)
    assert [run.number for run in moved.runs] == order and not moved.found.ledger.breaks()


def test_runs_are_added_swapped_split_and_deleted(planned):
    assert shown(planned.swap(1, 2), "product", "start") == [
        ("B", at(2, "08:00")),
        ("A", at(3, "08:00")),
    ]
    assert shown(planned.split(1, 10), "number", "made", "start")[:2] == [
        (1, 10, at(2, "08:00")),
        (3, 30, at(2, "10:00")),
    ]
    added = planned.delete(2).add("B", "main", at(3, "08:00"), 40)
    assert added.found.total_cost == approx(planned.found.total_cost)
    assert [run.number for run in added.runs] == [1, 3]
    assert "Replanning" in planned.delete(1).found.shortages[0].cause


def test_fixing_a_run_changes_nothing_else(planned):
    fixed = planned.fix(2)
    assert fixed.found.runs.drop(columns="fixed").equals(planned.found.runs.drop(columns="fixed"))
    assert fixed.found.runs.fixed.tolist() == [False, True]
    assert fixed.fix(2, is_fixed=False).found.runs.equals(planned.found.runs)


def test_every_batch_rule_that_an_edit_breaks_is_listed():
    rules = {"batch_multiple": 10, "min_batch_size": 20, "max_batch_size": 50}
    board = board_of(plant_of([rules], [("A", 2, 40)]), weeks=1)
    for made, words in ((7, "below min_batch_size"), (55, "above max_batch_size")):
        multiple, size = board.move(1, "main", at(1, "09:00"), made).found.ledger.breaks()
        assert "batches of 10" in multiple and words in size


def test_an_edit_never_loses_a_wash_and_closes_the_gap_of_a_week():
    line = {"line": "L", "wash_after [h]": 9, "wash_time [h]": 2, "hours_since_wash": 0}
    products = [{"product": name, "line": "L"} for name in "ABCD"]
    plant = plant_of(products, [(name, 4, 40) for name in "ABCD"], lines=[line])
    board = board_of(plant, timing="week")
    assert shown(board, "wash") == [(False,), (False,), (True,), (False,)]
    fewer = board.delete(3)
    assert shown(fewer, "number", "wash")[-1] == (4, True) and not fewer.found.ledger.breaks()
    assert board.delete(1).runs[0].start == approx(1)


def test_an_optional_shift_is_opened_and_closed():
    saturday = {"day": "Sat", "from": "08:00", "to": "16:00", "optional_cost": 20}
    board = board_of(plant_of(demand=[("A", 5, 70)], shifts=[*WEEKDAYS, saturday]), weeks=2)
    closed = board.work("main", at(5, "08:00"), is_worked=False)
    assert (closed.found.costs["shifts"], closed.found.unit_days_short) == (0, approx(140))
    assert closed.work("main", at(12, "08:00"), is_worked=True).found.costs["shifts"] == 20


@pytest.mark.parametrize("seed", range(8))
def test_any_edits_of_a_ragged_plant_are_priced_truly_and_overlap_nothing(seed):
    random, (tables, limits, options) = Random(seed), mixed(seed)
    tables.pop("fixed", None)
    board, done = board_of(plant_of(**tables), limits, **options), 0
    for _ in range(25):
        one, other = (random.choice(board.runs or [None]) for _ in range(2))
        where = random.choice(["L1", "L2"]), at(random.randrange(9), "10:30"), random.uniform(5, 45)
        edits = [(board.add, random.choice("ABCD"), *where)]
        if one:
            edits += [(board.move, one.number, *where), (board.swap, one.number, other.number)]
            edits += [(board.split, one.number), (board.delete, one.number)]
        edit, *arguments = random.choice(edits)
        try:
            board, done = edit(*arguments), done + 1
        except lw.InputError:
            continue
        assert not [text for text in board.found.ledger.breaks() if "overlaps" in text]
        if not any(
            e.end > board.problem.lines[e.run.line].time.total for e in board.found.ledger.entries
        ):
            assert board.found.ledger.stock == approx(stock_by_the_minute(board.found), abs=0.06)
    assert done > 5


@pytest.mark.parametrize(
    ("edit", "arguments", "words"),
    [
        (Board.delete, [3], "no run 3"),
        (Board.move, [1, "main", at(-1, "09:00"), 40], "Choose a day"),
        (Board.move, [1, "main", at(9, "09:00"), 40], "Choose a day"),
        (Board.move, [1, "main", at(0, "09:00"), float("nan")], "above 0"),
        (Board.move, [1, "L9", at(0, "09:00"), 40], "L9"),
        (Board.add, ["Z", "main", at(0, "09:00"), 40], "Z"),
        (Board.swap, [1, 1], "two different"),
        (Board.split, [1, 40], "less than run 1"),
        (Board.work, ["main", at(5, "08:00"), True], "no optional shift"),
    ],
)
def test_a_change_that_cannot_be_meant_is_refused(planned, edit, arguments, words):
    with pytest.raises(lw.InputError, match=words):
        edit(planned, *arguments)
