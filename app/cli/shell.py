"""The frame around every command: shared options in, and errors out as exit codes."""

import inspect
import traceback
import warnings
from collections.abc import Callable
from dataclasses import asdict
from typing import Annotated, Any

import typer

from lotwheel import __version__
from lotwheel.cli import options
from lotwheel.cli.help import SectionedCommand
from lotwheel.cli.request import INTERRUPTED, Request, tell
from lotwheel.instances.errors import InputError, InputWarning
from lotwheel.models.errors import InfeasibleError, SolverError

FAILED, BAD_INPUT, INFEASIBLE = 1, 2, 3
_everywhere = {"debug": False}

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"lotwheel {__version__}")
        raise typer.Exit


@app.callback()
def overview(
    _: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
    debug: Annotated[bool, typer.Option("--debug", help="Show a traceback on errors.")] = False,
) -> None:
    """What to make when, on which line and in which order, and what to buy.

    \b
    Examples:
      lotwheel app
      lotwheel solve sauces --wheel regular --turn "1 week"
      lotwheel template plant.xlsx
      lotwheel check plant.xlsx
      lotwheel solve plant.xlsx --output plan.html

    Exit codes: 0 a plan, 1 a solver failure, 2 bad input, 3 infeasible.
    """
    _everywhere["debug"] = debug


def command(*shared: inspect.Parameter, name: str = "") -> Callable[[Callable[..., None]], None]:
    """Register a function that takes a Request first, and then its own options."""

    def register(function: Callable[..., None]) -> None:
        def run(**given: Any) -> None:
            common = {option.name: given.pop(option.name) for option in (*shared, *options.DEBUG)}
            request = Request(common, common.get("output") or [])
            with warnings.catch_warnings():
                warnings.simplefilter("always", InputWarning)
                warnings.showwarning = lambda message, *_, **__: tell(f"Warning: {message}")
                try:
                    function(request, **given)
                except (typer.Exit, BrokenPipeError):
                    raise
                except (Exception, KeyboardInterrupt) as error:
                    if common["debug"] or _everywhere["debug"]:
                        traceback.print_exc()
                    raise typer.Exit(_report(error, bool(common.get("json")))) from None

        signature = options.with_options(function, [*shared, *options.DEBUG])
        run.__signature__ = signature  # type: ignore[attr-defined]
        run.__annotations__ = {key: p.annotation for key, p in signature.parameters.items()}
        app.command(name or function.__name__, cls=SectionedCommand, help=function.__doc__)(run)

    return register


def _report(error: BaseException, as_json: bool) -> int:
    if isinstance(error, KeyboardInterrupt):
        tell("Stopped by Ctrl-C.")
        return INTERRUPTED
    if isinstance(error, InfeasibleError):
        from lotwheel.reports.files import json_text

        tell(str(error))
        if as_json:
            conflicts = [asdict(conflict) for conflict in error.conflicts]
            print(json_text({"status": "infeasible", "reason": str(error), "conflicts": conflicts}))
        return INFEASIBLE
    if isinstance(error, InputError | SolverError):
        tell(f"Error: {error}")
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    tell(f"Internal error: {type(error).__name__}: {error}. --debug shows where.")
    return FAILED
