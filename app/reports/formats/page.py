"""A document as one HTML page that needs no other file."""

import base64
from pathlib import Path

import jinja2
from markupsafe import Markup

from lotwheel import __version__
from lotwheel.reports.document import Chart, Document, Table
from lotwheel.reports.formats.pictures import picture
from lotwheel.text import printable


def _is_long(section: Table | Chart) -> bool:
    return isinstance(section, Table) and len(section) > 30


def _image(chart: Chart) -> str:
    svg = picture([chart], "svg", titled=False)
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"


def page(document: Document) -> bytes:
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else printable(str(value)),
    )
    environment.tests["chart"] = lambda section: isinstance(section, Chart)
    environment.tests["long"] = _is_long
    template = environment.from_string(Path(__file__).with_suffix(".html").read_text("utf-8"))
    # A long table would push everything else off the first pages, so it goes last.
    sections = [s for s in document.sections if not (isinstance(s, Table) and s.only_in_workbook)]
    if not document.keeps_order:
        sections.sort(key=lambda s: len(s) * _is_long(s) if isinstance(s, Table) else 0)
    return template.render(
        document=document,
        sections=[*sections, *document.appendix],
        image=_image,
        script=Markup(Path(__file__).with_suffix(".js").read_text("utf-8")),
        zip=zip,
        version=__version__,
    ).encode()
