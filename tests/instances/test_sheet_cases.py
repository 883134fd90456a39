"""Sheets in the forms that planners keep, each against its clean twin."""

import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import lotwheel as lw

CASES = Path(__file__).parents[1] / "cases"
SHEETS, READINGS, EXTRA = CASES / "sheets", CASES / "readings", CASES / "extra-columns"
CALENDAR = ("--hours-per-day", 16, "--days-per-year", 250)
# The cases allow a refusal or the twin's plan. These are the ones that lotwheel asks about.
ASKED = ("family-typo.xlsx", "stale-formula-a.xlsx")


def cases_in(folder):
    cases = json.loads((folder / "expected.json").read_text())
    return pytest.mark.parametrize(
        "case", cases, ids=lambda case: " ".join([case["file"], *case.get("flags", [])])
    )


@cases_in(SHEETS)
def test_case(cli, case):
    flags = (*CALENDAR, *case.get("flags", []), "--json")
    result = cli("solve", SHEETS / case["file"], *flags, code=2 if case.get("refused") else 0)
    if "names" in case:
        assert case["names"] in result.err.replace(str(SHEETS / case["file"]), "")
    if "same_as" in case:
        twin, key = cli("solve", SHEETS / case["same_as"], *CALENDAR, "--json"), case.get("compare")
        assert result.json[key or "total_cost"] == approx(twin.json[key or "total_cost"], rel=1e-9)
        assert len(result.json["products"]) >= len(twin.json["products"])


@cases_in(READINGS)
@pytest.mark.filterwarnings("ignore::lotwheel.InputWarning")
def test_a_sheet_that_was_misread(cli, case):
    def solve(file, changeovers, flags, code=0):
        table = ("--changeovers", READINGS / changeovers) if changeovers else ()
        return cli("solve", READINGS / file, *table, *flags, "--json", code=code)

    refused = not {"twin", "or_key"} & case.keys() or case["file"] in ASKED
    result = solve(case["file"], case.get("changeovers"), case["args"], code=2 * refused)
    if "or_key" in case:
        table = lw.read(READINGS / case["file"])
        assert f"is {case['or_key']}" in result.err
        assert set(getattr(table, case["or_key"]).round(9)) == {0.9, 0.95, 0.98}
        assert np.isnan(table.service_level).all()
    elif refused:
        message = result.err.partition("Error:")[2].replace(str(READINGS / case["file"]), "")
        assert case["names"] in message
    else:
        twin = solve(
            case["twin"], case.get("twin_changeovers"), case.get("twin_args", case["args"])
        )
        # That file holds its twin's minutes as hours with three decimals.
        rounding = 5e-4 if case["file"] == "unit-in-footnote.xlsx" else 1e-9
        for key in ("total_cost", "cycle_time", "utilization"):
            assert result.json[key] == approx(twin.json[key], rel=rounding)


@cases_in(EXTRA)
def test_a_table_of_the_first_release_still_solves(cli, case):
    result = cli("solve", EXTRA / case["file"], "--json")
    assert result.json["total_cost"] == approx(79_569.92, abs=0.005)
    assert "left out" in result.err.lower()
