"""The commands. Each imports what it needs when it runs, which keeps --help quick."""

import gc
import io
import sys
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

import typer

import lotwheel as lw
from lotwheel.cli import options
from lotwheel.cli.progress import cost_bar, progress_bar
from lotwheel.cli.request import Request, pairs, tell
from lotwheel.cli.shell import FAILED, app, command
from lotwheel.instances.saved import ENDING

_INSTANCE_HELP = (
    "A .csv, .xlsx, .xls, .ods or .lotwheel file, a folder of CSV files, or a bundled plant: "
    "sauces, drinks, chiu2019, bomberger."
)
_FORM = "NAME=FROM:TO:STEP or NAME=A,B,C"
Source = Annotated[str, typer.Argument(metavar="INSTANCE", help=_INSTANCE_HELP)]
Vary = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=VALUES",
        help="Set a limit, ratio, cycle-time, turn, max-lots, a column or column@product,product "
        "to each of FROM:TO:STEP or A,B,C. Lines take speed@LINE, hours@LINE and "
        "max-utilization@LINE.",
    ),
]
Scale = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=VALUES", help="Like --vary, but multiply. Also takes changeovers."),
]


@command(*options.PLANNING, *options.CREW, *options.PARALLEL, *options.RUN_LIST)
def solve(request: Request, instance: Source) -> None:
    """The best plan.

    \b
    Examples:
      lotwheel solve sauces --wheel regular --turn "1 week" --output plan.html
      lotwheel solve drinks --wheel regular --jobs 2
      lotwheel solve plant.xlsx --service-level 95% --max-utilization 90%
      lotwheel solve chiu2019 --max-utilization 0.3898 --json
    """
    from lotwheel.reports.content.plants import plan_document
    from lotwheel.solvers.solve import best_plan

    limits, plant = request.limits, request.read(instance)
    with cost_bar("Solving") as progress:
        plan = best_plan(plant, limits, progress=progress, **request.solving)
    request.deliver(plan_document(plan))


@command(
    *options.SCHEDULE,
    *options.WHEEL[1:],
    *options.SERVICE,
    *options.LIMITS,
    *options.SOLVING,
    *options.READING,
    *options.OUTPUT,
    *options.RUN_LIST,
)
def schedule(request: Request, instance: Source) -> None:
    """What to run when, by date.

    It starts from the stock on hand, and keeps to the orders, the shifts and the holidays.

    \b
    Examples:
      lotwheel schedule drinks --weeks 4 --output week1.xlsx
      lotwheel schedule plant.xlsx --previous week1.xlsx --freeze "3 days"
      lotwheel schedule plant.xlsx --follow-wheel --output schedule.html
    """
    from lotwheel.reports.content.schedules import schedule_document

    limits, plant = request.limits, request.read(instance)
    with cost_bar("Scheduling") as progress:
        found = lw.schedule(plant, limits, progress=progress, **request.solving)
    request.deliver(schedule_document(found))


@command(*options.READING, *options.SERVICE, *options.OUTPUT)
def check(request: Request, instance: Source) -> None:
    """How a file is understood, without solving.

    \b
    Examples:
      lotwheel check plant.xlsx
      lotwheel check export.csv --where "Line=L1" --set "holding_rate [% per year]=20"
    """
    from lotwheel.models.choices import Options
    from lotwheel.models.safety import check_service_level
    from lotwheel.models.settings import with_settings
    from lotwheel.reports.content.changeovers import with_matrices
    from lotwheel.reports.content.receipts import receipt_document

    try:
        plant = request.read(instance)
    except lw.InputError as error:
        if error.receipt and error.receipt.columns and not request.given["json"]:
            request.outputs = []
            request.deliver(receipt_document(error.receipt, failed=True))
        raise
    chosen = Options(**with_settings(plant, None, request.solving)[2])
    table = plant.table.with_service_level(chosen.service_level, chosen.fill_rate)
    try:
        check_service_level(table, chosen.safety_stock == "simulated")
    except lw.InputError as error:
        tell(f"Warning: {error}")
    assert plant.receipt
    request.deliver(with_matrices(receipt_document(plant.receipt), plant))


