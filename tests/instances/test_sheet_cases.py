"""Sheets in the forms that planners keep, each against its clean twin."""

import json
from pathlib import Path

import pytest
from pytest import approx

SHEETS = Path(__file__).parents[1] / "cases" / "sheets"
CASES = json.loads((SHEETS / "expected.json").read_text())
CALENDAR = ("--hours-per-day", 16, "--days-per-year", 250)


@pytest.mark.parametrize("case", CASES, ids=lambda c: " ".join([c["file"], *c.get("flags", [])]))
def test_case(cli, case):
    flags = (*CALENDAR, *case.get("flags", []), "--json")
    result = cli("solve", SHEETS / case["file"], *flags, code=2 if case.get("refused") else 0)
    if "names" in case:
        assert case["names"] in result.err.replace(str(SHEETS / case["file"]), "")
    if "same_as" in case:
        twin, key = cli("solve", SHEETS / case["same_as"], *CALENDAR, "--json"), case.get("compare")
        assert result.json[key or "total_cost"] == approx(twin.json[key or "total_cost"], rel=1e-9)
        assert len(result.json["products"]) >= len(twin.json["products"])
