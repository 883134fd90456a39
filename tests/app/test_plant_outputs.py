"""A plant on the command line, and in reports."""

import shutil
from pathlib import Path

import pandas as pd
from openpyxl import load_workbook
from pytest import approx

import lotwheel as lw
from lotwheel.instances.plant import with_line

FOLDER = Path(__file__).parents[1] / "cases" / "lines" / "lines-7-2-1"


def test_the_json_of_a_plant_holds_each_lines_own_document(cli):
    plan, line = cli("solve", FOLDER, "--json").json, cli("solve", "chiu2019", "--json").json
    assert [each["line"] for each in plan["lines"]] == ["L1", "L2"]
    assert all(each.keys() >= line.keys() for each in plan["lines"])
    assert plan["total_cost"] == approx(sum(each["total_cost"] for each in plan["lines"]))
    assert plan["total_cost"] == approx(sum(plan["costs"].values()))
    assert [each["product"] for each in plan["products"]] == [f"P{n}" for n in range(1, 8)]
    assert plan["products"][0].keys() >= {"line", *line["products"][0]}


def test_the_template_is_checked_and_solved_with_every_report(cli):
    cli("template", "plant.xlsx", "--plant")
    checked = cli("check", "plant.xlsx")
    assert "Small: Changeover minutes" in checked.out and "Warning" not in checked.err
    (small,) = (
        m for m in cli("check", "plant.xlsx", "--json").json["changeovers"] if m["line"] == "Small"
    )
    assert small["setup_time"][-1][0] * 80 * 60 == approx(150)
    files = ["p.html", "p.xlsx", "p.csv"]
    out = cli("solve", "plant.xlsx", *(part for file in files for part in ("--output", file))).out
    assert "Products that move" in out and "Allergen: Nut to None" in Path("p.html").read_text()
    assert out.index("The lines") < out.index("PET 1: Run list") < out.index("Small: Run list")
    assert {"The lines", "Small Run list"} <= set(load_workbook("p.xlsx").sheetnames)
    assert set(pd.read_csv("p.csv").line) == {"PET 1", "PET 2", "Small"}


def test_no_file_of_a_folder_is_overwritten_but_an_earlier_result_is(cli):
    shutil.copytree(FOLDER, "plant")
    for name in ("products", "rates", "lines"):
        assert "is an input" in cli("solve", "plant", "--output", f"plant/{name}.csv", code=2).err
    costs = [cli("solve", "plant", "--output", "plant/plan.csv", "--json").json for _ in range(2)]
    assert costs[0]["total_cost"] == costs[1]["total_cost"]


def test_the_studies_show_each_lines_load(cli):
    Path("s.toml").write_text('[Faster]\nlines.L1.speed = 1.2\n[Third]\nlines.L3.copy_of = "L1"\n')
    cli("compare", FOLDER, "s.toml", "--output", "c.csv", "--output", "c.html")
    assert pd.read_csv("c.csv")["load L3"].notna().tolist() == [False, False, True]
    assert "L2 → L1" in cli("sweep", FOLDER, "--vary", "hours@L1=0.8,1").out
    assert "L2: Service by product" in cli("simulate", FOLDER, "--cycles", 200).out


def test_long_and_odd_names_of_lines_stay_text_and_apart(tmp_path):
    plant = lw.generate_plant(4, 2, 0.3, 1, "typical")
    name = "='<b>$x$ a line with a very long name indeed [no/"
    plant = plant.with_each_line(lambda line: with_line(line, name=name + line.line.name))
    plan = lw.solve(plant)
    for file in ("p.xlsx", "p.html"):
        lw.write_report(plan, tmp_path / file)
    book = load_workbook(tmp_path / "p.xlsx")
    assert max(map(len, book.sheetnames)) <= 31 and book["The lines"]["A2"].data_type == "s"
    assert "<b>$x$" not in (tmp_path / "p.html").read_text()