@command(*options.PLANNING, *options.PARALLEL, *options.AS_SCHEDULES)
def sweep(request: Request, instance: Source, vary: Vary = None, scale: Scale = None) -> None:
    """One or two limits or columns over a range.

    \b
    Examples:
      lotwheel sweep chiu2019 --vary max-utilization=0.3:0.7:0.05
      lotwheel sweep sauces --scale changeovers=0.5,1
      lotwheel sweep sauces --vary service-level=0.8,0.9,0.95,0.99 --output s.png
      lotwheel sweep chiu2019 --vary supplier_unit_cost@5=130:150:5 --output p.png
    """
    varied, scaled = pairs("--vary", _FORM, vary), pairs("--scale", _FORM, scale)
    limits, plant = request.limits, request.read(instance)
    with progress_bar("Solving") as progress:
        rows = lw.sweep(
            plant, limits, vary=varied, scale=scaled, progress=progress, **request.solving
        )
    from lotwheel.reports.content.what_ifs import sweep_document

    request.deliver(sweep_document(rows, plant), rows.attrs["interrupted"])


@command(*options.PLANNING, *options.PARALLEL, *options.AS_SCHEDULES)
def compare(
    request: Request,
    instance: Source,
    scenarios: Annotated[
        Path | None,
        typer.Argument(
            metavar="[SCENARIOS.toml]", help="Named scenarios. Default: a saved plant's own."
        ),
    ] = None,
) -> None:
    """Named scenarios beside the base plan.

    \b
    Example:
      lotwheel compare chiu2019 scenarios.toml
    \b
    where scenarios.toml holds tables such as
      ["Half the machine"]
      max-utilization = 0.5
      scale.setup_cost = 0.5
      supplier_unit_cost = { "5" = 150 }
    """
    from lotwheel.reports.content.what_ifs import compare_document

    if scenarios is None and not instance.lower().endswith(ENDING):
        raise lw.InputError("compare needs a file of scenarios. Name it after the plant.")
    scenarios = scenarios or Path(instance)
    limits, plant = request.limits, request.read(instance, scenarios)
    with progress_bar("Solving") as progress:
        rows = lw.compare(plant, scenarios, limits, progress=progress, **request.solving)
    request.deliver(compare_document(rows, plant), rows.attrs["interrupted"])


@command(*options.PLANNING, *options.PARALLEL)
def breakeven(
    request: Request,
    instance: Source,
    product: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this product. Repeatable.")
    ] = None,
    vary: Vary = None,
    scale: Scale = None,
) -> None:
    """Where a make-or-buy decision flips.

    Gives the supplier price at which each product's source changes, and the shared ratio above
    which buying everything wins. With --vary or --scale it gives the value of that quantity at
    which buying everything wins.

    \b
    Examples:
      lotwheel breakeven chiu2019
      lotwheel breakeven chiu2019 --vary ratio=0:1
      lotwheel breakeven chiu2019 --scale supplier_unit_cost=0.5:1
    """
    from lotwheel.reports.content.what_ifs import breakeven_document

    varied, scaled = pairs("--vary", _FORM, vary), pairs("--scale", _FORM, scale)
    if product and (varied or scaled):
        raise lw.InputError("--product is for supplier prices. With --vary, write column@product.")
    limits, plant, solving = request.limits, request.read(instance), request.solving
    prices = None
    with progress_bar("Solving") as progress:
        # The default scan is of closed forms, which is quicker than starting processes.
        scan = solving if varied or scaled else {**solving, "jobs": 1}
        buy_all = lw.buy_all_breakeven(
            plant, limits, vary=varied, scale=scaled, progress=progress, **scan
        )
        if not (varied or scaled or buy_all.attrs["interrupted"]):
            prices = lw.breakeven(
                plant, limits, products=product or None, progress=progress, **solving
            )
    last = buy_all if prices is None else prices
    request.deliver(breakeven_document(prices, buy_all, plant), last.attrs["interrupted"])


