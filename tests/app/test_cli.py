import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx

import lotwheel as lw
from lotwheel.cli import doctor

COMMANDS = [
    "solve",
    "sweep",
    "compare",
    "breakeven",
    "simulate",
    "benchmark",
    "reproduce",
    "template",
    "check",
    "doctor",
]


def test_the_headline_plan(cli):
    text = cli("solve", "chiu2019", "--max-utilization", "38.98%").out
    for part in ("2,105,956 a year, proven optimal", "T = 0.5580", "0.5032", "2,222,848"):
        assert part in text


def test_a_proof_says_what_was_held_fixed(cli):
    assert "proven optimal for these ratios" in cli("solve", "chiu2019", "--ratio", 0.4).out
    assert "optimal for one shared ratio" in cli("solve", "chiu2019", "--ratios", "shared").out


def test_the_json_of_a_plan(cli):
    plan = cli(
        "solve", "chiu2019", "--max-utilization", 0.3898, "--max-outsourced", 4, "--json"
    ).json
    promised = (
        "status method cycle_time min_cycle_time total_cost lower_bound gap utilization "
        "solve_seconds costs limits products"
    )
    assert set(promised.split()) <= set(plan)
    assert sum(plan["costs"].values()) == approx(plan["total_cost"], rel=1e-12)
    assert 0 <= plan["gap"] <= 1e-6
    assert [(x["name"], x["binding"]) for x in plan["limits"]] == [
        ("max-utilization", True),
        ("max-outsourced", False),
    ]
    assert [p["source"] for p in plan["products"]] == ["make"] * 3 + ["split", "buy"]
    assert [p["outsourcing_ratio"] for p in plan["products"]] == [
        0,
        0,
        0,
        approx(0.5032, abs=5e-5),
        1,
    ]
    assert all(p["batch_size"] == approx(p["made"] + p["bought"]) for p in plan["products"])


def test_infeasible_is_exit_3_with_no_cost(cli):
    result = cli("solve", "chiu2019", "--max-utilization", 0.3, "--budget", 5e5, "--json", code=3)
    assert "a budget of at least 1083100 is needed" in result.err
    assert result.json["status"] == "infeasible"
    assert "total_cost" not in result.json


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve nowhere.csv", "There is no file"),
        ("solve chiu2019 --max-utilization 60", "write 0.6"),
        ("solve chiu2019 --budget nan", "finite"),
        ("solve chiu2019 --budget 1,000", "thousands separator"),
        ("solve chiu2019 --max-outsourced 1.5", "whole number"),
        ("solve chiu2019 --ratio 0.4 --ratios given", "leave out --ratios"),
        ("solve chiu2019 --method closed-form", "--ratios given"),
        ("solve chiu2019 --method ipop", "Did you mean 'ipopt'"),
        ("solve chiu2019 --gap 0", "--gap"),
        ("solve chiu2019 --column demand", "THEIRS=ours"),
        ("solve chiu2019 --output plan.doc", "its ending"),
        ("solve chiu2019 --output missing/plan.csv", "no folder"),
        ("sweep chiu2019 --vary budget=1,2 --jobs 0", "--jobs"),
        ("compare chiu2019 nowhere.toml", "Cannot read"),
        ("simulate chiu2019 --risk 5", "--risk"),
        ("breakeven bomberger", "no supplier"),
    ],
)
def test_bad_usage_is_exit_2_with_a_remedy(cli, line, message):
    result = cli(*line.split(), code=2)
    assert message in result.err
    assert result.out == ""


def test_a_traceback_only_with_debug(cli, monkeypatch):
    monkeypatch.setattr("lotwheel.solvers.solve.check", lambda *_, **__: 1 / 0)
    assert "Traceback" not in cli("solve", "chiu2019", code=1).err
    assert "Traceback" in cli("solve", "chiu2019", "--debug", code=1).err
    assert "Traceback" in cli("--debug", "solve", "chiu2019", code=1).err


def test_warnings_stay_out_of_the_json(cli, chiu):
    chiu.to_frame().assign(Planner="x").to_csv("plant.csv", index=False)
    result = cli("solve", "plant.csv", "--json")
    assert "Planner" in result.err
    assert round(result.json["total_cost"]) == 2_058_657


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(cli, command):
    assert f"  lotwheel {command}" in cli(command, "--help").out


def test_the_studies_as_json(cli):
    rows = cli(
        "sweep", "chiu2019", "--vary", "max-utilization=0.3,0.5", "--budget", 6e5, "--json"
    ).json
    assert [(r["status"], r["total_cost"]) for r in rows] == [
        ("infeasible", None),
        ("optimal", approx(2_070_243.3)),
    ]
    found = cli("breakeven", "chiu2019", "--product", 5, "--json").json
    assert found["buy_all"][0]["value"] == approx(0.6703, abs=5e-5)
    assert found["products"][0]["new_source"] == "buy"
    outcome = cli("simulate", "chiu2019", "--cycles", 500, "--json").json
    assert outcome["replayed_cost"] == approx(outcome["total_cost"], rel=1e-9)
    thresholds = cli("reproduce", "--json").json["buy_all_threshold"]
    assert thresholds["by_the_papers_accounting"] == approx(0.7579, abs=5e-5)
    assert len(cli("benchmark", "--products", 4, "--json").json["freedoms"]) == 4


def test_doctor_can_pass_and_fail(cli, monkeypatch):
    assert cli("doctor").out.count("ok ") == 4
    monkeypatch.setattr(doctor, "_EPQ_COST", 1.0)
    assert cli("doctor", code=1).out.count("FAILED") == 2


@pytest.mark.parametrize("name", ["plant.csv", "plant.xlsx"])
def test_the_template_solves_and_is_not_overwritten(cli, name):
    cli("template", name)
    result = cli("solve", name, "--json")
    assert (result.json["status"], result.err) == ("optimal", "")
    Path(name).write_text("mine")
    assert "--force" in cli("template", name, code=2).err
    assert Path(name).read_text() == "mine"
    cli("template", name, "--force")
    assert len(lw.read(name)) == 4


def loaded_by(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "lotwheel", *arguments.split()]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return done.stdout, {line.split("|")[-1].strip() for line in done.stderr.splitlines()}


def test_heavy_libraries_load_only_when_needed():
    out, modules = loaded_by("--version")
    assert out == f"lotwheel {lw.__version__}\n"
    assert not modules & {"numpy", "pandas", "pyomo", "matplotlib", "highspy"}
    modules = loaded_by("solve chiu2019")[1]
    assert modules & {"pandas", "pyomo", "matplotlib"} == {"pyomo"}
