"""What the manual promises is so: its limits, options, buttons, scenarios and length."""

import ast
import re
import shlex
from collections import Counter
from pathlib import Path

import pytest
import typer

import lotwheel as lw
from lotwheel.cli.main import app
from lotwheel.instances import columns, plant
from lotwheel.instances.reading import grid
from lotwheel.instances.reading.formats import detection, text
from lotwheel.instances.saved import file
from lotwheel.models.dated import building, choices
from lotwheel.studies.running import axes
from lotwheel.studies.running.cases import Case
from lotwheel.studies.what_if.scenarios import read_scenarios

ROOT = Path(__file__).parents[1]
PLANNER = sorted((ROOT / "docs" / "planner").glob("*.md"))
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SOURCE = ("app", "instances", "models", "solvers", "studies")
COMMANDS = typer.main.get_command(app).commands
# A usual pace for reading a manual.
WORDS_A_MINUTE = 240


def words_of(*pages):
    return " ".join(" ".join(page.read_text("utf-8").split()) for page in pages)


def blocks(language):
    pattern = rf"(?s)```{language}\n(.*?)```"
    return [own for page in PLANNER for own in re.findall(pattern, page.read_text("utf-8"))]


@pytest.mark.parametrize(
    "promise",
    [
        f"up to {building.MOST_PRODUCTS:,} products, {building.MOST_LINES} lines and "
        f"{choices.MOST_DAYS} days",
        f"A plant can have {plant.MOST_LINES} lines",
        f"at most {axes.MAX_POINTS:,} points",
        f"through the last {file.STEPS_KEPT},",
        f"Up to {columns.MAX_PRODUCTS:,} products, {grid.MAX_ROWS:,} rows and "
        f"{grid.MAX_CELLS // 10**6} million cells",
        f"may have {text.MAX_FILE_BYTES // 10**6} MB, or "
        f"{detection.MAX_UNPACKED_BYTES // 10**6} MB unpacked",
    ],
)
def test_the_limits_are_those_of_the_code(promise):
    assert promise in words_of(*PLANNER)


def test_every_option_that_is_named_exists():
    known = {flag for each in COMMANDS.values() for option in each.params for flag in option.opts}
    named = set(re.findall(r"(?<![\w-])--[a-z][a-z-]+", words_of(*PLANNER)))
    assert len(named) > 40
    assert named - known == {"--help"}


def test_every_button_and_page_that_is_named_exists():
    folder = ROOT / "app" / "web"
    shown = words_of(*(p for p in folder.rglob("*") if p.suffix in (".html", ".py", ".js")))
    pages = (page for page in PLANNER if page.stem in ("start", "app"))
    named = set(re.findall(r"\*\*(.+?)\*\*", words_of(*pages)))
    assert len(named) > 10
    assert [name for name in named if name not in shown] == []


def test_every_command_that_is_shown_parses():
    lines = [line for block in blocks("sh") for line in block.splitlines()]
    assert len(lines) > 3
    for _, name, *arguments in map(shlex.split, lines):
        assert COMMANDS[name].make_context(name, arguments).args == []


@pytest.mark.parametrize("block", blocks("toml"), ids=lambda block: block.split('"')[1])
def test_every_scenario_that_is_shown_changes_the_bundled_plant(block, tmp_path):
    (path := tmp_path / "scenarios.toml").write_text(block)
    base = Case.of(lw.read("drinks"), None, {"schedule": "shifts" in block})
    cases = read_scenarios(path, base)
    assert len(cases) == len(re.findall(r"(?m)^\[", block))
    assert all(case.plant is not base.plant for case in cases.values())


@pytest.mark.filterwarnings("ignore::lotwheel.InputWarning")
def test_the_templates_and_the_bundled_plant_work_each_week_without_gaps(tmp_path):
    lw.write_template(tmp_path / "line.xlsx")
    lw.write_template(tmp_path / "plant.xlsx", plant=True)
    for source in ("drinks", *tmp_path.iterdir()):
        assert lw.read(source).settings["timing"].value == "week"


def test_every_file_that_is_named_exists():
    folders = [ROOT / name for name in (*SOURCE, "benchmarks", "examples", "tests")]
    tracked = [path.as_posix() for each in folders for path in (each, *each.rglob("*"))]
    named = set(re.findall(r"`([a-z_/]+(?:\.py|/))`", words_of(*PAGES)))
    assert len(named) > 50
    assert [n for n in named if not any(p.endswith(f"/{n.rstrip('/')}") for p in tracked)] == []


def test_the_planners_manual_takes_half_an_hour():
    prose = re.sub(r"```.*?```", "", words_of(*(p for p in PLANNER if p.stem != "reference")))
    assert len(re.findall(r"[^\s|]*[A-Za-z][^\s|]*", prose)) <= 30 * WORDS_A_MINUTE


def test_no_two_classes_share_a_name():
    modules = (ast.parse(p.read_bytes()) for name in SOURCE for p in (ROOT / name).rglob("*.py"))
    classes = (node for each in modules for node in each.body if isinstance(node, ast.ClassDef))
    names = Counter(node.name.lstrip("_") for node in classes)
    assert [name for name, count in names.items() if count > 1] == []
