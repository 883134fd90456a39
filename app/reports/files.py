"""Writing a document to a file: whole or not at all, and never over an input."""

import csv
import io
import json
import os
import shutil
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lotwheel.instances.errors import InputError, listing
from lotwheel.reports.document import Document
from lotwheel.text import FORMULA_STARTS, printable

if TYPE_CHECKING:
    from lotwheel.models.dated.result import DatedSchedule
    from lotwheel.models.plan import Plan
    from lotwheel.models.plant_plan import PlantPlan

PICTURES = (".png", ".svg", ".pdf")
ENDINGS = (".csv", ".json", ".xlsx", ".html", *PICTURES)


def check_target(
    path: Path, inputs: Iterable[str | Path] = (), endings: Sequence[str] = ENDINGS
) -> None:
    """Check an output's path before the work, so that none of it is lost to a wrong one."""
    if path.suffix.lower() not in endings:
        allowed = "one of " * (len(endings) > 1) + listing(endings)
        raise InputError(f"Cannot write {path}: its ending has to be {allowed}.")
    if path.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder. Give a file name.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: there is no folder {path.parent}. Create it first.")
    for source in inputs:
        with suppress(OSError):
            if path.samefile(source):
                raise InputError(
                    f"{path} is an input, and is never overwritten. Give another name."
                )


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot create {path}: {error.strerror}. Choose another place."
        ) from error


def write_atomically(path: Path, render: Callable[[], bytes]) -> None:
    """Write a file whole or not at all. Rendering counts, since it uses temporary files."""
    # Resolved, so that a link keeps pointing at the new file.
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".lotwheel-{os.urandom(6).hex()}")
    try:
        content = render()
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Close it in other programs, or choose "
            "another place."
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def json_text(data: Any) -> str:
    return json.dumps(data, indent=2, allow_nan=False)


def _csv_cell(value: Any) -> Any:
    if isinstance(value, list):
        value = "; ".join(value)
    if not isinstance(value, str):
        return value
    # The apostrophe stops a spreadsheet from running the text as a formula.
    return "'" * value.lstrip().startswith(FORMULA_STARTS) + printable(value)


def csv_bytes(records: Sequence[Mapping[str, Any]]) -> bytes:
    keys = list(dict.fromkeys(key for record in records for key in record))
    output = io.StringIO()
    rows: list[list[Any]] = [keys, *([record.get(key) for key in keys] for record in records)]
    csv.writer(output).writerows(map(_csv_cell, row) for row in rows)
    # Excel needs the byte-order mark to take anything beyond ASCII for UTF-8.
    return (text := output.getvalue()).encode("ascii" if text.isascii() else "utf-8-sig")


def rendered(document: Document, path: Path) -> bytes:
    ending = path.suffix.lower()
    if ending == ".csv":
        return csv_bytes(document.records)
    if ending == ".json":
        return f"{json_text(document.data)}\n".encode()
    if ending == ".xlsx":
        from lotwheel.reports.formats.workbook import workbook

        return workbook(document)
    if ending == ".html":
        from lotwheel.reports.formats.page import page

        return page(document)
    if not document.charts:
        raise InputError(
            f"Cannot write {path}: this result has nothing to plot. Use .html or .csv."
        )
    from lotwheel.reports.formats.pictures import picture

    return picture(document.charts, ending[1:])


def write_document(document: Document, path: Path) -> None:
    write_atomically(path, lambda: rendered(document, path))


def run_list_bytes(document: Document) -> bytes:
    return csv_bytes(document.runs or [dict.fromkeys(["product"])])


def write_run_list(document: Document, path: Path) -> None:
    write_atomically(path, lambda: run_list_bytes(document))


def report_of(result: "PlantPlan | DatedSchedule") -> Document:
    """Return a result's document, with the products' descriptions and the reading's receipt."""
    from lotwheel.models.plant_plan import PlantPlan
    from lotwheel.reports.content.plants import plan_document
    from lotwheel.reports.content.receipts import with_descriptions, with_receipt
    from lotwheel.reports.content.schedules import schedule_document

    document = plan_document(result) if isinstance(result, PlantPlan) else schedule_document(result)
    return with_receipt(with_descriptions(document, result.plant.table), result.plant.receipt)


def write_report(
    plan: "Plan | PlantPlan | DatedSchedule", path: str | os.PathLike[str], run_list: bool = False
) -> None:
    """Write a result as .html, .xlsx, .csv or .json, or its charts as .png, .svg or .pdf.

    A wheel's .csv has a row for each product, or with `run_list` one for each run.

    >>> import lotwheel as lw
    >>> write_report(lw.solve(lw.read("chiu2019")), "plan.xlsx")
    """
    from lotwheel.models.plan import Plan
    from lotwheel.models.plant_plan import as_plant_plan

    result = as_plant_plan(plan) if isinstance(plan, Plan) else plan
    check_target(Path(path), result.plant.paths, [".csv"] if run_list else ENDINGS)
    (write_run_list if run_list else write_document)(report_of(result), Path(path))