@command(*options.PLANNING, *options.PARALLEL, *options.AS_SCHEDULES)
def simulate(
    request: Request,
    instance: Source,
    cycles: Annotated[
        int | None,
        typer.Option(metavar="N", help="Cycles or turns. Default: 100,000, or fewer if long."),
    ] = None,
    risk: Annotated[
        float,
        typer.Option(parser=options.number, metavar="P", help="Share of cycles that may overrun."),
    ] = 0.05,
    histories: Annotated[
        int | None, typer.Option(metavar="N", help="With --schedule: how many to draw. Default: 5.")
    ] = None,
    run_time_cv: Annotated[
        float | None,
        typer.Option(
            parser=options.number,
            metavar="P",
            help="With --schedule: the standard deviation of a run's time. Default: 10%.",
        ),
    ] = None,
) -> None:
    """The plan under random demand and defects.

    \b
    Examples:
      lotwheel simulate sauces
      lotwheel simulate plant.xlsx --risk 0.01 --output risk.html
      lotwheel simulate sauces --schedule --weeks 8
    """
    from lotwheel.reports.content.simulations import risk_document
    from lotwheel.studies.simulation.simulate import risk_by_line

    limits, plant = request.limits, request.read(instance)
    solving, draws = request.solving, {"histories": histories, "run_time_cv": run_time_cv}
    given: dict[str, Any] = {name: value for name, value in draws.items() if value is not None}
    if solving.pop("schedule", False):
        from lotwheel.reports.content.replanning import replanning_document

        if cycles is not None or solving.pop("jobs") != 1:
            raise lw.InputError(
                "--cycles and --jobs are for a wheel. For a schedule, give --weeks."
            )
        with progress_bar("Weeks") as progress:
            history = lw.simulate_schedule(plant, limits, progress=progress, **given, **solving)
        request.deliver(replanning_document(history))
        return
    if given:
        raise lw.InputError("--histories and --run-time-cv are for a schedule. Add --schedule.")
    with progress_bar("Simulating"):
        found = risk_by_line(plant, limits, risk, cycles, **solving)
    request.deliver(risk_document(found, risk))


@command(
    *options.WHEEL,
    *options.SERVICE,
    *options.LIMITS,
    *options.SOLVING,
    *options.READING,
    *options.OUTPUT,
)
def benchmark(
    request: Request,
    instance: Annotated[
        str | None,
        typer.Argument(metavar="[INSTANCE]", help=f"{_INSTANCE_HELP} Default: a generated suite."),
    ] = None,
    products: Annotated[
        list[int] | None,
        typer.Option(
            metavar="N", help="A size for the suite. Repeatable; default 5, 30, 100, 1000."
        ),
    ] = None,
) -> None:
    """What each method and each kind of wheel is worth.

    \b
    Examples:
      lotwheel benchmark chiu2019 --max-utilization 0.5
      lotwheel benchmark --output suite.csv --output suite.png
    """
    from lotwheel.models.choices import Options
    from lotwheel.reports.content.checks import benchmark_document
    from lotwheel.studies.validation.benchmark import SUITE_SIZES, suite

    if instance and products:
        raise lw.InputError("--products is for generated plants. Leave it out, or name no file.")
    request.check_outputs()
    seed = Options(seed=request.solving.get("seed", 0)).seed
    plants = [request.read(instance)] if instance else suite(products or SUITE_SIZES, seed)
    with progress_bar("Solving") as progress:
        result = lw.benchmark(plants, request.limits, progress=progress, **request.solving)
    request.show_early(benchmark_document(result, with_wheels=False))
    with progress_bar("Searching wheels") as progress:
        result.search_wheels(progress)
    interrupted = any(table.attrs["interrupted"] for table in (result.freedoms, result.wheels))
    request.deliver(benchmark_document(result), interrupted)


