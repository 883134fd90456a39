"""Every example runs, and what the docs take from the code is up to date."""

import doctest
import json
import pkgutil
import re
import shlex
import shutil
from importlib import import_module, metadata
from pathlib import Path

import numpy as np
import pytest
import render
from typer.testing import CliRunner

import lotwheel as lw
from lotwheel.cli.main import app
from lotwheel.instances.reading.reader import BUNDLED

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
MODULES = [module.name for module in pkgutil.walk_packages(lw.__path__, "lotwheel.")]


def blocks(page, language):
    return "".join(re.findall(rf"(?s)```{language}\n(.*?)```", page.read_text("utf-8")))


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "console")], ids=lambda p: p.name)
@pytest.mark.usefixtures("cli", "short_searches")
def test_commands_print_what_the_page_shows(page):
    shutil.copytree(ROOT / "examples", "examples")
    for example in blocks(page, "console").split("$ lotwheel ")[1:]:
        line, _, expected = example.partition("\n")
        result = CliRunner().invoke(app, shlex.split(line))
        infeasible = expected.startswith("No plan exists")
        assert result.exit_code == 3 * infeasible, result.stderr
        printed = result.stderr if infeasible else result.stdout
        pattern = ".*".join(map(re.escape, re.split(r"\.\.\.\n?", expected)))
        assert re.fullmatch(pattern, printed, re.DOTALL), printed


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "pycon")], ids=lambda p: p.name)
def test_python_examples(page):
    result = doctest.testfile(str(page), False, encoding="utf-8")
    assert result.attempted
    assert not result.failed


@pytest.mark.usefixtures("cli", "short_searches")
@pytest.mark.filterwarnings("ignore:More than 20 figures")
def test_docstrings():
    results = [doctest.testmod(import_module(name)) for name in MODULES]
    assert sum(result.attempted for result in results)
    assert not any(result.failed for result in results)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_tables_are_current_and_links_lead_somewhere(page):
    text = page.read_text("utf-8")
    assert render.rendered(page) == text, "run `make docs`"
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        path = page.parent / target if target else page
        assert path.exists()
        headings = re.findall(r"(?m)^#+ (.*)", path.read_text("utf-8")) if anchor else [""]
        assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("path", render.NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_run_and_have_their_plots_stored(path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    stored = path.read_text("utf-8")
    assert "from lotwheel" not in stored
    assert 0 < stored.count("image/png") == json.dumps(render.executed(path)).count("image/png")


def test_every_public_name_resolves():
    assert all(getattr(lw, name).__name__ == name for name in lw.__all__)


@pytest.mark.parametrize("name", ["sauces", "drinks"])
def test_the_example_workbook_is_the_bundled_plant(name):
    assert (ROOT / "examples" / f"{name}.xlsx").read_bytes() == BUNDLED[name].read_bytes()
    assert not lw.read(name).receipt.warnings


def test_the_conda_environment_has_every_dependency():
    text = (ROOT / "environment.yml").read_text("utf-8")
    # YAML joins a line that is indented too far to the entry above it.
    from_conda, _, from_pip = text.partition("  - pip:\n")
    assert set(re.findall(r"(?m)^( *)- ", from_conda)) == {" " * 2}
    assert set(re.findall(r"(?m)^( *)- ", from_pip)) == {" " * 6}
    # Those with a marker are the third party's Ipopt, the extras, and what Python 3.10 lacks.
    needed = {line for line in metadata.requires("lotwheel") if ";" not in line}
    assert needed
    assert needed <= set(text.split())


def test_the_walkthrough_is_right_about_the_allergen_washes():
    plant = lw.read("sauces")
    minutes, family = plant.between.time * 260 * 16 * 60, np.array(plant.families)
    assert minutes[np.ix_(family == "Egg", family != "Egg")].min() >= 120 - 1e-9
    assert minutes[np.ix_(family == "Mustard", ~np.isin(family, ["Mustard", "Egg"]))].min() > 119
    assert minutes[np.ix_(family == "Mustard", family == "Egg")].max() < 60
