"""Renders the parts of the docs that come from the code: `make docs`."""

import re
import sys
import tempfile
from pathlib import Path

import lotwheel as lw
from lotwheel.models.limits import PLANT_KINDS
from lotwheel.reports.starter import column_guide, table_guide

DOCS = Path(__file__).parent
NOTEBOOKS = sorted((DOCS.parent / "notebooks").glob("*.ipynb"))


def markdown(headers, rows):
    lines = [headers, ["---"] * len(headers), *([f"`{name}`", *rest] for name, *rest in rows)]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def rendered(page):
    """The page with its marked tables as the code describes them."""
    guides = {"columns": column_guide().columns, "tables": table_guide().columns}
    tables = {
        **{
            name: markdown(
                [c.header.lower() for c in own], zip(*(c.values for c in own), strict=True)
            )
            for name, own in guides.items()
        },
        "limits": markdown(
            ["option", "meaning"], [(f"--{k.label}", k.meaning) for k in PLANT_KINDS.values()]
        ),
    }
    return re.sub(
        r"(?s)(<!-- (\w+) -->\n).*?(<!-- end -->)",
        lambda found: f"{found[1]}\n{tables[found[2]]}\n{found[3]}",
        page.read_text("utf-8"),
    )


def executed(path):
    import nbclient
    import nbformat

    return nbclient.execute(nbformat.read(path, 4), timeout=300, record_timing=False)


def photograph_the_app():
    sys.path.append(str(DOCS.parent / "tests" / "app"))
    from browsing import chromium
    from selenium.webdriver import Keys
    from web_app import User, running

    with (
        tempfile.TemporaryDirectory() as folder,
        running(Path(folder), "drinks") as app,
        chromium() as browser,
    ):
        browser.set_window_size(1280, 1010)
        browser.get(app.link)
        user = User(browser, Path(folder))
        user.press("Go to the schedule")
        user.fill("Weeks", "2")
        user.press("Plan the schedule")
        user.one("#gantt").send_keys(Keys.RIGHT, Keys.RIGHT)
        browser.execute_script("scrollTo(0, 0)")
        browser.save_screenshot(str(DOCS / "app.png"))
        user.press("Issue this schedule")
        user.go_to("Monday")
        user.fill("First day", "2027-01-11")
        user.drop(next_weeks_stock(Path(folder)))
        browser.save_screenshot(str(DOCS / "monday.png"))


def next_weeks_stock(folder):
    table = lw.read("drinks").table
    rows = (
        f"{name},{0.8 * units:.0f}"
        for name, units in zip(table.products, table.stock_on_hand, strict=True)
    )
    (path := folder / "stock 2027-01-11.csv").write_text("\n".join(["Product,Quantity", *rows]))
    return path


def main():
    import nbformat

    for page in DOCS.rglob("*.md"):
        page.write_text(rendered(page), "utf-8")
    if "--tables" in sys.argv:
        return
    plan = lw.solve(lw.read("sauces"), wheel="regular", turn="1 week")
    figure = lw.plots.wheel(plan).figure
    figure.set_size_inches(6.4, 4.4)
    figure.savefig(DOCS / "wheel.png", dpi=100)
    photograph_the_app()
    for path in NOTEBOOKS:
        nbformat.write(executed(path), path)


if __name__ == "__main__":
    main()
