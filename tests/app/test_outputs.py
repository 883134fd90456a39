import base64
import csv
import json
import re
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest
from matplotlib.figure import Figure
from openpyxl import load_workbook
from pytest import approx

import lotwheel as lw

NAMES = ("=1+1", "<b>", "[red]", "$x^$", "_a\x1b[31m")
SHOWN = (*NAMES[:4], r"_a\x1b[31m")
SCENARIOS = '["=2+2 <i> $y^$"]\nmax-utilization = 0.3\n[none]\nbudget = 1\nmax-utilization = 0.1\n'


@pytest.fixture
def odd(cli, chiu):
    chiu.to_frame().assign(product=NAMES).to_csv("odd.csv", index=False)
    Path("s.toml").write_text(SCENARIOS)
    return "odd.csv"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.links = set(), [], []
        self.feed(Path(path).read_text("utf-8"))
        svgs = (base64.b64decode(link.partition(",")[2]) for link in self.links)
        self.drawn = {
            text.strip() for svg in svgs for text in ElementTree.fromstring(svg).itertext()
        }

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts += [data.strip()] if data.strip() else []


def test_names_stay_text_in_every_output(cli, odd):
    outputs = [f"--output=plan.{ending}" for ending in ("html", "xlsx", "csv", "json")]
    terminal = cli("solve", odd, "--max-utilization", 0.4, *outputs).out
    assert all(name in terminal for name in SHOWN)
    page = Page("plan.html")
    assert set(SHOWN) <= set(page.texts)
    assert set(SHOWN) <= page.drawn
    assert "b" not in page.tags
    cells = load_workbook("plan.xlsx").worksheets[1]["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in SHOWN]
    rows = list(csv.DictReader(Path("plan.csv").read_text("utf-8").splitlines()))
    assert [row["product"] for row in rows] == ["'=1+1", *SHOWN[1:]]
    products = json.loads(Path("plan.json").read_text())["products"]
    assert tuple(product["product"] for product in products) == NAMES
    assert [float(row["made"]) for row in rows] == [product["made"] for product in products]


def test_the_page_is_self_contained_and_opens_with_the_decision(cli):
    cli("solve", "chiu2019", "--max-utilization", 0.3898, "--output", "plan.html")
    page = Page("plan.html")
    assert len(page.links) == 4
    assert all(link.startswith("data:") for link in page.links)
    assert "link" not in page.tags
    assert re.search("Make 3 products.*saves 116,892", " ".join(page.texts[3:6]))


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    "line",
    [
        "solve odd.csv",
        "sweep odd.csv --vary max-utilization=0.3,0.5,0.7 --budget 6e5",
        "sweep odd.csv --vary ratio=0.1,0.9 --scale unit_cost@$x^$=1,2 --budget 6e5",
        "compare odd.csv s.toml",
        "breakeven odd.csv",
        "simulate odd.csv --cycles 300",
        "benchmark odd.csv",
    ],
)
def test_every_result_in_every_format(cli, odd, line):
    endings = ("html", "xlsx", "csv", "json", "png")
    result = cli(*line.split(), *(f"--output=out.{ending}" for ending in endings))
    assert "Warning" not in result.err
    assert max(map(len, result.out.splitlines())) <= 80
    assert Page("out.html").links
    assert not Page("out.html").tags & {"b", "i"}
    book = load_workbook("out.xlsx")
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)
    rows = list(csv.reader(Path("out.csv").read_text("utf-8-sig").splitlines()))
    assert not any(cell.startswith("=") for row in rows for cell in row)
    assert json.loads(Path("out.json").read_text())
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def test_a_large_plan_stays_short_on_the_terminal(cli):
    frame = lw.generate(300).to_frame()
    frame.assign(product="A rather long description of item " + frame["product"]).to_csv(
        "big.csv", index=False
    )
    brief, full = (cli("solve", "big.csv", *more).out for more in ((), ("--all",)))
    assert "270 more rows" in brief
    assert len(brief.splitlines()) < 110 < 300 < len(full.splitlines())
    assert max(map(len, full.splitlines())) <= 80
    assert "…" not in full


def test_the_papers_figures(cli):
    cli("reproduce", "--output", "paper")
    assert (
        len(list(Path("paper").glob("figure-*.png"))) == len(Page("paper/paper.html").links) == 11
    )


def test_an_input_is_never_overwritten(cli, odd):
    before = Path(odd).read_bytes()
    Path("link.csv").symlink_to(odd)
    for target in (odd, "link.csv", Path(odd).absolute()):
        assert "never overwritten" in cli("solve", odd, "--output", target, code=2).err
    with pytest.raises(lw.InputError, match="never overwritten"):
        lw.write_report(lw.solve(lw.read(odd)), odd)
    assert Path(odd).read_bytes() == before


def test_a_failed_write_leaves_the_old_file_and_no_draft(cli, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    Path("plan.csv").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    assert "No space left" in cli("solve", "bomberger", "--output", "plan.csv", code=2).err
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("plan.csv", "old")]


def test_plots_draw_the_plan_on_the_axes_given(chiu):
    plan = lw.solve(chiu, lw.Limits(max_utilization=0.3898))
    axes = Figure().subplots(4)
    plots = (lw.plots.timeline, lw.plots.stock, lw.plots.cost_parts, lw.plots.cost_curve)
    assert [plot(plan, ax=ax) for plot, ax in zip(plots, axes, strict=True)] == list(axes)
    assert [line.get_ydata().max() for line in axes[1].lines] == approx(
        plan.products.peak_stock.tolist()
    )
    assert sum(bar.get_width() for bar in axes[2].patches) == approx(plan.total_cost)
    assert axes[3].lines[0].get_ydata().min() == approx(plan.total_cost)


@pytest.mark.parametrize("command", ["solve bomberger --output plan.xlsx", "template plan.xlsx"])
def test_a_disk_that_fills_while_a_workbook_is_put_together(cli, monkeypatch, command):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("openpyxl.Workbook.save", full)
    assert "Cannot write plan.xlsx: No space left" in cli(*command.split(), code=2).err
    assert not list(Path().iterdir())