@command(*options.OUTPUT)
def reproduce(request: Request) -> None:
    """The paper's tables and figures beside ours.

    An --output without an ending is a folder, which gets the page, the values and each figure.

    \b
    Examples:
      lotwheel reproduce
      lotwheel reproduce --output paper.html
    """
    from lotwheel.reports.content.checks import paper_figures, reproduction_document
    from lotwheel.reports.files import make_folder, write_document

    folders = [path for path in request.outputs if not path.suffix]
    request.outputs = [path for path in request.outputs if path.suffix]
    request.check_outputs()
    document = reproduction_document()
    figures = paper_figures() if folders or request.outputs else []
    for folder in folders:
        make_folder(folder)
        request.outputs += [folder / "paper.html", folder / "tables.csv"]
        for number, figure in enumerate(figures, 1):
            write_document(replace(document, sections=[figure]), folder / f"figure-{number:02}.png")
    request.deliver(replace(document, sections=[*document.sections, *figures]))


@command()
def template(
    _: Request,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A name ending in .csv or .xlsx.")],
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    plant: Annotated[
        bool, typer.Option("--plant", help="A workbook of several lines, with changeover rules.")
    ] = False,
) -> None:
    """A filled-in .csv or .xlsx to start from.

    \b
    Examples:
      lotwheel template plant.xlsx
      lotwheel template lines.xlsx --plant
    """
    lw.write_template(file, overwrite=force, plant=plant)
    tell(f"Wrote {file}. Put your products in its rows, then run: lotwheel solve {file}")


@command(*options.OUTPUT)
def update(
    request: Request,
    plant: Annotated[Path, typer.Argument(metavar="PLANT", help="A .lotwheel file.")],
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Files or folders.")],
    start: Annotated[
        str | None,
        typer.Option(
            metavar="DATE", help="The new first day. Default: today, if the old one is past."
        ),
    ] = None,
    replaces: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SHEET=TABLE", help="The table that a sheet or file is for. Repeatable."
        ),
    ] = None,
    new: Annotated[bool, typer.Option("--new", help="Make the plant of these files.")] = False,
) -> None:
    """Put fresh exports into a saved plant.

    They replace the tables that they match, and are read as those were.

    \b
    Examples:
      lotwheel update plant.lotwheel items.xlsx orders.csv --new
      lotwheel update plant.lotwheel stock.csv orders.csv --start 2027-01-11
    """
    from lotwheel.reports.content.news import news_document

    request.check_outputs(plant, *files)
    tables = pairs("--replaces", "SHEET=TABLE", replaces)
    news = lw.update(plant, *files, start=start, replaces=tables, new=new)
    request.deliver(news_document(news, str(plant)))


@command(name="app")
def browser_app(
    _: Request,
    plant: Annotated[str | None, typer.Argument(metavar="[PLANT]", help=_INSTANCE_HELP)] = None,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="Default: any that is free.")
    ] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the link.")] = False,
    home: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder for your plants. Only you can then read it."),
    ] = None,
) -> None:
    """Plan in the browser.

    \b
    Examples:
      lotwheel app
      lotwheel app plant.xlsx
    """
    if not all(map(find_spec, ("platformdirs", "starlette", "uvicorn"))):
        raise lw.InputError('The app needs its extra. In the clone, run: pip install ".[app]"')
    from lotwheel.web.server import serve

    serve(plant, port, opens_browser=not no_browser, home=home)


@command(options.OUTPUT[0])
def doctor(request: Request) -> None:
    """Solve a tiny model with each solver.

    \b
    Example:
      lotwheel doctor
    """
    from lotwheel.cli.doctor import examine
    from lotwheel.reports.files import json_text

    findings = examine()
    lines = [f"{'ok' if f['works'] else 'FAILED':7}{f['solver']:14}{f['detail']}" for f in findings]
    print(json_text(findings) if request.given["json"] else "\n".join(lines))
    if not all(finding["works"] for finding in findings):
        raise typer.Exit(FAILED)


def main() -> None:
    # No command uses scipy, but where it is installed cyipopt and Pyomo spend a second loading it.
    sys.modules.setdefault("scipy", None)  # type: ignore[arg-type]
    # Imports make many objects and little garbage, so the collector can run less often.
    gc.set_threshold(50_000)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A console's code page may lack a character in a product's name.
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="lotwheel")
