"""One run of a command: its shared options, its input, and the delivery of its result."""

import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from lotwheel.cli import options
from lotwheel.instances.errors import InputError
from lotwheel.instances.receipt import SHELF_LIFE_UNUSED
from lotwheel.models.limits import Limits
from lotwheel.text import printable

if TYPE_CHECKING:
    from lotwheel.instances.plant import Plant
    from lotwheel.reports.document import Document

INTERRUPTED = 130


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr)


def pairs(flag: str, form: str, texts: Iterable[str] | None) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.rpartition("="))
        if not name or not value:
            raise InputError(f"{flag} {text}: write it as {form}.")
        if found.setdefault(name, value) != value:
            raise InputError(f"{flag} names '{name}' twice. Leave one out.")
    return found


@dataclass
class Request:
    given: Mapping[str, Any]
    outputs: list[Path] = field(default_factory=list)
    plant: "Plant | None" = None
    tables_shown: int | None = None
    """How many tables `show_early` has printed, if it has."""

    def _group(self, group: options.Group) -> dict[str, Any]:
        names = (option.name for option in group)
        return {name: self.given[name] for name in names if self.given.get(name) is not None}

    @property
    def limits(self) -> Limits:
        stated = self._group(options.LIMITS)
        caps = pairs("--cap", "NAME=VALUE", stated.pop("cap", None))
        try:
            return Limits(**stated, caps={name: options.number(v) for name, v in caps.items()})
        except typer.BadParameter as error:
            raise InputError(f"--cap: {error.message}") from None

    @property
    def solving(self) -> dict[str, Any]:
        """Return the keyword arguments of `solve`, and `jobs` where the command has it."""
        groups = (options.WHEEL, options.SERVICE, options.FREEDOM, options.SOLVING)
        given = self._group([*chain(*groups), *options.PARALLEL, *options.AS_SCHEDULES])
        # It is read with the plant, since it changes a wheel's hours too.
        given.pop("crew", None)
        # Without a flag, the Settings sheet decides.
        return {name: value for name, value in given.items() if value is not False}

    def check_outputs(self, *inputs: str | Path) -> None:
        from lotwheel.reports.files import check_target

        for path in self.outputs:
            check_target(path, inputs)
        if run_list := self.given.get("run_list"):
            check_target(run_list, inputs, [".csv"])
            if run_list.resolve() in map(Path.resolve, self.outputs):
                raise InputError(f"--run-list and --output both name {run_list}. Change one.")

    def read(self, source: str, *other_inputs: Path) -> "Plant":
        from lotwheel.instances.reading.reader import read_plant

        reading = self._group(options.READING)
        own_runs = filter(None, map(self.given.get, ("previous", "today")))
        self.check_outputs(source, *other_inputs, *own_runs)
        columns = pairs("--column", "THEIRS=ours", reading.pop("column", None))
        reading["set"] = pairs("--set", '"COLUMN [unit]=VALUE"', reading.get("set"))
        where: dict[str, list[str]] = {}
        for text in reading.pop("where", ()):
            for header, value in pairs("--where", "HEADER=VALUE or HEADER!=VALUE", [text]).items():
                where.setdefault(header, []).append(value)
        # Without the flag, the Settings sheet decides.
        reading["visible_rows"] = reading["visible_rows"] or None
        plant = read_plant(
            source, columns=columns, where=where, crew=self.given.get("crew"), **reading
        )
        self.check_outputs(*plant.paths)
        assert plant.receipt
        if self.given.get("shelf_life_share") and SHELF_LIFE_UNUSED in plant.receipt.assumptions:
            plant.receipt.assumptions.remove(SHELF_LIFE_UNUSED)
        for sentence in plant.receipt.assumptions:
            tell(f"Assumed: {sentence}")
        self.plant = plant
        return plant

    def show_early(self, start: "Document") -> None:
        """Print the first tables of a document whose others take longer."""
        if not self.given["json"]:
            from lotwheel.reports.formats.terminal import show

            show(replace(start, notes=[]), self.given["everything"])
            sys.stdout.flush()
            self.tables_shown = len(start.tables)

    def deliver(self, document: "Document", interrupted: bool = False) -> None:
        """Print a document and then write its files, so that a failed write loses nothing."""
        from lotwheel.reports.content.receipts import with_descriptions, with_receipt
        from lotwheel.reports.files import json_text, write_document, write_run_list

        receipt = self.plant.receipt if self.plant else None
        document = with_descriptions(document, self.plant.table if self.plant else None)
        written = with_receipt(document, receipt)
        try:
            if self.given["json"]:
                print(json_text(written.data), flush=True)
            else:
                from lotwheel.reports.formats.terminal import show

                show(document, self.given["everything"], self.tables_shown)
        finally:
            for path in self.outputs:
                write_document(written, path)
                tell(f"Wrote {path}")
            if run_list := self.given.get("run_list"):
                write_run_list(written, run_list)
                tell(f"Wrote {run_list}")
        if interrupted:
            raise typer.Exit(INTERRUPTED)
